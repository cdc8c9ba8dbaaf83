"""A race's numbers, and its table."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean, stdev
from typing import Any

from ibdca.algorithms.parameters import MAIN_NAMES, short_name
from ibdca.algorithms.registry import method_or_placeholder
from ibdca.exports.tables import csv_text
from ibdca.stored.project import Curves, Pin
from ibdca.studies.events import STALLED, Finish, Sample
from ibdca.style import Style

# Each column of the table, with the format of its values.
COLUMNS = {
    "Method": "",
    "PSNR (dB)": ".2f",
    "SSIM": ".4f",
    "ReErr": ".4f",
    "Energy": ".8g",
    "Iterations": ".0f",
    "Time (s)": ".3f",
    "Stop reason": "",
}
_FORMATS = COLUMNS | {
    "Iterations to target": ".0f",
    "Solves to target": ".0f",
    "Evaluations to target": ".0f",
    "Time (ms) to target": ".1f",
    "Target energy": ".8g",
}
_NEED_REFERENCE = ("PSNR (dB)", "SSIM", "ReErr")
# Paul Tol's muted scheme, none of which is a method's colour.
_PIN_COLOURS = ("#aa4499", "#44aa99", "#999933", "#cc6677", "#7766cc", "#117733")
_PIN_DASHES = ((2, 1), (6, 1.5, 1, 1.5, 1, 1.5))

Cell = str | float | None


@dataclass(frozen=True)
class RunResult:
    """The numbers of a run so far, or of a pinned one.

    Runs with one `energy_key` minimise the same function, and `reference_energy` is where a longer
    run on it ended. `draws` holds the same run on each draw of the noise, itself first.
    """

    label: str
    style: Style
    curves: Curves
    stop_reason: str
    ssim: float | None = None
    reerr: float | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    method: str = ""
    reference_energy: float = math.inf
    draws: Sequence["RunResult"] = ()
    stalled: bool = False
    fault: str = ""
    energy_key: str = ""
    warning: str = ""
    timed_alike: bool = True

    @property
    def ending(self) -> str:
        """The stop reason as it is shown."""
        return STALLED if self.stalled else self.stop_reason

    @cached_property
    def lowest_energy(self) -> float:
        """The lowest of the solver's energies."""
        return min(self.curves.energy[: self.curves.iterations + 1])

    @classmethod
    def of_pin(cls, pin: Pin, number: int, live: Sequence["RunResult"] = ()) -> "RunResult":
        """Return a pinned run. One without a key is known by the energy at its start, which it
        shares with a `live` run on the same function."""
        first = pin.curves.energy[0]
        alike = (run for run in live if math.isclose(run.curves.energy[0], first, rel_tol=1e-6))
        key = pin.energy_key or next((run.energy_key for run in alike), f"starts at {first}")
        dashes, colour = divmod(number, len(_PIN_COLOURS))
        style = Style(_PIN_COLOURS[colour], _PIN_DASHES[dashes % 2], "+", weight=0.8)
        lowest = math.inf if pin.lowest is None else pin.lowest
        return cls(
            pin.name,
            style,
            pin.curves,
            pin.stop_reason,
            pin.ssim,
            pin.reerr,
            pin.parameters,
            reference_energy=lowest,
            energy_key=key,
        )


class Spread(float):
    """A mean that carries its standard deviation."""

    deviation: float


def over_draws(cells: Sequence[Cell]) -> Cell:
    """Return the mean of numbers, or the distinct texts. One infinite cost makes the mean so."""
    if math.inf in cells:
        return math.inf
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    if len(numbers) < 2:
        texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
        return " / ".join(texts) or cells[0]
    mean = Spread(fmean(numbers))
    mean.deviation = stdev(numbers)
    return mean


