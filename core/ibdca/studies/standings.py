"""A race's numbers, as curves and as a table."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ibdca.algorithms import METHOD_LABELS
from ibdca.arrays import Array
from ibdca.files.figures import METHOD_STYLES, Figure, Series, Style
from ibdca.files.project import Curves, Pin
from ibdca.files.tables import csv_text
from ibdca.imaging.parameters import short_name
from ibdca.studies.race import Finish, Sample

QUANTITIES = {
    "energy": "Energy",
    "gap": "Energy gap",
    "psnr": "PSNR (dB)",
    "d_norm": "Direction ‖d‖",
    "lam": "Accepted λ",
}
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
# These get a column where runs differ in them.
_TUNED = ("gamma", "mu", "c", "lambda_bar", "beta")
# Only runs that agree in these minimise the same energy.
_MODEL = ("gamma", "mu", "coupled", "noise", "frame")
_NEED_REFERENCE = ("PSNR (dB)", "SSIM", "ReErr")

Cell = str | float | None


@dataclass(frozen=True)
class Standing:
    """A run so far, or a pinned one. `setup` holds its parameters, its noise and its frame."""

    label: str
    style: Style
    curves: Curves
    stop_reason: str
    ssim: float | None = None
    reerr: float | None = None
    setup: Mapping[str, Any] = field(default_factory=dict)

    @property
    def model(self) -> tuple[object, ...]:
        return tuple(map(self.setup.get, _MODEL))

    @classmethod
    def of_pin(cls, pin: Pin) -> "Standing":
        style = replace(METHOD_STYLES[pin.method], faint=True)
        setup = {**pin.parameters, "noise": pin.noise, "frame": pin.frame}
        return cls(pin.name, style, pin.curves, pin.stop_reason, pin.ssim, pin.reerr, setup)


@dataclass
class Log:
    """Collects one method's events."""

    method: str
    samples: list[Sample] = field(default_factory=list)
    finish: Finish | None = None

    def add(self, event: Sample | Finish) -> None:
        if isinstance(event, Finish):
            self.finish = event
        else:
            self.samples.append(event)

    def standing(self, unfinished: str = "running") -> Standing:
        samples, quality = self.samples, self.finish and self.finish.quality
        curves = Curves(
            iterations=sum(sample.record is not None for sample in samples),
            seconds=tuple(sample.seconds for sample in samples),
            energy=tuple(sample.energy for sample in samples),
            psnr=tuple(None if sample.psnr == math.inf else sample.psnr for sample in samples),
            d_norm=tuple(sample.record.d_norm if sample.record else None for sample in samples),
            lam=tuple(sample.record.lam if sample.record else None for sample in samples),
        )
        reason = self.finish.stop_reason.value if self.finish else unfinished
        measures = (
            (quality.ssim, quality.reerr if math.isfinite(quality.reerr) else None)
            if quality
            else ()
        )
        return Standing(
            METHOD_LABELS[self.method], METHOD_STYLES[self.method], curves, reason, *measures
        )


def _gaps(standing: Standing, standings: Sequence[Standing]) -> Array:
    best = min(min(run.curves.energy) for run in standings if run.model == standing.model)
    return np.array(standing.curves.energy) - best


def curve_figure(
    standings: Sequence[Standing],
    quantity: str,
    by_time: bool = False,
    log_x: bool = False,
    log_y: bool = False,
) -> Figure:
    series = []
    rules: list[tuple[float, str]] = []
    for standing in standings:
        curves = standing.curves
        x = np.array(curves.seconds) * 1e3 if by_time else np.arange(len(curves.energy))
        y = (
            _gaps(standing, standings)
            if quantity == "gap"
            else np.array(getattr(curves, quantity), float)
        )
        # λ jumps between a few values, and joined up those would be a solid block.
        style = (
            replace(standing.style, dashes=None, weight=0.45)
            if quantity == "lam"
            else standing.style
        )
        series.append(Series(standing.label, x, y, style, marked=quantity == "lam"))
        if len(x) > curves.iterations + 1 and not standing.style.faint:
            rules.append((float(x[curves.iterations]), "" if rules else "refinement →"))
    x_label = "solver time (ms)" if by_time else "iteration"
    return Figure(QUANTITIES[quantity], x_label, series, log_x, log_y and quantity != "psnr", rules)


def table(standings: Sequence[Standing], has_reference: bool) -> tuple[list[str], list[list[Cell]]]:
    columns = [name for name in COLUMNS if has_reference or name not in _NEED_REFERENCE]
    tuned = [name for name in _TUNED if len({run.setup.get(name) for run in standings}) > 1]
    columns[1:1] = map(short_name, tuned)
    rows: list[list[Cell]] = []
    for run in standings:
        curves = run.curves
        measures = [curves.psnr[-1], run.ssim, run.reerr] if has_reference else []
        rows.append(
            [
                run.label,
                *map(run.setup.get, tuned),
                *measures,
                curves.energy[-1],
                curves.iterations,
                curves.seconds[-1],
                run.stop_reason,
            ]
        )
    return columns, rows


def formatted(columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[list[str]]:
    return [
        [
            ""
            if cell is None
            else format(cell, "" if isinstance(cell, str) else COLUMNS.get(name, ".4g"))
            for name, cell in zip(columns, row, strict=True)
        ]
        for row in rows
    ]


def history_csv(standings: Sequence[Standing], has_reference: bool) -> str:
    names = ["seconds", "energy", *["psnr"] * has_reference, "d_norm", "lam"]
    rows = [
        [run.label, k, "solver" if k <= run.curves.iterations else "refinement", *values]
        for run in standings
        for k, values in enumerate(zip(*(getattr(run.curves, name) for name in names), strict=True))
    ]
    return csv_text(["run", "iteration", "stage", *names[:-1], "lambda"], rows)
