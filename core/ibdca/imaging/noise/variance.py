"""Fits the line of variance against level, from the finest detail of flat patches."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.noise.model import PoissonGaussian
from ibdca.imaging.noise.patches import FREQUENCY, HIGH, LOW, MIDDLE, dct_power

# Quantiles of the level. Bright patches are few, and say the most about the gain.
_BIN_EDGES = np.array([*np.arange(9) / 10, 0.88, 0.94, 0.98, 1])
_FEWEST_IN_A_BIN = 6
# A value is left out beyond this many deviations, and as many gains for the skew of counts.
_REACH = 4.0
# Everything but the mean, a slope, and the band in which the noise is measured.
_TEXTURE = (FREQUENCY >= 2) & ~HIGH
# Products with it use einsum, as BLAS would leave threads spinning beside ours.
_BANDS = np.array([band / band.sum() for band in (HIGH, MIDDLE, LOW, _TEXTURE)]).astype("f4")
# In steps: the deviation of a plane that shows none.
_FINEST = 1e-3


@dataclass(frozen=True, eq=False)
class VarianceFit:
    """The fit of variance against level for one plane.

    `points` has a row of levels and a row of variances. In the flattest patches, `middle` is the
    power at middle frequencies over that at the highest, so 1 for white noise.
    """

    core: PoissonGaussian
    points: Array
    middle: float = 1.0


def fit_variance(
    patches: Array, medians: Array, event: float, highest: float, step: float
) -> VarianceFit:
    """Fit one plane's core. `event` is the size of one count where counts are sparse, and `step`
    is 1/255 of the picture's range.

    Outliers are first told by each patch's own scatter, and then by the line that this gave.
    """
    finest = _FINEST * step
    flat = patches.reshape(len(patches), -1)
    # Padding and saturation say nothing about the noise.
    is_constant = (flat == flat[:, :1]).all(axis=1)
    usable = ~is_constant & ((flat >= highest).mean(axis=1) < 0.25)
    typical = float(np.median(flat.mean(axis=1)))
    # But a picture that is constant in large areas of several levels is a drawing.
    is_drawn = is_constant.mean() > 0.3 and np.ptp(np.percentile(flat[is_constant, 0], [25, 75]))
    if not usable.any() or (is_drawn and not event):
        return VarianceFit(PoissonGaussian(finest**2, 0.0, typical, typical), np.empty((2, 0)))
    patches, medians = patches[usable], medians[usable]
    distances = np.abs(patches - medians)
    scatter = np.sort(distances.reshape(len(patches), -1))[:, 45, None, None]
    reach = _REACH * (scatter + event)
    skew = most_gain = None
    for _ in range(3):
        cleaned = np.where(distances <= reach, patches, medians)
        # At first by medians, so that the outliers in a patch cannot pass for its level.
        levels = (medians if skew is None else cleaned).mean(axis=(1, 2))
        high, middle, low, texture = np.einsum("bk,nk->bn", _BANDS, dct_power(cleaned))
        bins = _flatter_halves(levels, texture)
        counts, chosen = np.array([len(some) for some in bins]), np.concatenate(bins)
        measures = np.array([levels, high, texture], float)[:, chosen]
        points = np.add.reduceat(measures, counts.cumsum() - counts, axis=1) / counts
        # Where the scene spans under a count, dense hot pixels would pass for large, sparse counts.
        most_gain = most_gain or float(max(4 * event, np.ptp(points[0]), points[1].min() ** 0.5))
        core = _line(points, counts, float(np.median(levels)), finest, most_gain)
        variance = np.maximum(core.variance_at(medians), float(points[1].min()))
        # From the first fit only, or dense hot pixels would come to vouch for themselves.
        skew = max(core.gain, event) if skew is None else skew
        reach = _REACH * (np.sqrt(variance) + skew)
    # Chosen by the low frequencies alone, which leaves the other two bands unbiased.
    expected = core.variance_at(levels) + core.gain**2 + finest**2
    order = np.argsort(low / expected, kind="stable")
    flattest = order[: math.ceil(len(order) / 6)]
    reference, other = (
        float(np.mean(np.minimum(band[flattest] / expected[flattest], 30))) + 1e-6
        for band in (high, middle)
    )
    return VarianceFit(core, points[:2], other / reference)


def _flatter_halves(levels: Array, texture: Array) -> list[Array]:
    """Return the indices of the flatter half of the patches, for each bin of levels."""
    order = np.argsort(levels, kind="stable")
    inner = (_BIN_EDGES[1:-1] * len(order)).astype(int) // _FEWEST_IN_A_BIN * _FEWEST_IN_A_BIN
    bins = (order[a:b] for a, b in pairwise(sorted({0, *inner.tolist(), len(order)})))
    return [some[np.argsort(texture[some], kind="stable")[: (len(some) + 1) // 2]] for some in bins]


def _line(
    points: Array, counts: Array, median: float, finest: float, most_gain: float
) -> PoissonGaussian:
    """Fit variance against level by iteratively reweighted least squares.

    Texture only ever adds, so bins with much of it, and bins far above the line, count for less.
    The gain is shrunk by its standard error.
    """
    levels, variances, texture = points
    variances = variances + finest**2
    prior = counts * (variances / np.maximum(texture, variances)) ** 2
    fitted, slack = variances, 0.1 * variances.mean()
    for _ in range(4):
        weights = prior / ((fitted + slack) ** 2 + 4 * np.maximum(variances - fitted, 0) ** 2)
        weights /= weights.sum()
        centre, mean = float(weights @ levels), float(weights @ variances)
        spread = float(weights @ (levels - centre) ** 2) + finest**2
        gain = max(float(weights @ ((levels - centre) * variances)) / spread, 0.0)
        fitted = np.maximum(mean + gain * (levels - centre), 0)
    squared_error = float(weights @ (variances - fitted) ** 2) / spread / max(len(levels) - 2, 1)
    gain = max(gain - 4 * squared_error / gain, 0.0) if gain and len(levels) > 4 else 0.0
    # A line must not reach zero among the levels that it describes.
    gain = min(gain, most_gain, mean / max(centre - float(levels[0]), finest))
    variance = max(mean + gain * (median - centre), finest**2)
    return PoissonGaussian(variance, gain, median, min(float(levels[0]), median))
