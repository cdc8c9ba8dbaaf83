"""The 3×3 median by a sorting network, with mirrored borders."""

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, scratch, whole_vectors, write
from ibdca.kernels.simd import LANES, Vector, load, maximum, minimum, store


@helper
def _middle(a: Vector, b: Vector, c: Vector) -> Vector:
    return maximum(minimum(a, b), minimum(maximum(a, b), c))


@helper
def _mirror(index: int, length: int) -> int:
    if index < 0:
        return min(1, length - 1)
    return index if index < length else max(length - 2, 0)


@helper
def _sort_columns(
    f: Array, rows: tuple[int, int, int], j: int, out: Array, at: int, stride: int
) -> None:
    a, b, c = read(f, rows[0] + j), read(f, rows[1] + j), read(f, rows[2] + j)
    store(out, at, minimum(minimum(a, b), c))
    store(out, at + stride, _middle(a, b, c))
    store(out, at + 2 * stride, maximum(maximum(a, b), c))


@kernel
def median3(tiles: Array, f: Array, out: Array) -> None:
    _, height, width = f.shape
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        count = right - left
        stride = whole_vectors(count) + 2 * LANES
        columns = scratch(3 * stride)
        for plane in range(first, end):
            for i in range(top, bottom):
                row = (plane * height + i) * width
                above = (plane * height + _mirror(i - 1, height)) * width
                rows = (above, row, (plane * height + _mirror(i + 1, height)) * width)
                _sort_columns(f, rows, _mirror(left - 1, width), columns, 0, stride)
                for j in range(0, count, LANES):
                    _sort_columns(f, rows, left + j, columns, 1 + j, stride)
                _sort_columns(f, rows, _mirror(right, width), columns, 1 + count, stride)
                for j in range(0, count, LANES):
                    mid, high = j + stride, j + 2 * stride
                    a = maximum(
                        maximum(load(columns, j), load(columns, j + 1)), load(columns, j + 2)
                    )
                    b = _middle(load(columns, mid), load(columns, mid + 1), load(columns, mid + 2))
                    c = minimum(
                        minimum(load(columns, high), load(columns, high + 1)),
                        load(columns, high + 2),
                    )
                    write(out, row + left + j, _middle(a, b, c), count - j)
