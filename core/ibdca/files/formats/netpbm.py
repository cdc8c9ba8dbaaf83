"""PBM, PGM and PPM. Pillow would rescale the values, and cut 16-bit colour to 8 bits."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Source, require_size, split_alpha

_FIELD = rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,10})"


@contextlib.contextmanager
def _open(path: Path, part: int) -> Iterator[Source]:
    data = path.read_bytes()
    kind = int(data[1:2])
    bilevel, colours = kind in (1, 4), 3 if kind in (3, 6) else 1
    fields = re.match(rb"P\d" + _FIELD * (2 if bilevel else 3) + rb"\s", data)
    if not fields:
        raise InputError("its Netpbm header is damaged")
    width, height, largest = (*map(int, fields.groups()), 255)[:3]
    dtype = np.dtype(np.uint8 if largest < 256 else np.uint16)
    require_size(height, width, colours * dtype.itemsize)
    body = data[fields.end() :]

    def read_plane(index: int) -> Plane:
        if kind == 4:
            bits = np.unpackbits(np.frombuffer(body, np.uint8))
            padded = -(-width // 8) * 8
            values = bits[: len(bits) // padded * padded].reshape(-1, padded)[:, :width].ravel()
        elif kind == 1:
            values = np.array(re.findall(rb"[01]", body)).astype(dtype)
        elif kind < 4:
            values = np.array(body.split()).astype(dtype)
        else:
            values = np.frombuffer(body, dtype.newbyteorder(">"), len(body) // dtype.itemsize)
        if values.size < height * width * colours:
            raise InputError("the file is truncated")
        samples = values[: height * width * colours].astype(dtype).reshape(height, width, colours)
        return split_alpha((1 - samples) * 255 if bilevel else samples, False)

    bits = largest.bit_length()
    yield Source(
        Header(height, width, dtype, colours, bits=None if bits % 8 == 0 else bits), read_plane
    )


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    bits = header.bits or 8 * header.dtype.itemsize
    kind = 5 if header.colours == 1 else 6
    file.write(f"P{kind}\n{header.width} {header.height}\n{2**bits - 1}\n".encode())
    file.write(next(planes).pixels.astype(">u2" if bits > 8 else "u1").tobytes())


NETPBM = Format(
    "Netpbm",
    (".pgm", ".ppm", ".pnm", ".pbm"),
    tuple(b"P%d%c" % (kind, space) for kind in range(1, 7) for space in b" \t\r\n"),
    _open,
    _write,
    frozenset({"bits"}),
    (np.uint8, np.uint16),
)
