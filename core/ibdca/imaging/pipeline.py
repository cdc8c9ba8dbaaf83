"""Denoising one plane. The window, the command line and `ibdca.denoise` all come through here."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ibdca.algorithms import DC_METHODS
from ibdca.algorithms.admm import admm
from ibdca.algorithms.driver import Run, Stopping, StopReason
from ibdca.algorithms.step import Record, Step
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, never
from ibdca.imaging.auto import Analysis
from ibdca.imaging.parameters import Parameters
from ibdca.imaging.settings import Settings
from ibdca.problems.cauchy_tv import CauchyTV
from ibdca.problems.protocol import Iterate

Returned = TypeVar("Returned")


class Solver:
    """One method with its parameters, set up on one image."""

    def __init__(
        self, analysis: Analysis, settings: Settings, cancelled: CancelCheck = never
    ) -> None:
        planes = analysis.image.planes
        self.parameters = parameters = settings.parameters(analysis)
        self.problem = CauchyTV(planes, parameters.model, cancelled)
        floor = self.problem.energy_floor if parameters.tol_on == "excess" else 0.0
        self.stopping = Stopping(parameters.max_iter, parameters.tol, floor=floor)
        self._analysis = analysis
        self._method = settings.method
        self._cancelled = cancelled

    def run(self, start: Iterate | None = None) -> Run:
        """From the beginning, or on from an iterate of an earlier run."""
        start = start or self.problem.start(self._analysis.start(self.parameters.start))
        return Run(self._steps, start, self.stopping, self._cancelled)

    def _steps(self, at: Iterate) -> Iterator[Step]:
        if self._method == "admm":
            return admm(self.problem, at, self.parameters.penalty)
        return DC_METHODS[self._method](self.problem, at, self.parameters.search)


@dataclass(frozen=True)
class Progress:
    planes: Array
    fraction: float
    record: Record | None = None


@dataclass(frozen=True)
class Cleaned:
    planes: Array
    energies: list[float]
    stop_reason: StopReason
    parameters: Parameters
    seconds: float

    @property
    def iterations(self) -> int:
        return len(self.energies) - 1


def clean(
    analysis: Analysis, settings: Settings, cancelled: CancelCheck = never
) -> Generator[Progress, None, Cleaned]:
    """Yields after each iteration. Raises `Cancelled` rather than return half a result."""
    solver = Solver(analysis, settings, cancelled)
    run = solver.run()
    fraction = 0.0
    for step in run:
        record = step.record
        del step  # Lets the next iteration reuse its buffers.
        fraction = max(fraction, _fraction_done(record, run.stopping))
        yield Progress(run.iterate.x, fraction, record)
    if run.stop_reason is StopReason.CANCELLED:
        raise Cancelled
    return Cleaned(run.iterate.x, run.energies, run.finish(), solver.parameters, run.seconds)


def _fraction_done(record: Record, stopping: Stopping) -> float:
    """A guess: the change in energy falls roughly geometrically from a tenth to `tol`."""
    fraction = (record.k + 1) / stopping.max_iter
    change = stopping.relative_change(record)
    if 0 < stopping.tol < 0.1 and change > 0:
        fraction = max(fraction, np.log(change / 0.1) / np.log(stopping.tol / 0.1))
    return min(float(fraction), 1.0)


def exhaust(
    generator: Generator[Any, None, Returned], each: Callable[[Any], object] | None = None
) -> Returned:
    """Run a generator to its end, and give what it returns."""
    while True:
        try:
            value = next(generator)
        except StopIteration as stop:
            return stop.value
        if each:
            each(value)
        del value
