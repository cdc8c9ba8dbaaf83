"""Princeton Instruments' SPE, versions 2 and 3. Each region of the sensor is one part."""

import struct
from typing import BinaryIO, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import OTHER_IMAGES, Format, Header, Plane, Request, Source
from ibdca.files.formats.checks import read_exactly, require_part, require_size
from ibdca.files.formats.values import plain_type, plain_values, read_values

_HEADER_BYTES, _MARK_AT, _LARGEST_FOOTER = 4100, 2996, 64 << 20
_FIELDS = {"width": (42, "H"), "type": (108, "h"), "height": (656, "H"), "footer": (678, "Q")}
_FIELDS |= {"count": (1446, "i"), "version": (1992, "f")}
_TYPES = {0: "<f4", 1: "<i4", 2: "<i2", 3: "<u2", 5: "<f8", 6: "u1", 8: "<u4"}
_TYPES_BY_NAME = {
    "MonochromeUnsigned16": "<u2",
    "MonochromeUnsigned32": "<u4",
    "MonochromeFloating32": "<f4",
}


class _Layout(NamedTuple):
    """The layout of a file's frames.

    `stride` is the bytes from one frame to the next. A region has a start, height and width.
    """

    dtype: np.dtype
    frames: int
    stride: int
    regions: list[tuple[int, int, int]]


def _from_footer(footer: bytes) -> _Layout:
    frame = ElementTree.fromstring(footer).find("{*}DataFormat/{*}DataBlock[@type='Frame']")
    if frame is None or frame.get("pixelFormat") not in _TYPES_BY_NAME:
        raise InputError("its kind of SPE data is unsupported")
    regions, start = [], 0
    for region in frame.iterfind("{*}DataBlock[@type='Region']"):
        regions.append((start, int(region.attrib["height"]), int(region.attrib["width"])))
        start += int(region.attrib["stride"])
    dtype = np.dtype(_TYPES_BY_NAME[frame.attrib["pixelFormat"]])
    return _Layout(dtype, int(frame.attrib["count"]), int(frame.attrib["stride"]), regions)


def _layout(file: BinaryIO) -> _Layout:
    start = read_exactly(file, _HEADER_BYTES)
    fields = {k: struct.unpack_from("<" + kind, start, at)[0] for k, (at, kind) in _FIELDS.items()}
    if fields["version"] >= 3 and fields["footer"]:
        file.seek(fields["footer"])
        if not (footer := file.read(_LARGEST_FOOTER).rstrip(b"\0")):
            raise InputError("the file is truncated")
        return _from_footer(footer)
    if fields["type"] not in _TYPES:
        raise InputError(f"its SPE data type, {fields['type']}, is unsupported")
    dtype, height, width = np.dtype(_TYPES[fields["type"]]), fields["height"], fields["width"]
    return _Layout(dtype, fields["count"], height * width * dtype.itemsize, [(0, height, width)])


def _open(request: Request) -> Source:
    file = request.open_file()
    dtype, count, stride, regions = _layout(file)
    require_part(request.part, len(regions))
    start, height, width = regions[request.part]
    require_size(height, width, dtype.itemsize)
    if count < 0 or _HEADER_BYTES + count * stride > file.seek(0, 2):
        raise InputError("the file is truncated")

    def read_plane(index: int) -> Plane:
        at = _HEADER_BYTES + index * stride + start
        return Plane(plain_values(read_values(file, at, 0, (height, width), dtype)))

    header = Header(
        height,
        width,
        plain_type(dtype),
        frames=(count,) * (count != 1),
        frame_axes="T" * (count != 1),
        parts=("",) * len(regions),
        unkept=("the SPE header, with its exposure and calibration",)
        + (OTHER_IMAGES,) * (len(regions) > 1),
    )
    return Source(header, read_plane)


SPE = Format(
    "SPE",
    (".spe",),
    lambda start: start[_MARK_AT : _MARK_AT + 4] == b"\x67\x45\x23\x01",
    _open,
    unmarked=(".spe",),
)
