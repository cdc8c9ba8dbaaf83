"""Tests of a peak's shape, which tell what came through optics from what did not."""

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.neighbourhoods import BLOCK, CROSS, RING, SQUARE, values_at

# Up to this share can leak from a hot pixel into its neighbours.
CROSSTALK = 0.05
# A star two pixels wide falls by at most 0.6 of its height from one pixel to the next.
_HARD_EDGE = 0.75
_PATCH = np.mgrid[-5:6, -5:6].reshape(2, -1).T.copy()


def shapes(planes: Array, places: Array) -> tuple[Array, Array]:
    """Return each pixel's height over the 5×5 median, and the height of its wings.

    The wings are its four neighbours' mean, or less if those beside it, or those above and below
    it, are both lower.
    """
    median = values_at(planes, places, SQUARE, ranked=True)[12]
    centre, up, left, right, down = values_at(planes, places, CROSS) - median
    wings = np.minimum(np.maximum(up, down), np.maximum(left, right))
    return centre, np.minimum(wings, (up + left + right + down) / 4)


def has_halo(planes: Array, places: Array, sigma: Array | float) -> Array:
    """Return whether each peak lights three or four of its neighbours more than a hot pixel can."""
    ground = values_at(planes, places, RING, ranked=True)[7:9].mean(axis=0)
    centre, *arms = values_at(planes, places, CROSS) - ground
    up, left, right, down = arms
    wings = np.minimum(np.maximum(up, down), np.maximum(left, right))
    wings = np.minimum(wings, (up + left + right + down) / 4)
    third = np.sort(arms, axis=0)[1]
    return (wings > CROSSTALK * centre + sigma) & (third > CROSSTALK / 4 * centre + sigma)


def fit_gaussians(planes: Array, places: Array, sigma: Array | float) -> Array:
    """Return whether each peak is round and smooth.

    It is if the Gaussian through it and its four neighbours also gives the rest of its 5×5 pixels.
    A track, a cluster or a flat spot fails that.
    """
    heights = values_at(planes, places, SQUARE) - values_at(planes, places, RING, ranked=True)[4]
    centre = np.maximum(heights[0], 1e-9)
    up, left, right, down = np.log(np.clip(heights[1:5] / centre, 1e-3, 1))
    i, j = SQUARE.T[:, :, None]
    bends = up + down, left + right
    fitted = np.exp((i * (down - up) + i**2 * bends[0] + j * (right - left) + j**2 * bends[1]) / 2)
    misfit = np.sqrt(np.mean((heights - centre * fitted) ** 2, axis=0))
    is_round = np.minimum(*bends) > 2.5 * np.maximum(*bends) - 3 * sigma / centre
    return is_round & (misfit < 0.08 * centre + 1.3 * sigma) & has_halo(planes, places, sigma)


def has_hard_edges(planes: Array, places: Array) -> Array:
    """Mark the small bright features that fall off within a pixel and are no sharp stars. Nothing
    like them comes through optics."""
    if not len(places):
        return np.zeros(0, bool)
    grey = planes if len(planes) == 1 else planes.mean(axis=0, keepdims=True)
    nearest = BLOCK[values_at(grey, places, BLOCK).argmax(axis=0)]
    tops = (places + nearest[:, 0] * grey.shape[2] + nearest[:, 1]).clip(0, grey.size - 1)
    patch = values_at(grey, tops, _PATCH).reshape(11, 11, -1)
    rim = np.concatenate([patch[0], patch[-1], patch[1:-1, 0], patch[1:-1, -1]])
    lower, ground, upper = np.sort(rim.T.copy())[:, [6, 20, 33]].T
    height, sigma = patch[5, 5] - ground, (upper - lower) / 2
    drop = np.maximum(
        *(np.abs(np.diff(patch[2:-2, 2:-2], axis=n)).max(axis=(0, 1)) for n in (0, 1))
    )
    is_hard = (height > 12 * sigma) & (drop > _HARD_EDGE * height)
    is_hard[is_hard] = ~fit_gaussians(grey, tops[is_hard], sigma[is_hard])
    return np.asarray(is_hard)
