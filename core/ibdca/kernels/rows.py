"""Moving rows between images, which end anywhere, and scratch memory of whole vectors."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel, subroutine
from ibdca.kernels.simd import LANES, Vector, load, load_first, load_lane, splat, store, store_first


@helper
def whole_vectors(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@kernel
def scratch(size: int) -> Array:
    """Zeros that start on a cache line."""
    memory = np.zeros(size + LANES, np.float32)
    return memory[(-np.int64(memory.ctypes.data) % 64) // 4 :]


@helper
def read(image: Array, index: int, count: int) -> Vector:
    """The next `count` pixels, or as many as a vector holds, and zeros after them."""
    return load(image, index) if count >= LANES else load_first(image, index, count)


@helper
def write(image: Array, index: int, vector: Vector, count: int) -> None:
    """Store the first `count` lanes and touch no more: the rest may be another thread's."""
    if count >= LANES:
        store(image, index, vector)
    else:
        store_first(image, index, vector, count)


@helper
def copy(source: Array, start: int, target: Array, at: int, count: int) -> None:
    whole = count // LANES * LANES
    for j in range(0, whole, LANES):
        store(target, at + j, load(source, start + j))
    if whole < count:
        store_first(
            target, at + whole, load_first(source, start + whole, count - whole), count - whole
        )


@helper
def _mirror(index: int, length: int) -> int:
    index = abs(index)
    return index if index < length else max(2 * length - 2 - index, 0)


@helper
def read_mirrored(planes: Array, plane: int, i: int, j: int) -> Vector:
    """The pixels from (i, j) rightwards, where the image is mirrored in its borders."""
    _, height, width = planes.shape
    row = (plane * height + _mirror(i, height)) * width
    if 0 <= j <= width - LANES:
        return load(planes, row + j)
    return _gather_mirrored(planes, row, j, width)


@subroutine
def _gather_mirrored(planes: Array, row: int, j: int, width: int) -> Vector:
    vector = splat(0.0)
    for lane in range(LANES):
        vector = load_lane(vector, lane, planes, row + _mirror(j + lane, width))
    return vector
