"""E(u) = TV(u) + (μ/2) Σ log(γ² + (u − f)²) at points u = y + t·d, where d = y − x.

Residuals and gradients are linear in t, so a row's are found once and serve every t. Sums are
float64 but for one row's lanes. The logarithms' arguments are multiplied instead, with the
exponents split off so that nothing overflows.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import simd
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, scratch, whole_vectors, write
from ibdca.kernels.simd import LANES, Vector, keep_first, load, load_first, splat, store

Vectors = tuple[Vector, ...]

# For each vector of pixels, `lines` holds the value at y and the slope in t of three things.
_RESIDUAL, _ACROSS, _DOWN = 0, 2 * LANES, 4 * LANES
_BLOCK = 6 * LANES
_LOG_2 = float(np.log(2))


@helper
def _put(lines: Array, at: int, here: Vectors, right: Vectors, below: Vectors) -> Vector:
    """From y, x and f at some pixels, and y and x at their neighbours. Returns d²."""
    y, d = here[0], here[0] - here[1]
    store(lines, at + _RESIDUAL, y - here[2])
    store(lines, at + _RESIDUAL + LANES, d)
    store(lines, at + _ACROSS, right[0] - y)
    store(lines, at + _ACROSS + LANES, (right[0] - right[1]) - d)
    store(lines, at + _DOWN, below[0] - y)
    store(lines, at + _DOWN + LANES, (below[0] - below[1]) - d)
    return d * d


@helper
def _find_lines(
    images: tuple[Array, Array, Array],
    rows: tuple[int, int],
    counts: tuple[int, int],
    lines: Array,
    places: tuple[int, int],
) -> float:
    """Fills `lines` for one row of one plane, and returns its part of ‖d‖².

    `counts` is the pixels in the tile's row, and those with a neighbour to their right.
    """
    (x, y, f), (row, below), (count, inner), (at, pitch) = images, rows, counts, places
    squares = splat(0.0)
    whole = inner // LANES * LANES
    for j in range(0, whole, LANES):
        here = load(y, row + j), load(x, row + j), load(f, row + j)
        right, down = (
            (load(y, row + j + 1), load(x, row + j + 1)),
            (load(y, below + j), load(x, below + j)),
        )
        squares += _put(lines, at, here, right, down)
        at += pitch
    if whole < count:  # Lanes past the end get zeros throughout.
        row, below, rest, inner = row + whole, below + whole, count - whole, inner - whole
        here = load_first(y, row, rest), load_first(x, row, rest), load_first(f, row, rest)
        right = (
            keep_first(inner, load_first(y, row + 1, inner), here[0]),
            keep_first(inner, load_first(x, row + 1, inner), here[1]),
        )
        squares += _put(
            lines, at, here, right, (load_first(y, below, rest), load_first(x, below, rest))
        )
    return simd.total(squares)


@helper
def _at(lines: Array, at: int, t: float) -> Vector:
    return load(lines, at) + t * load(lines, at + LANES)


@helper
def _add_row(
    lines: Array, vectors: int, planes: int, t: float, gamma2: float, logs: Array, at: int
) -> float:
    """Multiplies a row's terms into `logs`, and returns its total variation."""
    mantissas, exponents, lengths = load(logs, at), load(logs, at + LANES), splat(0.0)
    for first in range(vectors):
        squares = splat(0.0)
        for plane in range(planes):
            block = (first * planes + plane) * _BLOCK
            residual = _at(lines, block + _RESIDUAL, t)
            across, down = _at(lines, block + _ACROSS, t), _at(lines, block + _DOWN, t)
            squares += across * across + down * down
            product = mantissas * (gamma2 + residual * residual)
            mantissas, exponents = simd.mantissa(product), exponents + simd.exponent(product)
        lengths += simd.sqrt(squares)
    store(logs, at, mantissas)
    store(logs, at + LANES, exponents)
    return simd.total(lengths)


@kernel
def along_ray(
    tiles: Array, x: Array, y: Array, offsets: Array, f: Array, mu: float, gamma2: float
) -> Array:
    """For each tile: E at every t in `offsets`, then ‖d‖²."""
    _, height, width = x.shape
    trials = len(offsets)
    sums = np.zeros((len(tiles), trials + 1))
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        planes, count = end - first, right - left
        vectors = whole_vectors(count) // LANES
        lines, logs = scratch(vectors * planes * _BLOCK), scratch(2 * trials * LANES)
        for trial in range(trials):
            store(logs, 2 * trial * LANES, splat(1.0))
        for i in range(top, bottom):
            for plane in range(planes):
                row = ((first + plane) * height + i) * width + left
                rows, counts = (
                    (row, row + width * (i + 1 < height)),
                    (count, count - (right == width)),
                )
                sums[index, trials] += _find_lines(
                    (x, y, f), rows, counts, lines, (plane * _BLOCK, planes * _BLOCK)
                )
            for trial in range(trials):
                t, at = offsets[trial], 2 * trial * LANES
                if planes == 1:  # A constant lets the compiler drop the inner loop.
                    sums[index, trial] += _add_row(lines, vectors, 1, t, gamma2, logs, at)
                else:
                    sums[index, trial] += _add_row(lines, vectors, planes, t, gamma2, logs, at)
        padding = (vectors * LANES - count) * planes * (bottom - top) * np.log(np.float64(gamma2))
        for trial in range(trials):
            log_sum = np.log(simd.product(load(logs, 2 * trial * LANES))) - padding
            log_sum += _LOG_2 * simd.total(load(logs, (2 * trial + 1) * LANES))
            sums[index, trial] += mu / 2 * log_sum
    return sums


@kernel
def point_on_ray(tiles: Array, x: Array, y: Array, t: float, u: Array) -> None:
    _, height, width = x.shape
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        for plane in range(first, end):
            for i in range(top, bottom):
                row = (plane * height + i) * width
                for j in range(left, right, LANES):
                    end_point = read(y, row + j, right - j)
                    write(
                        u,
                        row + j,
                        end_point + t * (end_point - read(x, row + j, right - j)),
                        right - j,
                    )
