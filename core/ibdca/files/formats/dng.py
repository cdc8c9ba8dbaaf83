"""A camera's DNG. Its raw frame is read, and never a preview."""

import struct
from typing import Any, BinaryIO

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Request, Source
from ibdca.files.formats.checks import require_length, require_size
from ibdca.files.formats.orientation import upright
from ibdca.files.formats.tiff_exif import read_exif
from ibdca.files.formats.tiff_tags import ORIENTATION, RAW_SPACES, pattern_of
from ibdca.files.formats.values import plain_type, plain_values, shifted_pattern, split_alpha

_VERSION, _LINEARISATION, _BLACK_LEVEL, _ACTIVE_AREA = 50706, 50712, 50714, 50829
_RATIONAL = 5


def _has_version(file: BinaryIO) -> bool:
    """Return whether a file is a TIFF whose first directory has DNGVersion."""
    file.seek(0)
    start = file.read(8).ljust(8, b"\0")
    if not (order := {b"II*\0": "<", b"MM\0*": ">"}.get(start[:4])):
        return False
    file.seek(struct.unpack(f"{order}I", start[4:])[0])
    entries = file.read(12 * struct.unpack(f"{order}H", file.read(2).ljust(2, b"\0"))[0])
    return struct.pack(f"{order}H", _VERSION) in (
        entries[n : n + 2] for n in range(0, len(entries), 12)
    )


def _black_notice(page: Any) -> tuple[str, ...]:
    if not (tag := page.tags.get(_BLACK_LEVEL)):
        return ()
    levels = np.ravel(tag.value)
    levels = levels[::2] / levels[1::2] if tag.dtype == _RATIONAL else levels
    listed = ", ".join(dict.fromkeys(f"{level:g}" for level in levels))
    return (f"Its black level is {listed}, and is not subtracted.",)


def _open(request: Request) -> Source:
    import tifffile

    tiff: Any = request.stack.enter_context(tifffile.TiffFile(request.open_file()))
    first = tiff.pages.first
    pages = (first, *(first.pages or ()))
    page = next((p for p in pages if not p.subfiletype and p.photometric in RAW_SPACES), None)
    if page is None:
        raise InputError("the file is truncated or damaged: it has no raw frame")
    require_size(page.imagelength, page.imagewidth, page.samplesperpixel * page.dtype.itemsize)
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    require_length(max(ends), tiff.filehandle.size)
    table = np.array(page.tags.valueof(_LINEARISATION, ()), np.uint16, ndmin=1)

    def read_plane(index: int) -> Plane:
        values = plain_values(page.asarray(maxworkers=1))
        values = np.moveaxis(values, 0, -1) if page.axes == "SYX" else values
        return split_alpha(table.take(values, mode="clip") if table.size else values, False)

    # The pattern begins at the corner of the active area.
    pattern, (top, left, *_) = pattern_of(page), page.tags.valueof(_ACTIVE_AREA, (0, 0))
    header = Header(
        page.imagelength,
        page.imagewidth,
        table.dtype if table.size else plain_type(page.dtype),
        page.samplesperpixel,
        exif=read_exif(tiff) or None,
        mosaic=pattern and shifted_pattern(pattern, -top, -left),
        notices=_black_notice(page),
        unkept=("the DNG's previews, black level and colour calibration",),
    )
    return upright(Source(header, read_plane), int(first.tags.valueof(ORIENTATION, 1)))


DNG = Format("DNG", (".dng",), lambda start: False, _open, marked_later=_has_version)
