"""Reading OME-Zarr, from a folder or from a ZIP file of one. Each image in it is a part."""

import contextlib
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.folders import GROUP_FILES
from ibdca.files.formats.axis_names import letter_for
from ibdca.files.formats.base import Plane, Request, Source
from ibdca.files.formats.calibration import Calibration, Channel, steps_of
from ibdca.files.formats.checks import need, require_part
from ibdca.files.formats.part_names import PREVIEWS
from ibdca.files.formats.values import array_header, plain_values, split_alpha

_CACHE_BYTES = 256 << 20
_LABELS = "This is a label image: its values name objects, and are no measurement."
_PYRAMIDS = "It has several pyramids. Only the first is read, and only that one is rebuilt."
_UNITS = {"meter": "m", "centimeter": "cm", "millimeter": "mm", "micrometer": "µm"}
_UNITS |= {"nanometer": "nm", "picometer": "pm", "angstrom": "Å", "hour": "h", "minute": "min"}
_UNITS |= {"second": "s", "millisecond": "ms", "microsecond": "µs", "nanosecond": "ns"}


def is_zipped_zarr(file: BinaryIO) -> bool:
    file.seek(0)
    with contextlib.suppress(zipfile.BadZipFile):
        return file.read(2) == b"PK" and bool({*zipfile.ZipFile(file).namelist()} & {*GROUP_FILES})
    return False


def open_root(request: Request) -> Any:
    zarr, path = need("zarr", "OME-Zarr"), request.path
    store = path if path.is_dir() else zarr.storage.ZipStore(path, mode="r")
    try:
        root = zarr.open_group(store, mode="r", use_consolidated=False)
    except (zarr.errors.GroupNotFoundError, zarr.errors.ContainsArrayError) as error:
        raise InputError("it is not OME-Zarr, or a damaged one: it has no Zarr group") from error
    request.stack.callback(root.store.close)
    return root


def ome_facts(group: Any) -> Any:
    """Return OME's attributes, which have a key of their own since version 0.5."""
    return group.attrs.get("ome", group.attrs)


def level_of(image: Any, dataset: dict[str, str]) -> Any:
    if (level := image.get(dataset["path"])) is None:
        raise ValueError(f"the original's pyramid lacks its level {dataset['path']!r}")
    return level


def is_label_image(image: Any) -> bool:
    return "image-label" in ome_facts(image)


def _name(image: Any) -> str:
    return ome_facts(image)["multiscales"][0].get("name") or ""


def _images(group: Any) -> Iterator[tuple[str, str]]:
    """Yield the path and the name of each image in a group, but not of their labels."""
    facts = ome_facts(group)
    if "multiscales" in facts:
        yield group.path, _name(group)
    elif fields := facts.get("well", {}).get("images"):  # To open a plate's would take seconds.
        yield from ((f"{group.path}/{field['path']}".lstrip("/"), "") for field in fields)
    else:
        with warnings.catch_warnings(action="ignore"):  # Of files that are no part of Zarr.
            children = sorted(group.groups(), key=lambda item: (len(item[0]), item[0]))
        for _, child in children:
            yield from _images(child)


def image_at(root: Any, path: str) -> Any:
    return root[path] if path else root


def _calibration(facts: Any, axes: list[dict[str, str]], letters: str) -> Calibration:
    pyramid, sizes = facts["multiscales"][0], np.ones(len(axes))
    for owner in (pyramid, pyramid["datasets"][0]):
        for change in owner.get("coordinateTransformations", ()):
            sizes *= change.get("scale", 1)
    units = [_UNITS.get(unit.removesuffix("s"), unit) for unit in (a.get("unit", "") for a in axes)]

    def channel(entry: dict[str, str]) -> Channel:
        colour = None
        with contextlib.suppress(ValueError):
            colour = tuple(int(str(entry.get("color")).lstrip("#")[:6], 16).to_bytes(3))
        return Channel(entry.get("label") or "", colour)

    steps = steps_of(dict(zip(letters, zip(sizes, units, strict=True), strict=True)))
    return Calibration(steps, tuple(map(channel, facts.get("omero", {}).get("channels", ()))))


def _frame_reader(array: Any, count: int) -> Callable[[tuple[int, ...]], Array]:
    """Return a reader by the first `count` axes. It keeps chunks that hold further frames."""
    depths = array.chunks[:count]
    size = math.prod(depths + array.shape[count:]) * array.dtype.itemsize
    if size > _CACHE_BYTES or math.prod(depths) == 1:
        return lambda frame: array[frame]

    @lru_cache(_CACHE_BYTES // size)
    def slab(*numbers: int) -> Array:
        return array[tuple(slice(n * d, (n + 1) * d) for n, d in zip(numbers, depths, strict=True))]

    def read(frame: tuple[int, ...]) -> Array:
        numbers, within = np.divmod(frame, depths)
        return slab(*numbers.tolist())[tuple(within)].copy()

    return read


def open_zarr(request: Request) -> Source:
    images = list(_images(root := open_root(request)))
    if not images:
        raise InputError("it is Zarr, but not OME-Zarr: it describes no image")
    require_part(request.part, len(images))
    group = image_at(root, images[request.part][0])
    pyramid, *others = ome_facts(group)["multiscales"]
    array = level_of(group, pyramid["datasets"][0])
    stated = pyramid.get("axes", "tczyx"[-array.ndim :])
    axes = [{"name": axis} if isinstance(axis, str) else axis for axis in stated]
    hints = [letter_for(f"{axis['name']} {axis.get('type', '')}") for axis in axes]
    header = array_header(array.shape, array.dtype, hints, colour=False)
    if {"Y", "X"} <= set(hints) and len(set(hints)) == len(hints):
        header = replace(header, stored_axes="".join(hints))  # OME only recommends z, y, x.
    read = _frame_reader(array, len(header.frames))

    def read_plane(index: int) -> Plane:
        frame = tuple(map(int, np.unravel_index(index, header.frames)))
        return split_alpha(plain_values(read(frame)), False)

    header = replace(
        header,
        calibration=_calibration(ome_facts(group), axes, header.stored_axes),
        private={"group": group.path},
        private_label="all else in the OME-Zarr folder, such as its labels",
        parts=tuple(path for path, _ in images),
        title=_name(group),
        companions=frozenset(n for n, (_, name) in enumerate(images) if name in PREVIEWS),
        notices=(_LABELS,) * is_label_image(group) + (_PYRAMIDS,) * bool(others),
    )
    return Source(header, read_plane)
