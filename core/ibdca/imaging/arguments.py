"""Checks and interprets the array, the axes and the invalid values that `denoise` is given."""

import numpy as np
from numpy.typing import ArrayLike

from ibdca.arrays import Array
from ibdca.errors import InputError, require_number
from ibdca.imaging.data.axes import require_axes, require_letters
from ibdca.imaging.data.working import require_real


def as_array(array: ArrayLike) -> Array:
    try:
        pixels = np.asarray(array)
    except ValueError as error:
        raise InputError(f"the image must be an array of numbers: {error}") from error
    require_real(pixels)
    if isinstance(array, np.ma.MaskedArray) and np.ma.is_masked(array):
        return np.where(array.mask, np.nan, pixels)
    return pixels


def axis_letters(shape: tuple[int, ...], axes: str | None, channel_axis: int | None) -> str:
    """Return a letter for each axis, from what the caller has said."""
    if axes is None and len(shape) < (2 if channel_axis is None else 3):
        colours = "" if channel_axis is None else " besides its colours"
        hint = '; for a spectrum, pass axes="E"' * (len(shape) == 1)
        raise InputError(f"the image needs two axes{colours}, but its shape is {shape}{hint}")
    if channel_axis is not None:
        require_number("channel_axis", channel_axis, -len(shape), len(shape) - 1, whole=True)
    if axes is not None:
        require_letters(axes)
        require_axes(axes := axes.upper(), shape)
        if channel_axis is None:
            return axes
        if axes[channel_axis] not in ("S" if "S" in axes else "CIQ"):
            raise InputError(f"channel_axis={channel_axis} is no colour axis of the axes {axes}")
        at = channel_axis % len(shape)
        return f"{axes[:at]}S{axes[at + 1 :]}"
    if channel_axis is None and len(shape) > 2 and shape[-1] in (3, 4):
        raise InputError(f"shape {shape} looks like a colour image: pass channel_axis=-1")
    if channel_axis is None and (len(shape) == 2 or shape[-1] > 1):
        return "Q" * (len(shape) - 2) + "YX"
    grey, at = (
        "Q" * (len(shape) - 3) + "YX",
        (-1 if channel_axis is None else channel_axis) % len(shape),
    )
    return f"{grey[:at]}S{grey[at:]}"


def split_invalid(
    invalid: ArrayLike | None, shape: tuple[int, ...], letters: str
) -> tuple[tuple[float, ...], Array | None]:
    """Return the values, or else a mask of the whole array."""
    if invalid is None or isinstance(invalid, bool):
        return (), None
    named = np.asarray(invalid)
    is_mask = named.ndim > 1 or (named.dtype.kind == "b" and named.ndim == 1 and "X" not in letters)
    if named.dtype.kind not in "buif" or (named.dtype.kind == "b" and not is_mask):
        raise InputError(f"invalid must be numbers, a mask or False, not {invalid!r:.60}")
    if not is_mask:
        return tuple(named.ravel().tolist()), None
    # A smaller mask is for the last axes other than colour, or else for the picture's own.
    grey = [axis for axis, letter in enumerate(letters) if letter != "S"]
    picture = [axis for axis in grey if letters[axis] in "YX"]
    for covered in (range(len(shape)), picture, grey[-named.ndim :]):
        if named.shape == tuple(shape[axis] for axis in covered):
            others = tuple(axis for axis in range(len(shape)) if axis not in covered)
            return (), np.broadcast_to(np.expand_dims(named != 0, others), shape)
    raise InputError(f"invalid has shape {named.shape}, which does not fit the image's {shape}")
