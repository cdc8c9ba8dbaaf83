"""What the readers of microscopes' own formats share: a plane lies at an index on each axis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, zip_longest

import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats.base import OTHER_IMAGES, Format, Header, Plane, Source
from ibdca.files.formats.checks import require_size
from ibdca.files.formats.values import split_alpha

Place = dict[str, int]
microscope_format = partial(Format, saved_as=".ome.tif")


def _in_ome_order(sizes: Mapping[str, int]) -> list[str]:
    """Return the axes so that OME can hold them.

    It has only T, Z and C. Each other axis takes a spare one's place, or divides the one before it.
    """
    usual = [axis for axis in sizes if axis in list("TZC") and sizes[axis] != 1]
    others = [axis for axis in sizes if axis not in usual and sizes[axis] != 1]
    if len(usual) + len(others) <= 3:
        return list(sizes)
    pairs = zip_longest(usual, others[-len(usual) :])
    return list(dict.fromkeys([*others[: -len(usual)], *filter(None, chain(*pairs)), *sizes]))


def scene_source(
    plane: Header,
    sizes: Mapping[str, int],
    parts: Sequence[str],
    part: int,
    read: Callable[[Place], Array],
    read_mask: Callable[[Place], Array] | None = None,
) -> Source:
    """Return one scene, given the header of a `plane` and the `sizes` of its other axes.

    Those of length 1 are left out, and one whose name is not a letter of ours becomes Q.
    """
    require_size(plane.height, plane.width, plane.colours * plane.dtype.itemsize)
    sizes = {axis: sizes[axis] for axis in _in_ome_order(sizes)}
    frames = {axis: size for axis, size in sizes.items() if size != 1}

    def at(read: Callable[[Place], Array], dtype: np.dtype, index: int) -> Plane:
        indices = map(int, np.unravel_index(index, tuple(sizes.values())))
        values = np.atleast_3d(read(dict(zip(sizes, indices, strict=True))))
        shape = (plane.height, plane.width, plane.colours)
        return split_alpha(np.broadcast_to(values, shape).astype(dtype), False)

    rest = "the microscope's other metadata, such as its settings and each frame's own time"
    header = replace(
        plane,
        frames=tuple(frames.values()),
        frame_axes="".join(axis if axis in list("TZCE") else "Q" for axis in frames),
        parts=tuple(parts),
        title=parts[part],
        unkept=(rest, *(OTHER_IMAGES,) * (len(parts) > 1)),
    )
    masks = read_mask and partial(at, read_mask, np.dtype(bool))
    return Source(header, partial(at, read, plane.dtype), masks)
