"""The one loop that runs a method: stopping, the clock and cancellation."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from ibdca.algorithms.step import Outcome, Record, Step
from ibdca.errors import CancelCheck, Cancelled, never, require_number
from ibdca.problems.protocol import Iterate, Unbounded


class StopReason(StrEnum):
    """Why a run ended. Each member is also the string that it shows."""

    CONVERGED = "converged"
    CRITICAL_POINT = "critical point"
    ITERATION_LIMIT = "iteration limit"
    LINE_SEARCH_FAILED = "line search failed"
    UNBOUNDED = "unbounded"
    CANCELLED = "cancelled"
    FAILED = "failed"  # In a race; elsewhere a plug-in's fault is raised.


@dataclass(frozen=True)
class Stopping:
    """The stopping rule: |φᵏ − φᵏ⁺¹| ≤ tol·|φᵏ − floor|, or ‖d‖ < step_tol.

    A tolerance of 0 is off.
    """

    max_iter: int
    tol: float = 0.0
    step_tol: float = 0.0
    floor: float = 0.0

    def __post_init__(self) -> None:
        require_number("max_iter", self.max_iter, 1, whole=True)
        require_number("tol", self.tol, 0)
        require_number("step_tol", self.step_tol, 0)

    def relative_change(self, record: Record) -> float:
        before = record.energy_before
        return abs(before - record.energy) / max(abs(before - self.floor), 1e-300)

    def fraction_done(self, record: Record) -> float:
        """Estimate the progress, as the change in energy falls about geometrically to `tol`."""
        fraction, change = (record.k + 1) / self.max_iter, self.relative_change(record)
        if 0 < self.tol < 0.1 and change > 0:
            fraction = max(fraction, math.log(change / 0.1) / math.log(self.tol / 0.1))
        return min(fraction, 1.0)

    def reason(self, record: Record) -> StopReason | None:
        if record.d_norm < self.step_tol:
            return StopReason.CRITICAL_POINT
        if record.outcome is Outcome.FAILED:
            return StopReason.LINE_SEARCH_FAILED
        if self.tol > 0 and self.relative_change(record) <= self.tol:
            return StopReason.CONVERGED
        if record.k + 1 >= self.max_iter:
            return StopReason.ITERATION_LIMIT
        return None


class Run:
    """An iterator of a method's steps. `seconds` counts only the time inside the method."""

    def __init__(
        self,
        method: Callable[[Iterate], Iterator[Step]],
        start: Iterate,
        stopping: Stopping,
        cancelled: CancelCheck = never,
    ) -> None:
        self.iterate = start
        self.energies = [start.energy]
        self.seconds = 0.0
        self.stop_reason: StopReason | None = None
        self.stopping = stopping
        self._steps = method(start)
        self._cancelled = cancelled

    def __iter__(self) -> "Run":
        return self

    def __next__(self) -> Step:
        if self.stop_reason is not None:
            raise StopIteration
        began = time.perf_counter()
        outcome = self._attempt()
        self.seconds += time.perf_counter() - began
        if isinstance(outcome, StopReason):
            self._stop(outcome)
            raise StopIteration
        self.seconds -= outcome.unclocked
        self.iterate = outcome.after
        self.energies.append(outcome.after.energy)
        if reason := self.stopping.reason(outcome.record):
            self._stop(reason)
        return outcome

    def finish(self) -> StopReason:
        while self.stop_reason is None:
            next(self, None)
        return self.stop_reason

    def _attempt(self) -> Step | StopReason:
        try:
            if self._cancelled():
                return StopReason.CANCELLED
            return next(self._steps, StopReason.CRITICAL_POINT)
        except Cancelled:
            return StopReason.CANCELLED
        except Unbounded:
            return StopReason.UNBOUNDED

    def _stop(self, reason: StopReason) -> None:
        self.stop_reason = reason
        self._steps = iter(())  # Frees the arrays that the generator holds.
