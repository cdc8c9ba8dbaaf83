"""Turning the arrays that files store into headers and planes."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.axis_names import declared_axes
from ibdca.files.formats.base import Header, Plane
from ibdca.files.formats.checks import require_length, require_size
from ibdca.imaging.data.mosaic import period_of


def array_header(
    shape: tuple[int, ...], stored: np.dtype, hints: Sequence[str] = (), colour: bool = True
) -> Header:
    """Describe a bare array, given the file's `hints` of what each axis is.

    A last axis of 1 belongs to the plane. With `colour`, an unnamed one of 3 or 4 holds a
    pixel's samples. The fourth is alpha only if the axis is named as colour.
    """
    dtype, hints = plain_type(stored), list(hints or "Q" * len(shape))
    if not shape:
        raise InputError("an image needs two axes, but it is a single number")
    if len(shape) == 1:
        require_size(1, shape[0], dtype.itemsize)
        letter = "E" * (hints == ["E"])
        return Header(1, shape[0], dtype, is_spectrum=True, stored_shape=shape, stored_axes=letter)
    last = (shape[-1], hints[-1]) if len(shape) > 2 else (0, "")
    coloured = colour and last in ((3, "Q"), (4, "Q"), (3, "C"), (3, "S"), (4, "S"))
    samples, has_samples = (shape[-1], True) if coloured or last[0] == 1 else (1, False)
    *frames, height, width = sizes = shape[:-1] if has_samples else shape
    require_size(height, width, samples * dtype.itemsize)
    has_alpha = samples == 4 and last[1] == "S"
    taken_for = {3: "RGB", 4: "RGBA" if has_alpha else "four channels, none of them alpha"}
    named = [hint.replace("S", "C") for hint in hints[: len(sizes)]]
    return Header(
        height,
        width,
        dtype,
        colours=samples - has_alpha,
        has_alpha=has_alpha,
        frames=tuple(frames),
        frame_axes="Q" * len(frames),
        stored_shape=shape if last[0] == 1 else None,
        stored_axes=declared_axes(named, sizes) + "S" * has_samples,
        notices=(f"The last axis was taken for {taken_for.get(samples)}.",) * (samples > 1),
    )


def read_values(
    file: BinaryIO, start: int, index: int, shape: tuple[int, ...], dtype: np.dtype
) -> Array:
    """Read block `index` of the equal blocks of values that follow the offset `start`."""
    values = np.empty(shape, dtype)
    file.seek(start + index * values.nbytes)
    require_length(values.nbytes, file.readinto(values.reshape(-1).view(np.uint8)))  # type: ignore[attr-defined]
    return values


def split_alpha(samples: Array, has_alpha: bool) -> Plane:
    """Split (height, width[, samples]), with any alpha last, into pixels and alpha."""
    samples = np.atleast_3d(samples)
    colours = samples[..., :-1] if has_alpha else samples
    pixels = colours[..., 0] if colours.shape[-1] == 1 else colours
    alpha = np.ascontiguousarray(samples[..., -1]) if has_alpha else None
    return Plane(np.ascontiguousarray(pixels), alpha)


def white_level(dtype: np.dtype, bits: int | None) -> float:
    return 1.0 if dtype.kind == "f" else 2**bits - 1 if bits else np.iinfo(dtype).max


def inverted(pixels: Array, bits: int | None) -> Array:
    """Return the negative, in a way that a second call undoes exactly."""
    if pixels.dtype.kind == "u":
        return white_level(pixels.dtype, bits) - pixels
    return -pixels if pixels.dtype.kind == "f" else ~pixels


def rgb_from_cmyk(pixels: Array, bits: int | None) -> Array:
    """Return the inks as light. Any samples beyond the four stay as they are."""
    white = white_level(pixels.dtype, bits)
    light = white - pixels.astype(np.float32)
    rgb = light[..., :3] * light[..., 3:4] / white
    rgb = (rgb if pixels.dtype.kind == "f" else np.rint(rgb)).astype(pixels.dtype)
    return np.dstack([rgb, pixels[..., 4:]])


def inverted_nodata(header: Header) -> tuple[float, ...]:
    if header.dtype.kind == "f":
        return tuple(-value for value in header.nodata)
    whole = [value for value in header.nodata if float(value).is_integer()]
    return tuple(inverted(np.array(whole).astype(header.dtype), header.bits).tolist())


def further_nodata(header: Header) -> list[str]:
    """Name the loss to a format that can declare only one value to be no data."""
    values = ", ".join(f"{value:g}" for value in header.nodata[1:4])
    more = " and others" * (len(header.nodata) > 4)
    return [f"the further values that mean no data ({values}{more})"] * bool(values)


def shifted_pattern(pattern: str, row: int, column: int) -> str:
    """Return a colour mosaic's pattern as it reads from that row and column on."""
    cell = np.reshape(list(pattern), (period_of(pattern), -1))
    return "".join(np.roll(cell, (-row, -column), (0, 1)).ravel())


def plain_type(dtype: np.dtype) -> np.dtype:
    """Return `dtype` in native byte order, with 1-bit data as 8-bit."""
    if dtype.kind not in "buif":
        raise InputError(f"its values are {dtype}, not real numbers")
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype.newbyteorder("=")


def plain_values(samples: Array) -> Array:
    if samples.dtype.kind == "b":
        return np.where(samples, np.uint8(255), np.uint8(0))
    return samples.astype(plain_type(samples.dtype), copy=False)
