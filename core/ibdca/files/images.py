"""Opening image files of any supported format, judged by content and not by name."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError, require_number
from ibdca.files.arranging import arranged, declared_channel_axes
from ibdca.files.atomic import describe
from ibdca.files.catalogue import identify
from ibdca.files.formats.base import Header, Original, Plane, Request, Source
from ibdca.files.formats.checks import require_part
from ibdca.files.parts import choice_notice
from ibdca.imaging.data.validity import DataRules, either
from ibdca.imaging.restore.blur import FORMS, WIDTHS, Blur, as_blur, measured
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.samples import SAMPLES, Sample, load_sample
from ibdca.memory import require_memory

SAMPLE_PREFIX = "sample:"
_CHANNELS = "The file calls its colours channels. To keep them separate, read it with axes={!r}."
_LACKING = r"unsupported|not (yet )?(supported|implemented)|requires the"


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
        A letter for each axis of `pixels`: Y, X, S for colour, and for frames T (time),
        Z (depth), C (channel), E (spectral) or, where the file does not say, I or Q.
        One spectrum has the single axis E.
    channel_axis : int or None
        Ready to pass to `denoise`.
    notices : tuple of str
        What a user should know, such as that CMYK was converted.
    parts : int
        How many separate images the file holds: such as FITS extensions or HDF5 datasets.
    invalid : tuple of float, or boolean ndarray
        The values that the file declares to be no data, or its mask, which includes the fully
        transparent pixels. Ready to pass to `denoise`.
    mosaic : str or None
        The colour pattern, if the file declares a raw mosaic. Ready to pass to `denoise`.
    """

    pixels: Array
    alpha: Array | None
    axes: str
    channel_axis: int | None
    notices: tuple[str, ...]
    parts: int
    invalid: tuple[float, ...] | Array = ()
    mosaic: str | None = None
    # For `write_image`: the header, and the file's stamp when it was read.
    _read: tuple[Header, object] | None = field(default=None, repr=False, compare=False)


def _unsupported_feature(error: BaseException | None) -> str:
    """Return the words of a decoder that lacks a feature, or nothing if the file is at fault."""
    while error:
        if isinstance(error, NotImplementedError) or re.search(_LACKING, str(error), re.IGNORECASE):
            return " ".join(str(error).split()) or type(error).__name__
        error = error.__cause__
    return ""


@contextlib.contextmanager
def _naming_file_in_errors(name: str | Path) -> Iterator[None]:
    """Turn any failure of a decoder into one clear `InputError` that names the file.

    Decoders fail on damaged input in every way there is.
    """
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error
    except MemoryError as error:
        raise InputError(f"{name}: there is not enough free memory to read it") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{name}: cannot read: {describe(error)}") from error
        if feature := _unsupported_feature(error):
            raise InputError(
                f"{name}: it uses a feature that is unsupported ({feature})"
            ) from error
        detail = re.sub(r""":? b['"].*""", "", " ".join(str(error).split()))  # Raw bytes.
        detail = f"it lacks {detail}" if type(error) is KeyError else detail or type(error).__name__
        raise InputError(f"{name}: the file is truncated or damaged ({detail})") from error


def is_sample(path: Path) -> bool:
    return str(path).startswith(SAMPLE_PREFIX) and not os.path.lexists(path)


def file_stamp(path: Path) -> tuple[int, int] | None:
    """Return the size and the time of the last change, or None if the file has gone."""
    with contextlib.suppress(OSError):
        return path.stat().st_size, path.stat().st_mtime_ns
    return None


def header_for(pixels: Array) -> Header:
    """Return a header for one plane that came from no file."""
    height, width, colours = np.atleast_3d(pixels).shape
    return Header(height, width, pixels.dtype, colours)


def _sample_source(name: str) -> Source:
    pixels = load_sample(name)
    if not SAMPLES[name].is_movie:
        return Source(header_for(pixels), lambda _: Plane(pixels))
    header = replace(header_for(pixels[0]), frames=(len(pixels),), frame_axes="T")
    return Source(header, lambda index: Plane(pixels[index]))


@contextlib.contextmanager
def open_image(
    path: Path, part: int = 0, name: str | None = None, axes: str | None = None
) -> Iterator[Source]:
    """Open a file for its header, and its planes on demand. Errors call the file `name`.

    `axes` are the user's letters for the array as it is stored, and override the file's.
    """
    if axes is not None and not isinstance(axes, str):
        raise InputError(f"axes must be letters such as 'TYX', not {axes!r}")
    axes = axes.upper() if axes else None
    with contextlib.ExitStack() as stack:
        if is_sample(path):
            source = _sample_source(str(path).removeprefix(SAMPLE_PREFIX))
            with _naming_file_in_errors(path):
                source = arranged(source, axes, stack)
            yield source
            return
        with _naming_file_in_errors(name or path):
            format = identify(path, name or path.name)
            source = format.open(Request(path, part, stack, spectra=axes == "E"))
            require_part(part, len(source.header.parts))
            if source.header.frame_count == 0:
                raise InputError("the image is empty: it has no frames")
            source = arranged(source, axes, stack)

        def named(read: Callable[[int], Plane], index: int) -> Plane:
            with _naming_file_in_errors(name or path):
                return read(index)

        header = replace(
            source.header,
            origin=format.name,
            original=Original(path, part, name or path.name, axes),
            notices=source.header.notices + choice_notice(source.header, part),
        )
        read_mask = source.read_mask and partial(named, source.read_mask)
        yield Source(header, partial(named, source.read_plane), read_mask)


