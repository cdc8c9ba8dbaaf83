"""NumPy's .npy, never with pickle."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy

from ibdca.errors import InputError
from ibdca.files.formats.base import (
    Format,
    Header,
    Plane,
    Source,
    plain_type,
    plain_values,
    require_size,
    split_alpha,
)


@contextlib.contextmanager
def _open(path: Path, part: int) -> Iterator[Source]:
    with path.open("rb") as file:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, stored = read_header(file)
        available = path.stat().st_size - file.tell()
    dtype = plain_type(stored)
    if len(shape) < 2:
        raise InputError(f"an image needs two axes, but its shape is {shape}")
    samples = shape[-1] if len(shape) > 2 and shape[-1] in (3, 4) else 1
    *frames, height, width = shape[:-1] if samples > 1 else shape
    require_size(height, width, samples * dtype.itemsize)
    if math.prod(shape) * stored.itemsize > available:
        raise InputError("the file is truncated")

    def read_plane(index: int) -> Plane:
        # Mapped anew for each plane, so that the pages already read do not stay in memory.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
        return split_alpha(
            plain_values(np.array(array[np.unravel_index(index, frames)])), samples == 4
        )

    notices = {3: ("The last axis was taken for RGB.",), 4: ("The last axis was taken for RGBA.",)}
    header = Header(
        height,
        width,
        dtype,
        colours=min(samples, 3),
        has_alpha=samples == 4,
        frames=tuple(frames),
        frame_axes="Q" * len(frames),
        notices=notices.get(samples, ()),
    )
    yield Source(header, read_plane)


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    shape = header.plane_shape
    if header.has_alpha:
        shape = (header.height, header.width, header.colours + 1)
    description = npy.dtype_to_descr(header.dtype)
    npy.write_array_header_1_0(
        file, {"descr": description, "fortran_order": False, "shape": header.frames + shape}
    )
    for plane in planes:
        file.write(plane.interleaved().data)


NPY = Format(
    "NumPy",
    (".npy",),
    (b"\x93NUMPY",),
    _open,
    _write,
    frozenset({"frames", "colour_alpha", "many_colours"}),
)
