"""Fits the line of variance against level, from the finest detail of patches."""

import math
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.noise.model import FAR, PoissonGaussian
from ibdca.imaging.noise.patches import BAND_SIZES, FINE_WEIGHTS, band_powers

# The share of the picture's power in the middle band that may leak into the fine one, as a
# multiple of the ratio that those bands have over the whole frame.
_LEAK = 8.0
# The share of an outlier's power that may remain in its neighbours.
_REMAINS = 0.05
# The relative scatter of pure noise's power in the fine band.
SCATTER = math.sqrt(2 / BAND_SIZES[0])
_BINS, _ROUNDS = 12, 4


@dataclass(frozen=True, eq=False)
class VarianceFit:
    """The fit of variance against level for one plane.

    `points` has a row of levels and a row of variances. `bands` has the `band_powers` of each
    patch that is `usable`, as multiples of what the line expects.
    """

    core: PoissonGaussian
    points: Array
    usable: Array
    bands: Array


def fit_variance(
    patches: Array,
    medians: Array,
    event: float,
    quantum: float,
    highest: float,
    finest: float,
    factors: Array | None = None,
) -> VarianceFit:
    """Fit one plane's core. `event` is the size of one count where counts are sparse, `quantum`
    that of one grey level, and `finest` the deviation of a plane that shows none. Uneven
    noise has `factors`, by which each patch's variance exceeds the line's.

    Outliers are first told by each patch's own scatter, and then by the line that this gave.
    """
    flat = patches.reshape(len(patches), -1)
    # Padding and saturation say nothing about the noise.
    is_constant = (flat == flat[:, :1]).all(axis=1)
    usable = ~is_constant & ((flat >= highest).mean(axis=1) < 0.25)
    distances = np.abs(patches - medians)[usable]
    # A picture that is constant in large areas of several levels is a drawing, unless noise
    # scatters its pixels between one grey level and the next.
    is_drawn = is_constant.mean() > 0.3 and np.ptp(np.percentile(flat[is_constant, 0], [25, 75]))
    if not usable.any() or (
        is_drawn and not event and np.mean(np.isclose(distances, quantum) & (distances > 0)) < 0.05
    ):
        usable[:] = False
        typical = float(np.median(flat))
        blank = PoissonGaussian(finest**2, 0.0, typical, typical)
        return VarianceFit(blank, np.empty((2, 0)), usable, np.empty((len(BAND_SIZES), 0)))
    patches, medians = patches[usable], medians[usable]
    whole = band_powers(patches)
    scatter = np.sort(distances.reshape(len(patches), -1))[:, 45, None, None]
    # The bright side of an edge may be far noisier than the rest of its patch.
    rise = medians - medians.min(axis=(1, 2), keepdims=True)
    reach = FAR * (scatter + max(event, quantum / 2)) + rise / FAR
    # Until the factors are known, the line would cut the noise of the noisier places short.
    least, factors = (0, np.ones(len(patches))) if factors is None else (reach, factors[usable])
    skew = most_gain = None
    for _ in range(2):
        cleaned = np.where(distances <= reach, patches, medians)
        bands = band_powers(cleaned)
        # A median also cuts a sharp ridge, which makes a patch rougher and not smoother.
        is_signal = whole[0] <= bands[0]
        bands[:, is_signal], cleaned[is_signal] = whole[:, is_signal], patches[is_signal]
        # At first by medians, so that the outliers in a patch cannot pass for its level.
        levels = np.einsum("nij,ij->n", medians if skew is None else cleaned, FINE_WEIGHTS)
        bands += finest**2
        # Where the scene spans under a count, dense hot pixels would pass for large, sparse counts.
        span = np.ptp(np.quantile(levels, [1 / _BINS, 1 - 1 / _BINS]))
        most_gain = most_gain or float(max(FAR * event, span, np.median(bands[0]) ** 0.5))
        fine, middle, *_ = bands / factors
        remains = _REMAINS * np.maximum(whole[0] - bands[0], 0)
        core, points = _line(levels.astype(float), fine, middle, remains, most_gain, finest)
        variance = np.maximum(core.variance_at(medians), float(points[1].min()))
        # From the first fit only, or dense hot pixels would come to vouch for themselves.
        skew = max(core.gain, event) if skew is None else skew
        reach = np.maximum(FAR * (np.sqrt(variance * factors[:, None, None]) + skew), least)
    # A patch of a few counts says little about their spectrum.
    allowance = core.deviation**2 - core.variance
    expected = np.maximum(core.variance_at(levels), points[1].min())
    return VarianceFit(core, points, usable, (bands + allowance) / (expected + allowance))


def _line(
    levels: Array, fine: Array, middle: Array, remains: Array, most_gain: float, finest: float
) -> tuple[PoissonGaussian, Array]:
    """Fit the `fine` power against the level, by iteratively reweighted least squares. Return the
    line, and the mean level and variance in some bins.

    A patch counts for less by what its `middle` band may have leaked, by the `remains` of its
    outliers, and by its distance from the line.
    The gain is shrunk by twice its standard error.
    """
    median, fitted = float(np.median(levels)), fine + np.median(fine)
    slack, misfit = SCATTER * np.median(fine), 0 * fine
    leaking = min(_LEAK * fine.sum() / middle.sum(), 1)
    for _ in range(_ROUNDS):
        leak = leaking * np.maximum(middle - fitted, 0) + remains
        weights = 1 / ((SCATTER * (fitted + slack)) ** 2 * (1 + misfit**2) + leak**2)
        weights /= weights.sum()
        centre, mean = float(weights @ levels), float(weights @ fine)
        spread = float(weights @ (levels - centre) ** 2) + finest**2
        gain = max(float(weights @ ((levels - centre) * fine)) / spread, 0.0)
        fitted = np.maximum(mean + gain * (levels - centre), 0)
        misfit = np.log((fine + slack) / (fitted + slack)) / (FAR * SCATTER)
    # Texture misleads whole ranges of levels alike, so the error is judged by bins.
    bins = np.argsort(np.argsort(levels, kind="stable")) * min(_BINS, len(levels)) // len(levels)
    shares = np.bincount(bins, weights)
    points = np.array([np.bincount(bins, weights * each) for each in (levels, fine)]) / shares
    residuals = points[1] - mean - gain * (points[0] - centre)
    squared_error = float(shares @ residuals**2) / spread / (_BINS - 2)
    gain = max(gain - 4 * squared_error / gain, 0.0) if gain and len(levels) > 2 * _BINS else 0.0
    # A line must not reach zero among the levels that it describes.
    darkest = min(float(points[0, 0]), median)
    gain = min(gain, most_gain, mean / max(centre - darkest, finest))
    variance = max(mean + gain * (median - centre), finest**2)
    return PoissonGaussian(variance, gain, median, darkest), points
