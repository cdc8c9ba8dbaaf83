"""PBM, PGM and PPM.

Pillow rescales the values and cuts 16-bit colour. netpbmfile reads a later header as pixels.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import OTHER_IMAGES, Format, Header, Plane, Request, Source
from ibdca.files.formats.checks import require_part, require_size
from ibdca.files.formats.values import read_values, split_alpha

_FIELD = rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,10})"
_COMMENT = rb"#[^\r\n]*"
_LONGEST_HEADER = 1 << 16


@dataclass(frozen=True)
class _Layout:
    kind: int
    width: int
    height: int
    white: int = 255

    @property
    def is_bilevel(self) -> bool:
        return self.kind in (1, 4)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype("u1" if self.white < 256 else ">u2")

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.height, self.width, 3 if self.kind in (3, 6) else 1

    @property
    def stored_shape(self) -> tuple[int, ...]:
        return (self.height, -(-self.width // 8), 1) if self.kind == 4 else self.shape


def _images(file: BinaryIO) -> Iterator[tuple[_Layout, int, list[bytes]]]:
    """Yield each image's layout, the offset of its pixels, and its comments."""
    at, size = 0, file.seek(0, 2)
    while file.seek(at) < size and (
        magic := re.match(rb"\s*P([1-6])", text := file.read(_LONGEST_HEADER))
    ):
        kind = int(magic[1])
        fields = re.match(rb"\s*P\d" + _FIELD * (2 if kind in (1, 4) else 3) + rb"\s", text)
        layout = fields and _Layout(kind, *map(int, fields.groups()))
        if not (fields and layout and 0 < layout.white < 2**16):
            raise InputError("its Netpbm header is damaged")
        require_size(layout.height, layout.width, 8 * layout.shape[2])
        at += fields.end()
        yield layout, at, re.findall(_COMMENT, fields[0])
        if kind < 4:  # A plain file holds one image.
            return
        at += int(np.prod(layout.stored_shape)) * layout.dtype.itemsize


def _read_plain(file: BinaryIO, layout: _Layout) -> Array:
    values, filled = np.empty(np.prod(layout.shape), layout.dtype), 0
    while filled < len(values):
        if not (text := file.read(1 << 14)):
            raise InputError("the file is truncated")
        while not layout.is_bilevel and text[-1:].isdigit() and (digit := file.read(1)):
            text += digit
        text += file.readline() if b"#" in text.rpartition(b"\n")[2] else b""
        words = re.findall(rb"[01]" if layout.is_bilevel else rb"\S+", re.sub(_COMMENT, b"", text))
        words = words[: len(values) - filled]
        values[filled : filled + len(words)] = list(map(int, words))
        filled += len(words)
    return values.reshape(layout.shape)


def _open(request: Request) -> Source:
    file = request.open_file()
    images = list(_images(file))
    layouts = list(dict.fromkeys(layout for layout, *_ in images))
    require_part(request.part, len(layouts))
    layout = layouts[request.part]
    starts, comments = zip(*(rest for own, *rest in images if own == layout), strict=True)
    dtype = layout.dtype.newbyteorder("=")

    def read_plane(index: int) -> Plane:
        if layout.kind < 4:
            file.seek(starts[index])
            values = _read_plain(file, layout)
        else:
            values = read_values(file, starts[index], 0, layout.stored_shape, layout.dtype)
        if layout.kind == 4:
            values = np.unpackbits(values, axis=1, count=layout.width)
        return split_alpha((1 - values) * 255 if layout.is_bilevel else values.astype(dtype), False)

    bits = layout.white.bit_length()
    labels = [f"that {layout.white} is white"] * (layout.white != 2**bits - 1)
    header = Header(
        layout.height,
        layout.width,
        dtype,
        layout.shape[2],
        frames=(len(starts),) * (len(starts) > 1),
        frame_axes="I" * (len(starts) > 1),
        bits=bits if bits % 8 else None,
        private={"white": layout.white, "comments": comments, "bilevel": layout.is_bilevel},
        private_label=" and ".join(labels + ["the comments"] * any(comments)),
        parts=("",) * len(layouts),
        unkept=(OTHER_IMAGES,) * (len(layouts) > 1),
    )
    return Source(header, read_plane)


def _losses(header: Header) -> list[str]:
    thresholded = header.name.lower().endswith(".pbm") and not header.private.get("bilevel")
    return ["grey levels and colours (PBM has only black and white)"] * thresholded


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    white = header.private.get("white", 2 ** (header.bits or 8 * header.dtype.itemsize) - 1)
    bilevel = header.name.lower().endswith(".pbm")
    for index, (pixels, _) in enumerate(planes):
        comments = header.private["comments"][index] if header.private else []
        magic = b"P4" if bilevel else b"P5" if header.colours == 1 else b"P6"
        sizes = b"%d %d" % (header.width, header.height)
        file.write(b"\n".join([magic, *comments, sizes, *[b"%d" % white] * (not bilevel), b""]))
        if bilevel:
            file.write(np.packbits(np.atleast_3d(pixels).mean(axis=2) < white / 2, axis=1).data)
        else:
            file.write(pixels.clip(0, white).astype(">u2" if white > 255 else "u1").data)


NETPBM = Format(
    "Netpbm",
    (".pgm", ".ppm", ".pnm", ".pbm"),
    lambda start: bool(re.match(rb"P[1-6][\s#]", start)),
    _open,
    _write,
    frozenset({"bits", "frames"}),
    ("u1", "u2"),
    losses=_losses,
)
