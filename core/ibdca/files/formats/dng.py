"""A camera's DNG. Its raw frame is read, and never a preview."""

import struct
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Request, Source
from ibdca.files.formats.checks import require_length, require_size
from ibdca.files.formats.orientation import upright
from ibdca.files.formats.tiff_exif import read_exif
from ibdca.files.formats.tiff_tags import ORIENTATION, RAW_SPACES, pattern_of
from ibdca.files.formats.values import plain_type, plain_values, shifted_pattern, split_alpha

_VERSION, _BACKWARD_VERSION, _LINEARISATION, _BLACK_LEVEL = 50706, 50707, 50712, 50714
_ACTIVE_AREA, _SUB_TILES, _INTERLEAVES, _OPCODES = 50829, 50974, (50975, 52547), (51008, 51009)
_RATIONAL, _TRANSPARENCY = 5, 4
_NEWEST = (1, 7)
# By TIFF's and BigTIFF's signatures: where the first directory is, and its count and entries.
_LAYOUTS = {
    b"II*\0": ("<4xI", "<H", "<H10x"),
    b"MM\0*": (">4xI", ">H", ">H10x"),
    b"II+\0": ("<8xQ", "<H6x", "<H18x"),
    b"MM\0+": (">8xQ", ">6xH", ">H18x"),
}
_NOT_APPLIED = "Its opcodes, such as a gain map or a tone curve, are not applied."


def _has_version(file: BinaryIO) -> bool:
    """Return whether a file is a TIFF whose first directory has DNGVersion."""

    def read(layout: str) -> int:
        size = struct.calcsize(layout)
        return struct.unpack(layout, file.read(size).ljust(size, b"\0"))[0]

    size = file.seek(0, 2)
    file.seek(0)
    if not (layout := _LAYOUTS.get(file.read(4))):
        return False
    file.seek(0)
    file.seek(min(read(layout[0]), size))
    return any(read(layout[2]) == _VERSION for _ in range(read(layout[1])))


def _black_notice(page: Any) -> tuple[str, ...]:
    if not (tag := page.tags.get(_BLACK_LEVEL)):
        return ()
    levels = np.ravel(tag.value)
    levels = levels[::2] / levels[1::2] if tag.dtype == _RATIONAL else levels
    listed = ", ".join(dict.fromkeys(f"{level:g}" for level in levels))
    return (f"Its black level is {listed}, and is not subtracted.",)


def _samples(page: Any) -> Array:
    """Return a page's values in their places. Every n-th row or column may be stored together."""
    values = plain_values(page.asarray(maxworkers=1))
    values = np.moveaxis(values, 0, -1) if page.axes == "SYX" else values
    for axis, code in enumerate(_INTERLEAVES):
        if (factor := page.tags.valueof(code, 1)) > 1:
            places = np.argsort(np.arange(values.shape[axis]) % factor, kind="stable")
            values = values.take(np.argsort(places), axis)
    return values


def _open(request: Request) -> Source:
    import tifffile

    tiff: Any = request.stack.enter_context(tifffile.TiffFile(request.open_file()))
    first = tiff.pages.first
    if (version := tuple(first.tags.valueof(_BACKWARD_VERSION, ()))[:2]) > _NEWEST:
        raise InputError(f"its version of DNG, {version[0]}.{version[1]}, is unsupported")
    pages = [each for page in tiff.pages for each in (page, *(page.pages or ()))]
    page = next((p for p in pages if not p.subfiletype and p.photometric in RAW_SPACES), None)
    if page is None:
        raise InputError("the file is truncated or damaged: it has no raw frame")
    if page.tags.valueof(_SUB_TILES, (1, 1)) != (1, 1):
        raise InputError("its raw frame is stored in sub-tile blocks, which are unsupported")
    shape = (page.imagelength, page.imagewidth, page.samplesperpixel)
    require_size(*shape[:2], shape[2] * page.dtype.itemsize)
    ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))
    require_length(max(ends), tiff.filehandle.size)
    table = np.array(page.tags.valueof(_LINEARISATION, ()), np.uint16, ndmin=1)
    top, left, bottom, right = area = page.tags.valueof(_ACTIVE_AREA, (0, 0, *shape[:2]))
    opacities = [p for p in pages if p.subfiletype == _TRANSPARENCY and p.shape == shape[:2]]

    def read_plane(index: int) -> Plane:
        values = _samples(page)
        return split_alpha(table.take(values, mode="clip") if table.size else values, False)

    def read_mask(index: int) -> Plane:
        hidden = np.ones(shape, bool)
        hidden[top:bottom, left:right] = False
        for opacity in opacities:
            hidden[_samples(opacity) == 0] = True
        return split_alpha(hidden, False)

    masks = ["its active area"] * (area != (0, 0, *shape[:2]))
    masks += ["its transparency mask"] * bool(opacities)
    pattern = pattern_of(page)
    header = Header(
        shape[0],
        shape[1],
        table.dtype if table.size else plain_type(page.dtype),
        shape[2],
        exif=read_exif(tiff) or None,
        masked_by=" and ".join(masks),
        # The pattern begins at the corner of the active area.
        mosaic=pattern and shifted_pattern(pattern, -top, -left),
        notices=_black_notice(page) + (_NOT_APPLIED,) * any(c in page.tags for c in _OPCODES),
        unkept=("all else in the DNG, such as its black level and colour calibration",),
    )
    source = Source(header, read_plane, read_mask if masks else None)
    return upright(source, int(first.tags.valueof(ORIENTATION, 1)))


DNG = Format("DNG", (".dng",), lambda start: False, _open, marked_later=_has_version)
