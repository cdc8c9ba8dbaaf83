"""The events that a race reports as it runs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ibdca.algorithms.driver import StopReason
from ibdca.algorithms.step import Record
from ibdca.imaging.metrics import Quality

STALLED = "stalled"


@dataclass(frozen=True)
class Sample:
    """A method's numbers at the start, after an iteration, or after a round of refinement.

    Energies can be compared only where their `energy_key` is the same.
    """

    method: str
    seconds: float
    energy: float
    psnr: float | None
    record: Record | None = None
    energy_key: str = ""


@dataclass(frozen=True)
class Finish:
    """A run's end. `fault` says why a plug-in failed, and `stalled` that the run stopped while
    it was far from stationary. `warning` is what else the user must know of it."""

    method: str
    stop_reason: StopReason
    quality: Quality | None = None
    fault: str = ""
    stalled: bool = False
    warning: str = ""

    @property
    def ending(self) -> str:
        """The stop reason as it is shown."""
        return STALLED if self.stalled else self.stop_reason.value


def round_robin(runs: Iterable[Iterator[Sample | Finish]]) -> Iterator[Sample | Finish]:
    """Yield a step of each run in turn, so that a busy machine slows them alike."""
    running = list(runs)
    while running:
        for events in list(running):
            yield (event := next(events))
            if isinstance(event, Finish):
                running.remove(events)
