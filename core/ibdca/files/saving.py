"""Saving an image with all that the chosen format can hold, and saying what it cannot."""

import contextlib
import os
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.arranging import as_stored, in_stored_order
from ibdca.files.atomic import atomic_write
from ibdca.files.catalogue import FORMATS, WRITTEN_SUFFIXES, format_named
from ibdca.files.formats.base import Format, Header, Plane, first_header
from ibdca.files.formats.ome_zarr_writer import OME_ZARR
from ibdca.files.formats.tiff import TIFF
from ibdca.files.formats.values import inverted, inverted_nodata, white_level
from ibdca.imaging.data.axes import UNNAMED
from ibdca.imaging.data.validity import DataRules, find_holes
from ibdca.imaging.data.working import robust_range
from ibdca.imaging.output import quantise

_LABELS = {
    "has_alpha": "transparency",
    "dpi": "the resolution",
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "xmp": "the XMP block",
    "iptc": "the IPTC data",
    "nodata": "which value means no data",
    "mosaic": "the pattern of its colour mosaic",
}


def _format_for(path: Path, header: Header) -> Format:
    format = format_named(path.name)
    if not (format and format.write):
        raise InputError(f"{path}: the name must end in one of {', '.join(WRITTEN_SUFFIXES)}")
    if format.only_from_itself and header.origin != format.name:
        raise InputError(f"{path}: only an image from {format.name} can be saved as that; use TIFF")
    if format is OME_ZARR and header.original:  # It would copy itself, or replace its neighbours.
        source, target = (Path(os.path.realpath(each)) for each in (header.original.path, path))
        if source in target.parents or target in source.parents:
            raise InputError(f"{path}: the output and its input lie one inside the other")
    return format


def _stored_type(header: Header, format: Format) -> np.dtype:
    is_own = format.name == header.origin and not format.lossy
    if not format.dtypes or is_own or header.dtype in format.dtypes:
        return header.dtype
    holding = [kind for kind in format.dtypes if np.can_cast(header.dtype, kind)]
    return np.dtype(holding[0] if holding else format.dtypes[-1])


def _keeps_axes(header: Header, format: Format) -> bool:
    if "named_axes" in format.holds or not header.frames:
        return True
    is_one_series = len(header.frames) == 1 and header.frame_count > 1
    has_names = header.frame_axes.strip(UNNAMED + format.frame_axis)
    return not has_names and (is_one_series or "any_shape" in format.holds)


def plan(header: Header, path: Path) -> tuple[Header, list[str]]:
    """Return the header as `path`'s format can store it, and what is lost on the way."""
    format = _format_for(path, header)
    header = as_stored(header, format)
    holds = format.holds | (
        {"has_alpha"} if "colour_alpha" in format.holds and header.colours == 3 else set()
    )
    if header.frame_count > 1 and "frames" not in holds:
        raise InputError(f"{path}: {format.name} cannot hold {header.frame_count} frames; use TIFF")
    if header.colours not in (1, 3) and "many_colours" not in holds:
        raise InputError(f"{path}: {format.name} cannot hold {header.colours} channels; use TIFF")
    if max(header.height, header.width) > (side := format.largest_side):
        raise InputError(f"{path}: {format.name} cannot hold a side above {side} pixels; use TIFF")
    dropped = [name for name in _LABELS if getattr(header, name) and name not in holds]
    losses = [_LABELS[name] for name in dropped] + list(header.unkept)
    stored = replace(
        header,
        dtype=_stored_type(header, format),
        premultiplied=header.premultiplied and "premultiplied" in holds,
        name=path.name,
        **{name: getattr(Header, name) for name in dropped},
    )
    if header.inverted and "measured_values" in holds:
        stored = replace(stored, inverted=False, nodata=inverted_nodata(stored))
    elif header.inverted and "inverted" not in holds and not header.private.get("bilevel"):
        losses.append("the stored values (they are inverted, so that the picture looks the same)")
    if not np.can_cast(header.dtype, stored.dtype):
        fate = "last digits (stored as" if stored.dtype.kind == "f" else "units (rescaled to"
        losses.insert(0, f"the {header.dtype} values' {fate} {stored.dtype})")
    if header.bits and (stored.dtype != header.dtype or "bits" not in holds):
        stored = replace(stored, bits=None)
        if stored.dtype == header.dtype:
            losses.append(f"the {header.bits}-bit depth (the values stay, so it may look dark)")
    if format.name == header.origin:
        losses += header.unkept_if_same
    else:
        stored = replace(stored, private={}, original=None)
        losses += [header.private_label] if header.private_label else []
        losses += [f"which pixels are no data, by {header.masked_by}"] * bool(header.masked_by)
        losses += [header.calibration.label] * ("calibration" not in holds)
        losses += [f"the axes {header.axes}"] * (not _keeps_axes(header, format))
    if format.name in ("FITS", "MRC") and header.colours > 1:
        losses.append("colour as such (the channels become frames)")
    return stored, list(filter(None, [*losses, *format.losses(stored), format.lossy]))


