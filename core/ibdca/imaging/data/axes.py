"""Named axes: which other planes of a stack belong with a plane.

T is time, Z depth, C a channel, E the spectrum, Y and X the picture, and S colour samples. I and Q
mark an axis of frames that nothing names.
"""

import math
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.numbers import plural

UNNAMED = "IQ"
FRAME_AXES = {"T": "time", "Z": "depth", "C": "channel", "E": "spectrum"}
# A spike of up to three channels is judged by the three channels on each side of it.
SPECTRAL_REACH = 5
MOST_NEIGHBOURS = 10


def require_letters(axes: object) -> None:
    """Refuse what cannot name the axes of any array."""
    if not (isinstance(axes, str) and axes.isascii() and axes.isalpha()):
        raise InputError(f"axes must be letters such as TCYX, not {axes!r}")


def require_axes(axes: str, shape: tuple[int, ...]) -> None:
    """Refuse `axes`, in capitals, if they cannot be those of an array of that shape."""
    if len(axes) != len(shape):
        cause = f"that is {len(axes)} {plural('letter', len(axes))} for {len(shape)}"
        cause += " axis" if len(shape) == 1 else " axes"
    elif repeated := [letter for letter in "TZCEYXS" if axes.count(letter) > 1]:
        cause = f"{repeated[0]} stands twice"
    elif not ({"Y", "X"} <= set(axes) or "E" in axes):
        cause = "an image needs Y and X, and a spectrum E"
    else:
        return
    raise InputError(f"the axes {axes} do not fit an array of shape {shape}: {cause}")


def indices_around(index: int, count: int, neighbours: int) -> list[int]:
    """Return so many indices on each side. At either end, the other side makes up for them."""
    first = max(min(index - neighbours, count - 1 - 2 * neighbours), 0)
    return [
        other for other in range(first, min(first + 2 * neighbours + 1, count)) if other != index
    ]


def channels_of_spectrum(row: Array) -> list[Array]:
    """Return the adjacent channels of a spectrum that is held as a plane one pixel high."""
    padded, length = np.pad(row, ((0, 0), (SPECTRAL_REACH,) * 2), "reflect"), row.shape[1]
    starts = [n for n in range(2 * SPECTRAL_REACH + 1) if n != SPECTRAL_REACH]
    return [padded[:, start : start + length] for start in starts]


@dataclass(frozen=True)
class FrameAxes:
    """The axes of a stack other than the picture's own. Planes are counted in C order."""

    letters: str
    shape: tuple[int, ...]

    def _last_of(self, letters: str) -> int | None:
        found = [n for n, each in enumerate(self.letters) if each in letters and self.shape[n] > 1]
        return found[-1] if found else None

    @property
    def time(self) -> int | None:
        """The axis of time. Where none is named so, it is the last unnamed one."""
        return self._last_of("T" if "T" in self.letters else UNNAMED)

    @property
    def spectral(self) -> int | None:
        return self._last_of("E")

    def series(self, index: int) -> range:
        """Return the planes of the same scene as this one: along time, or else along depth."""
        axis = self._last_of("Z") if self.time is None else self.time
        return range(index, index + 1) if axis is None else self.along(index, axis)

    @property
    def depth(self) -> int | None:
        return self._last_of("Z")

    @property
    def channel(self) -> int | None:
        return self._last_of("C")

    @property
    def sequences(self) -> list[int]:
        """The axes along which frames follow each other: all but the channels and the spectrum."""
        return [n for n, each in enumerate(self.letters) if each not in "CE" and self.shape[n] > 1]

    def place(self, index: int, axis: int) -> int:
        """Return how far along `axis` the plane `index` lies."""
        return self.along(index, axis).index(index)

    def channels(self, index: int) -> range:
        """Return plane `index` in each channel. Without channels, that is just itself."""
        return range(index, index + 1) if self.channel is None else self.along(index, self.channel)

    def along(self, index: int, axis: int) -> range:
        """Return the planes that differ from plane `index` only along `axis`."""
        stride, length = math.prod(self.shape[axis + 1 :]), self.shape[axis]
        first = index - index // stride % length * stride
        return range(first, first + length * stride, stride)

    def other_times(self, index: int, neighbours: int) -> list[int]:
        """Return the same plane at the nearest other times."""
        if self.time is None:
            return []
        line = self.along(index, self.time)
        return [line[other] for other in indices_around(line.index(index), len(line), neighbours)]

    def adjacent_channels(self, index: int) -> list[int]:
        """Return the `SPECTRAL_REACH` planes on each side along the spectrum, mirrored at its
        ends, or none if there is no spectral axis."""
        if self.spectral is None:
            return []
        line = self.along(index, self.spectral)
        at, cycle = line.index(index), 2 * len(line) - 2
        steps = [(at + n) % cycle for n in range(-SPECTRAL_REACH, SPECTRAL_REACH + 1) if n]
        return [line[min(step, cycle - step)] for step in steps]
