"""Follows bright ridges, at any slant and through gentle bends."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import kernel, subroutine

# A path may cross a gap of about this many pixels, once it has earned that along the ridge.
_LONGEST_GAP = 8.0


@kernel
def ridge_heights(heights: Array, places: Array, floors: Array, length: int, out: Array) -> None:
    """Write the median height of a ridge that runs through each place for `length` pixels, or 0.

    A path steps to the highest of the three pixels ahead, both ways along the rows and then along
    the columns. It ends where it has been under the place's floor for too long.
    """
    _, height, width = heights.shape
    path = np.empty(2 * length, np.float32)
    for index in range(len(places)):
        place, floor, found = places[index], floors[index], 0.0
        plane = heights[place // width // height]
        for down in range(2):
            count = 0
            for way in (-1, 1):
                i, j, credit, kept = place // width % height, place % width, 2.0, count
                for _ in range(length):
                    best, best_i, best_j = -np.inf, -1, -1
                    for aside in (0, -1, 1):
                        row, column = (i + way, j + aside) if down else (i + aside, j + way)
                        if 0 <= row < height and 0 <= column < width and plane[row, column] > best:
                            best, best_i, best_j = plane[row, column], row, column
                    credit = min(credit + (0.5 if best > floor else -1.0), _LONGEST_GAP)
                    if credit < 0 or best_i < 0:
                        break
                    i, j, path[count] = best_i, best_j, best
                    count += 1
                    kept = count if best > floor else kept
                count = kept
            if count >= min(length, max(0.8 * (height if down else width), length / 2)):
                found = max(found, _median(path, count))
        out[index] = found


@subroutine
def _median(values: Array, count: int) -> float:
    """Return the median of the first `count` values.

    It uses bisection, which compiles faster than a sort.
    """
    low, high = values[0], values[0]
    for index in range(count):
        low, high = min(low, values[index]), max(high, values[index])
    for _ in range(12):
        middle, below = np.float32(0.5) * (low + high), 0
        for index in range(count):
            below += values[index] < middle
        low, high = (middle, high) if 2 * below < count else (low, middle)
    return float(high)
