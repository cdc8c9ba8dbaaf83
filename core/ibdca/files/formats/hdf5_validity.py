"""Which of an HDF5 dataset's values are not data, by NeXus's masks and the CF attributes."""

import math
import posixpath
import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats.base import Plane, Source
from ibdca.files.formats.hdf5_contents import PIXEL_MASK, Contents, attribute
from ibdca.files.formats.values import split_alpha

# In a pixel_mask, the higher bits describe a pixel, and do not reject it.
_REJECTING_BITS = 0xFFFF


def _numbers(dataset: Any, name: str) -> list[float]:
    values = np.ravel(dataset.attrs.get(name, ()))
    return values.tolist() if values.dtype.kind in "uif" else []


def _valid_range(dataset: Any) -> list[float]:
    """Return the least and the greatest valid value as they are stored, or nothing."""
    ends = {"valid_min": -math.inf, "valid_max": math.inf}
    limits = _numbers(dataset, "valid_range")[:2] or [
        [*_numbers(dataset, name), otherwise][0] for name, otherwise in ends.items()
    ]
    finite = [limit for limit in limits if math.isfinite(limit)]
    if not (finite and limits[0] < limits[-1]):
        return []
    # Against the conventions, many writers give a packed dataset's limits as unpacked floats.
    if dataset.dtype.kind != "f" and isinstance(finite[0], float):
        scale = [*_numbers(dataset, "scale_factor"), 1][0] or 1
        limits = sorted(np.rint((np.array(limits) - sum(_numbers(dataset, "add_offset"))) / scale))
    return limits


def _owner(contents: Contents, path: str) -> str:
    """Return the NXdetector that holds `path`, or else its own group."""
    holders = (group for group in _groups(contents, "NXdetector") if path.startswith(f"{group}/"))
    return max(holders, key=len, default=posixpath.dirname(path))


def _groups(contents: Contents, kind: str) -> set[str]:
    groups = contents.groups.items()
    return {path for path, group in groups if attribute(group, "NX_class") == kind}


def _masks(contents: Contents, image: str, shapes: set[tuple[int, ...]]) -> tuple[list[str], bool]:
    """Return the masks of these `shapes` that belong to the image, and whether others might."""
    aliases = [
        a for path in (image, *contents.sources.get(image, ())) for a in contents.aliases(path)
    ]
    fitting = [
        p for p, set_ in contents.datasets.items() if set_.shape in shapes and p not in aliases
    ]
    named = {contents.resolved(f"{alias}_mask") for alias in aliases}
    for folder in map(posixpath.dirname, aliases):  # As NXcanSAS names it.
        name = attribute(contents.groups[folder], "mask")
        named.add(contents.resolved(posixpath.join(folder, name)))
    owners = {p: _owner(contents, p) for p in fitting if re.fullmatch(PIXEL_MASK, p)}
    detectors = _groups(contents, "NXdetector") | set(owners.values())
    own = detectors & {_owner(contents, alias) for alias in aliases}
    if not own:  # Dectris keeps the frames apart from their detector, which is then the nearest.
        entries = [f"{entry}/" for entry in _groups(contents, "NXentry")]
        foreign = tuple(e for e in entries if not any(a.startswith(e) for a in aliases))
        detectors = {each for each in detectors if not f"{each}/".startswith(foreign)}
        nearness = {
            each: max(len(posixpath.commonpath([each, alias])) for alias in aliases)
            for each in detectors
        }
        own = {each for each in detectors if nearness[each] == max(nearness.values())}
        if len(own) > 1:
            return [p for p in fitting if p in named], bool(own & set(owners.values()))
    return [p for p in fitting if p in named or owners.get(p) in own], False


def with_validity(source: Source, contents: Contents, image: str) -> Source:
    """Return the source with all that the file says is not data in the dataset `image`."""
    header, dataset = source.header, contents.datasets[image]
    shape, limits = dataset.shape, _valid_range(dataset)
    # A mask is for every value, or for each pixel of all planes.
    spread = [n if axis in "YX" else 1 for n, axis in zip(shape, header.stored_axes, strict=False)]
    sides = tuple(n for n, axis in zip(shape, header.stored_axes, strict=False) if axis in "YX")
    paths, is_unsure = _masks(contents, image, {shape, sides or shape})
    for path in paths:
        contents.require_readable(path)
    masks = {path: contents.datasets[path] for path in paths}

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
        if limits:
            values = source.read_plane(index).interleaved().reshape(found.shape)
            found |= (values < limits[0]) | (values > limits[1])
        return split_alpha(np.atleast_2d(found), header.has_alpha)

    names = [posixpath.basename(path) for path in paths] + ["its valid range"] * bool(limits)
    nodata = _numbers(dataset, "_FillValue")[:1] + _numbers(dataset, "missing_value")
    unsure = "No pixel_mask is used, as the file does not say which detector took this image."
    header = replace(
        header,
        nodata=tuple(dict.fromkeys(nodata)),
        masked_by=" and ".join(names),
        notices=header.notices + (unsure,) * is_unsure,
    )
    return Source(header, source.read_plane, read_mask if names else None)
