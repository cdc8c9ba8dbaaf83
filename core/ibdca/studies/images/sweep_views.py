"""A sweep's cells as a heat map, as convergence curves and as a table."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import Any

from ibdca.algorithms.parameters import Parameters, short_name
from ibdca.arrays import Array
from ibdca.exports.figures import Figure
from ibdca.exports.rendering import Display
from ibdca.imaging.data.working import content_range
from ibdca.studies.costs import COST_COLUMNS, COSTS, Target, choose_target, costs_to_target
from ibdca.studies.curves import curve_figure
from ibdca.studies.events import STALLED
from ibdca.studies.images.ranges import Scale
from ibdca.studies.images.sweep import CROP, Cell, Place, Sweep, window
from ibdca.studies.results import RunResult
from ibdca.style import Style

PICTURE_SCORES = {
    "psnr": "PSNR (dB)",
    "hidden": "Hidden-pixel loss",
    "iterations": "Iterations",
    "energy": "Energy",
}
COST_SCORES = {f"{cost} to target": name for cost, name in zip(COSTS, COST_COLUMNS, strict=True)}
SCORES = COST_SCORES | PICTURE_SCORES
_FORMATS = {"psnr": ".2f", "hidden": ".3f", "energy": ".2e", "time to target": ".1f"}
# From the least value to the greatest, with no green, and visible on white and on black.
_RAMP = (
    "#2389d3",
    "#4a6fdc",
    "#7058d6",
    "#9a4cc8",
    "#bf46a8",
    "#d84c80",
    "#e56057",
    "#e8802e",
    "#dba400",
)
_DASHES = ((), (6, 2), (3, 1.5), (1, 1.5), (6, 1.5, 1, 1.5), (10, 2), (1, 3), (3, 1, 1, 1), (2, 4))


@dataclass(frozen=True)
class Heat:
    """A cell of the heat map. `share` runs from the worst, 0, to the best, 1, and is None for a
    cell that has no score."""

    share: float | None
    text: str

    @property
    def is_best(self) -> bool:
        return self.text.endswith("★")


def _style(sweep: Sweep, place: Place) -> Style:
    """Return a curve's style: the colour tells its column, and the dashes its row, or its
    column too if there is just one row."""
    last = max(len(next(iter(sweep.axes.values()))) - 1, 1)
    colour = _RAMP[round(place[0] / last * (len(_RAMP) - 1))]
    return Style(colour, _DASHES[place[len(sweep.axes) - 1]])


def _runs(sweep: Sweep) -> dict[Place, RunResult]:
    def run(cell: Cell) -> RunResult:
        style, references = _style(sweep, cell.place), chain(sweep.references, repeat(math.inf))
        draws = [
            RunResult("", style, curves, cell.stop_reason, reference_energy=reference)
            for curves, reference in zip(cell.curves, references, strict=False)
        ]
        return replace(draws[0], draws=draws if len(draws) > 1 else ())

    return {cell.place: run(cell) for cell in sweep.cells if cell.curves}


def sweep_target(sweep: Sweep, energy: float | None = None) -> Target | None:
    """Return that energy as a target, or else the lowest that every sound run reaches."""
    runs = list(_runs(sweep).values())
    return choose_target(runs, energy) if runs else None


def _scores(sweep: Sweep, target: Target | None) -> dict[Place, dict[str, Any]]:
    scores: dict[Place, dict[str, Any]] = {cell.place: dict(cell.scores) for cell in sweep.cells}
    runs = _runs(sweep)
    for place, costs in zip(runs, costs_to_target(list(runs.values()), target), strict=True):
        scores[place] |= zip(COST_SCORES, costs, strict=True)
    return scores


def scores_on_offer(sweep: Sweep, has_reference: bool) -> dict[str, str]:
    """Return the scores that the heat map can show, the most informative first."""
    hides = sweep.settings.image_model.local and not has_reference
    names = [*COST_SCORES] if sweep.shows_curves else ["hidden"] * hides
    names += [*["psnr"] * has_reference, "iterations", "energy"]
    return {name: SCORES[name] for name in names}


def heat_map(sweep: Sweep, score: str, target: Target | None) -> dict[Place, Heat]:
    values = {place: scores.get(score) for place, scores in _scores(sweep, target).items()}
    if score == "psnr":  # That of an exact result is infinite.
        values = {place: value and min(value, 999) for place, value in values.items()}
    known = [value for value in values.values() if value is not None and math.isfinite(value)]

    def heat(cell: Cell) -> Heat:
        value, has_stalled = values[cell.place], cell.stop_reason == STALLED
        if value is None or not math.isfinite(value):
            reason = STALLED if has_stalled else "not\nreached"
            return Heat(None, "invalid" if cell.refusal else reason)
        share = (value - min(known)) / (max(known) - min(known) or 1)
        share = share if score == "psnr" else 1 - share
        # Few iterations or a low energy do not make a good picture.
        is_best = share == 1 and score not in ("iterations", "energy") and len(set(known)) > 1
        text = f"{value:{_FORMATS.get(score, '.0f')}}".replace("e+0", "e")
        return Heat(share, text + (f"\n{STALLED}" if has_stalled else "\n★" * is_best))

    return {cell.place: heat(cell) for cell in sweep.cells}


def extended_ranges(
    sweep: Sweep, heats: Mapping[Place, Heat], now: Parameters
) -> dict[str, tuple[float, float]]:
    """Return the ranges that go on past the edges on which all the best cells lie, if any can."""
    best, ranges = [place for place, heat in heats.items() if heat.is_best], {}
    for axis, (name, values) in enumerate(sweep.axes.items()):
        scale, indices = Scale.of(name, now, sweep.axes), {place[axis] for place in best}
        if len(values) > 1 and indices in ({0}, {len(values) - 1}):
            toward = values[::-1] if 0 in indices else values
            if (end := scale.beyond(toward, 2)) != toward[-1]:
                ranges[name] = (end, values[-1]) if 0 in indices else (values[0], end)
    return ranges


def sweep_curves(sweep: Sweep, score: str, target: Target | None) -> Figure:
    """Return each cell's energy gap against the cost that `score` names, or else the iterations."""
    cost = score.split()[0] if score in COST_SCORES else "iterations"
    return curve_figure(list(_runs(sweep).values()), "gap", cost, log_y=True, target=target)


