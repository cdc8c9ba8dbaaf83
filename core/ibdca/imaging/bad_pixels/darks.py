"""Finds bad pixels in dark frames. These show no scene, so whatever stands out is a defect."""

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.bad_pixels.statistics import (
    PixelStatistics,
    background,
    local_deviation,
    running_median,
)
from ibdca.imaging.data.neighbourhoods import NEAR, values_at
from ibdca.imaging.detect.peak_shapes import CROSSTALK, fit_gaussians, has_halo
from ibdca.imaging.noise.model import QUARTILE

# In deviations of the good pixels, or of the good lines.
_BAD = 6.0
# A line's defect runs for over half of this many pixels.
_LINE = 31
# Frames show a scene if they have this many stars, or a patch that holds a square of this side.
_STARS, _PATCH = 3, 7
_WIDE_MEDIAN = 41
# The number of good pixels that chance may make flicker or stick, in a whole map.
_FALSE_ALARMS = 0.05


class Excess:
    """The excess of each pixel's mean over its surroundings, and the limit that makes it bad."""

    def __init__(self, pixels: PixelStatistics) -> None:
        self.pixels, self.values = pixels, pixels.mean - background(pixels.mean)
        self.deviation = np.maximum(
            local_deviation(self.values), pixels.deviation / pixels.count**0.5
        )
        # The sum of a few counts has a long upper tail, and a flat frame has its rounding.
        least = max(5 * pixels.quantum / pixels.count, 1e-5 * float(np.median(np.abs(pixels.mean))))
        self.limit = _BAD * self.deviation + least

    def shows_a_scene(self) -> bool:
        """Return whether there are stars or wide shapes, which no dark frame has."""
        from scipy import ndimage

        is_off = np.abs(self.values) > self.limit
        is_highest = self.values == ndimage.maximum_filter(self.values, (1, 3, 3))
        peaks = np.flatnonzero(is_off & is_highest)
        planes = np.ascontiguousarray(self.values, np.float32)
        stars = np.count_nonzero(fit_gaussians(planes, peaks, self.deviation.take(peaks)))
        # Among thousands of clusters, a few are round and smooth by chance.
        wide = np.count_nonzero(has_halo(planes, peaks, self.deviation.take(peaks)))
        has_stars = stars >= max(_STARS, wide / 3)
        # A grey opening keeps only what is wider than a cluster, and a wide median loses that too.
        opened = ndimage.grey_opening(self.pixels.mean, (1, _PATCH, _PATCH))
        patches = opened - background(self.pixels.mean, _WIDE_MEDIAN)
        return bool(has_stars or np.count_nonzero(patches > self.limit) >= _PATCH**2 / 2)

    def lone_counters(self) -> Array:
        """Mark the pixels that count steadily while their neighbours count next to nothing."""
        planes = np.ascontiguousarray(self.values, np.float32)
        places = np.flatnonzero((planes > self.limit) & (background(self.pixels.median) == 0))
        second = values_at(planes, places, NEAR, ranked=True)[-2]
        leak = np.maximum(CROSSTALK * planes.take(places), self.limit.take(places) / 2)
        lone = np.zeros(planes.shape, bool)
        lone.put(places, second < leak)
        return lone

    def lines(self, axis: int) -> Array:
        """Mark the stretches of columns (axis 1) or rows (axis 2) that are offset as a whole."""
        if self.values.shape[axis] < _LINE:
            return np.zeros(self.values.shape, bool)
        along = running_median(self.pixels.mean, _LINE, axis)
        # A line differs from both of its sides in the same way, and a step or a slope does not.
        beside = np.moveaxis(running_median(along, 7, 3 - axis), 3 - axis, 0)
        beside = np.pad(beside, ((4, 4), (0, 0), (0, 0)), "reflect", reflect_type="odd")
        left, right = (along - np.moveaxis(side, 0, 3 - axis) for side in (beside[:-8], beside[8:]))
        offsets = np.where(left * right > 0, np.minimum(np.abs(left), np.abs(right)), 0)
        # Good lines differ too, and an offset under half of the noise does no harm.
        spread = float(np.median(np.abs(left))) / QUARTILE
        chance = 1.25 * self.limit / _LINE**0.5
        is_bad = offsets > np.maximum(np.maximum(_BAD * spread, chance), self.pixels.deviation / 2)
        is_bad = long_runs(is_bad, axis)
        return np.asarray(is_bad | (is_bad.mean(axis=axis, keepdims=True) > 0.8))


def long_runs(marked: Array, axis: int) -> Array:
    """Return the marks that run on along `axis` for long enough to be a column or a row."""
    from scipy import ndimage

    starts = ndimage.minimum_filter1d(marked, _LINE // 2 + 2, axis, mode="constant")
    return np.asarray(ndimage.maximum_filter1d(starts, _LINE // 2 + 2, axis))


def flickering(pixels: PixelStatistics) -> Array:
    """Mark the pixels that jump in more frames than cosmic rays explain."""
    from scipy.special import pdtrc

    if pixels.count < 4:
        return np.zeros(pixels.jumps.shape, bool)
    # The bad ones are few, and must not raise the rate by their many jumps.
    rate = -np.log(max(float(np.mean(pixels.jumps == 0)), 1e-3))
    counts = np.arange(1, pixels.count + 1)
    is_likely = pdtrc(counts, rate) > max(_FALSE_ALARMS / pixels.jumps.size, 1e-5)
    return np.asarray(pixels.jumps > 1 + np.count_nonzero(is_likely))


def stuck(pixels: PixelStatistics) -> Array:
    """Mark the pixels that never change, where those around them change too often for chance."""
    from scipy.ndimage import uniform_filter

    # Judged by the pixels that do change, or stuck ones would vouch for each other.
    changes = pixels.repeats < pixels.count
    repeats, share = (
        uniform_filter(each.astype(np.float32), (1, 9, 9))
        for each in (changes * pixels.repeats / pixels.count, changes)
    )
    chance = (repeats / np.maximum(share, 1 / 2)).astype(float) ** (pixels.count - 1)
    is_telling = (share > 1 / 2) & (pixels.count > 2)
    return np.asarray(~changes & is_telling & (chance < _FALSE_ALARMS / share.size))