def read_image(path: str | os.PathLike[str], *, part: int = 0, axes: str | None = None) -> Image:
    """Read an image file: TIFF, FITS, HDF5, MRC, DICOM, PNG, or another that the manual lists.

    Parameters
    ----------
    path : path-like
        A file, or a sample such as "sample:camera".
    part : int
        Which image to read, from 0, where a file holds several of different sizes or kinds.
    axes : str, optional
        A letter for each axis of the array as the file stores it, such as "TCYX" or "YXE", or
        "E" for one spectrum. They override what the file says.

    Returns
    -------
    Image
        The pixels, with any frames first, and what the file says about them.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or no image, or if `axes` do not fit it.

    Examples
    --------
    >>> import ibdca
    >>> image = ibdca.read_image("sample:astronaut")
    >>> image.axes, image.channel_axis
    ('YXS', -1)
    """
    require_number("part", part, 0, whole=True)
    with open_image(Path(path), part, axes=axes) as source:
        header = source.header
        pixels, alpha = source.read_plane(0)
        if header.frames:
            with _naming_file_in_errors(Path(path)):
                require_memory(header.frame_count * pixels.nbytes, "reading all its frames")
            pixels = np.empty(header.frames + pixels.shape, pixels.dtype)
            if alpha is not None:
                alpha = np.empty(header.frames + alpha.shape, alpha.dtype)
            for index, frame in enumerate(np.ndindex(header.frames)):
                plane = source.read_plane(index)
                pixels[frame] = plane.pixels
                if alpha is not None:
                    alpha[frame] = plane.alpha
        mask = _whole_mask(source)
    channel_axis = -1 if header.colours > 1 else None
    invalid = header.nodata
    if header.origin == "FITS" and invalid and pixels.dtype.kind != "f":
        # As astropy gives it.
        floats = pixels.astype(np.promote_types(pixels.dtype, np.float32))
        pixels, invalid = np.where(pixels == invalid[0], np.nan, floats), (np.nan,)
    if header.inverted and pixels.dtype.kind == "f":  # White is 1.
        pixels, invalid = pixels + 1, tuple(value + 1 for value in invalid)
    if alpha is not None and not alpha.all():
        mask = either(mask, alpha == 0 if mask is None else _for_each_colour(alpha == 0, header))
    original = header.original and header.original._replace(path=Path(path).absolute())
    separate = not axes and declared_channel_axes(header)
    return Image(
        pixels[0] if header.is_spectrum else pixels,
        alpha,
        "E" if header.is_spectrum else header.axes,
        channel_axis,
        header.notices + (_CHANNELS.format(separate),) * bool(separate),
        len(header.parts),
        invalid if mask is None else _with_mask(mask, invalid, pixels, header),
        header.mosaic,
        (replace(header, original=original), file_stamp(Path(path))),
    )


def _whole_mask(source: Source) -> Array | None:
    """Return the file's mask for all its values, or just one plane if that holds for all."""
    header, read = source.header, source.read_mask
    if not read:
        return None
    first, indices = read(0).pixels, range(header.frame_count)
    if first.ndim == 2 and all(np.array_equal(first, read(n).pixels) for n in indices[1:]):
        return first[0] if header.is_spectrum else first
    return np.reshape([read(n).pixels for n in indices], header.frames + header.plane_shape)


def _for_each_colour(mask: Array, header: Header) -> Array:
    return mask[..., None] if header.colours > 1 else mask


def _with_mask(mask: Array, values: tuple[float, ...], pixels: Array, header: Header) -> Array:
    if not values:
        return mask
    mask = mask if mask.shape == pixels.shape else _for_each_colour(mask, header)
    return (np.isin(pixels, values) | mask).reshape(pixels.shape[header.is_spectrum :])


def read_mask(path: Path, header: Header, frame: int, name: str | None = None) -> Array:
    """Return a mask that is true where the image at `path` is not 0.

    That image has one frame, or one for each frame of `header`.
    """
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


def read_blur(word: str) -> Blur | None:
    """Return the blur that `word` gives: text such as gaussian:1.5, or a kernel image's path."""
    if word == "none":
        return None
    if word.partition(":")[0] in WIDTHS:
        return as_blur(word)
    if not os.path.lexists(word):
        raise InputError(f"the blur {word!r} is no file, and none of {FORMS}")
    with open_image(Path(word)) as source:
        if source.header.frame_count > 1 or source.header.colours > 1:
            raise InputError(f"{word}: a blur's kernel must be one grey image")
        values = source.read_plane(0).pixels
    with _naming_file_in_errors(word):
        return measured(values, word)


def sample_at(address: str) -> Sample | None:
    name = address.removeprefix(SAMPLE_PREFIX)
    return SAMPLES.get(name) if name != address else None


def data_rules(
    source: Source, index: int, settings: Settings, mask: Array | None = None
) -> DataRules:
    """Return the rules for reading a plane, from its file, the user's settings and `mask`."""
    if source.read_mask and settings.detect_invalid:
        own = source.read_mask(index).pixels
        mask = own if mask is None else own | _for_each_colour(mask, source.header)
    return settings.data_rules(source.header.nodata, source.header.mosaic, mask)
