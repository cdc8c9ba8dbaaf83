"""The EXIF and GPS directories of a TIFF file, which tifffile does not write."""

import struct
import warnings
from typing import Any, BinaryIO

SUB_DIRECTORIES = (34665, 34853)
_TEXT_TAGS = (271, 272, 306, 315, 33432)
_INTEROPERABILITY = 40965
_LONG, _LONG8 = 4, 16
_DAMAGE = (OSError, ValueError, TypeError, SyntaxError, struct.error)


def _contents(exif: Any) -> dict[int, Any]:
    """Return the text tags and the sub-directories, without pointers into the old file."""
    contents = {code: exif[code] for code in _TEXT_TAGS if isinstance(exif.get(code), str)}
    for code in SUB_DIRECTORIES:
        if entries := {k: v for k, v in exif.get_ifd(code).items() if k != _INTEROPERABILITY}:
            contents[code] = entries
    return contents


def read_exif(tiff: Any) -> bytes | None:
    """Return a free-standing EXIF block, or None if the directories are damaged."""
    from PIL.Image import Exif

    stored, block = Exif(), Exif()
    stored.bigtiff, stored.endian = tiff.is_bigtiff, tiff.byteorder
    try:
        with warnings.catch_warnings(action="ignore"):
            stored.load_from_fp(tiff.filehandle, tiff.pages.first.offset)
            block.update(_contents(stored))
            return block.tobytes().removeprefix(b"Exif\0\0")
    except _DAMAGE:
        return None


class ExifWriter:
    """A writer of the EXIF and GPS directories.

    It reserves a tag for each directory under the code just below its own, which keeps the tags
    sorted, and points it at the directory once the pixels are written.
    """

    def __init__(self, block: bytes | None) -> None:
        from PIL.Image import Exif

        exif = Exif()
        try:
            exif.load(block or b"")
            contents = _contents(exif)
        except _DAMAGE:
            contents = {}
        self._directories = {c: contents.pop(c) for c in SUB_DIRECTORIES if c in contents}
        self.texts = {code: text.encode() for code, text in contents.items()}
        self.placeholders = [(code - 1, _LONG, 1, 0, True) for code in self._directories]

    def append_to(self, file: BinaryIO) -> None:
        import tifffile
        from PIL.TiffImagePlugin import ImageFileDirectory_v2

        for code, entries in self._directories.items():
            file.seek(0)
            start = file.read(16)
            file.seek(0)
            with tifffile.TiffFile(file) as tiff:
                entry, big = tiff.pages.first.tags[code - 1].offset, tiff.is_bigtiff
                layout = tiff.byteorder + ("HHQQ" if big else "HHII")
            directory = ImageFileDirectory_v2(ifh=start[: 16 if big else 8], group=code)
            directory.update(entries)
            file.write(bytes(file.seek(0, 2) % 2))
            offset = file.tell()
            file.write(directory.tobytes(offset))
            file.seek(entry)
            file.write(struct.pack(layout, code, _LONG8 if big else _LONG, 1, offset))
