"""What all image formats share: a file is a header and a sequence of planes."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.memory import require_memory

MOST_PIXELS = 200_000_000


class Plane(NamedTuple):
    """Upright pixels, (height, width) or (height, width, colours), and their alpha."""

    pixels: Array
    alpha: Array | None = None

    def interleaved(self) -> Array:
        joined = self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])
        return np.ascontiguousarray(joined)


@dataclass(frozen=True)
class Header:
    """`bits` is set where samples use less than their type. `private` holds what only the format
    named `origin` can write back, and `private_label` names that for a warning. `unkept` names
    what no format will get. `nodata` and `mosaic` are as the file declares them."""

    height: int
    width: int
    dtype: np.dtype
    colours: int = 1
    has_alpha: bool = False
    frames: tuple[int, ...] = ()
    frame_axes: str = ""
    bits: int | None = None
    dpi: tuple[float, float] | None = None
    icc: bytes | None = None
    exif: bytes | None = None
    nodata: tuple[float, ...] = ()
    mosaic: str | None = None
    origin: str = ""
    private: Mapping[str, Any] = field(default_factory=dict)
    private_label: str = ""
    parts: int = 1
    notices: tuple[str, ...] = ()
    unkept: tuple[str, ...] = ()

    @property
    def frame_count(self) -> int:
        return math.prod(self.frames)

    @property
    def plane_shape(self) -> tuple[int, ...]:
        return (self.height, self.width) + ((self.colours,) if self.colours > 1 else ())

    @property
    def axes(self) -> str:
        return self.frame_axes + ("YXS" if self.colours > 1 else "YX")


@dataclass(frozen=True)
class Source:
    header: Header
    read_plane: Callable[[int], Plane]


@dataclass(frozen=True)
class Format:
    """`open(path, part)` reads no more than it must. `write` gets planes of a type in `dtypes`
    (empty: any), and `holds` names the header fields that it can store."""

    name: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]
    open: Callable[[Path, int], AbstractContextManager[Source]]
    write: Callable[[BinaryIO, Header, Iterator[Plane]], None]
    holds: frozenset[str]
    dtypes: tuple[type, ...] = ()
    lossy: str = ""


def require_size(height: int, width: int, bytes_per_pixel: int) -> None:
    """Judge a header before anything is decoded."""
    if height < 1 or width < 1:
        raise InputError(f"the image is empty: it is {width}×{height} pixels")
    if height * width > MOST_PIXELS:
        raise InputError(
            f"the image is too large: {width}×{height} pixels,"
            f" and the limit is {MOST_PIXELS // 10**6} megapixels"
        )
    require_memory(2 * height * width * bytes_per_pixel, "reading it")


def require_part(part: int, parts: int) -> None:
    if not 0 <= part < parts:
        raise InputError(f"there is no part {part}: the file's parts are 0 to {parts - 1}")


def split_alpha(samples: Array, has_alpha: bool) -> Plane:
    """From (height, width[, samples]), with any alpha last."""
    samples = np.atleast_3d(samples)
    colours = samples[..., :-1] if has_alpha else samples
    pixels = colours[..., 0] if colours.shape[-1] == 1 else colours
    alpha = np.ascontiguousarray(samples[..., -1]) if has_alpha else None
    return Plane(np.ascontiguousarray(pixels), alpha)


def plain_type(dtype: np.dtype) -> np.dtype:
    """Native byte order, with 1-bit data as 8-bit."""
    if dtype.kind not in "buif":
        raise InputError(f"its values are {dtype}, not real numbers")
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype.newbyteorder("=")


def plain_values(samples: Array) -> Array:
    if samples.dtype.kind == "b":
        return np.where(samples, np.uint8(255), np.uint8(0))
    return samples.astype(plain_type(samples.dtype), copy=False)
