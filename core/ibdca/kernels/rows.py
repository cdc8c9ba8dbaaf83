"""Moving rows between images, which end anywhere, and scratch memory of whole vectors."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.simd import LANES, Vector, load, load_lane, splat, store, store_lane


@helper
def whole_vectors(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@kernel
def scratch(size: int) -> Array:
    """Zeros that start on a cache line."""
    memory = np.zeros(size + LANES, np.float32)
    return memory[(-np.int64(memory.ctypes.data) % 64) // 4 :]


@helper
def read(image: Array, index: int) -> Vector:
    """A `load` that may run past the row's end, but reads zeros past the array's."""
    if index + LANES <= image.size:
        return load(image, index)
    vector = splat(0.0)
    for lane in range(image.size - index):
        vector = load_lane(vector, lane, image, index + lane)
    return vector


@helper
def write(image: Array, index: int, vector: Vector, count: int) -> None:
    """Store the first `count` lanes and touch no more: the rest may be another thread's."""
    if count >= LANES:
        store(image, index, vector)
    else:
        for lane in range(count):
            store_lane(image, index + lane, vector, lane)