def _unpremultiplied(pixels: Array, alpha: Array, header: Header) -> Array:
    """Return the pixels with their premultiplied alpha divided out."""
    share = alpha / white_level(alpha.dtype, header.bits)
    share = np.where(share > 0, share, 1).reshape(*alpha.shape, *(1,) * (pixels.ndim - 2))
    return quantise(pixels / share, header.dtype, header.bits)


def _converted(plane: Plane, header: Header, stored: Header) -> Plane:
    pixels, alpha = plane.pixels, plane.alpha if stored.has_alpha else None
    if header.inverted and not stored.inverted:
        pixels = inverted(quantise(pixels, header.dtype, header.bits), header.bits)
    if plane.alpha is not None and header.premultiplied and not stored.premultiplied:
        pixels = _unpremultiplied(pixels, plane.alpha, header)
    if not np.can_cast(header.dtype, stored.dtype) and stored.dtype.kind != "f":
        top = np.iinfo(stored.dtype).max
        holes = find_holes(pixels, DataRules(header.nodata)).all
        if header.dtype.kind == "u" and holes is None:
            low, high = 0.0, 2.0 ** (header.bits or max(int(pixels.max()).bit_length(), 8)) - 1
        else:
            low, high = robust_range(pixels, holes)
        pixels = (pixels.astype(np.float64) - low) * (top / (high - low))
        if alpha is not None:
            alpha = alpha * (top / white_level(alpha.dtype, header.bits))
    return Plane(
        quantise(pixels, stored.dtype, stored.bits),
        None if alpha is None else quantise(alpha, stored.dtype, stored.bits),
    )


def _as_written(
    path: Path, header: Header, planes: Iterable[Plane]
) -> tuple[Header, Iterator[Plane]]:
    stored = plan(header, path)[0]
    if header.unarranged:
        typed = (Plane(quantise(plane.pixels, header.dtype, header.bits)) for plane in planes)
        planes = in_stored_order(typed, header, stored, path.parent)
    return stored, (_converted(plane, header, stored) for plane in planes)


@contextlib.contextmanager
def _blaming_encoder(path: Path, format: Format) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, struct.error) as error:  # How encoders refuse, say, an oversized block.
        raise InputError(f"{path}: cannot write it as {format.name}: {error}") from error


def write_image(file: BinaryIO, path: Path, header: Header, planes: Iterable[Plane]) -> None:
    """Write `planes`, of any numeric type and in the units of `header`, one at a time."""
    format = _format_for(path, header)
    assert format.write
    with _blaming_encoder(path, format):
        format.write(file, *_as_written(path, header, planes))


def require_room_for_parts(path: Path, origin: str) -> None:
    """Refuse a format that cannot hold several parts of a file of the format named `origin`."""
    wanted = next((each for each in FORMATS if each.name == origin and each.write_parts), TIFF)
    if format_named(path.name) is not wanted:
        raise InputError(f"{path}: these parts can be saved together only as {wanted.name}")


def write_parts(
    file: BinaryIO, path: Path, parts: Iterable[tuple[Header, Iterable[Plane]]]
) -> None:
    """Write several parts of one file, in rising order, into one result."""
    first, written = first_header(_as_written(path, *part) for part in parts)
    format = _format_for(path, first)
    assert format.write_parts
    with _blaming_encoder(path, format):
        format.write_parts(file, written)


def save_image(
    path: Path, header: Header, planes: Iterable[Plane], overwrite: bool = False
) -> None:
    with atomic_write(path, overwrite) as file:
        write_image(file, path, header, planes)


def require_lossless(path: Path) -> None:
    """Refuse a lossy format for a mask."""
    if (format := format_named(path.name)) and format.lossy:
        raise InputError(f"{path}: {format.name} would blur a mask; use TIFF, FITS or PNG")
