"""Looking around scattered places of an image, given as flat indices."""

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array


def _offsets(nearest: int, farthest: int) -> Array:
    """Return the offsets whose squared length lies in that range, the shortest first."""
    found = [(i * i + j * j, i, j) for i in range(-3, 4) for j in range(-3, 4)]
    return np.array([(i, j) for length, i, j in sorted(found) if nearest <= length <= farthest])


CROSS = _offsets(0, 1)  # The pixel, then up, left, right and down.
NEAR, AROUND, SQUARE = _offsets(1, 2), _offsets(1, 8), _offsets(0, 8)  # 8, 24 and 25 pixels.
BLOCK, BORDER = _offsets(0, 2), _offsets(4, 8)  # The 3×3 square, and the rim of the 5×5 one.
RING = _offsets(8, 10)  # 16, on the circle of radius 3.


def values_at(planes: Array, places: Array, offsets: Array, ranked: bool = False) -> Array:
    """Return the values at `offsets` from each place, as a column for each place.

    A column is in the order of `offsets`, or ascending if `ranked`.
    """
    values = np.empty((len(offsets), len(places)), np.float32)
    planes, places = np.ascontiguousarray(planes), np.ascontiguousarray(places)
    kernels.neighbourhoods.gather(planes, places, offsets, ranked, values)
    return values


def surroundings(shape: tuple[int, ...], places: Array, reach: int) -> Array:
    area = np.zeros(shape, bool)
    kernels.neighbourhoods.mark_squares(places, reach, area)
    return area
