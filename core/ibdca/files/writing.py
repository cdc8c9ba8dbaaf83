"""Saving an array from Python, as the command saves its result."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.floats import FLOAT, float_header, float_plane
from ibdca.files.formats.base import Header, Plane
from ibdca.files.formats.values import array_header, plain_values, split_alpha
from ibdca.files.images import Image, file_stamp
from ibdca.files.saving import plan, save_image
from ibdca.imaging.output import quantise
from ibdca.version import __version__

_LARGEST_ROUNDING_BIAS = 2e-3


def _rounded(values: Array, header: Header) -> Array:
    """Round and clip the values.

    At a few counts a pixel that would lose light, so there error diffusion hands each pixel's error
    on to the next.
    """
    result = quantise(values, header.dtype, header.bits)
    if header.dtype.kind == "f" or values.dtype.kind != "f":
        return result
    bias = abs((np.rint(values) - values).sum(dtype=float))
    if not bias > _LARGEST_ROUNDING_BIAS * np.abs(values).sum(dtype=float):
        return result
    planes = np.moveaxis(np.atleast_3d(values), -1, 0).astype(float, order="C")
    for plane in planes:
        limits = np.floor(plane.min()), np.ceil(plane.max())
        kernels.rounding.diffuse(plane, plane == np.rint(plane), *limits)
    return quantise(np.moveaxis(planes, 0, -1).reshape(values.shape), header.dtype, header.bits)


def _planes_like(values: Array, like: Image, header: Header, rounds: bool) -> Iterator[Plane]:
    for frame in np.ndindex(header.frames):
        plane = plain_values(values[frame]).reshape(header.plane_shape)
        if header.inverted and header.dtype.kind == "f":
            plane = plane - 1  # `read_image` puts white at 1.
        if rounds and header.dtype.kind != "f" and (missing := np.isnan(plane)).any():
            if not header.nodata:
                raise InputError(f"pixels holds NaN, which the type {header.dtype} cannot store")
            plane = np.where(missing, header.nodata[0], plane)
        alpha = None if like.alpha is None else like.alpha[frame]
        yield Plane(_rounded(plane, header) if rounds else plane, alpha)


def _header_of(like: Image, shape: tuple[int, ...]) -> Header:
    if not isinstance(like, Image) or like._read is None:
        raise InputError("like must be an image that read_image returned")
    header, stamp = like._read
    if shape != like.pixels.shape:
        raise InputError(f"pixels has the shape {shape}, but like has {like.pixels.shape}")
    if header.original and file_stamp(header.original.path) != stamp:
        raise InputError(
            f"{header.original.path}: its metadata is needed, but it has changed or gone since it"
            " was read; read it again"
        )
    return header


def write_image(
    path: str | os.PathLike[str],
    pixels: ArrayLike,
    like: Image | None = None,
    *,
    overwrite: bool = False,
    dtype: DTypeLike | None = None,
) -> tuple[str, ...]:
    """Save an array as the command saves its result, in the format that the name's suffix gives.

    Parameters
    ----------
    path : path-like
        The file to write. It appears whole or not at all.
    pixels : array_like
        The values, in the shape and units of `like.pixels`.
    like : Image, optional
        What `read_image` returned. The file gets its type, axes, alpha and metadata, and integers
        are rounded and clipped. Without it, the array keeps its own type, and a last axis of 3 or
        4 is colour.
    overwrite : bool
        Whether a file that exists may be replaced.
    dtype : "float32", optional
        Save 32-bit floats, and round nothing. Dim data lose much of the gain as whole numbers.

    Returns
    -------
    tuple of str
        Whatever the format could not keep. A warning names the same things before writing.

    Raises
    ------
    InputError
        If the file exists or cannot be written, or if `pixels` does not fit `like` or the format.

    Examples
    --------
    >>> import ibdca, pathlib, tempfile
    >>> image = ibdca.read_image("sample:squares")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "brighter.tif")
    ...     losses = ibdca.write_image(path, image.pixels * 1.5, like=image)
    ...     print(ibdca.read_image(path).pixels.dtype, losses)
    uint8 ()
    """
    target, values = Path(path), np.asarray(pixels)
    if dtype is not None and dtype not in (FLOAT, "f4", np.float32):
        raise InputError(f"dtype must be {FLOAT!r} or None, not {dtype!r}")
    if like is None:
        try:
            is_rgba = values.ndim > 2 and values.shape[-1] == 4
            header = array_header(
                values.shape, values.dtype, ("Q" * (values.ndim - 1) + "S") * is_rgba
            )
        except InputError as error:
            raise InputError(f"pixels: {error}") from error
        frames = (np.atleast_2d(values[frame]) for frame in np.ndindex(header.frames))
        planes: Iterator[Plane] = (split_alpha(plain_values(f), header.has_alpha) for f in frames)
    else:
        header = _header_of(like, values.shape)
        planes = _planes_like(values, like, header, rounds=dtype is None)
    if dtype is not None:
        planes = map(partial(float_plane, header=header), planes)
        header = float_header(header, target)
    if losses := plan(header, target)[1]:
        warnings.warn(f"{target}: not kept: {'; '.join(losses)}.", stacklevel=2)
    history = f"IBDCA {__version__}: saved from Python"
    save_image(target, replace(header, history=history), planes, overwrite)
    return tuple(losses)
