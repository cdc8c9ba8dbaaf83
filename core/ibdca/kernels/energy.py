"""E(u) = TV(u) + (μ/2) Σ log(γ² + (u − f)²) at points u = y + t·d, where d = y − x.

Residuals and gradients are linear in t, so five points can share the work of finding them. Sums
are float64 but for one row's lanes. The logarithms' arguments are multiplied instead, with the
exponents split off so that nothing overflows.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import simd
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, rows_in, scratch, whole_vectors, write
from ibdca.kernels.simd import LANES, Vector, keep_first, load, load_first, splat, store

Vectors = tuple[Vector, ...]
# x, y and f; and under a blur K, the Kx and Ky that stand for x and y in the residual.
Images = tuple[Array, Array, Array]
Seen = tuple[Array, Array] | None
# Where a row starts, how far on the one below is, its pixels, and those with one to their right.
Row = tuple[int, int, int, int]

# As many points as have room in the processor's registers.
AT_ONCE = 5
_LOG_2 = float(np.log(2))


@helper
def _lines(images: Images, seen: Seen, row: Row, offset: int, j: int) -> Vectors:
    """Return the residual and both gradients at y, each followed by its slope in t, and then d."""
    (x, y, f), (start, down, count, inner) = images, row
    at = start + offset + j
    if j + LANES <= inner:
        here, data = (load(y, at), load(x, at)), load(f, at)
        right, below = (load(y, at + 1), load(x, at + 1)), (load(y, at + down), load(x, at + down))
    else:  # Lanes past the end get zeros throughout.
        count, inner = count - j, inner - j
        here, data = (load_first(y, at, count), load_first(x, at, count)), load_first(f, at, count)
        right = (
            keep_first(inner, load_first(y, at + 1, inner), here[0]),
            keep_first(inner, load_first(x, at + 1, inner), here[1]),
        )
        below = load_first(y, at + down, count), load_first(x, at + down, count)
    d = here[0] - here[1]
    across, downwards = (right[0] - right[1]) - d, (below[0] - below[1]) - d
    residual, slope = here[0] - data, d
    if seen is not None:
        blurred = read(seen[1], at, row[2] - j)
        residual, slope = blurred - data, blurred - read(seen[0], at, row[2] - j)
    return residual, slope, right[0] - here[0], across, below[0] - here[0], downwards, d


@helper
def _resume(logs: Array, point: int) -> Vectors:
    """Return a point's running mantissas, exponents, squared gradients and their lengths."""
    at = 2 * point * LANES
    return load(logs, at), load(logs, at + LANES), splat(0.0), splat(0.0)


@helper
def _add(sums: Vectors, lines: Vectors, t: float, gamma2: float, last_plane: bool) -> Vectors:
    mantissas, exponents, squares, lengths = sums
    residual = lines[0] + t * lines[1]
    across, down = lines[2] + t * lines[3], lines[4] + t * lines[5]
    squares += across * across + down * down
    product = mantissas * (gamma2 + residual * residual)
    if last_plane:
        squares, lengths = splat(0.0), lengths + simd.sqrt(squares)
    return simd.mantissa(product), simd.add_exponent(exponents, product), squares, lengths


@helper
def _suspend(sums: Vectors, logs: Array, point: int, totals: Array) -> None:
    store(logs, 2 * point * LANES, sums[0])
    store(logs, (2 * point + 1) * LANES, sums[1])
    totals[point] += simd.total(sums[3])


@helper
def _add_row(
    images: Images,
    seen: Seen,
    row: Row,
    planes: int,
    offsets: Array,
    gamma2: float,
    logs: Array,
    totals: Array,
) -> None:
    """Multiply a row's terms into `logs`, and add its variation and ‖d‖² to `totals`."""
    pitch, d_squared = images[0].shape[1] * images[0].shape[2], splat(0.0)
    if len(offsets) == AT_ONCE:
        t = offsets[0], offsets[1], offsets[2], offsets[3], offsets[4]
        s = _resume(logs, 0), _resume(logs, 1), _resume(logs, 2), _resume(logs, 3), _resume(logs, 4)
        for j in range(0, row[2], LANES):
            for plane in range(planes):
                lines, last = _lines(images, seen, row, plane * pitch, j), plane == planes - 1
                d_squared += lines[6] * lines[6]
                s = (
                    _add(s[0], lines, t[0], gamma2, last),
                    _add(s[1], lines, t[1], gamma2, last),
                    _add(s[2], lines, t[2], gamma2, last),
                    _add(s[3], lines, t[3], gamma2, last),
                    _add(s[4], lines, t[4], gamma2, last),
                )
        for point in range(AT_ONCE):
            _suspend(s[point], logs, point, totals)
    else:
        for point in range(len(offsets)):
            sums, d_squared = _resume(logs, point), splat(0.0)
            for j in range(0, row[2], LANES):
                for plane in range(planes):
                    lines = _lines(images, seen, row, plane * pitch, j)
                    d_squared += lines[6] * lines[6]
                    sums = _add(sums, lines, offsets[point], gamma2, plane == planes - 1)
            _suspend(sums, logs, point, totals)
    totals[-1] += simd.total(d_squared)


@kernel
def along_ray(
    tiles: Array, x: Array, y: Array, offsets: Array, f: Array, mu: float, gamma2: float, seen: Seen
) -> Array:
    """Return a row for each tile: E at every t in `offsets`, then ‖d‖²."""
    _, height, width = x.shape
    sums = np.zeros((len(tiles), len(offsets) + 1))
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        planes, count, totals = end - first, right - left, sums[index]
        logs = scratch(2 * len(offsets) * LANES)
        for point in range(len(offsets)):
            store(logs, 2 * point * LANES, splat(1.0))
        for i in range(top, bottom):
            start, down = (first * height + i) * width + left, width * (i + 1 < height)
            row = start, down, count, count - (right == width)
            if planes == 1:  # A constant lets the compiler drop the inner loop.
                _add_row((x, y, f), seen, row, 1, offsets, gamma2, logs, totals)
            else:
                _add_row((x, y, f), seen, row, planes, offsets, gamma2, logs, totals)
        rows = planes * (bottom - top)
        padding = (whole_vectors(count) - count) * rows * np.log(np.float64(gamma2))
        for point in range(len(offsets)):
            mantissas, exponents, _, _ = _resume(logs, point)
            twos = simd.exponent_total(exponents) - 127 * whole_vectors(count) * rows
            totals[point] += mu / 2 * (np.log(simd.product(mantissas)) + _LOG_2 * twos - padding)
    return sums


@kernel
def point_on_ray(tiles: Array, x: Array, y: Array, t: float, u: Array) -> None:
    """Write u = y + t·(y − x)."""
    for _, _, start, left, right in rows_in(tiles, x):
        for j in range(left, right, LANES):
            at, count = start + j, right - j
            end_point = read(y, at, count)
            write(u, at, end_point + t * (end_point - read(x, at, count)), count)


@kernel
def descend(
    tiles: Array, x: Array, f: Array, weights: tuple[float, float], gamma2: float, z: Array
) -> None:
    """Take a gradient step on the data term: z = a·x − b·r/(γ² + r²).

    Here r = x − f, and `weights` is (a, b).
    """
    for _, _, start, left, right in rows_in(tiles, x):
        for j in range(left, right, LANES):
            at, count = start + j, right - j
            here = read(x, at, count)
            r = here - read(f, at, count)
            write(z, at, weights[0] * here - weights[1] * r / (gamma2 + r * r), count)
