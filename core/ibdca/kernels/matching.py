"""Block matching: for each 8×8 reference patch, the most similar patches near it."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import scratch
from ibdca.kernels.simd import LANES, load, splat, store, total, where_less

PATCH = 8
# Candidates span this many corners each way. The image must be at least PATCH − 1 larger.
WINDOW = 2 * LANES
_BISECTIONS = 24


@helper
def _distances(guide: Array, corner: int, first: int, width: int, out: Array, at: int) -> None:
    """Write the squared distances from one patch to two rows of candidates.

    Taking two rows keeps four sums in flight.
    """
    a = b = c = d = splat(0.0)
    for line in range(PATCH):
        row = line * width
        for column in range(PATCH):
            pixel, other = guide[np.uint64(corner + row + column)], first + row + column
            difference = load(guide, other) - pixel
            a += difference * difference
            difference = load(guide, other + LANES) - pixel
            b += difference * difference
            difference = load(guide, other + width) - pixel
            c += difference * difference
            difference = load(guide, other + width + LANES) - pixel
            d += difference * difference
    store(out, at, a)
    store(out, at + LANES, b)
    store(out, at + 2 * LANES, c)
    store(out, at + 3 * LANES, d)


@helper
def _count_below(distances: Array, candidates: int, limit: float) -> float:
    count = splat(0.0)
    for at in range(0, candidates, LANES):
        count += where_less(load(distances, at), limit, 1.0, 0.0)
    return total(count)


@helper
def nearest(distances: Array, candidates: int, size: int, places: Array) -> None:
    """Put the places of the `size` least distances first in `places`, in no order.

    Bisecting for the limit is several times faster than keeping a sorted list.
    """
    low, high = np.float32(0), np.float32(1e30)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(max(low, np.float32(1e-20))) * np.sqrt(high)
        count = _count_below(distances, candidates, middle)
        if count <= size:
            low = middle
        if count >= size:
            high = middle
        if count == size:
            break
    found = np.uint64(0)
    for place in range(candidates):
        places[found] = place
        found += np.uint64(distances[place] < low)
    for place in range(candidates if found < size else 0):  # Ties fill the rest.
        places[found] = place
        found += np.uint64(low <= distances[place] <= high)


@kernel
def match(
    tile: tuple[int, int, int, int], guide: Array, rows: Array, columns: Array, groups: Array
) -> None:
    """Fill `groups[a, b]` with the (down, across) offsets of the patches most like
    the one at (rows[a], columns[b]), for the a and b in `tile`."""
    height, width = guide.shape
    flat = guide.reshape(-1)
    size = groups.shape[2]
    distances = scratch(WINDOW * WINDOW)
    places = np.zeros(WINDOW * WINDOW + 1, np.int64)
    for a in range(tile[0], tile[1]):
        for b in range(tile[2], tile[3]):
            i, j = rows[a], columns[b]
            top = max(min(i - WINDOW // 2, height - PATCH - WINDOW + 1), 0)
            left = max(min(j - WINDOW // 2, width - PATCH - WINDOW + 1), 0)
            for down in range(0, WINDOW, 2):
                first = (top + down) * width + left
                _distances(flat, i * width + j, first, width, distances, down * WINDOW)
            # The patch itself is always in its group, so every pixel is covered.
            distances[(i - top) * WINDOW + j - left] = -1
            nearest(distances, WINDOW * WINDOW, size, places)
            for rank in range(size):
                groups[a, b, rank, 0] = top + places[rank] // WINDOW - i
                groups[a, b, rank, 1] = left + places[rank] % WINDOW - j
