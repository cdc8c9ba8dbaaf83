"""Grey morphology and region growing, on all cores."""

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.kernels.threads import parallel_map
from ibdca.kernels.tiling import TILE_HEIGHT, Tiling


def extreme(
    planes: Array, low: int, high: int, greatest: bool, cancelled: CancelCheck = never
) -> Array:
    """Return the grey erosion, or with `greatest` the dilation.

    The structuring element is the square of offsets `low` to `high`.
    """
    tiling = Tiling(planes.shape, cancelled=cancelled)
    for down in (0, 1):
        source, planes = planes, aligned_empty(planes.shape)
        tiling.run(kernels.morphology.extreme, source, (low, high + 1), down, greatest, planes)
    return planes


def grey_opening(planes: Array, side: int, cancelled: CancelCheck) -> Array:
    """Return the grey opening, which removes bright features narrower than `side`."""
    low, high = -(side // 2), (side - 1) // 2
    return extreme(extreme(planes, low, high, False, cancelled), -high, -low, True, cancelled)


def grown(
    seeds: Array, scores: Array, least: float, steps: int, cancelled: CancelCheck = never
) -> Array:
    """Grow regions from the sorted `seeds`, and return their mask.

    A region takes in scores above `least`, up to `steps` pixels from its seed.
    """
    mask, band = np.zeros(scores.shape, bool), max(TILE_HEIGHT, 2 * steps) * scores.shape[2]
    bands = np.split(seeds, np.searchsorted(seeds, np.arange(band, scores.size, band)))
    # Alternate bands never reach the same pixel, so the mask does not depend on the threads.
    for phase in (bands[::2], bands[1::2]):
        parallel_map(
            lambda some: kernels.morphology.grow(some, scores, least, steps, mask), phase, cancelled
        )
    return mask


def ridge_heights(
    heights: Array, places: Array, floors: Array, length: int, cancelled: CancelCheck = never
) -> Array:
    """Return the median height of a ridge that stays above its floor for `length` pixels through
    each place, or 0 where there is none."""
    found = np.empty(len(places), np.float32)
    parallel_map(
        lambda some: kernels.ridges.ridge_heights(
            heights, places[some], floors[some], length, found[some]
        ),
        [slice(first, first + 4096) for first in range(0, len(places), 4096)],
        cancelled,
    )
    return found
