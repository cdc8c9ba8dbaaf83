"""Carrying a TIFF page's tags over, known or not, as the bytes that they are."""

import math
from typing import Any

import numpy as np

Tag = tuple[int, int, int, Any, bool]

DESCRIPTION, SOFTWARE, XMP, IPTC, HISTORY, GDAL_NODATA = 270, 305, 700, 33723, 37395, 42113
CFA_SIZE, CFA_PATTERN = 33421, 33422
ORIENTATION, _RESOLUTIONS, _ICC_PROFILE, _CMYK = 274, (282, 283), 34675, 5
ASCII = 2
# A colour filter array, and DNG's LinearRaw.
RAW_SPACES = (32803, 34892)
# The colours of a CFAPattern, by their codes.
CFA_COLOURS = "RGBCMYW"
# These say how the pixels are stored, or are written anew from the header.
_REMADE = {
    *(254, 255, 256, 257, 258, 259, 262, 266, 273, 274, 277, 278, 279, 282, 283, 284, 288, 289),
    *(292, 293, 296, 317, 320, 322, 323, 324, 325, 330, 332, 333, 334, 338, 339, 347, 32997),
    *(32998, *range(512, 522), 529, 530, 531, 532, 34665, 34675, 34853),
}
# These hold positions in the old file: MetaMorph's, Olympus's and Zeiss's, among others.
_POINTING = {400, 33471, 33560, 33628, 33629, 33630, 33631, 34412, 40965, 50740}
_DIRECTORY_TYPES = (13, 18)
# The codes that `struct` has for bytes and for text.
_BYTE_CODES = "Bbs"


def _points_away(tag: Any) -> bool:
    return tag.code in _POINTING or tag.dtype in _DIRECTORY_TYPES


def raw_value(tag: Any) -> bytes:
    handle = tag.parent.filehandle
    handle.seek(tag.valueoffset)
    return bytes(handle.read(tag.valuebytecount))


def carried(page: Any) -> list[Tag]:
    tags: list[Tag] = []
    for tag in page.tags:
        if tag.code not in _REMADE and not _points_away(tag):
            value: Any = raw_value(tag)
            # IPTC is bytes, though it is often declared as numbers.
            if (kind := tag.dataformat[-1]) not in _BYTE_CODES and tag.code != IPTC:
                value = np.frombuffer(value, page.parent.byteorder + kind).tolist()
            tags.append((tag.code, int(tag.dtype), tag.count, value, True))
    return tags


def resolution_of(page: Any, is_turned: bool) -> tuple[list[Any], int] | None:
    """Return a page's two resolutions as fractions, and their unit."""
    if _RESOLUTIONS[0] not in page.tags or min(page.resolution) <= 0:
        return None
    fractions = [page.tags.valueof(code, (1, 1)) for code in _RESOLUTIONS]
    return fractions[::-1] if is_turned else fractions, int(page.resolutionunit)


def profile_of(page: Any) -> bytes | None:
    """Return a page's colour profile, unless that is for CMYK, which is converted."""
    return None if page.photometric == _CMYK else page.tags.valueof(_ICC_PROFILE)


def pattern_of(page: Any) -> str | None:
    """Return the colours of a raw mosaic's cell, row by row, and repeated to fill a square."""
    size, codes = np.ravel(page.tags.valueof(CFA_SIZE, ())), page.tags.valueof(CFA_PATTERN, ())
    if len(size) != 2 or not 2 <= (side := math.lcm(*size)) <= 8 or len(codes) != size.prod():
        return None
    cell = np.tile(np.reshape(list(codes), size), side // size)
    return "".join(CFA_COLOURS[code] for code in cell.flat) if cell.max() < 7 else None


def uncarried(page: Any) -> list[str]:
    return [tag.name for tag in page.tags if tag.code not in _REMADE and _points_away(tag)]


def with_text(tags: list[Tag], code: int, text: bytes | None, kind: int = ASCII) -> list[Tag]:
    """Return the tags with the first of that `code` set to `text`, or removed if that is empty."""
    first = next((tag for tag in tags if tag[0] == code), None)
    return [(code, kind, 0, text, True)] * bool(text) + [tag for tag in tags if tag is not first]


def text_of(tags: list[Tag], code: int) -> bytes:
    return next((bytes(tag[3]).rstrip(b"\0") for tag in tags if tag[0] == code), b"")
