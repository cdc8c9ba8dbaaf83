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
class Cleaned:
    """A finished frame, whose `planes` are on the working scale.

    With Outliers only, `mask` marks the values that were replaced.
    """

    choices: Choices
    findings: Findings
    planes: Array
    mask: Array | None
    energies: list[float]
    stop_reason: StopReason
    seconds: float

    @property
    def measurement(self) -> Measurement:
        return self.choices.measurement

    @property
    def iterations(self) -> int:
        return len(self.energies) - 1
