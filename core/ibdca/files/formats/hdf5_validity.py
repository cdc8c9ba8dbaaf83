"""Which of an HDF5 dataset's values are not data, by NeXus's fields and CF's attributes."""

import math
import posixpath
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats.base import Plane, Source
from ibdca.files.formats.hdf5_cf import nodata, valid_range
from ibdca.files.formats.hdf5_contents import PIXEL_MASK, Contents, attribute
from ibdca.files.formats.values import split_alpha

# In a pixel_mask, the higher bits describe a pixel, and do not reject it.
_REJECTING_BITS = 0xFFFF
_UNSURE = "No pixel_mask is used, as the file does not say which detector took this image."
_UNUSED = "The mask {} is not used, as it does not fit this image or lies in another file."


def _owner(contents: Contents, path: str) -> str:
    """Return the NXdetector that holds `path`, or else its own group."""
    holders = (group for group in _groups(contents, "NXdetector") if path.startswith(f"{group}/"))
    return max(holders, key=len, default=posixpath.dirname(path))


def _groups(contents: Contents, kind: str) -> set[str]:
    groups = contents.groups.items()
    return {path for path, group in groups if attribute(group, "NX_class") == kind}


def _own_detectors(contents: Contents, aliases: list[str], candidates: set[str]) -> set[str]:
    """Return the detectors that hold the image.

    Dectris keeps the frames apart from their detector, which is then the nearest. If several are
    as near, all of them are returned.
    """
    if own := candidates & {_owner(contents, alias) for alias in aliases}:
        return own
    entries = [f"{entry}/" for entry in _groups(contents, "NXentry")]
    foreign = tuple(e for e in entries if not any(a.startswith(e) for a in aliases))
    nearness = {
        each: max(len(posixpath.commonpath([each, alias])) for alias in aliases)
        for each in candidates
        if not f"{each}/".startswith(foreign)
    }
    return {each for each in nearness if nearness[each] == max(nearness.values())}


def _masks(
    contents: Contents, image: str, fits: Callable[[str], bool]
) -> tuple[list[str], set[str], list[str]]:
    """Return the image's masks that fit it, its detectors, and notices of masks that go unused."""
    aliases = [
        a for path in (image, *contents.sources.get(image, ())) for a in contents.aliases(path)
    ]
    named = {contents.resolved(f"{alias}_mask") for alias in aliases}
    for folder in map(posixpath.dirname, aliases):  # As NXcanSAS names it.
        name = attribute(contents.groups[folder], "mask")
        named.add(contents.resolved(posixpath.join(folder, name)))
    others = [path for path in (*contents.datasets, *contents.elsewhere) if path not in aliases]
    owners = {path: _owner(contents, path) for path in others if re.fullmatch(PIXEL_MASK, path)}
    masked = {owners[path] for path in filter(fits, owners)}
    own = _own_detectors(contents, aliases, _groups(contents, "NXdetector") | masked)
    notices = []
    if len(own) > 1 and own.isdisjoint(_owner(contents, alias) for alias in aliases):
        notices, own = [_UNSURE] * bool(own & masked), set()
    masks = [path for path in others if path in named or owners.get(path) in own]
    notices += [_UNUSED.format(path[1:]) for path in masks if not fits(path)]
    return list(filter(fits, masks)), own, notices


def _limits(contents: Contents, image: str, detectors: set[str]) -> tuple[float, float]:
    """Return the valid range, within that of the detector if the image holds its counts."""
    low, high = valid_range(dataset := contents.datasets[image])

    def stated(name: str) -> list[float]:
        fields = (contents.datasets.get(contents.resolved(f"{d}/{name}")) for d in detectors)
        numbers = (f for f in fields if f is not None and f.size == 1 and f.dtype.kind in "uif")
        return [field[()].item() for field in numbers if dataset.dtype.kind != "f"]

    # Writers put 0 where they do not know the saturation.
    ceilings = [value for value in stated("saturation_value") if value > 0]
    return max([low, *stated("underload_value")]), min([high, *ceilings])


def with_validity(source: Source, contents: Contents, image: str) -> Source:
    """Return the source with all that the file says is not data in the dataset `image`."""
    header, dataset = source.header, contents.datasets[image]
    shape = dataset.shape
    # A mask is for every value, or for each pixel of all planes.
    spread = [n if axis in "YX" else 1 for n, axis in zip(shape, header.stored_axes, strict=False)]
    shapes = {shape, _squeezed(spread), (math.prod(spread),)} if spread else {shape}

    def fits(path: str) -> bool:
        mask = contents.datasets.get(path)
        if mask is None or not mask.shape or mask.dtype.kind not in "buif":
            return False
        return bool(shapes & {mask.shape, _squeezed(mask.shape)})

    paths, detectors, notices = _masks(contents, image, fits)
    for path in paths:
        contents.require_readable(path)
    masks = {path: contents.datasets[path] for path in paths}
    low, high = _limits(contents, image, detectors)
    is_limited = math.isfinite(low) or math.isfinite(high)

    @lru_cache(len(masks))
    def rejected(path: str, frame: tuple[int, ...]) -> Array:
        values = masks[path][frame]
        is_bits = re.fullmatch(PIXEL_MASK, path)
        return (values.astype(np.int64) & _REJECTING_BITS if is_bits else values) != 0

    def read_mask(index: int) -> Plane:
        frame = tuple(map(int, np.unravel_index(index, header.frames)))
        found = np.zeros(shape[len(frame) :], bool)
        for path, mask in masks.items():
            if mask.shape == shape:
                found |= rejected(path, frame)
            else:
                found |= np.broadcast_to(rejected(path, ()).reshape(spread), shape)[frame]
        if is_limited:
            values = source.read_plane(index).interleaved().reshape(found.shape)
            found |= (values < low) | (values > high)
        return split_alpha(np.atleast_2d(found), header.has_alpha)

    names = [posixpath.basename(path) for path in paths] + ["its valid range"] * is_limited
    header = replace(
        header,
        nodata=nodata(dataset),
        masked_by=" and ".join(names),
        notices=(*header.notices, *notices),
    )
    return Source(header, source.read_plane, read_mask if names else None)


def _squeezed(shape: Sequence[int]) -> tuple[int, ...]:
    return tuple(length for length in shape if length != 1)
