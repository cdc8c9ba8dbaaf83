"""Moving rows between images, which end anywhere, and scratch memory of whole vectors."""

from collections.abc import Iterator

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel, subroutine
from ibdca.kernels.simd import LANES, Vector, load, load_first, load_lane, splat, store, store_first


@helper
def whole_vectors(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@kernel
def scratch(size: int) -> Array:
    """Return zeros that start on a cache line."""
    memory = np.zeros(size + LANES, np.float32)
    return memory[(-np.int64(memory.ctypes.data) % 64) // 4 :]


@helper
def rows_in(tiles: Array, image: Array) -> Iterator[tuple[int, int, int, int, int]]:
    """Yield each row of the tiles of `image`.

    A row is given by its plane, its number, and the flat index of its pixel in column 0, followed
    by the tile's left and right ends.
    """
    _, height, width = image.shape
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        for plane in range(first, end):
            for i in range(top, bottom):
                yield plane, i, (plane * height + i) * width, left, right


@helper
def read(image: Array, index: int, count: int) -> Vector:
    """Return the next `count` pixels, or as many as a vector holds, and zeros after them."""
    return load(image, index) if count >= LANES else load_first(image, index, count)


@helper
def write(image: Array, index: int, vector: Vector, count: int) -> None:
    """Store the first `count` lanes and touch no more: the rest may be another thread's."""
    if count >= LANES:
        store(image, index, vector)
    else:
        store_first(image, index, vector, count)


@helper
def inside(index: int, length: int, mirrored: bool) -> int:
    if mirrored:
        index = abs(index) if index < length else 2 * length - 2 - index
    return min(max(index, 0), length - 1)


@subroutine
def _gather(planes: Array, row: int, j: int, width: int, mirrored: bool) -> Vector:
    vector = splat(0.0)
    for lane in range(LANES):
        vector = load_lane(vector, lane, planes, row + inside(j + lane, width, mirrored))
    return vector


@helper
def _read_extended(planes: Array, plane: int, i: int, j: int, mirrored: bool) -> Vector:
    _, height, width = planes.shape
    row = (plane * height + inside(i, height, mirrored)) * width
    if 0 <= j <= width - LANES:
        return load(planes, row + j)
    return _gather(planes, row, j, width, mirrored)


@helper
def read_mirrored(planes: Array, plane: int, i: int, j: int) -> Vector:
    """Return the pixels from (i, j) rightwards, where the image is mirrored in its borders."""
    return _read_extended(planes, plane, i, j, True)


@helper
def read_clamped(planes: Array, plane: int, i: int, j: int) -> Vector:
    """Return the pixels from (i, j) rightwards, where the image's borders are repeated."""
    return _read_extended(planes, plane, i, j, False)
