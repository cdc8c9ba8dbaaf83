"""JPEG, with its comments and the application segments that Pillow would drop."""

import contextlib
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ibdca.files.formats.base import Format, Header, Plane, Source, starts_with
from ibdca.files.formats.ordinary import open_picture, write_picture

_PHOTOSHOP, _COMMENT = 0xED, 0xFE
# Written anew from the header, or true only of the old pixels.
_REMADE = (b"JFIF", b"JFXX", b"Exif", b"ICC_PROFILE", b"Adobe\0", b"http://ns.adobe.com/xap/1.0/\0")
_MORE_PICTURES = b"MPF\0"


def _segments(path: Path) -> Iterator[tuple[int, bytes]]:
    with path.open("rb") as file:
        file.seek(2)
        while len(start := file.read(4)) == 4 and start[0] == 0xFF and start[1] != 0xDA:
            body = file.read(max(int.from_bytes(start[2:]) - 2, 0))
            if 0xE0 <= start[1] <= 0xEF or start[1] == _COMMENT:
                yield start[1], body


@contextlib.contextmanager
def _open(path: Path, part: int) -> Iterator[Source]:
    # A phone's JPEG may carry a depth map or a preview as further frames.
    with open_picture(path, part, animated=False) as source:
        others = [segment for segment in _segments(path) if not segment[1].startswith(_REMADE)]
        kept = [segment for segment in others if not segment[1].startswith(_MORE_PICTURES)]
        header = replace(
            source.header,
            private={"segments": kept},
            private_label="the JPEG's comments and other segments" * bool(kept),
            unkept=("the extra pictures in the JPEG",) * (kept != others),
        )
        yield Source(header, source.read_plane)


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
