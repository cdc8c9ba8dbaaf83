"""E(u) = TV(u) + (μ/2) Σ log(γ² + (u − f)²) at points u = y + t(y − x).

Sums are float64 but for one row's lanes. The logarithms' arguments are multiplied instead,
with the exponents split off so that nothing overflows.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import simd
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, scratch, whole_vectors, write
from ibdca.kernels.simd import LANES, Vector, keep_first, load, splat, store

_LOG_2 = float(np.log(2))


@helper
def _on_ray(x: Array, y: Array, t: float, index: int) -> Vector:
    end = read(y, index)
    return end + t * (end - read(x, index))


@helper
def _variation(rows: Array, row: int, below: int, planes: int, count: int, stride: int) -> float:
    lengths = splat(0.0)
    for j in range(0, count, LANES):
        squares = splat(0.0)
        for plane in range(planes):
            at = plane * stride + j
            u = load(rows, row + at)
            across, down = load(rows, row + at + 1) - u, load(rows, below + at) - u
            squares += across * across + down * down
        lengths += keep_first(count - j, simd.sqrt(squares), 0.0)
    return simd.total(lengths)


@kernel
def along_ray(
    tiles: Array, x: Array, y: Array, offsets: Array, f: Array, mu: float, gamma2: float
) -> Array:
    """For each tile: E at every t in `offsets`, then ‖y − x‖²."""
    _, height, width = x.shape
    trials = len(offsets)
    sums = np.zeros((len(tiles), trials + 1))
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        planes, count = end - first, right - left
        stride = whole_vectors(count) + 2 * LANES
        rows = scratch(2 * trials * planes * stride)
        logs = scratch(2 * trials * LANES)
        logs[: trials * LANES] = 1
        for i in range(top, bottom + 1):
            for trial in range(trials):
                t = offsets[trial]
                newest = (2 * trial + (i & 1)) * planes * stride
                previous = (2 * trial + 1 - (i & 1)) * planes * stride
                mantissas = load(logs, trial * LANES)
                exponents = load(logs, (trials + trial) * LANES)
                for plane in range(planes):
                    # A repeated last row and column give the Neumann border.
                    source = ((first + plane) * height + min(i, height - 1)) * width + left
                    row = newest + plane * stride
                    for j in range(0, count, LANES):
                        u = _on_ray(x, y, t, source + j)
                        store(rows, row + j, u)
                        residual = u - read(f, source + j)
                        term = keep_first(count - j, gamma2 + residual * residual, 1.0)
                        exponents += simd.exponent(term)
                        mantissas *= simd.mantissa(term)
                    beyond = source + (count if right < width else count - 1)
                    store(rows, row + count, _on_ray(x, y, t, beyond))
                    exponents += simd.exponent(mantissas)
                    mantissas = simd.mantissa(mantissas)
                if i < bottom:
                    store(logs, trial * LANES, mantissas)
                    store(logs, (trials + trial) * LANES, exponents)
                if i > top:
                    sums[index, trial] += _variation(rows, previous, newest, planes, count, stride)
            for plane in range(first, end if i < bottom else first):
                source, squares = (plane * height + i) * width + left, splat(0.0)
                for j in range(0, count, LANES):
                    d = read(y, source + j) - read(x, source + j)
                    squares += keep_first(count - j, d * d, 0.0)
                sums[index, trials] += simd.total(squares)
        for trial in range(trials):
            log_sum = np.log(simd.product(load(logs, trial * LANES)))
            log_sum += _LOG_2 * simd.total(load(logs, (trials + trial) * LANES))
            sums[index, trial] += mu / 2 * log_sum
    return sums


@kernel
def point_on_ray(tiles: Array, x: Array, y: Array, t: float, u: Array) -> None:
    """The very point whose energy `along_ray` gives."""
    _, height, width = x.shape
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        for plane in range(first, end):
            for i in range(top, bottom):
                row = (plane * height + i) * width
                for j in range(left, right, LANES):
                    write(u, row + j, _on_ray(x, y, t, row + j), right - j)
