"""Gives a star its top back where a bad pixel or a bad column was filled through it.

Total variation fills a gap with nothing higher than its sides, which cuts a peak flat.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.neighbourhoods import values_at

_WIDEST_GAP, _GROUND = 3, 6
# In deviations: the sides of a gap must stand this high for their curve to be known.
_PLAIN = 4.0
# A top is raised to at most this many times its sides, as in a star 1.6 pixels wide.
_MOST_RISE = 3.0


def restore_peaks(picture: Array, gaps: Array, sigma: float) -> Array:
    """Raise `picture` in place, in the narrow `gaps` towards which it rises from both sides, to the
    Gaussian through the two pixels on each side."""
    places = np.flatnonzero(gaps)
    filled, marked = picture.take(places), gaps.astype(np.float32)
    tops = []
    for direction in ((0, 1), (1, 0)):
        line = np.arange(-_GROUND, _GROUND + 1)[:, None] * np.array(direction)
        tops.append(
            _gaussian_peak(values_at(picture, places, line), values_at(marked, places, line), sigma)
        )
    top = np.fmin(*tops)
    picture.put(places, np.fmax(filled, top))
    return picture


def _gaussian_peak(values: Array, is_gap: Array, sigma: float) -> Array:
    """Return the middle of each column as a Gaussian has it, the least float where there is no
    peak, and NaN where the gap is too long to tell."""
    ground, columns = np.partition(values, 1, axis=0)[1], np.arange(values.shape[1])
    # The distances to the nearest data on each side.
    left, right = (np.argmin(side, axis=0) for side in (is_gap[_GROUND::-1], is_gap[_GROUND:]))
    is_narrow = (left > 0) & (right > 0) & (left + right - 1 <= _WIDEST_GAP)
    left, right = left.clip(1, _WIDEST_GAP), right.clip(1, _WIDEST_GAP)
    at = np.array([-left - 1, -left, right, right + 1])
    heights = values[_GROUND + at, columns] - ground
    is_peak = heights[1:3].min(axis=0) > _PLAIN * sigma
    far_left, near_left, near_right, far_right = np.log(np.maximum(heights, max(sigma, 1e-9)))
    # The parabola through the near values, with the bend that all four give.
    bend = (near_left + near_right - far_left - far_right) / (2 * (left + right + 1))
    rise = np.clip(bend * left * right, 0, np.log(_MOST_RISE))
    top = ground + np.exp((near_left * right + near_right * left) / (left + right) + rise)
    return np.where(is_narrow, np.where(is_peak & (bend > 0), top, -np.inf), np.nan)
