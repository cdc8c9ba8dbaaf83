"""What a file says of its axes beyond their letters: their steps, and its channels."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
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


def steps_of(stated: Mapping[str, tuple[Any, Any]]) -> dict[str, Step]:
    """Return those of the stated sizes and units that make sense."""
    steps = {}
    for letter, (size, unit) in stated.items():
        with contextlib.suppress(TypeError, ValueError):
            if unit and 0 < float(size) < math.inf:
                steps[letter] = Step(float(size), str(unit).strip())
    return steps
