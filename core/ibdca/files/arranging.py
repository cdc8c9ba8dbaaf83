"""Presenting a stored array as frames of (Y, X) planes, whatever the order of its axes, and
putting the planes back in the stored order."""

import contextlib
import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Source
from ibdca.files.formats.checks import require_size
from ibdca.files.formats.values import split_alpha
from ibdca.files.spill import SpilledArray
from ibdca.numbers import plural

_LETTERS = "TZCEYXSIQ"
_GEOMETRY = (
    "height",
    "width",
    "colours",
    "has_alpha",
    "frames",
    "frame_axes",
    "stored_shape",
    "calibration",
)


class UnnamedSpectrumError(InputError):
    """A one-dimensional array was refused, as neither the file nor the user calls it a spectrum."""


def _checked_axes(letters: str, header: Header) -> str:
    """Check the user's letters, and return them in the order of `header.array_shape`."""
    shape = header.array_shape
    planar = header.private.get("planar") and header.colours + header.has_alpha > 1
    if header.has_alpha and header.colours == 1 and len(letters) == len(shape) - 1:
        return letters + "S"
    if unknown := sorted(set(letters) - set(_LETTERS)):
        reason = f"{unknown[0]} is none of {', '.join(_LETTERS)}"
    elif len(letters) != len(shape):
        reason = f"it needs {len(shape)} {plural('letter', len(shape))}"
    elif twice := [
        letter for letter in letters if letters.count(letter) > 1 and letter not in "IQ"
    ]:
        reason = f"{twice[0]} stands twice"
    elif letters != "E" and not {"Y", "X"} <= set(letters):
        reason = "an image needs Y and X, and one spectrum is E"
    else:
        return letters[:-3] + letters[-2:] + letters[-3] if planar else letters
    shape = (*shape[:-3], shape[-1], *shape[-3:-1]) if planar else shape
    raise InputError(f"the axes {letters!r} do not fit its shape {shape}: {reason}")


def axes_with_colours_as(letter: str, header: Header) -> str | None:
    """Return the axes that make the stored colours a picture's, "S", or separate channels, "C".

    There are none for a grey image, or one that has channels besides.
    """
    own = header.unarranged or header
    letters = (own.stored_axes or own.axes)[:-1]
    if own.colours == 1 or "C" in letters or not letters.endswith("YX"):
        return None
    frames = "".join(each if each in _LETTERS else "Q" for each in letters[:-2])
    return frames + (f"{letter}YX" if own.private.get("planar") else f"YX{letter}")


def declared_channel_axes(header: Header) -> str | None:
    """Return the axes that separate the colours, if the file says that each is a channel."""
    is_declared = len(header.calibration.channels) == header.colours + header.has_alpha
    return axes_with_colours_as("C", header) if is_declared else None


def _order(letters: str) -> list[int]:
    """Return the stored axes in the order that they are presented: frames, Y, X and colour."""
    return sorted(range(len(letters)), key=lambda axis: "YXS".find(letters[axis]))


def arranged(source: Source, axes: str | None, stack: contextlib.ExitStack) -> Source:
    """Apply the user's `axes`, or else the file's. Temporary files close with `stack`."""
    if source.read_mask:
        masks = Source(replace(source.header, dtype=np.dtype(bool)), source.read_mask)
        image = arranged(replace(source, read_mask=None), axes, stack)
        return replace(image, read_mask=arranged(masks, axes, stack).read_plane)
    own = source.header
    letters = own.stored_axes if axes is None else _checked_axes(axes, own)
    shape, count = own.array_shape, len(own.frames)
    if own.is_spectrum and letters != "E":
        raise UnnamedSpectrumError(
            f"an image needs two axes, but its shape is {shape}; for a spectrum, give the axes as E"
        )
    if own.is_spectrum or not letters:
        return Source(replace(own, stored_axes=letters), source.read_plane)
    calibration = own.calibration.relettered(own.stored_axes or own.axes, letters)
    own = replace(own, stored_axes=letters)
    plane_axes = "YXS" if own.colours + own.has_alpha > 1 else "YX"
    if letters[count : len(own.interleaved_shape)] == plane_axes and "S" not in letters[:count]:
        return Source(replace(own, frame_axes=letters[:count]), source.read_plane)
    sizes, order = dict(zip(letters, shape, strict=True)), _order(letters)
    require_size(sizes["Y"], sizes["X"], sizes.get("S", 1) * own.dtype.itemsize)
    frames = [axis for axis in order if letters[axis] not in "YXS"]
    header = replace(
        own,
        height=sizes["Y"],
        width=sizes["X"],
        colours=sizes.get("S", 1),
        has_alpha=False,
        frames=tuple(shape[axis] for axis in frames),
        frame_axes="".join(letters[axis] for axis in frames),
        stored_shape=None,
        calibration=calibration,
        unarranged=own,
    )

    @functools.cache
    def whole() -> SpilledArray:
        array = SpilledArray(tuple(shape[axis] for axis in order), own.dtype, stack)
        for index, frame in enumerate(np.ndindex(own.frames)):
            array.write(np.argsort(order).tolist(), frame, source.read_plane(index).interleaved())
        return array

    def read_plane(index: int) -> Plane:
        if letters[count:] == "YXC" and "S" not in letters:  # Each stored plane has all channels.
            stored, channel = divmod(index, shape[-1])
            return split_alpha(source.read_plane(stored).interleaved()[..., channel], False)
        frame = tuple(map(int, np.unravel_index(index, header.frames)))
        return split_alpha(whole().read(range(len(order)), frame), False)

    return Source(header, read_plane)


def as_stored(header: Header, format: Format) -> Header:
    """Return the header in the stored order if `format` is the image's own, holds bare arrays, or
    could hold the channels only as colours. Others get the frames as they are presented."""
    own = header.unarranged
    if format.name == header.origin or (own and own.colours > 1 and "frames" not in format.holds):
        geometry = {name: getattr(own, name) for name in _GEOMETRY} if own else {}
        return replace(header, unarranged=None, **geometry)
    has_samples = own and ("S" in header.stored_axes or own.private.get("planar"))
    if "any_shape" not in format.holds or has_samples:
        return replace(header, stored_shape=None, stored_axes="", unarranged=None)
    if not own:
        return header
    *frames, height, width = own.array_shape
    return replace(
        header,
        height=height,
        width=width,
        frames=tuple(frames),
        frame_axes="Q" * len(frames),
        unarranged=None,
    )


def in_stored_order(
    planes: Iterable[Plane], header: Header, stored: Header, folder: Path
) -> Iterator[Plane]:
    """Turn the planes of `header` into those of `stored`, which came from `as_stored`."""
    if not (header.unarranged and stored.stored_axes):
        yield from planes
        return
    order, shape = _order(header.stored_axes), header.unarranged.array_shape
    with contextlib.ExitStack() as stack:
        whole = SpilledArray(tuple(shape[axis] for axis in order), header.dtype, stack, folder)
        for frame, plane in zip(np.ndindex(header.frames), planes, strict=True):
            whole.write(range(len(order)), frame, plane.interleaved())
        for frame in np.ndindex(stored.frames):
            values = whole.read(np.argsort(order).tolist(), frame)
            values = values.reshape(stored.height, stored.width, -1)
            yield split_alpha(values, stored.has_alpha)
