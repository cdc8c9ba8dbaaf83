"""Grey morphology and region growing, which estimate the ground under a spot and its extent."""

from ibdca.arrays import Array
from ibdca.kernels.jit import kernel
from ibdca.kernels.rows import read, read_clamped, read_mirrored, rows_in, scratch, write
from ibdca.kernels.simd import LANES, load, maximum, minimum, sort16, splat, store

# A line is sampled at sixteen pixels this far apart, and its level is the sample of this rank.
_APART, _RANK = 5, 6


@kernel
def extreme(
    tiles: Array, f: Array, span: tuple[int, int], down: int, greatest: bool, out: Array
) -> None:
    """Erode, or with `greatest` dilate, over the offsets `span` along a row or `down` a column."""
    _, height, width = f.shape
    for plane, i, start, left, right in rows_in(tiles, f):
        for j in range(left, right, LANES):
            found = read_clamped(f, plane, i, j)
            at, pitch = start + j, width if down else 1
            place, room = (i, height) if down else (j, width - LANES + 1)
            is_clear = place + span[0] >= 0 and place + span[1] <= room and j + LANES <= width
            # A loop for each case is a quarter faster than choosing inside one.
            if is_clear and greatest:
                for step in range(span[0], span[1]):
                    found = maximum(found, load(f, at + step * pitch))
            elif is_clear:
                for step in range(span[0], span[1]):
                    found = minimum(found, load(f, at + step * pitch))
            else:
                for step in range(span[0], span[1]):
                    other = read_clamped(f, plane, i + step * down, j + step * (1 - down))
                    found = maximum(found, other) if greatest else minimum(found, other)
            write(out, at, found, right - j)


@kernel
def add_lines(tiles: Array, excess: Array, ground: Array) -> None:
    """Raise `ground` by the excess that most of a long stretch of the row or the column has."""
    _, height, width = excess.shape
    values = scratch(16 * LANES)
    for plane, i, start, left, right in rows_in(tiles, excess):
        for j in range(left, right, LANES):
            lift = splat(0.0)
            for down in range(2):
                # The stretch stays inside the image, or a mirrored track would seem long.
                room = (height if down else width - LANES + 1) - 15 * _APART - 1
                first = min(max((i if down else j) - 8 * _APART + 2, 0), max(room, 0))
                is_clear = room >= 0 and j + LANES <= width
                for n in range(16):
                    place = first + n * _APART
                    row, column = (place, j) if down else (i, place)
                    if is_clear:
                        value = load(excess, (plane * height + row) * width + column)
                    else:
                        value = read_mirrored(excess, plane, row, column)
                    store(values, n * LANES, value)
                sort16(values)
                lift = maximum(lift, load(values, _RANK * LANES))
            at = start + j
            write(ground, at, read(ground, at, right - j) + lift, right - j)


@kernel
def grow(seeds: Array, scores: Array, least: float, steps: int, mask: Array) -> None:
    """Grow regions in `mask` from `seeds`, by up to `steps` pixels, while scores exceed `least`."""
    _, height, width = mask.shape
    for seed in seeds:
        plane, i, j = seed // width // height, seed // width % height, seed % width
        mask[plane, i, j] = True
        for reach in range(1, steps + 1):
            grew = False
            for down in range(max(-reach, -i), min(reach + 1, height - i)):
                # On the ring of this reach, each pixel hangs on the one next inwards.
                inner_row = i + min(max(down, 1 - reach), reach - 1)
                for across in range(-reach, reach + 1, 1 if abs(down) == reach else 2 * reach):
                    if 0 <= j + across < width:
                        joined = mask[plane, inner_row, j + min(max(across, 1 - reach), reach - 1)]
                        joined &= scores[plane, i + down, j + across] > least
                        mask[plane, i + down, j + across] |= joined
                        grew |= joined
            if not grew:
                break
