"""Reading a file that may be gzipped."""

import contextlib
import gzip
import tempfile
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, cast

_GZIP = b"\x1f\x8b"
_BLOCK = 4 << 20


def open_stream(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        zipped = file.read(2) == _GZIP
    return cast(BinaryIO, gzip.open(path)) if zipped else path.open("rb")


def unzipped_start(start: bytes) -> bytes:
    """Return a file's first bytes as they are once it is unpacked."""
    try:
        return zlib.decompressobj(31).decompress(start, 512) if start.startswith(_GZIP) else start
    except zlib.error:
        return start


@lru_cache(2)
def _checkpoints(*identity: object) -> dict[int, tuple[int, Any]]:
    """Return, by block, where in a gzipped file it starts and the decompressor's state there.

    They outlast the open file, since the window opens it anew for each frame.
    """
    return {0: (0, zlib.decompressobj(31))}


class Unpacker:
    """A gzipped file's contents, in a temporary file that is filled only where it is read."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        self._file, facts = stack.enter_context(path.open("rb")), path.stat()
        self._plain: Any = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._starts = _checkpoints(path, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
        self._filled: set[int] = set()

    def covering(self, start: int, end: int) -> BinaryIO:
        """Return the plain file, which holds at least that range, as far as it exists."""
        for block in range(start // _BLOCK, end // _BLOCK + 1):
            while block not in self._filled and self._fill(min(block, len(self._starts) - 1)):
                pass
        return self._plain

    def _fill(self, block: int) -> bool:
        """Unpack a block, and return whether another may follow."""
        offset, state = self._starts[block]
        inflater, data, rest = state.copy(), bytearray(), b""
        self._file.seek(offset)
        while len(data) < _BLOCK and (rest := rest or self._file.read(1 << 16)):
            if inflater.eof:  # Another member may follow, or only padding.
                if not rest.startswith(_GZIP[:1]):
                    break
                inflater = zlib.decompressobj(31)
            data += inflater.decompress(rest, _BLOCK - len(data))
            rest = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
        self._plain.seek(block * _BLOCK)
        self._plain.write(data)
        self._filled.add(block)
        if len(data) == _BLOCK:
            self._starts.setdefault(block + 1, (self._file.tell() - len(rest), inflater))
        return len(data) == _BLOCK
