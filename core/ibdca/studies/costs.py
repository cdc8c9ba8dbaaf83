"""The cost for each run to reach one energy, which is the fair way to compare methods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibdca.algorithms.driver import StopReason
from ibdca.arrays import Array
from ibdca.exports.figures import Figure, Series
from ibdca.exports.tables import latex_text
from ibdca.stored.project import Curves
from ibdca.studies.results import Cell, RunResult, formatted, over_draws

# Each measure of cost, with the label of its axis.
COSTS = {
    "iterations": "Iterations",
    "solves": "Subproblem solves",
    "evaluations": "Energy evaluations",
    "time": "Solver time (ms)",
}
COST_COLUMNS = (
    "Iterations to target",
    "Solves to target",
    "Evaluations to target",
    "Time (ms) to target",
)
COST_KEYS = ("target_iterations", "target_solves", "target_evaluations", "target_milliseconds")
# The slowest ratio between successive falls in energy that an estimate of the limit assumes.
_SLOWEST_RATIO = 0.8


def spent(curves: Curves, cost: str) -> Array:
    """Return the running total of a cost at each entry of the curves, or NaN if it is unknown."""
    if cost == "iterations":
        return np.arange(len(curves.energy), dtype=float)
    if cost == "time":
        return np.array(curves.seconds) * 1e3
    return np.array(getattr(curves, cost) or [math.nan] * len(curves.energy), float)


def _solver_energies(run: RunResult) -> Array:
    """Return the energies without those of the filter's rounds, which are no descent."""
    return np.array(run.curves.energy[: run.curves.iterations + 1])


def _estimated_limit(energies: Array) -> float:
    """Estimate the limit of the energies, by Aitken's extrapolation of their last quarters."""
    best = np.minimum.accumulate(energies)
    span = max(len(best) // 4, 1)
    first, middle, last = (best[max(len(best) - 1 - n * span, 0)] for n in (2, 1, 0))
    ratio = min((middle - last) / (first - middle or 1e-300), _SLOWEST_RATIO)
    return float(last - (middle - last) * ratio / (1 - ratio))


def energy_floor(run: RunResult, runs: Sequence[RunResult]) -> tuple[float, bool]:
    """Return the energy from which the gaps of this run count, and whether it is estimated.

    It is that of a longer reference run. The lowest energy among the runs themselves would not do:
    the gap of the run that has it would dive to zero.
    """
    alike = [other for other in runs if other.energy_key == run.energy_key]
    lowest = min(alike, key=lambda other: other.lowest_energy)
    reference = min(other.reference_energy for other in alike)
    if reference < lowest.lowest_energy:
        return reference, False
    return _estimated_limit(_solver_energies(lowest)), True


def draws_with_floors(run: RunResult, runs: Sequence[RunResult]) -> list[tuple[RunResult, float]]:
    """Return the run on each draw of the noise, with that draw's floor."""
    further = [(draw, energy_floor(draw, [draw])[0]) for draw in run.draws[1:]]
    return [(run, energy_floor(run, runs)[0]), *further]


@dataclass(frozen=True)
class Target:
    """An energy to reach under one `energy_key`. It lies `gap` above the `floor`, and on further
    draws of the noise as far above theirs. `mean_floor` is the mean over the draws."""

    energy_key: str
    gap: float
    floor: float
    mean_floor: float

    @property
    def energy(self) -> float:
        return self.floor + self.gap


def choose_target(
    runs: Sequence[RunResult], energy: float | None = None, share: float | None = None
) -> Target:
    """Return the target for the first run's function: that energy, or the one that leaves that
    share of the first gap, or else the lowest that all reach. Runs that stalled or failed do not
    hold the others back, and neither do pinned ones."""
    floors = [floor for _, floor in draws_with_floors(runs[0], runs)]
    if share is not None:
        gap = share * (runs[0].curves.energy[0] - floors[0])
    elif energy is None:
        alike = [run for run in runs if run.energy_key == runs[0].energy_key]
        live = [run for run in alike if run.method] or alike
        draws = [pair for run in live for pair in draws_with_floors(run, runs)]
        sound = [(draw, floor) for draw, floor in draws if _ended_soundly(draw)] or draws
        gap = max(draw.lowest_energy - floor for draw, floor in sound)
    else:
        gap = energy - floors[0]
    return Target(runs[0].energy_key, gap, floors[0], float(np.mean(floors)))


def _ended_soundly(run: RunResult) -> bool:
    return run.ending in (
        StopReason.CONVERGED,
        StopReason.CRITICAL_POINT,
        StopReason.ITERATION_LIMIT,
    )


def _costs(run: RunResult, floor: float, gap: float) -> list[Cell]:
    reached = np.flatnonzero(_solver_energies(run) - floor <= gap)
    if not len(reached):
        return [math.inf] * len(COSTS)
    totals = (float(spent(run.curves, cost)[reached[0]]) for cost in COSTS)
    return [
        None if math.isnan(total) else total if cost == "time" else round(total)
        for cost, total in zip(COSTS, totals, strict=True)
    ]


def costs_to_target(runs: Sequence[RunResult], target: Target | None) -> list[list[Cell]]:
    """Return a row for each run, with each of the `COSTS` at its first iterate at or below the
    target. A cost is infinite if there is no such iterate, and None for another function."""

    def row(run: RunResult) -> list[Cell]:
        if target is None or run.energy_key != target.energy_key:
            return [None] * len(COSTS)
        each = (_costs(*pair, target.gap) for pair in draws_with_floors(run, runs))
        return list(map(over_draws, zip(*each, strict=True)))

    return list(map(row, runs))


def latex_tables(
    columns: Sequence[str], rows: Sequence[Sequence[Cell]], keys: int
) -> tuple[str, str]:
    """Return a table of the final figures and one of the costs, as one of both would not fit a
    page. Both begin with the first `keys` columns."""
    texts, split = formatted(columns, rows), columns.index(COST_COLUMNS[0])
    headings = [name.replace(" to target", "") for name in columns]
    return (
        latex_text(columns[:split], [row[:split] for row in texts]),
        latex_text(
            [*headings[:keys], *headings[split:]], [[*row[:keys], *row[split:]] for row in texts]
        ),
    )


def performance_profile(
    problems: Sequence[Sequence[RunResult]], cost: str, share: float | None = None
) -> Figure:
    """Return Dolan and Moré's performance profile: for each factor τ, the share of the problems on
    which a method reached the target for at most τ times the cheapest method's cost.

    Each problem has a run for each method, in one order. `share` is as for `choose_target`.
    """
    column = list(COSTS).index(cost)
    costs = np.array(
        [
            [row[column] for row in costs_to_target(runs, choose_target(runs, share=share))]
            for runs in problems
        ],
        float,
    )
    cheapest = np.fmin.reduce(costs, axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        ratios = np.where((costs == cheapest) & np.isfinite(costs), 1, costs / cheapest)
    end = max(1.15 * ratios[np.isfinite(ratios)].max(initial=1), 2)
    series = []
    for run, own in zip(problems[0], ratios.T, strict=True):
        factors = np.unique([1, *own[np.isfinite(own)], end])
        shares = (own <= factors[:, None]).mean(axis=1)
        series.append(Series(run.label, factors.repeat(2)[1:], shares.repeat(2)[:-1], run.style))
    x_label = f"{COSTS[cost].removesuffix(' (ms)')}, relative to the best method"
    return Figure("Share of problems solved", x_label, series, log_x=True, y_range=(0, 1))
