"""Block matching: for each 8×8 reference patch, the most similar patches near it."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import scratch
from ibdca.kernels.simd import LANES, any_less, load, splat, store

PATCH = 8
# Candidates span this many corners each way. The image must be at least PATCH − 1 larger.
WINDOW = 2 * LANES


@helper
def _distances(guide: Array, corner: int, first: int, width: int, out: Array, at: int) -> None:
    """From one patch to two rows of candidates, which keeps four sums in flight."""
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


@kernel
def match(
    tile: tuple[int, int, int, int], guide: Array, rows: Array, columns: Array, groups: Array
) -> None:
    """Fill `groups[a, b]` with the (down, across) offsets, best first, of the patches most like
    the one at (rows[a], columns[b]), for the a and b in `tile`."""
    height, width = guide.shape
    flat = guide.reshape(-1)
    size = groups.shape[2]
    distances = scratch(WINDOW * WINDOW)
    best, places = np.empty(size, np.float32), np.zeros(size, np.int64)
    for a in range(tile[0], tile[1]):
        for b in range(tile[2], tile[3]):
            i, j = rows[a], columns[b]
            top = max(min(i - WINDOW // 2, height - PATCH - WINDOW + 1), 0)
            left = max(min(j - WINDOW // 2, width - PATCH - WINDOW + 1), 0)
            for down in range(0, WINDOW, 2):
                first = (top + down) * width + left
                _distances(flat, i * width + j, first, width, distances, down * WINDOW)
            # The patch itself always leads its group, so every pixel is covered.
            distances[(i - top) * WINDOW + j - left] = -1
            best[:] = np.finfo(np.float32).max
            for turn in range(2 * WINDOW):
                # From the middle rows outwards: good matches come early and spare insertions.
                outward = turn // 4 if turn & 2 else -1 - turn // 4
                start = (WINDOW // 2 + outward) * WINDOW + (turn & 1) * LANES
                if not any_less(load(distances, start), best[size - 1]):
                    continue
                for place in range(start, start + LANES):
                    distance, rank = distances[place], size - 1
                    if distance < best[rank]:
                        while rank and distance < best[rank - 1]:
                            best[rank], places[rank] = best[rank - 1], places[rank - 1]
                            rank -= 1
                        best[rank], places[rank] = distance, place
            for rank in range(size):
                groups[a, b, rank, 0] = top + places[rank] // WINDOW - i
                groups[a, b, rank, 1] = left + places[rank] % WINDOW - j
