"""Array types, and recycling of image-sized buffers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class BufferPool:
    """Hands out float32 arrays of one shape, and takes each back once nothing refers to it.

    Fresh memory costs a page fault per 4 kB, more than most kernels spend on it. Recycling by
    lifetime lets iterates stay immutable, however long a caller keeps them.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._free: list[Array] = []

    def take(self) -> Array:
        try:
            memory = self._free.pop()
        except IndexError:
            memory = np.empty(self._shape, np.float32)
        return np.asarray(_Lease(memory, self._free))

    def release_idle(self) -> None:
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
