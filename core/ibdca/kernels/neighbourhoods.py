"""Work at scattered places of an image, given as flat indices."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import kernel
from ibdca.kernels.rows import inside, scratch, write
from ibdca.kernels.simd import LANES, load, sort8, sort16, sort24, sort25


@kernel
def gather(planes: Array, places: Array, offsets: Array, ranked: bool, out: Array) -> None:
    """Gather the values around `places` into `out`, a row for each offset, with mirrored borders.

    `ranked` sorts each column, if it has 8, 16, 24 or 25 values.
    """
    _, height, width = planes.shape
    flat, vectors = planes.reshape(-1), scratch(len(offsets) * LANES)
    reach, steps = np.int64(0), np.empty(len(offsets), np.int64)
    for n in range(len(offsets)):
        reach = max(reach, abs(offsets[n, 0]), abs(offsets[n, 1]))
        steps[n] = offsets[n, 0] * width + offsets[n, 1]
    for first in range(0, len(places), LANES):
        count = min(LANES, len(places) - first)
        for lane in range(count):
            place = places[first + lane]
            row, j = place // width, place % width
            i = row % height
            clear = reach <= i < height - reach and reach <= j < width - reach
            for n in range(len(offsets)):
                at = place + steps[n]
                if not clear:
                    down = inside(i + offsets[n, 0], height, True)
                    at = (row - i + down) * width + inside(j + offsets[n, 1], width, True)
                vectors[np.uint64(n * LANES + lane)] = flat[np.uint64(at)]
        size = len(offsets) if ranked else 0
        if size == 8:
            sort8(vectors)
        elif size == 16:
            sort16(vectors)
        elif size == 24:
            sort24(vectors)
        elif size == 25:
            sort25(vectors)
        for n in range(len(offsets)):
            write(out, n * len(places) + first, load(vectors, n * LANES), count)


@kernel
def mark_squares(places: Array, reach: int, area: Array) -> None:
    _, height, width = area.shape
    for place in places:
        plane, i, j = place // width // height, place // width % height, place % width
        for down in range(max(i - reach, 0), min(i + reach + 1, height)):
            for across in range(max(j - reach, 0), min(j + reach + 1, width)):
                area[plane, down, across] = True