@dataclass
class RunLog:
    """A collector of one method's events. `totals` has each cost's running total at each sample."""

    method: str
    samples: list[Sample] = field(default_factory=list)
    finish: Finish | None = None
    totals: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))

    def add(self, event: Sample | Finish) -> None:
        if isinstance(event, Finish):
            self.finish = event
            return
        self.totals["iterations"].append(len(self.samples))
        self.totals["time"].append(1e3 * event.seconds)
        for name in ("solves", "evaluations"):
            before = self.totals[name][-1] if self.samples else 0
            self.totals[name].append(before + (getattr(event.record, name) if event.record else 0))
        self.samples.append(event)

    def result(self, unfinished: str = "running") -> RunResult:
        samples, quality = self.samples, self.finish and self.finish.quality
        method = method_or_placeholder(self.method)
        curves = Curves(
            iterations=sum(sample.record is not None for sample in samples),
            seconds=tuple(sample.seconds for sample in samples),
            energy=tuple(sample.energy for sample in samples),
            psnr=tuple(None if sample.psnr == math.inf else sample.psnr for sample in samples),
            d_norm=tuple(sample.record.dca_norm if sample.record else None for sample in samples),
            lam=tuple(
                s.record.lam if s.record and s.record.lam_is_known else None for s in samples
            ),
            solves=tuple(self.totals["solves"]),
            evaluations=tuple(self.totals["evaluations"]),
        )
        reason = (self.finish.fault or self.finish.stop_reason.value) if self.finish else unfinished
        ssim = quality.ssim if quality else None
        reerr = quality.reerr if quality and math.isfinite(quality.reerr) else None
        return RunResult(
            method.label,
            method.style,
            curves,
            reason,
            ssim,
            reerr,
            method=self.method,
            stalled=bool(self.finish and self.finish.stalled),
            fault=self.finish.fault if self.finish else "",
            energy_key=samples[0].energy_key,
            warning=self.finish.warning if self.finish else "",
            timed_alike=all(sample.record.timed_alike for sample in samples if sample.record),
        )


def timing_note(runs: Sequence[RunResult]) -> str:
    """Return a sentence on the runs whose times cannot be compared, or "" if there are none."""
    if not (labels := dict.fromkeys(run.label for run in runs if not run.timed_alike)):
        return ""
    return (
        f"The time of {' and '.join(labels)} cannot be compared: a plug-in gets the built-in"
        " methods' fast line search only through problem.ray. The counts can."
    )


def table(runs: Sequence[RunResult], has_reference: bool) -> tuple[list[str], list[list[Cell]]]:
    columns = [name for name in COLUMNS if has_reference or name not in _NEED_REFERENCE]
    tuned = [name for name in MAIN_NAMES if len({run.parameters.get(name) for run in runs}) > 1]
    is_repeated = any(run.draws for run in runs)
    columns[1:1] = [*map(short_name, tuned), *["Draws"] * is_repeated]

    def outcome(run: RunResult) -> list[Cell]:
        curves = run.curves
        measures = [curves.psnr[-1], run.ssim, run.reerr] if has_reference else []
        return [
            *measures,
            curves.energy[-1],
            curves.iterations,
            curves.seconds[-1],
            run.ending,
        ]

    return columns, [
        [
            run.label,
            *map(run.parameters.get, tuned),
            *[len(run.draws) or 1] * is_repeated,
            *map(over_draws, zip(*map(outcome, run.draws or [run]), strict=True)),
        ]
        for run in runs
    ]


def formatted(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[list[str]]:
    def text(name: str, cell: Cell) -> str:
        if cell is None or isinstance(cell, str):
            return cell or ""
        if cell == math.inf and "to target" in name:
            return "not reached"
        style = _FORMATS.get(name, ".4g")
        if isinstance(cell, Spread):
            style = {".0f": ".1f", ".8g": ".0f" if cell.deviation > 10 else ".6g"}.get(style, style)
            return f"{cell:{style}} ± {cell.deviation:{style.replace('6g', '2g')}}"
        return format(cell, style)

    return [[text(*pair) for pair in zip(columns, row, strict=True)] for row in rows]


def with_deviations(
    columns: Sequence[str], rows: Sequence[Sequence[Any]]
) -> tuple[list[str], list[list[Any]]]:
    """Return the table with its standard deviations in columns of their own, for CSV."""
    spread = [at for at in range(len(columns)) if any(isinstance(row[at], Spread) for row in rows)]
    names = [*columns, *(f"SD of {columns[at]}" for at in spread)]
    return names, [[*row, *(getattr(row[at], "deviation", None) for at in spread)] for row in rows]


def history_csv(runs: Sequence[RunResult], has_reference: bool) -> str:
    names = ["seconds", "energy", *["psnr"] * has_reference, "d_norm", "lam"]
    counts = ("solves", "evaluations")
    rows = [
        [
            run.label,
            k,
            "solver" if k <= run.curves.iterations else "refinement",
            *values,
            *(getattr(run.curves, name)[k] if run.curves.solves else None for name in counts),
        ]
        for run in runs
        for k, values in enumerate(zip(*(getattr(run.curves, name) for name in names), strict=True))
    ]
    return csv_text(["run", "iteration", "stage", *names[:-1], "lambda", *counts], rows)
