"""NumPy's .npy, never with pickle."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Source, starts_with
from ibdca.files.formats.values import array_header, plain_values, split_alpha


@contextlib.contextmanager
def _open(path: Path, part: int) -> Iterator[Source]:
    with path.open("rb") as file:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, stored = read_header(file)
        available = path.stat().st_size - file.tell()
    header = array_header(shape, stored)
    if math.prod(shape) * stored.itemsize > available:
        raise InputError("the file is truncated")

    def read_plane(index: int) -> Plane:
        # Mapped anew for each plane, so that the pages already read do not stay in memory.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
        values = np.array(array[np.unravel_index(index, header.frames)], ndmin=2)
        return split_alpha(plain_values(values), header.has_alpha)

    yield Source(header, read_plane)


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
)
