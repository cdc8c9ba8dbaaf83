"""NumPy's .npy, never with pickle."""

import math
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ibdca.files.formats.base import Format, Header, Plane, Request, Source, starts_with
from ibdca.files.formats.checks import require_length
from ibdca.files.formats.values import array_header, plain_values, split_alpha


def _open(request: Request) -> Source:
    with request.path.open("rb") as file:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, stored = read_header(file)
        start, end = file.tell(), file.seek(0, 2)
    header = array_header(shape, stored)
    require_length(start + math.prod(shape) * stored.itemsize, end)

    def read_plane(index: int) -> Plane:
        # Mapped anew for each plane, so that the pages already read do not stay in memory.
        array = np.load(request.path, mmap_mode="r", allow_pickle=False)
        values = np.array(array[np.unravel_index(index, header.frames)], ndmin=2)
        return split_alpha(plain_values(values), header.has_alpha)

    return Source(header, read_plane)


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    description = npy.dtype_to_descr(header.dtype)
    npy.write_array_header_1_0(
        file, {"descr": description, "fortran_order": False, "shape": header.array_shape}
    )
    for plane in planes:
        file.write(plane.interleaved().data)


NPY = Format(
    "NumPy",
    (".npy",),
    starts_with(b"\x93NUMPY"),
    _open,
    _write,
    frozenset({"frames", "colour_alpha", "many_colours", "any_shape", "measured_values"}),
    losses=lambda header: ["that the fourth sample is transparency"] * header.has_alpha,
)
