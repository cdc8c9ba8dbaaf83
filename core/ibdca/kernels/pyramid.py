"""Halving and doubling an image. Beyond its borders, the borders repeat."""

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, read_clamped, rows_in, write
from ibdca.kernels.simd import LANES, Vector, evens, interleave_lower, interleave_upper, odds


@kernel
def halve(tiles: Array, f: Array, out: Array) -> None:
    """Write the mean of each 2×2 pixels of `f` to `out`, which `tiles` cover."""
    for plane, i, start, left, right in rows_in(tiles, out):
        for j in range(left, right, LANES):
            a = read_clamped(f, plane, 2 * i, 2 * j)
            a += read_clamped(f, plane, 2 * i + 1, 2 * j)
            b = read_clamped(f, plane, 2 * i, 2 * j + LANES)
            b += read_clamped(f, plane, 2 * i + 1, 2 * j + LANES)
            mean = 0.25 * (evens(a, b) + odds(a, b))
            write(out, start + j, mean, right - j)


@helper
def _between_rows(coarse: Array, plane: int, row: int, j: int) -> Vector:
    """Return the spline's values on one row of the doubled image, at the coarse columns."""
    i, towards = row // 2, 2 * (row % 2) - 1
    near = read_clamped(coarse, plane, i + towards, j)
    far = read_clamped(coarse, plane, i - towards, j)
    return (10.0 * read_clamped(coarse, plane, i, j) + 5.0 * near + far) * (1 / 256)


@kernel
def add_doubled(tiles: Array, coarse: Array, out: Array) -> None:
    """Add to `out` a smooth spline subdivision of `coarse`, which `tiles` cover."""
    _, height, width = out.shape
    for plane, i, _, left, right in rows_in(tiles, coarse):
        for row in range(2 * i, min(2 * i + 2, height)):
            for j in range(left, right, LANES):
                before = _between_rows(coarse, plane, row, j - 1)
                after = _between_rows(coarse, plane, row, j + 1)
                shared = 10.0 * _between_rows(coarse, plane, row, j) + before + after
                even, odd = shared + 4.0 * before, shared + 4.0 * after
                at = (plane * height + row) * width + 2 * j
                count = min(2 * right, width) - 2 * j
                write(out, at, read(out, at, count) + interleave_lower(even, odd), count)
                at, count = at + LANES, count - LANES
                write(out, at, read(out, at, count) + interleave_upper(even, odd), count)
