"""An array that waits in a temporary file, so that its axes can be reordered in little memory."""

import contextlib
import math
import mmap
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ibdca.arrays import Array

_MOST_BYTES_IN_MEMORY = 8 << 20
# So many slices, each of which may lie in a page of its own, are touched before they are released.
_SLICES_AT_ONCE = 64


class SpilledArray:
    """An array that is written and read a plane at a time, in any `order` of its axes.

    Its temporary file closes with `stack`.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: np.dtype,
        stack: contextlib.ExitStack,
        folder: Path | None = None,
    ) -> None:
        size, self._map = math.prod(shape) * dtype.itemsize, None
        if size <= _MOST_BYTES_IN_MEMORY:
            self._values = np.empty(shape, dtype)
            return
        file = stack.enter_context(tempfile.TemporaryFile(dir=folder))  # noqa: SIM115
        # Really written, because a full disk under a mapped page is a crash and not an error.
        file.writelines(bytes(min(size - start, 1 << 20)) for start in range(0, size, 1 << 20))
        file.flush()
        self._map = mmap.mmap(file.fileno(), size)
        self._values = np.frombuffer(self._map, dtype).reshape(shape)

    def write(self, order: Sequence[int], frame: tuple[int, ...], plane: Array) -> None:
        view = self._values.transpose(order)[frame]
        for part in self._in_parts(view):
            view[part] = plane.reshape(view.shape)[part]

    def read(self, order: Sequence[int], frame: tuple[int, ...]) -> Array:
        view = self._values.transpose(order)[frame]
        plane = np.empty(view.shape, view.dtype)
        for part in self._in_parts(view):
            plane[part] = view[part]
        return plane

    def _in_parts(self, view: Array) -> Iterator[tuple[slice, ...]]:
        """Yield indices that cover `view`, and give the mapped pages back after each."""
        axis = int(np.argmax(view.strides))
        for start in range(0, view.shape[axis], _SLICES_AT_ONCE):
            yield (*[slice(None)] * axis, slice(start, start + _SLICES_AT_ONCE))
            if self._map is not None and hasattr(mmap, "MADV_DONTNEED"):
                self._map.madvise(mmap.MADV_DONTNEED)
