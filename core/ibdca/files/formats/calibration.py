"""What a file says of its axes beyond their letters: their steps, and its channels."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


class Step(NamedTuple):
    """The distance from one frame or pixel to the next."""

    size: float
    unit: str


class Channel(NamedTuple):
    """`colour` is red, green and blue from 0 to 255."""

    name: str = ""
    colour: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Calibration:
    """`steps` are listed by their axis's letter."""

    steps: Mapping[str, Step] = field(default_factory=dict)
    channels: tuple[Channel, ...] = ()

    @property
    def label(self) -> str:
        """What it holds, in words for a user who is about to lose it."""
        held = {
            "the pixel size": self.steps.keys() & set("XYZ"),
            "the time step": "T" in self.steps,
            "the spectral step": "E" in self.steps,
            "the channels' names and colours": any(map(any, self.channels)),
        }
        return ", ".join(filter(held.get, held))

    def relettered(self, old: str, new: str) -> "Calibration":
        """Return it for the same axes under new letters. A length goes with its axis."""
        sources = {to: at for at, to in zip(old, new, strict=False) if {at, to} <= set("XYZ")}
        steps = {axis: self.steps.get(sources.get(axis, axis)) for axis in (*self.steps, *sources)}
        return replace(self, steps={axis: step for axis, step in steps.items() if step})


def steps_of(stated: Mapping[str, tuple[Any, Any]]) -> dict[str, Step]:
    """Return those of the stated sizes and units that make sense."""
    steps = {}
    for letter, (size, unit) in stated.items():
        with contextlib.suppress(TypeError, ValueError):
            if unit and 0 < float(size) < math.inf:
                steps[letter] = Step(float(size), str(unit).strip())
    return steps
