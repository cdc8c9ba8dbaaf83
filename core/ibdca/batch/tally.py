"""The report on one denoised file, and how a stack's frames add up to it."""

from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from ibdca.arrays import Array
from ibdca.imaging.frame import Frame
from ibdca.imaging.metrics import Quality
from ibdca.imaging.report.changes import Changes, account
from ibdca.imaging.report.noise_summary import NoiseSummary, mean_summary, summarise
from ibdca.imaging.results import Cleaned
from ibdca.kernels.activity import compiling

# Two spaces part the notes in a report, and one the sentences of a note.
BETWEEN_NOTES = "  "


@dataclass
class Report:
    """The outcome of denoising one file.

    `status` is done, skipped or failed. For a stack, `iterations`, `stop_reason` and `parameters`
    are the slowest frame's, and the noise and the measures of quality are means.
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


class Tally:
    """An accumulator that sums a stack's frames into one report."""

    def __init__(self, source: Path, target: Path) -> None:
        self._report, self._began = Report(str(source), str(target)), compiling.clock()
        self._qualities: list[Quality] = []
        self._noises: list[NoiseSummary] = []
        self._changes = Changes()

    def add(self, scene: Frame, cleaned: Cleaned, result: Array) -> None:
        report = self._report
        report.frames += 1
        self._changes += account(cleaned, result)
        self._noises.append(summarise(scene.analysis.noise, scene.image.scale))
        if scene.reference:
            self._qualities.append(scene.reference.quality(cleaned.planes))
        if cleaned.replaced is not None:
            report.replaced = (report.replaced or 0) + cleaned.replaced
        if cleaned.iterations >= report.iterations:
            report.iterations, report.stop_reason = cleaned.iterations, cleaned.stop_reason.value
            report.parameters = dict(cleaned.parameters.values)

    def report(self, message: str) -> Report:
        report, changes = self._report, self._changes
        for name in ("psnr", "ssim", "reerr"):
            if scores := [
                s for quality in self._qualities if (s := getattr(quality, name)) is not None
            ]:
                setattr(report, name, fmean(scores))
        report.noise = dict(mean_summary(self._noises))
        report.missing, report.left_out = changes.filled, changes.left_out
        report.replaced_share, report.signal_change = changes.replaced_share, changes.signal_change
        report.sources, report.sources_harmed = changes.sources, changes.sources_harmed
        report.message, report.notes = (
            message,
            BETWEEN_NOTES.join(changes.notes("--spot-size ", "--grain")),
        )
        report.seconds = compiling.clock() - self._began
        return report
