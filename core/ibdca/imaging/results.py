"""Runs the stages on one frame, with progress. The window, the command and `denoise` all use it."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ibdca.algorithms.driver import StopReason
from ibdca.algorithms.parameters import Parameters
from ibdca.algorithms.step import Record
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, never
from ibdca.imaging.detect.detection import Findings
from ibdca.imaging.measurement import Analysis
from ibdca.imaging.pipeline import Stages
from ibdca.imaging.settings import Settings


@dataclass(frozen=True)
class Progress:
    """A report of progress after an iteration, or after a round of the filter.

    Only an iteration has a `record`.
    """

    picture: Callable[[], Array]
    fraction: float
    energy: float
    record: Record | None = None


@dataclass(frozen=True)
class Cleaned:
    """A finished frame. With "outliers only", `mask` marks the values that were replaced."""

    analysis: Analysis
    settings: Settings
    planes: Array
    energies: list[float]
    stop_reason: StopReason
    parameters: Parameters
    seconds: float
    findings: Findings
    mask: Array | None = None

    @property
    def iterations(self) -> int:
        return len(self.energies) - 1

    @property
    def replaced(self) -> int | None:
        return None if self.mask is None else int(np.count_nonzero(self.mask))

    def all_findings(self) -> Findings:
        """Return the findings with hot pixels among them, which the paper's presets skip."""
        if self.findings.sources:
            return self.findings
        choices = self.settings.spot_size, self.parameters.repair_strength
        return self.analysis.detect(*choices, everything=True).findings


def clean(
    analysis: Analysis, settings: Settings, cancelled: CancelCheck = never
) -> Generator[Progress, None, Cleaned]:
    """Denoise one frame, yielding progress.

    Cancelling raises `Cancelled`, so a result is never half done.
    """
    stages = Stages(analysis, settings, cancelled)
    run, fraction = stages.solver.run_once(), 0.0
    solving = 1 / (1 + stages.rounds)
    for step in run:
        record = step.record
        del step  # Lets the next iteration reuse its buffers.
        fraction = max(fraction, solving * stages.solver.fraction_done(record))
        yield Progress(partial(stages.picture, run.iterate.x), fraction, record.energy, record)
    if (reason := run.finish()) is StopReason.CANCELLED:
        raise Cancelled
    x, energies, seconds = run.iterate.x, run.energies, run.seconds
    del run
    stages.solver.problem.buffers.release_idle()
    planes = None if stages.rounds else stages.result(x)
    rounds = stages.refinement(x)
    del x
    for number in range(2, stages.rounds + 2):
        planes = None  # Or it would hold its memory through the next round.
        planes, energy, took = next(rounds)
        seconds += took
        yield Progress(partial(np.asarray, planes), number * solving, energy)
    assert planes is not None
    mask = stages.replaced() if settings.outliers_only else None
    findings = stages.findings
    return Cleaned(
        analysis, settings, planes, energies, reason, stages.parameters, seconds, findings, mask
    )
