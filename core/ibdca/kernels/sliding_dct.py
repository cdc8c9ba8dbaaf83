"""The sliding DCT filter: shrink overlapping 8×8 patches in the DCT, and average them back.

A vector holds a row of two patches that lie side by side. Every row of the image starts patches,
at columns that shift from row to row, so that no grid shows in the result.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import dct, simd
from ibdca.kernels.dct import PATCH, TAPER, TAPER_TWICE, load_rows, store_rows
from ibdca.kernels.jit import helper, kernel, subroutine
from ibdca.kernels.rows import read_mirrored, scratch, whole_vectors, write
from ibdca.kernels.simd import LANES, Vector, load, splat, store

_FIRST_OF_EACH_HALF = (np.arange(LANES) % PATCH == 0).astype(np.float32)
# Patches start this many columns apart.
_STRIDE = 4


@subroutine
def _copy_tile(plane: Array, top: int, left: int, rows: int, pitch: int, out: Array) -> None:
    for i in range(rows):
        for j in range(0, pitch, LANES):
            store(out, i * pitch + j, read_mirrored(plane, 0, top + i, left + j))


@helper
def _add(sums: Array, at: int, vector: Vector) -> None:
    store(sums, at, load(sums, at) + vector)


@helper
def _mirroring(start: int, length: int) -> float:
    """Return by how much a patch's noise can grow where it holds pixels twice, across a border."""
    return 1.0 if 0 <= start <= length - PATCH else 2.0


@helper
def _shrink(
    block: Array, guide: Array, levels: Array, factor: Vector, wiener: bool
) -> tuple[Vector, Vector]:
    """Shrink `block` in place, and return each patch's weight and its mean slope."""
    slopes = squares = splat(0.0)
    # The mean passes whole, or the result would depend on the data's offset.
    floor = load(_FIRST_OF_EACH_HALF, 0)
    for at in range(0, PATCH * LANES, LANES):
        gain, slope = dct.shrinkage(load(guide, at), factor * load(levels, at), wiener)
        gain = simd.maximum(gain, floor)
        store(block, at, gain * load(block, at))
        slopes += simd.maximum(slope, floor)
        squares += gain * gain
        floor = splat(0.0)
    return 1.0 / simd.half_totals(squares), simd.half_totals(slopes) * (1 / PATCH**2)


@kernel
def filter_tile(
    tile: tuple[int, int, int, int],
    noisy: Array,
    pilot: Array,
    levels: Array,
    wiener: bool,
    results: tuple[Array, Array],
) -> None:
    """Filter the rows and columns in `tile` of one plane, given with a first axis of 1.

    `results` get the picture, and the share of each value that came from the pixel itself. A
    coefficient is halved where its square, or with `wiener` the pilot's, is its entry in `levels`.
    """
    top, bottom, left, right = tile
    (_, height, width), rows = noisy.shape, bottom - top + 2 * PATCH
    pitch = whole_vectors(right - left) + 2 * LANES
    data, guide, patches = scratch(rows * pitch), scratch(rows * pitch), scratch(rows * pitch)
    weights, slopes = scratch(rows * pitch), scratch(rows * pitch)
    block, guide_block = scratch(PATCH * LANES), scratch(PATCH * LANES)
    _copy_tile(noisy, top - PATCH, left - PATCH, rows, pitch, data)
    if wiener:
        _copy_tile(pilot, top - PATCH, left - PATCH, rows, pitch, guide)
    for i in range(1, rows - PATCH):
        for shift in range((top + i) * 3 % _STRIDE, PATCH, _STRIDE):
            for at in range(i * pitch + shift, i * pitch + right - left + PATCH, LANES):
                store_rows(block, 0, dct.forward(load_rows(data, at, pitch)))
                if wiener:
                    store_rows(guide_block, 0, dct.forward(load_rows(guide, at, pitch)))
                j = left - PATCH + at - i * pitch
                factor = simd.keep_first(PATCH, _mirroring(j, width), _mirroring(j + PATCH, width))
                factor *= _mirroring(top - PATCH + i, height)
                # A pilot has little noise left to be doubled.
                known, factor = (guide_block, splat(1.0)) if wiener else (block, factor)
                weight, slope = _shrink(block, known, levels, factor, wiener)
                weight *= load(TAPER_TWICE, 0)
                _add(weights, at, weight)
                _add(slopes, at, weight * slope)
                filtered = dct.inverse(load_rows(block, 0, LANES))
                for row in range(PATCH):
                    _add(patches, at + row * pitch, weight * TAPER[row] * filtered[row])
    for i in range(top, bottom):
        for j in range(left, right, LANES):
            at = (i - top + PATCH) * pitch + j - left + PATCH
            weight = slope = splat(0.0)
            for row in range(PATCH):
                weight += TAPER[row] * load(weights, at - row * pitch)
                slope += TAPER[row] * load(slopes, at - row * pitch)
            write(results[0], i * width + j, load(patches, at) / weight, right - j)
            write(results[1], i * width + j, slope / weight, right - j)
