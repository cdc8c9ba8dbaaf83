"""What the path gives: reports of progress, and a finished frame."""

from collections.abc import Callable
from dataclasses import dataclass

from ibdca.algorithms.driver import StopReason
from ibdca.algorithms.step import Record
from ibdca.arrays import Array
from ibdca.imaging.detect.detection import Findings
from ibdca.imaging.measurement import Measurement
from ibdca.imaging.plan import Choices


@dataclass(frozen=True)
class Progress:
    """A report of progress after an iteration, or after a round of the filter.

    Only an iteration has a `record`.
    """

    picture: Callable[[], Array]
    fraction: float
    energy: float
    record: Record | None = None


@dataclass(frozen=True, eq=False)
class Draft:
    """What a frame that was cleaned alone needs, to be cleaned together with others.

    `data` is the frame with its outliers replaced, and `finish` turns a filtered version of that
    into the finished picture, given all defects. Both are in the solver's planes and levels.
    """

    data: Array
    finish: Callable[[Array, Findings], Array]


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A finished frame, whose `planes` are on the working scale.

    With Outliers only, `mask` marks the values that were replaced. `notes` say what the
    other frames of its stack did or could do for it.
    """

    choices: Choices
    findings: Findings
    planes: Array
    mask: Array | None
    energies: list[float]
    stop_reason: StopReason
    seconds: float
    draft: Draft | None = None
    notes: tuple[str, ...] = ()

    @property
    def measurement(self) -> Measurement:
        return self.choices.measurement

    @property
    def iterations(self) -> int:
        return len(self.energies) - 1
