"""Saving an image with all that the chosen format can hold, and saying what it cannot."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ibdca.errors import InputError
from ibdca.files.atomic import atomic_write
from ibdca.files.formats.base import Format, Header, Plane
from ibdca.files.images import FORMATS, SUFFIXES
from ibdca.imaging.output import quantise
from ibdca.imaging.validity import DataRules, find_holes
from ibdca.imaging.working import robust_range

_LABELS = {
    "has_alpha": "transparency",
    "dpi": "the resolution",
    "icc": "the colour profile",
    "exif": "the EXIF data",
    "nodata": "which value means no data",
}
_LARGEST_SIDE = {"JPEG": 65500, "WebP": 16383, "GIF": 65535, "PNG": 1_000_000}


def format_for(path: Path) -> Format:
    for format in FORMATS:
        if path.suffix.lower() in format.suffixes:
            return format
    raise InputError(f"{path}: the name must end in one of {', '.join(SUFFIXES)}")


def lossless_suffix(header: Header, name: str) -> str:
    """The suffix to propose for the result of the file called `name`."""
    format = next((f for f in FORMATS if f.name == header.origin and not f.lossy), None)
    if format is None:
        return ".tif" if header.frames else ".png"
    if name.lower().endswith((".ome.tif", ".ome.tiff")):
        return ".ome.tif"
    suffix = Path(name).suffix.lower()
    return suffix if suffix in format.suffixes else format.suffixes[0]


def stem_of(name: str) -> str:
    return Path(name).stem.removesuffix(".ome")


def _stored_type(dtype: np.dtype, format: Format) -> np.dtype:
    if not format.dtypes or dtype in format.dtypes:
        return dtype
    holding = [kind for kind in format.dtypes if np.can_cast(dtype, kind)]
    return np.dtype(holding[0] if holding else format.dtypes[-1])


def plan(header: Header, path: Path) -> tuple[Header, list[str]]:
    """The header as `path`'s format can store it, and what is lost on the way."""
    format = format_for(path)
    holds = format.holds | (
        {"has_alpha"} if "colour_alpha" in format.holds and header.colours == 3 else set()
    )
    if header.frame_count > 1 and "frames" not in holds:
        raise InputError(f"{path}: {format.name} cannot hold {header.frame_count} frames; use TIFF")
    if header.colours not in (1, 3) and "many_colours" not in holds:
        raise InputError(f"{path}: {format.name} cannot hold {header.colours} channels; use TIFF")
    if max(header.height, header.width) > (side := _LARGEST_SIDE.get(format.name, 2**31)):
        raise InputError(f"{path}: {format.name} cannot hold a side above {side} pixels; use TIFF")
    dropped = [name for name in _LABELS if getattr(header, name) and name not in holds]
    losses = [_LABELS[name] for name in dropped] + list(header.unkept)
    stored = replace(
        header,
        dtype=_stored_type(header.dtype, format),
        **{name: getattr(Header, name) for name in dropped},
    )
    if not np.can_cast(header.dtype, stored.dtype):
        losses.insert(0, f"the {header.dtype} values and their units (rescaled to {stored.dtype})")
    if header.bits and (stored.dtype != header.dtype or "bits" not in holds):
        stored = replace(stored, bits=None)
        if stored.dtype == header.dtype:
            losses.append(f"the {header.bits}-bit depth (the values stay, so it may look dark)")
    if format.name != header.origin:
        stored = replace(stored, private={})
        losses += [header.private_label] if header.private_label else []
        if format.name != "TIFF" and header.frame_axes.strip("IQ") and header.origin == "TIFF":
            losses.append("the meaning of the frame axes")
    if format.name == "WebP" and header.colours == 1:
        losses.append("grey as such (it becomes three equal colours)")
    if format.name == "FITS" and header.colours > 1:
        losses.append("colour as such (the channels become frames)")
    return stored, losses + ([format.lossy] if format.lossy else [])


def _converted(plane: Plane, header: Header, stored: Header) -> Plane:
    pixels, alpha = plane.pixels, plane.alpha if stored.has_alpha else None
    if not np.can_cast(header.dtype, stored.dtype):
        top = np.iinfo(stored.dtype).max
        holes = find_holes(pixels, DataRules(header.nodata)).all
        if header.dtype.kind == "u" and holes is None:
            low, high = 0.0, 2.0 ** (header.bits or max(int(pixels.max()).bit_length(), 8)) - 1
        else:
            low, high = robust_range(pixels, holes)
        pixels = (pixels.astype(np.float64) - low) * (top / (high - low))
        if alpha is not None:
            alpha = alpha * (top / (1 if alpha.dtype.kind == "f" else np.iinfo(alpha.dtype).max))
    return Plane(
        quantise(pixels, stored.dtype, stored.bits),
        None if alpha is None else quantise(alpha, stored.dtype, stored.bits),
    )


def save_image(
    path: Path, header: Header, planes: Iterable[Plane], overwrite: bool = False
) -> None:
    """Write `planes`, of any numeric type and in the units of `header`, one at a time."""
    stored, _ = plan(header, path)
    format = format_for(path)
    with atomic_write(path, overwrite) as file:
        try:
            format.write(file, stored, (_converted(plane, header, stored) for plane in planes))
        except InputError:
            raise
        except ValueError as error:  # How encoders refuse, say, an oversized EXIF block.
            raise InputError(f"{path}: cannot write it as {format.name}: {error}") from error
