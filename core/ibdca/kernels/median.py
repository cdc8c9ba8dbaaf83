"""Medians by sorting networks."""

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read_clamped, read_mirrored, rows_in, write
from ibdca.kernels.simd import LANES, Vector, absolute, maximum, minimum, where_less


@helper
def _middle(a: Vector, b: Vector, c: Vector) -> Vector:
    return maximum(minimum(a, b), minimum(maximum(a, b), c))


@helper
def _sorted_column(f: Array, plane: int, i: int, j: int) -> tuple[Vector, Vector, Vector]:
    a, b = read_clamped(f, plane, i - 1, j), read_clamped(f, plane, i, j)
    c = read_clamped(f, plane, i + 1, j)
    return minimum(minimum(a, b), c), _middle(a, b, c), maximum(maximum(a, b), c)


@kernel
def median3(tiles: Array, f: Array, out: Array) -> None:
    """Apply a 3×3 median filter.

    Borders are repeated, because mirroring would erase a dark or bright rim.
    """
    for plane, i, start, left, right in rows_in(tiles, f):
        for j in range(left, right, LANES):
            a = _sorted_column(f, plane, i, j - 1)
            b = _sorted_column(f, plane, i, j)
            c = _sorted_column(f, plane, i, j + 1)
            low = maximum(maximum(a[0], b[0]), c[0])
            high = minimum(minimum(a[2], b[2]), c[2])
            median = _middle(low, _middle(a[1], b[1], c[1]), high)
            write(out, start + j, median, right - j)


@kernel
def line_median(tiles: Array, f: Array, gap: int, tolerance: float, out: Array) -> None:
    """Clamp each pixel to the range of its medians of five along four directions.

    It removes specks up to two gaps across and, unlike a square median, keeps thin lines.
    It takes pixels `gap` apart, and leaves alone a pixel within `tolerance` of the result.
    """
    for plane, i, start, left, right in rows_in(tiles, f):
        for j in range(left, right, LANES):
            low = high = centre = read_mirrored(f, plane, i, j)
            for direction in range(4):
                down, across = (gap, gap * (direction - 2)) if direction else (0, gap)
                a = read_mirrored(f, plane, i - down, j - across)
                b = read_mirrored(f, plane, i + down, j + across)
                c = read_mirrored(f, plane, i - 2 * down, j - 2 * across)
                d = read_mirrored(f, plane, i + 2 * down, j + 2 * across)
                lower = maximum(minimum(a, b), minimum(c, d))
                median = _middle(centre, lower, minimum(maximum(a, b), maximum(c, d)))
                low = minimum(low, median) if direction else median
                high = maximum(high, median) if direction else median
            median = _middle(low, centre, high)
            median = where_less(absolute(median - centre), tolerance, centre, median)
            write(out, start + j, median, right - j)
