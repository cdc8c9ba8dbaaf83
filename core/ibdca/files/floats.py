"""Storing a result as 32-bit floats, whatever the type of its original."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ibdca.errors import InputError
from ibdca.files.catalogue import format_named
from ibdca.files.formats.base import Format, Header, Plane
from ibdca.files.formats.dicom import DICOM
from ibdca.files.formats.values import inverted, white_level

FLOAT = "float32"


def holds_floats(format: Format) -> bool:
    return bool(format.write) and format is not DICOM and "f4" in (format.dtypes or ["f4"])


def float_header(header: Header, path: Path) -> Header:
    """Return the header for the same image in floats. Refuse a format that cannot hold them."""
    format = format_named(path.name)
    if format and format.write and not holds_floats(format):
        raise InputError(f"{path}: {format.name} cannot be saved as 32-bit float; use TIFF")
    if header.dtype == FLOAT:
        return header
    private = dict(header.private)
    if private.pop("colormap", None) is not None:  # A palette needs whole numbers.
        del private["photometric"]
    rounded = (f"the {header.dtype} values' last digits",) * (not np.can_cast(header.dtype, FLOAT))
    return replace(
        header,
        dtype=np.dtype(FLOAT),
        bits=None,
        nodata=tuple(float(np.float32(value - _shift(header))) for value in header.nodata),
        private=private,
        # An HDF5 result is a copy of its original, in which a dataset cannot change its type.
        origin="" if header.origin == "HDF5" else header.origin,
        unkept=header.unkept + rounded,
    )


def float_plane(plane: Plane, header: Header) -> Plane:
    """Return a plane of an image with this `header`, as its `float_header` has it."""
    alpha = None if plane.alpha is None else plane.alpha / white_level(header.dtype, header.bits)
    return Plane(plane.pixels - _shift(header) if header.inverted else plane.pixels, alpha)


def _shift(header: Header) -> float:
    """Whole numbers are inverted about their white, and floats about 0."""
    return float(inverted(np.zeros(1, header.dtype), header.bits)[0]) * header.inverted
