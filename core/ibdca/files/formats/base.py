"""What all image formats share: a file is a header and a sequence of planes."""

import importlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.axis_names import declared_axes
from ibdca.memory import require_memory

MOST_PIXELS = 200_000_000
OTHER_IMAGES = "the file's other images"
PALETTE_NOTICE = "Its palette was converted to RGB."


class Plane(NamedTuple):
    """Upright pixels, (height, width) or (height, width, colours), and their alpha."""

    pixels: Array
    alpha: Array | None = None

    def interleaved(self) -> Array:
        joined = self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])
        return np.ascontiguousarray(joined)


class Original(NamedTuple):
    """The source file, from which a writer copies all that is unchanged.

    `name` is what the user calls the file.
    """

    path: Path
    part: int
    name: str
    axes: str | None = None


@dataclass(frozen=True, eq=False)
class Header:
    """The shape, type and metadata of an image in a file.

    `bits` is set where samples use less than their type. `nodata`, `mask` and `mosaic` are as the
    file declares them, and `parts` has a name, perhaps empty, for each of its images.

    `original` and `private` serve only the format named `origin`, and `private_label` says what
    any other loses. `unkept` names what every format loses, and `unkept_if_same` what only that one
    does. A writer also gets its file's `name`, and a line of `history` to add.

    `stored_shape` is set where the file's array has an axis of length 1 more or fewer than the
    planes, and `stored_axes` has a letter for each of its axes, if they are known. Where they had
    to be reordered, `unarranged` is the header in the file's order. A spectrum is one pixel high.

    `companions` are the parts that are no measurement. The planes of an `inverted` image are the
    negative of the stored values, and one that is `bottom_up` is shown with its first row lowest.
    """

    height: int
    width: int
    dtype: np.dtype
    colours: int = 1
    has_alpha: bool = False
    premultiplied: bool = False
    frames: tuple[int, ...] = ()
    frame_axes: str = ""
    is_spectrum: bool = False
    stored_shape: tuple[int, ...] | None = None
    stored_axes: str = ""
    unarranged: "Header | None" = None
    bits: int | None = None
    dpi: tuple[float, float] | None = None
    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    nodata: tuple[float, ...] = ()
    mask: Array | None = None
    mosaic: str | None = None
    origin: str = ""
    original: Original | None = None
    private: Mapping[str, Any] = field(default_factory=dict)
    private_label: str = ""
    parts: tuple[str, ...] = ("",)
    companions: frozenset[int] = frozenset()
    inverted: bool = False
    bottom_up: bool = False
    notices: tuple[str, ...] = ()
    unkept: tuple[str, ...] = ()
    unkept_if_same: tuple[str, ...] = ()
    name: str = ""
    history: str = ""

    @property
    def frame_count(self) -> int:
        return math.prod(self.frames)

    @property
    def plane_shape(self) -> tuple[int, ...]:
        return (self.height, self.width) + ((self.colours,) if self.colours > 1 else ())

    @property
    def interleaved_shape(self) -> tuple[int, ...]:
        samples = self.colours + self.has_alpha
        return (*self.frames, self.height, self.width, *(samples,) * (samples > 1))

    @property
    def array_shape(self) -> tuple[int, ...]:
        return self.stored_shape or self.interleaved_shape

    @property
    def axes(self) -> str:
        return self.frame_axes + ("YXS" if self.colours > 1 else "YX")


@dataclass(frozen=True)
class Source:
    header: Header
    read_plane: Callable[[int], Plane]


Parts = Iterable[tuple[Header, Iterator[Plane]]]


@dataclass(frozen=True)
class Format:
    """A file format, with its reader and its writer.

    `recognises` gets a file's first bytes; one with an `unmarked` suffix need not pass.
    `open(path, part)` reads no more than it must. `write` gets planes of a type in `dtypes`
    (empty: any), and `holds` names the header fields that it can store. `losses` names more.
    `open_spectra` is like `open`, but its parts are the file's one-dimensional arrays.
    `write_parts` writes several parts of one file, and uses up each before it asks for the next.
    `marked_later` looks for a signature that may lie beyond the first bytes.
    """

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]
    open: Callable[[Path, int], AbstractContextManager[Source]]
    write: Callable[[BinaryIO, Header, Iterator[Plane]], None] | None = None
    holds: frozenset[str] = frozenset()
    dtypes: tuple[str, ...] = ()
    largest_side: int = 2**31
    lossy: str = ""
    losses: Callable[[Header], list[str]] = lambda header: []
    unmarked: tuple[str, ...] = ()
    only_from_itself: bool = False
    open_spectra: Callable[[Path, int], AbstractContextManager[Source]] | None = None
    write_parts: Callable[[BinaryIO, Parts], None] | None = None
    marked_later: Callable[[BinaryIO], bool] = lambda file: False


def first_header(parts: Parts) -> tuple[Header, Parts]:
    """Return the first part's header, and all the parts again."""
    remaining = iter(parts)
    first = next(remaining)
    return first[0], itertools.chain([first], remaining)


def starts_with(*signatures: bytes) -> Callable[[bytes], bool]:
    return lambda start: start.startswith(signatures)


def need(module: str, purpose: str) -> Any:
    """Import a module that a plain installation may lack, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(f"{purpose} needs the {package} package: pip install {package}") from error


def require_size(height: int, width: int, bytes_per_pixel: int) -> None:
    """Refuse an image that is empty or too large, before anything is decoded."""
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


def array_header(
    shape: tuple[int, ...], stored: np.dtype, hints: Sequence[str] = (), colour: bool = True
) -> Header:
    """Describe a bare array, given the file's `hints` of what each axis is.

    A last axis of 1 belongs to the plane. With `colour`, an unnamed one of 3 or 4 is RGB or RGBA.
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
    named = [hint.replace("S", "C") for hint in hints[: len(sizes)]]
    return Header(
        height,
        width,
        dtype,
        colours=min(samples, 3),
        has_alpha=samples == 4,
        frames=tuple(frames),
        frame_axes="Q" * len(frames),
        stored_shape=shape if last[0] == 1 else None,
        stored_axes=declared_axes(named, sizes) + "S" * has_samples,
        notices=(f"The last axis was taken for {'RGBA'[:samples]}.",) * (samples > 1),
    )


def read_values(
    file: BinaryIO, start: int, index: int, shape: tuple[int, ...], dtype: np.dtype
) -> Array:
    """Read block `index` of the equal blocks of values that follow the offset `start`."""
    values = np.empty(shape, dtype)
    file.seek(start + index * values.nbytes)
    if file.readinto(values.reshape(-1).view(np.uint8)) < values.nbytes:  # type: ignore[attr-defined]
        raise InputError("the file is truncated")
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


def inverted_nodata(header: Header) -> tuple[float, ...]:
    if header.dtype.kind == "f":
        return tuple(-value for value in header.nodata)
    whole = [value for value in header.nodata if float(value).is_integer()]
    return tuple(inverted(np.array(whole).astype(header.dtype), header.bits).tolist())


def plain_type(dtype: np.dtype) -> np.dtype:
    """Return `dtype` in native byte order, with 1-bit data as 8-bit."""
    if dtype.kind not in "buif":
        raise InputError(f"its values are {dtype}, not real numbers")
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype.newbyteorder("=")


def plain_values(samples: Array) -> Array:
    if samples.dtype.kind == "b":
        return np.where(samples, np.uint8(255), np.uint8(0))
    return samples.astype(plain_type(samples.dtype), copy=False)
