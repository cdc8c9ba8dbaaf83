"""Opening image files of any supported format, judged by content and not by name."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError, require_number
from ibdca.files.atomic import describe
from ibdca.files.formats.base import Format, Header, Plane, Source, require_part
from ibdca.files.formats.fits import FITS
from ibdca.files.formats.netpbm import NETPBM
from ibdca.files.formats.npy import NPY
from ibdca.files.formats.pillow import BMP, GIF, JPEG, WEBP
from ibdca.files.formats.png import PNG
from ibdca.files.formats.tiff import TIFF
from ibdca.imaging.samples import load_sample
from ibdca.memory import require_memory

FORMATS = (PNG, TIFF, JPEG, FITS, WEBP, BMP, GIF, NETPBM, NPY)
SUFFIXES = tuple(suffix for format in FORMATS for suffix in format.suffixes)
SAMPLE_PREFIX = "sample:"


@dataclass(frozen=True)
class Image:
    """What `read_image` returns.

    Attributes
    ----------
    pixels : ndarray
        Upright, in the file's type, of shape (frames..., height, width[, colours]).
    alpha : ndarray or None
        Of shape (frames..., height, width).
    axes : str
        A letter for each axis of `pixels`: Y, X, S for colour, and for frames T, Z, C or,
        where the file does not say, I or Q.
    channel_axis : int or None
        Ready to pass to `denoise`.
    notices : tuple of str
        What a user should know, such as that CMYK was converted.
    parts : int
        How many separate images the file holds: TIFF pages of other sizes, or FITS extensions.
    invalid : tuple of float
        The values that the file declares to be no data. Ready to pass to `denoise`.
    mosaic : str or None
        The colour pattern, if the file declares a raw mosaic. Ready to pass to `denoise`.
    """

    pixels: Array
    alpha: Array | None
    axes: str
    channel_axis: int | None
    notices: tuple[str, ...]
    parts: int
    invalid: tuple[float, ...] = ()
    mosaic: str | None = None


@contextlib.contextmanager
def _blaming(name: str | Path) -> Iterator[None]:
    """Decoders fail on damaged input in every way there is; each becomes one clear message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{name}: there is not enough free memory to read it") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{name}: cannot read: {describe(error)}") from error
        detail = " ".join(str(error).split()) or type(error).__name__
        raise InputError(f"{name}: the file is truncated or damaged ({detail})") from error


def identify(path: Path) -> Format:
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise InputError("it is not an ordinary file")
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise InputError("the file is empty")
    for format in FORMATS:
        if start.startswith(format.signatures) and (format is not WEBP or b"WEBP" in start):
            return format
    names = ", ".join(format.name for format in FORMATS)
    raise InputError(f"not an image in a known format ({names})")


def header_for(pixels: Array) -> Header:
    """For one plane that came from no file."""
    height, width, colours = np.atleast_3d(pixels).shape
    return Header(height, width, pixels.dtype, colours)


@contextlib.contextmanager
def open_image(path: Path, part: int = 0, name: str | None = None) -> Iterator[Source]:
    """The header, and planes on demand. Errors call the file `name`."""
    if str(path).startswith(SAMPLE_PREFIX) and not os.path.lexists(path):
        pixels = load_sample(str(path).removeprefix(SAMPLE_PREFIX))
        yield Source(header_for(pixels), lambda index: Plane(pixels))
        return
    with contextlib.ExitStack() as stack:
        with _blaming(name or path):
            format = identify(path)
            source = stack.enter_context(format.open(path, part))
            require_part(part, source.header.parts)
            if source.header.frame_count == 0:
                raise InputError("the image is empty: it has no frames")

        def read_plane(index: int) -> Plane:
            with _blaming(name or path):
                return source.read_plane(index)

        yield Source(replace(source.header, origin=format.name), read_plane)


def read_image(path: str | os.PathLike[str], *, part: int = 0) -> Image:
    """Read a PNG, TIFF, JPEG, FITS, WebP, BMP, GIF, Netpbm or .npy file.

    Parameters
    ----------
    path : path-like
        A file, or a sample such as "sample:camera".
    part : int
        Which image to read, from 0, where a file holds several of different sizes or kinds.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or no image.
    """
    require_number("part", part, 0, whole=True)
    with open_image(Path(path), part) as source:
        header = source.header
        pixels, alpha = source.read_plane(0)
        if header.frames:
            with _blaming(Path(path)):
                require_memory(header.frame_count * pixels.nbytes, "reading all its frames")
            pixels = np.empty(header.frames + pixels.shape, pixels.dtype)
            if alpha is not None:
                alpha = np.empty(header.frames + alpha.shape, alpha.dtype)
            for index, frame in enumerate(np.ndindex(header.frames)):
                plane = source.read_plane(index)
                pixels[frame] = plane.pixels
                if alpha is not None:
                    alpha[frame] = plane.alpha
    channel_axis = -1 if header.colours > 1 else None
    invalid = header.nodata
    if header.origin == FITS.name and invalid and pixels.dtype.kind != "f":
        # As astropy gives it.
        floats = pixels.astype(np.promote_types(pixels.dtype, np.float32))
        pixels, invalid = np.where(pixels == invalid[0], np.nan, floats), (np.nan,)
    return Image(
        pixels,
        alpha,
        header.axes,
        channel_axis,
        header.notices,
        header.parts,
        invalid,
        header.mosaic,
    )


def read_mask(path: Path, header: Header, frame: int, name: str | None = None) -> Array:
    """True where the image at `path` is not 0. It has one frame, or one for each of `header`."""
    with open_image(path, name=name) as source:
        own = source.header
        if (own.height, own.width) != (header.height, header.width):
            raise InputError(
                f"{name or path}: the mask is {own.width}×{own.height} pixels,"
                f" but the image is {header.width}×{header.height}"
            )
        if own.frame_count not in (1, header.frame_count):
            raise InputError(
                f"{name or path}: the mask has {own.frame_count} frames,"
                f" but the image has {header.frame_count}"
            )
        pixels = source.read_plane(frame if own.frame_count > 1 else 0).pixels
    return np.count_nonzero(np.atleast_3d(pixels), axis=-1) > 0