def sweep_legend(sweep: Sweep) -> list[tuple[str, Style]]:
    entries = []
    for axis, (name, values) in enumerate(sweep.axes.items()):
        for index, value in enumerate(values):
            style = Style("", _DASHES[index]) if axis else _style(sweep, (index, 0))
            entries.append((f"{short_name(name)} = {value:.3g}", style))
    return entries


def sweep_table(
    sweep: Sweep, target: Target | None
) -> tuple[list[str], list[list[str | float | None]]]:
    """Return the columns and a row for each cell. A refused setting has no scores."""
    scores = _scores(sweep, target)
    names = [n for n in PICTURE_SCORES if any(s.get(n) is not None for s in scores.values())]
    costs = COST_SCORES if sweep.shows_curves else {}
    columns = [*map(short_name, sweep.axes), *(SCORES[name] for name in names), "Stop reason"]
    return [*columns, *costs.values()], [
        [
            *cell.values.values(),
            *map(scores[cell.place].get, names),
            cell.stop_reason or "invalid",
            *map(scores[cell.place].get, costs),
        ]
        for cell in sweep.cells
    ]


def middle_of(crop: Array, height: int, width: int) -> Array:
    """Return the middle of a crop, no larger than that."""
    centre = (crop.shape[1] // 2, crop.shape[2] // 2)
    return crop[:, window(crop.shape, centre, height)[0], window(crop.shape, centre, width)[1]]


def crop_display(cells: Iterable[Cell], whole: Display) -> Display:
    """Return one contrast for all crops: their own, if they span little of the image's range."""
    crop = next((cell.crop for cell in cells if cell.crop is not None), None)
    if crop is None:
        return whole
    middle = middle_of(crop, CROP // 2, CROP // 2)
    low, high = content_range(middle.transpose(1, 2, 0), tail=1) or (whole.low, whole.high)
    if high - low > (whole.high - whole.low) / 2:
        return whole
    return replace(whole, low=low, high=high, stretch="linear")
