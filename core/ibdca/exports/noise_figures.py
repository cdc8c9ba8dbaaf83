"""Plots of what the noise estimate measured, and a sentence on what they show."""

import math

import numpy as np

from ibdca.arrays import Array
from ibdca.exports.figures import Figure, Series
from ibdca.imaging.data.working import Scale
from ibdca.imaging.noise.model import QUARTILE, NoiseModel
from ibdca.style import Style

_MEASURED = Style("", None, "o", weight=0.55)
_LINE, _GAUSSIAN, _CAUCHY = Style("#e0600a"), Style("#2a7fd4"), Style("#e0600a", (4, 2))
# In deviations.
_REACH, _BIN = 10, 0.5


def variance_figure(noise: NoiseModel, scale: Scale) -> Figure:
    """Plot the variance of flat patches against their level, with each plane's fitted line."""
    levels, variances = np.hstack(noise.measurements.variances)
    lines: list[Array] = []
    for core, (measured, _) in zip(noise.cores, noise.measurements.variances, strict=True):
        ends = measured[[0, -1]] if len(measured) else np.array([core.level] * 2)
        lines += [np.array([ends, core.variance_at(ends)]), np.full((2, 1), np.nan)]
    along, fitted = np.hstack(lines)
    unit, area = scale.unit, scale.unit * scale.unit
    top = max(variances.max(initial=0), np.nanmax(fitted)) * area
    series = [
        Series("measured", levels * unit + scale.low, variances * area, _MEASURED, marked=True),
        Series("fitted line", along * unit + scale.low, fitted * area, _LINE),
    ]
    return Figure("Variance against level", "level", series, y_range=(0, 1.08 * top or 1))


def residual_figure(noise: NoiseModel) -> Figure:
    """Plot the histogram of the stabilised noise beside a Gaussian's and a Cauchy's of its width.

    The two end bins hold all that lies beyond them.
    """
    residuals = noise.measurements.residuals
    # Grain spreads the differences wider than σ, which is that of the finest detail.
    deviation = max(noise.sigma, float(np.median(np.abs(residuals))) / QUARTILE)
    residuals = residuals / deviation
    width = max(_BIN, min(noise.quantum / deviation, 2))  # Whole numbers would leave a comb.
    centres = np.arange(-(count := round(_REACH / width)), count + 1) * width
    edges = np.r_[-np.inf, centres[1:] - width / 2, np.inf]
    shares = np.histogram(residuals, edges)[0] / len(residuals)
    gaussian = np.diff([math.erf(edge / math.sqrt(2)) / 2 for edge in edges])
    cauchy = np.diff(np.arctan(edges / QUARTILE)) / math.pi
    least = 0.5 / len(residuals)
    series = [
        Series("measured", centres, shares, _MEASURED, marked=True),
        Series("Gaussian", centres, np.maximum(gaussian, least / 100), _GAUSSIAN),
        Series("Cauchy", centres, cauchy, _CAUCHY),
    ]
    x_label = "deviations from the neighbours"
    return Figure("Share of pixels", x_label, series, log_y=True, y_range=(least, 1))


def unevenness_map(noise: NoiseModel, side: int) -> tuple[Array, str] | None:
    """Return a grey picture of how the noise varies with place, at most `side` pixels each way, and
    its caption. Even noise has none."""
    if not noise.unevenness:
        return None
    factor = noise.unevenness.factor
    step = -(-max(factor.shape) // side)
    greys = np.rint(255 * factor[::step, ::step] / factor.max()).astype(np.uint8)
    return greys, f"Noise by place: from {factor.min():.1f} to {factor.max():.1f} times the usual"


def explanation(noise: NoiseModel) -> str:
    """Say what the two plots show, and what follows from it."""
    if noise.is_noiseless:
        return "No noise could be measured in this image."
    growth = "The noise is about as strong at every level."
    if any(core.gain for core in noise.cores):
        growth = "The noise grows with the level, as shot noise does, so it is evened out first."
    if noise.unevenness:
        growth += " It varies with place, as the map shows, and that is evened out too."
    if noise.density > 0.5:
        tail = "Its tail is far heavier than a Gaussian's, so each pixel is trusted only in part."
    elif noise.outlier_share:
        tail = "A few outliers lie far outside the Gaussian core, and are replaced."
    else:
        tail = "It has no heavy tail."
    grain = " Wider grain, which could be texture, lies on top." * noise.has_grain
    return f"{growth} {tail}{grain}"
