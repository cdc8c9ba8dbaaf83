"""Zeiss's CZI, through pylibCZIrw. Each scene is a part, with its tiles joined.

A scene whose channels differ in type gives a part for each type.
"""

import contextlib
import math
from collections import defaultdict
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import Header, Request, Source, starts_with
from ibdca.files.formats.calibration import Calibration, Channel, steps_of
from ibdca.files.formats.checks import need, require_part
from ibdca.files.formats.microscope import Place, microscope_format, scene_source

# After views, blocks, illuminations, rotations and phases come time, depth and channel.
_AXES = "VBIRHTZC"
_TYPES = {"Gray8": ("u1", 1), "Gray16": ("u2", 1), "Gray32Float": ("f4", 1)}
_TYPES |= {"Bgr24": ("u1", 3), "Bgr48": ("u2", 3), "Bgr96Float": ("f4", 3)}
_DIMENSIONS = "Metadata/Information/Image/Dimensions"
_JOINED = "Its tiles were joined. Where they overlap, only the upper one is read."

# The left, top, right and bottom of each tile, by its plane's indices along the axes.
Tiles = dict[tuple[int, ...], list[tuple[int, int, int, int]]]


def _scenes(file: Any) -> dict[tuple[int, str], Tiles]:
    """Return the tiles at full resolution, by their scene and the name of their type."""
    scenes: dict[tuple[int, str], Tiles] = defaultdict(lambda: defaultdict(list))

    def note(index: int, block: Any) -> bool:
        place, box = block.coordinate.to_dict(), block.logicalRect
        tiles = scenes[place.get("S", 0), block.pixelType.name]
        corners = (box.x, box.y, box.x + box.w, box.y + box.h)
        tiles[tuple(place.get(axis, 0) for axis in _AXES)].append(corners)
        return True

    file.enumerate_subblocks_subset(note, only_layer0=True)
    return dict(sorted(scenes.items()))


def _calibration(xml: ElementTree.Element, channels: list[int]) -> Calibration:
    stated: dict[str, tuple[Any, Any]] = {}
    with contextlib.suppress(ValueError):
        for distance in xml.iterfind("Metadata/Scaling/Items/Distance"):
            stated[distance.get("Id", "")] = (float(distance.findtext("Value") or 0) * 1e6, "µm")
        stated["T"] = (xml.findtext(f"{_DIMENSIONS}/T/Positions/Interval/Increment"), "s")
        if (times := xml.findtext(f"{_DIMENSIONS}/T/Positions/List/Offsets", "").split())[1:]:
            stated["T"] = ((float(times[-1]) - float(times[0])) / (len(times) - 1), "s")

    def channel(element: ElementTree.Element) -> Channel:
        colour = None
        with contextlib.suppress(ValueError):
            colour = tuple(int(element.findtext("Color", "")[-6:], 16).to_bytes(3))
        return Channel(element.get("Name", ""), colour)

    named = list(map(channel, xml.iterfind(f"{_DIMENSIONS}/Channels/Channel")))
    return Calibration(steps_of(stated), tuple(named[n] for n in channels if n < len(named)))


def _open(request: Request) -> Source:
    file = request.stack.enter_context(need("pylibCZIrw.czi", "CZI").open_czi(str(request.path)))
    scenes = _scenes(file)
    if not scenes:
        raise InputError("the CZI file holds no image at full resolution")
    require_part(request.part, len(scenes))
    (scene, kind), tiles = list(scenes.items())[request.part]
    if kind not in _TYPES:
        raise InputError(f"its pixels of the type {kind} are unsupported")
    only = scene if len({number for number, _ in scenes}) > 1 else None
    indices = {a: sorted(set(n)) for a, n in zip(_AXES, zip(*tiles, strict=True), strict=True)}
    boxes = np.concatenate(list(tiles.values()))
    (left, top), (right, bottom) = boxes[:, :2].min(0).tolist(), boxes[:, 2:].max(0).tolist()
    region, sizes = (left, top, right - left, bottom - top), {a: len(indices[a]) for a in _AXES}

    def read(place: Place) -> Array:
        own = {axis: indices[axis][index] for axis, index in place.items()}
        return file.read(region, own, only, pixel_type=kind)[..., ::-1]  # From BGR.

    def uncovered(place: Place) -> Array:
        mask = np.ones((bottom - top, right - left), bool)
        for x, y, x_end, y_end in tiles.get(tuple(indices[a][n] for a, n in place.items()), ()):
            mask[y - top : y_end - top, x - left : x_end - left] = False
        return mask

    has_gaps = len(tiles) < math.prod(sizes.values()) or (boxes != boxes[0]).any()
    xml = ElementTree.fromstring(file.raw_metadata)
    names = {e.get("Index"): e.get("Name", "") for e in xml.iterfind(f"{_DIMENSIONS}/S/Scenes/*")}
    plane = Header(
        bottom - top,
        right - left,
        np.dtype(_TYPES[kind][0]),
        _TYPES[kind][1],
        calibration=_calibration(xml, indices["C"]),
        masked_by="where its tiles lie" if has_gaps else "",
        notices=(_JOINED,) * (len(boxes) > len(tiles)),
    )
    parts = [names.get(str(number), "") for number, _ in scenes]
    return scene_source(plane, sizes, parts, request.part, read, uncovered if has_gaps else None)


CZI = microscope_format("CZI", (".czi",), starts_with(b"ZISRAWFILE"), _open)
