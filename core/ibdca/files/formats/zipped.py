"""Reading a file that may be gzipped."""

import gzip
import zlib
from pathlib import Path
from typing import BinaryIO, cast

_GZIP = b"\x1f\x8b"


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
