"""PNG through libpng, which unlike Pillow keeps all 16 bits of colour."""

import logging
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Request, Source, starts_with
from ibdca.files.formats.checks import read_exactly, require_size
from ibdca.files.formats.ordinary import open_picture
from ibdca.files.formats.orientation import take_orientation, upright
from ibdca.files.formats.values import split_alpha

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_END_OF_HEADER = 33
_XMP = b"XML:com.adobe.xmp\0"
# Written anew from the header, or hints that hold only for the old way of storing the pixels.
_REMADE = (b"IHDR", b"PLTE", b"tRNS", b"iCCP", b"eXIf", b"hIST", b"iDOT")
_BY_TYPE = (b"bKGD", b"sBIT")
_SILENT = (b"gAMA", b"cHRM", b"sRGB", b"pHYs", b"tIME", *_BY_TYPE)
_INCH = 0.0254
_LARGEST_TEXT = 16 << 20

# libpng's warnings about sound files would otherwise reach the terminal.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the type and the data of each chunk but those of the pixels."""
    at = len(_SIGNATURE)
    while at + 12 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        if kind == b"IEND":
            return
        if kind != b"IDAT":
            yield kind, data[at + 8 : at + 8 + length]
        at += 12 + length
    raise InputError("the file is truncated")


def _international_text(body: bytes) -> bytes:
    fields = body.partition(b"\0")[2]
    text = fields[2:].split(b"\0", 2)[-1]
    return zlib.decompressobj().decompress(text, _LARGEST_TEXT) if fields[0] else text


def _open(request: Request) -> Source:
    with request.path.open("rb") as file:
        start = read_exactly(file, _END_OF_HEADER)
    width, height, depth, colour_type = struct.unpack_from(">IIBB", start, 16)
    require_size(height, width, 4 if depth <= 8 else 8)
    data = request.path.read_bytes()
    chunks = list(_chunks(data))
    named = dict(chunks)
    if b"acTL" in named:
        return open_picture(request)
    orientation, exif = take_orientation(named.get(b"eXIf"))
    across, down, metric = struct.unpack(">IIB", named.get(b"pHYs", bytes(9)))
    profile = named.get(b"iCCP", b"").partition(b"\0")[2][1:]
    has_alpha = bool(colour_type & 4) or b"tRNS" in named
    xmp = [body for kind, body in chunks if kind == b"iTXt" and body.startswith(_XMP)]
    palette = named.get(b"PLTE", b"")
    has_grey_palette = colour_type == 3 and palette[0::3] == palette[1::3] == palette[2::3]
    # A colour profile is not valid for grey.
    is_grey = not colour_type & 2 or (has_grey_palette and not profile)
    converted = depth < 8 or colour_type == 3 or b"tRNS" in named
    dropped = _REMADE + _BY_TYPE * converted
    others = [(kind, body) for kind, body in chunks if kind not in dropped and body not in xmp]
    header = Header(
        height,
        width,
        np.dtype(np.uint16 if depth == 16 else np.uint8),
        colours=1 if is_grey else 3,
        has_alpha=has_alpha,
        dpi=(across * _INCH, down * _INCH) if metric and across and down else None,
        icc=zlib.decompressobj().decompress(profile, _LARGEST_TEXT) or None,
        exif=exif,
        xmp=_international_text(xmp[0]) if xmp else None,
        private={"chunks": others},
        private_label="the PNG text fields" * any(kind not in _SILENT for kind, _ in others),
        unkept=("the suggested background colour",) * (converted and b"bKGD" in named),
    )

    def read_plane(index: int) -> Plane:
        pixels, alpha = split_alpha(imagecodecs.png_decode(data), has_alpha)
        return Plane(pixels[..., 0].copy() if is_grey and pixels.ndim == 3 else pixels, alpha)

    return upright(Source(header, read_plane), orientation)


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    chunks = list(header.private.get("chunks", []))
    if header.dpi:
        chunks = [chunk for chunk in chunks if chunk[0] != b"pHYs"]
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(d / _INCH) for d in header.dpi), 1)))
    if header.icc:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(header.icc)))
    if header.exif:
        chunks.append((b"eXIf", header.exif))
    if header.xmp:
        chunks.append((b"iTXt", _XMP + bytes(4) + header.xmp))
    if header.history:
        chunks.append((b"iTXt", b"ibdca:history" + bytes(5) + header.history.encode()))
    data = memoryview(imagecodecs.png_encode(next(planes).interleaved(), level=3))
    file.write(data[:_END_OF_HEADER])
    for kind, body in chunks:
        file.write(struct.pack(">I4s", len(body), kind) + body)
        file.write(struct.pack(">I", zlib.crc32(kind + body)))
    file.write(data[_END_OF_HEADER:])


PNG = Format(
    "PNG",
    (".png",),
    starts_with(_SIGNATURE),
    _open,
    _write,
    frozenset({"has_alpha", "dpi", "icc", "exif", "xmp"}),
    ("u1", "u2"),
    largest_side=1_000_000,
)
