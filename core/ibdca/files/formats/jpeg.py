"""JPEG, with its comments and the application segments that Pillow would drop."""

import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Request, Source, starts_with
from ibdca.files.formats.checks import require_size
from ibdca.files.formats.ordinary import open_picture, write_picture
from ibdca.files.formats.orientation import take_orientation, upright

_PHOTOSHOP, _COMMENT = 0xED, 0xFE
# Written anew from the header, or true only of the old pixels.
_REMADE = (b"JFIF", b"JFXX", b"Exif", b"ICC_PROFILE", b"Adobe\0", b"http://ns.adobe.com/xap/1.0/\0")
_MORE_PICTURES = b"MPF\0"
_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def _segments(path: Path) -> Iterator[tuple[int, bytes]]:
    with path.open("rb") as file:
        file.seek(2)
        while len(start := file.read(4)) == 4 and start[0] == 0xFF and start[1] != 0xDA:
            body = file.read(max(int.from_bytes(start[2:]) - 2, 0))
            yield start[1], body


def _read_deep_samples(path: Path, frame: bytes, segments: list[tuple[int, bytes]]) -> Source:
    """Read samples of other than 8 bits, which Pillow cannot."""
    bits, height, width, colours = struct.unpack_from(">BHHB", frame)
    require_size(height, width, 2 * colours)
    if colours not in (1, 3):
        raise InputError(f"a {bits}-bit JPEG of {colours} colours is unsupported")
    exif = next((body for _, body in segments if body.startswith(b"Exif")), None)
    orientation, exif = take_orientation(exif)
    others = any(body.startswith((b"ICC_PROFILE", b"http:")) for _, body in segments)
    header = Header(
        height,
        width,
        np.dtype(np.uint16 if bits > 8 else np.uint8),
        colours,
        bits=bits if bits < 16 else None,
        exif=exif,
        unkept=("the colour profile and the XMP block",) * others,
    )
    source = Source(header, lambda index: Plane(imagecodecs.jpeg_decode(path.read_bytes())))
    return upright(source, orientation)


def _open(request: Request) -> Source:
    segments = list(_segments(request.path))
    frame = next((body for kind, body in segments if kind in _FRAME_HEADERS), b"")
    if frame and frame[0] != 8:
        source = _read_deep_samples(request.path, frame, segments)
    else:  # A phone's JPEG may carry a depth map or a preview as further frames.
        source = open_picture(request, animated=False)
    others = [
        (kind, body)
        for kind, body in segments
        if (0xE0 <= kind <= 0xEF or kind == _COMMENT) and not body.startswith(_REMADE)
    ]
    kept = [segment for segment in others if not segment[1].startswith(_MORE_PICTURES)]
    header = replace(
        source.header,
        private={"segments": kept},
        private_label="the JPEG's comments and other segments" * bool(kept),
        unkept=source.header.unkept + ("the extra pictures in the JPEG",) * (kept != others),
    )
    return Source(header, source.read_plane)


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    segments = list(header.private.get("segments", []))
    if header.iptc and not header.original:
        resource = struct.pack(">4sHHI", b"8BIM", 0x0404, 0, len(header.iptc)) + header.iptc
        segments.append((_PHOTOSHOP, b"Photoshop 3.0\0" + resource + bytes(len(resource) % 2)))
    if header.history:
        segments.append((_COMMENT, header.history.encode()))
    if any(len(body) > 65533 for _, body in segments):
        raise ValueError("the IPTC data is too long")
    extra = b"".join(
        struct.pack(">BBH", 0xFF, kind, len(body) + 2) + body for kind, body in segments
    )
    write_picture(
        file, replace(header, private={}), planes, "JPEG", quality=97, subsampling=0, extra=extra
    )


JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg"),
    starts_with(b"\xff\xd8\xff"),
    _open,
    _write,
    frozenset({"dpi", "icc", "exif", "xmp", "iptc"}),
    ("u1",),
    largest_side=65500,
    lossy="exact values (JPEG compression alters them)",
)
