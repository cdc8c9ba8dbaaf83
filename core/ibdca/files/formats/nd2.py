"""Nikon's ND2, through the nd2 package. Each stage position is a part."""

import math
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import Header, Request, Source, starts_with
from ibdca.files.formats.calibration import Calibration, Channel, steps_of
from ibdca.files.formats.checks import need, require_part
from ibdca.files.formats.microscope import Place, microscope_format, scene_source


def _is_legacy(file: BinaryIO) -> bool:
    """Return whether this is ND2's first version, which begins like JPEG 2000."""
    file.seek(max(file.seek(0, 2) - 40, 0))
    return file.read().startswith(b"LABORATORY IMAGING ND BOX MAP")


def _calibration(file: Any, loops: dict[str, int], stride: int) -> Calibration:
    """`stride` is the number of stored frames from one time to the next."""
    channels = file.metadata.channels or []
    stated: dict[str, tuple[Any, Any]] = {}
    for volume in (channel.volume for channel in channels[:1]):
        sides = zip("XYZ", volume.axesCalibration, volume.axesCalibrated, strict=True)
        stated |= {axis: (size, "µm") for axis, size, is_known in sides if is_known}
    # The period that was asked for is often 0, for as fast as possible.
    if (steps := loops.get("T", 1) - 1) and not file.is_legacy:
        first, last = (file.frame_metadata(n).channels[0].time for n in (0, steps * stride))
        stated["T"] = ((last.relativeTimeMs - first.relativeTimeMs) / steps / 1000, "s")
    named = (Channel(each.channel.name, each.channel.color[:3]) for each in channels)
    return Calibration(steps_of(stated), tuple(named))


def _refuse_missing(index: int = 0) -> Array:
    raise InputError("the file is truncated or damaged: one of its frames is missing")


def _open(request: Request) -> Source:
    file = request.stack.enter_context(need("nd2", "ND2").ND2File(request.open_file()))
    facts, colours = file.attributes, file.components_per_channel
    loops = {axis: size for axis, size in file.sizes.items() if axis not in "CYXS"}
    shape, notices = tuple(loops.values()), []
    # The package would give black frames for those that are missing, or were never taken.
    file._rdr._missing_frame = _refuse_missing
    if facts.sequenceCount < math.prod(shape):
        outer = next(iter(loops), "")
        loops[outer], rest = divmod(facts.sequenceCount, math.prod(shape[1:]))
        if not loops[outer]:
            raise InputError("the file is truncated: its acquisition stopped in its first round")
        notices.append(
            f"Its acquisition stopped early. The {loops[outer]} whole rounds of {shape[0]} are"
            f" read, and {rest} further frames are not."
        )
    count = loops.get("P", 1)
    require_part(request.part, count)
    points = [
        p for loop in file.experiment if loop.type == "XYPosLoop" for p in loop.parameters.points
    ]
    names = [point.name or "" for point in points[:count]] if len(points) >= count else [""] * count

    def read(place: Place) -> Array:
        index = np.ravel_multi_index([place.get(axis, request.part) for axis in loops], shape)
        frame = file.read_frame(index).reshape(-1, facts.heightPx, facts.widthPx, colours)
        return frame[place["C"], ..., :: -1 if colours == 3 else 1]  # Blue is stored first.

    stride = math.prod(shape[[*loops, "T"].index("T") + 1 :])
    plane = Header(
        facts.heightPx,
        facts.widthPx,
        np.dtype(file.dtype),
        colours,
        calibration=_calibration(file, loops, stride),
        notices=tuple(notices),
    )
    sizes = {axis: n for axis, n in loops.items() if axis != "P"} | {"C": facts.channelCount or 1}
    return scene_source(plane, sizes, names, request.part, read)


ND2 = microscope_format(
    "ND2", (".nd2",), starts_with(b"\xda\xce\xbe\n"), _open, marked_later=_is_legacy
)
