"""The names and units of a stack's axes, and the names and colours of its channels."""

import math
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.exports.rendering import TINTS
from ibdca.files.formats.base import Header
from ibdca.files.formats.calibration import Channel, Step
from ibdca.imaging.data.axes import FRAME_AXES

_LONGEST_NAME = 24
_RGB = ("red", "green", "blue")


@dataclass(frozen=True)
class AxisLabels:
    """The words for one axis of frames. Places along it count from 0, and are shown from 1."""

    header: Header
    axis: int

    @property
    def letter(self) -> str:
        return self.header.frame_axes[self.axis]

    @property
    def length(self) -> int:
        return self.header.frames[self.axis]

    @property
    def name(self) -> str:
        return (FRAME_AXES | {"R": "position"}).get(self.letter, "frame").capitalize()

    @property
    def step(self) -> Step | None:
        return self.header.calibration.steps.get(self.letter) if self.letter in "TZ" else None

    @property
    def title(self) -> str:
        """What `values` are, with their unit."""
        unit = self.step.unit if self.step else {"T": "frame", "Z": "slice"}.get(self.letter)
        return self.name.lower() + f" ({unit})" * bool(unit)

    @property
    def values(self) -> Array:
        places = np.arange(self.length)
        return places * self.step.size if self.step else places + 1

    @property
    def pixels_apart(self) -> float | None:
        """How many pixels apart the slices of a volume are, if that is known."""
        step, pixel = self.step, self.header.calibration.steps.get("X")
        return step.size / pixel.size if step and pixel and step.unit == pixel.unit else None

    def text(self, place: int) -> str:
        detail = _channel(self.header, place).name[:_LONGEST_NAME] if self.letter == "C" else ""
        if step := self.step:
            digits = len(f"{step.size:.3g}".partition(".")[2]) if 1e-4 < step.size < 100 else None
            distance = place * step.size
            detail = f"{distance:{'g' if digits is None else f'.{digits}f'}} {step.unit}"
        return f"{self.name} {place + 1} of {self.length}" + f": {detail}" * bool(detail)


def _channel(header: Header, place: int) -> Channel:
    channels = header.calibration.channels
    return channels[place] if place < len(channels) else Channel()


def channel_name(header: Header, place: int) -> str:
    return _channel(header, place).name[:_LONGEST_NAME] or f"Channel {place + 1}"


def channel_colours(header: Header, place: int) -> str:
    """Return the colour map that is nearest to the file's own, or else the next that is free."""
    if colour := _channel(header, place).colour:
        known = TINTS | {"grey": (255, 255, 255)}
        return min(known, key=lambda name: math.dist(known[name], colour))
    is_rgb = header.has_colours_as_channels and place < len(_RGB)
    return _RGB[place] if is_rgb else list(TINTS)[place % len(TINTS)]
