"""The report on one denoised file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from ibdca.imaging.report.changes import AS_FLAGS
from ibdca.imaging.report.noise_summary import mean_summary
from ibdca.imaging.report.rounding import ROUNDING
from ibdca.imaging.report.stalling import STALL
from ibdca.imaging.report.tally import Tally

# Two spaces part the notes in a report, and one the sentences of a note.
BETWEEN_NOTES = "  "


@dataclass
class Report:
    """The outcome of denoising one file.

    `status` is done, skipped or failed. For a stack, `iterations`, `stop_reason` and `parameters`
    are the slowest frame's, and the noise and the measures of quality are means. `settings` is the
    line that the result's file keeps on how it was made.
    """

    input: str
    output: str
    status: str = "done"
    message: str = ""
    frames: int = 0
    iterations: int = 0
    stop_reason: str = ""
    seconds: float = 0.0
    missing: int = 0
    replaced: int | None = None
    psnr: float | None = None
    ssim: float | None = None
    reerr: float | None = None
    replaced_share: float | None = None
    signal_change: float | None = None
    left_out: int | None = None
    notes: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    noise: dict[str, float] | None = None
    sources: int | None = None
    sources_harmed: int | None = None
    settings: str = ""


def report_on(
    source: Path, target: Path, tally: Tally, remarks: Sequence[str], seconds: float, settings: str
) -> Report:
    def mean(measure: str) -> float | None:
        scores = [getattr(quality, measure) for quality in tally.qualities]
        return fmean(known) if (known := [s for s in scores if s is not None]) else None

    changes = tally.changes
    rounding = [f"{ROUNDING} {AS_FLAGS.floats} keeps it."] * tally.loses_by_rounding
    slowest = max(reversed(tally.solves), key=lambda solve: solve.iterations)
    return Report(
        str(source),
        str(target),
        message=BETWEEN_NOTES.join(remarks),
        frames=len(tally.solves),
        iterations=slowest.iterations,
        stop_reason=slowest.stop_reason.value,
        seconds=seconds,
        missing=changes.filled,
        replaced=tally.outliers,
        psnr=mean("psnr"),
        ssim=mean("ssim"),
        reerr=mean("reerr"),
        replaced_share=changes.replaced_share,
        signal_change=changes.signal_change,
        left_out=changes.left_out,
        notes=BETWEEN_NOTES.join([*[STALL] * tally.stalled, *changes.notes(AS_FLAGS), *rounding]),
        parameters=slowest.parameters,
        noise=dict(mean_summary(tally.noises)),
        sources=changes.sources,
        sources_harmed=changes.sources_harmed,
        settings=settings,
    )
