"""A file whose writes never fail, for a library that crashes after a failed write."""

import io
import os
from typing import Any, BinaryIO


class OverflowFile(io.RawIOBase):
    """A file that writes to `file` until that fails, and to memory from then on.

    HDF5 cannot close a file once a write has failed or a read has given other bytes than it wrote,
    and then crashes at exit. So it sees a sound file to the end. The caller stops early when
    `failure` is set, and raises it after closing.
    """

    def __init__(self, file: BinaryIO) -> None:
        file.flush()
        # Unbuffered, or a failure would lose bytes that were accepted earlier.
        self._file: Any = getattr(file, "raw", file)
        self._size = self._file.seek(0, os.SEEK_END)
        self._position = 0
        self._overflow: list[tuple[int, bytes]] = []
        self.failure: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        start = self._position
        view = memoryview(buffer).cast("B")[: max(self._size - start, 0)]
        self._file.seek(start)
        count = self._file.readinto(view)
        view[count:] = bytes(len(view) - count)
        for offset, data in self._overflow:
            first, end = max(offset, start), min(offset + len(data), start + len(view))
            if first < end:
                view[first - start : end - start] = data[first - offset : end - offset]
        self._position += len(view)
        return len(view)

    def write(self, data: Any) -> int:
        view, written = memoryview(data).cast("B"), 0
        try:
            self._file.seek(self._position)
            while not self.failure and written < len(view):
                written += self._file.write(view[written:])
        except OSError as error:
            self.failure = error
        if written < len(view):
            self._overflow.append((self._position + written, bytes(view[written:])))
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        try:
            self._file.truncate(self._size)
        except OSError as error:
            self.failure = self.failure or error
        return self._size
