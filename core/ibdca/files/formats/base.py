"""What all image formats share: a file is a header and a sequence of planes."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats.calibration import Calibration

OTHER_IMAGES = "the file's other images"
CMYK_NOTICE = "CMYK was converted to RGB."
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

    `bits` is set where samples use less than their type. `nodata` and `mosaic` are as the file
    declares them, and `masked_by` names what else in it marks pixels as not data. `parts` has a
    name, perhaps empty, for each of its images, and `title` is this one's for OME.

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
    masked_by: str = ""
    mosaic: str | None = None
    calibration: Calibration = field(default_factory=Calibration)
    origin: str = ""
    original: Original | None = None
    private: Mapping[str, Any] = field(default_factory=dict)
    private_label: str = ""
    parts: tuple[str, ...] = ("",)
    title: str = ""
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
    def has_colours_as_channels(self) -> bool:
        return self.unarranged is not None and self.unarranged.colours > self.colours

    @property
    def axes(self) -> str:
        return self.frame_axes + ("YXS" if self.colours > 1 else "YX")


@dataclass(frozen=True)
class Source:
    """An open image. `read_mask` gives a plane that is true at the pixels which are not data."""

    header: Header
    read_plane: Callable[[int], Plane]
    read_mask: Callable[[int], Plane] | None = None


class Request(NamedTuple):
    """The image that a reader is to open. With `spectra`, the parts are the one-dimensional arrays.

    What the reader enters on `stack` stays open for as long as its planes may be read.
    """

    path: Path
    part: int
    stack: ExitStack
    spectra: bool = False

    def open_file(self) -> BinaryIO:
        return self.stack.enter_context(self.path.open("rb"))


Parts = Iterable[tuple[Header, Iterator[Plane]]]


@dataclass(frozen=True)
class Format:
    """A file format, with its reader and its writer.

    `recognises` gets a file's first bytes; one with an `unmarked` suffix need not pass.
    `open` reads no more than it must. `write` gets planes of a type in `dtypes`
    (empty: any), and `holds` names the header fields that it can store. `losses` names more.
    `write_parts` writes several parts of one file, and uses up each before it asks for the next.
    `marked_later` looks for a signature that may lie beyond the first bytes. The results of a
    format with no writer get the suffix `saved_as`. One that cannot name its axes may still have
    a `frame_axis` that goes without saying.
    """

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]
    open: Callable[[Request], Source]
    write: Callable[[BinaryIO, Header, Iterator[Plane]], None] | None = None
    holds: frozenset[str] = frozenset()
    dtypes: tuple[str, ...] = ()
    largest_side: int = 2**31
    lossy: str = ""
    losses: Callable[[Header], list[str]] = lambda header: []
    unmarked: tuple[str, ...] = ()
    only_from_itself: bool = False
    write_parts: Callable[[BinaryIO, Parts], None] | None = None
    marked_later: Callable[[BinaryIO], bool] = lambda file: False
    saved_as: str = ".tif"
    frame_axis: str = ""


def first_header(parts: Parts) -> tuple[Header, Parts]:
    """Return the first part's header, and all the parts again."""
    remaining = iter(parts)
    first = next(remaining)
    return first[0], itertools.chain([first], remaining)


def starts_with(*signatures: bytes) -> Callable[[bytes], bool]:
    return lambda start: start.startswith(signatures)
