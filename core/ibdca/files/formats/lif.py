"""Leica's LIF, through liffile. Each image, and each stage position of one, is a part."""

from typing import Any, NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import Header, Request, Source
from ibdca.files.formats.calibration import Calibration, Channel, steps_of
from ibdca.files.formats.checks import need, read_exactly, require_length, require_part
from ibdca.files.formats.microscope import Place, microscope_format, scene_source
from ibdca.files.formats.values import plain_type

_DESCRIPTION = "Data/Image/ImageDescription"
# By DimID. P is the stage position.
_LETTERS = {"1": "X", "2": "Y", "3": "Z", "4": "T", "5": "E", "10": "P"}
_COLOURS = {"Red": "ff0000", "Green": "00ff00", "Blue": "0000ff", "Gray": "ffffff"}
_COLOURS |= {"Cyan": "00ffff", "Magenta": "ff00ff", "Yellow": "ffff00"}


class _Axis(NamedTuple):
    """`stride` is in bytes, and `step` has a size and a unit."""

    size: int
    stride: int
    step: tuple[float, str]


def _axes(image: Any) -> dict[str, _Axis]:
    """Return the axes that are longer than 1, and X, from the slowest to the fastest."""
    axes = {}
    for element in image.xml_element.iterfind(f"{_DESCRIPTION}/Dimensions/*"):
        facts, size = element.attrib, int(element.attrib["NumberOfElements"])
        step = abs(float(facts["Length"])) / max(size - 1, 1), facts["Unit"]
        if size != 1 or facts["DimID"] == "1":
            letter = _LETTERS.get(facts["DimID"], facts["DimID"])
            in_microns = (step[0] * 1e6, "µm") if step[1] == "m" else step
            axes[letter] = _Axis(size, int(facts["BytesInc"]), in_microns)
    return dict(sorted(axes.items(), key=lambda item: -item[1].stride))


def _channel(element: Any) -> Channel:
    """A channel has no name of its own, so it takes its dye's, or else its colour's."""
    table = element.get("LUTName", "")
    dye = element.findtext("ChannelProperty[Key='DyeName']/Value", "").rpartition("/")[2]
    return Channel(dye or table, tuple(bytes.fromhex(_COLOURS.get(table, ""))) or None)


def _open(request: Request) -> Source:
    file = request.open_file()
    project = request.stack.enter_context(need("liffile", "LIF").LifFile(file))
    images = [image for image in project.images if not image.is_flim]
    scenes = [
        (image, n, f"{image.path}, position {n + 1}" if "P" in axes else image.path)
        for image, axes in zip(images, map(_axes, images), strict=True)
        for n in range(axes["P"].size if "P" in axes else 1)
    ]
    if not scenes:
        raise InputError("the LIF file holds no image, or only FLIM data, which is unsupported")
    require_part(request.part, len(scenes))
    image, position, _ = scenes[request.part]
    axes, block, dtype = _axes(image), image.memory_block, image.dtype
    require_length(block.offset + block.size, file.seek(0, 2))
    start = position * axes.pop("P").stride if "P" in axes else 0
    # A scan may run along any two axes, such as X and Z.
    columns = axes.pop("X")
    rows = axes.pop(next(reversed(axes))) if axes else _Axis(1, 0, (0, ""))
    axes = {"Z" if letter == "Y" and "Z" not in axes else letter: a for letter, a in axes.items()}
    channels = image.xml_element.findall(f"{_DESCRIPTION}/Channels/*")
    by_colour = {channel.get("ChannelTag"): channel for channel in channels}
    is_rgb = len(channels) == 3 and by_colour.keys() == set("123")
    offsets = [int(c.get("BytesInc")) for c in (map(by_colour.get, "123") if is_rgb else channels)]  # type: ignore[union-attr]

    # liffile's own frames leave out the padding at the ends of rows, so these follow the strides.
    def samples(place: Place, offset: int) -> Array:
        offset += start + sum(place[letter] * axis.stride for letter, axis in axes.items())
        length = sum((axis.size - 1) * axis.stride for axis in (rows, columns)) + dtype.itemsize
        require_length(offset + length, block.size)
        file.seek(block.offset + offset)
        data = read_exactly(file, length)
        return np.ndarray((rows.size, columns.size), dtype, data, 0, (rows.stride, columns.stride))

    def read(place: Place) -> Array:
        return np.dstack(
            [samples(place, at) for at in (offsets if is_rgb else [offsets[place["C"]]])]
        )

    steps = {letter: axis.step for letter, axis in (axes | {"Y": rows, "X": columns}).items()}
    plane = Header(
        rows.size,
        columns.size,
        plain_type(dtype),
        3 if is_rgb else 1,
        calibration=Calibration(steps_of(steps), () if is_rgb else tuple(map(_channel, channels))),
        notices=("Its FLIM data is not read.",) * (len(images) < len(project.images)),
    )
    sizes = {letter: axis.size for letter, axis in axes.items()}
    sizes["C"] = 1 if is_rgb else len(channels)
    return scene_source(plane, sizes, [name for *_, name in scenes], request.part, read)


LIF = microscope_format(
    "LIF", (".lif",), lambda start: start[:4] == b"p\0\0\0" and start[8:9] == b"*", _open
)
