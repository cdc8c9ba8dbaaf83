"""Array types, and recycling of image-sized buffers."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Buffers of up to this many values outlive their pool, for the next solve of that shape.
_SMALL = 1 << 20
VALUES_PER_CACHE_LINE, _VALUES_PER_HUGE_PAGE = 16, 1 << 19

# glibc keeps twice the largest block that was ever freed. With less, it would hand a small image's
# memory back after every frame, and fault it in again for the next.
np.empty(2 * _SMALL, np.float32)


def aligned_empty(shape: tuple[int, ...]) -> Array:
    """Return an empty float32 array that starts on a cache line, so that no vector straddles two.

    A large array starts on a huge page, or its ends would be faulted in 4 kB at a time.
    """
    size = math.prod(shape)
    unit = _VALUES_PER_HUGE_PAGE if size > _SMALL else VALUES_PER_CACHE_LINE
    memory = np.empty(size + 2 * unit, np.float32)
    skip = -(memory.ctypes.data // 4) % unit
    return memory[skip : skip + size].reshape(shape)


@lru_cache(maxsize=1)
def _shared_list(shape: tuple[int, ...]) -> list[Array]:
    return []


class BufferPool:
    """A pool that lends float32 arrays of one shape, and takes each back once nothing refers to it.

    Fresh memory costs a page fault per 4 kB, more than most kernels spend on it. Recycling by
    lifetime lets iterates stay immutable, however long a caller keeps them.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._free = _shared_list(shape) if math.prod(shape) <= _SMALL else []

    def take(self) -> Array:
        try:
            memory = self._free.pop()
        except IndexError:
            memory = aligned_empty(self._shape)
        return np.asarray(_Lease(memory, self._free))

    def release_idle(self) -> None:
        if math.prod(self._shape) > _SMALL:
            self._free.clear()


class _Lease:
    """The base object of a pooled array and of all its views."""

    # An iteration turns over fewer buffers than this; more would only pin memory.
    _MOST_IDLE = 8

    def __init__(self, memory: Array, free: list[Array]) -> None:
        self._memory = memory
        self._free = free
        self.__array_interface__ = memory.__array_interface__

    def __del__(self) -> None:
        if len(self._free) < self._MOST_IDLE:
            self._free.append(self._memory)
