"""Draws one step along its ray x + λd, phase by phase. Images and 2D examples share this."""

from dataclasses import dataclass, replace

import numpy as np

from ibdca.algorithms.line_search import Test
from ibdca.algorithms.method import Method, StepPart
from ibdca.algorithms.step import Outcome, Record, Trial
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.arrays import Array
from ibdca.exports.figures import Figure, Series
from ibdca.style import Style

# A step unfolds through a phase for each stage before the trials, then one for each trial, and then
# it is whole. A failing search has dozens of trials, and after these they look alike.
_TRIAL_PHASES = 6

REFUSED = Style("#e5484d", None, "x")
ACCEPTED = Style("#1a9d62", None, "star")
_LANDINGS = {
    Outcome.BOOSTED: ("accepted", ACCEPTED),
    Outcome.PLAIN: ("taken", ACCEPTED),
    Outcome.FELL_BACK: ("fell back", ACCEPTED),
    Outcome.FAILED: ("stuck", replace(REFUSED, marker="d")),
}
MODEL_STYLE = Style("#9a6bf2", (3, 2))
# Marks the line of pseudocode at which two methods part.
PARTING_COLOUR = "#e8a200"


@dataclass(frozen=True, eq=False)
class StepView:
    """One step, with what is needed to explain it.

    `energies`, and `model` where it is known, are given at x + λd for λ in `lambdas`.
    `slopes` are φ's along d, just past x and just past y; 0 if they cannot be told from it."""

    method: Method
    record: Record
    tuning: LineSearchParameters
    rho: float
    lambdas: Array
    energies: Array
    slopes: tuple[float, float]
    model: Array | None = None

    @property
    def origin(self) -> int:
        return self.method.search.origin if self.method.search else 0

    def bound(self, test: Test, lam: float) -> float:
        """Return the largest φ(x + λd) that passes the test."""
        record = self.record
        allowance = test.allowance(lam - self.origin, record.d_squared, record.k, self.tuning)
        return (record.energy_y if test.against_y else record.energy_x) + allowance

    @property
    def lost_in_rounding(self) -> bool:
        base = self.record.energy_x
        return bool(np.nanmax(np.abs(self.energies - base)) < 1e-13 * abs(base))


def phase_count(method: Method, record: Record) -> int:
    """Return how many phases come before the whole step."""
    return (StepPart.TRIAL + min(len(record.trials), _TRIAL_PHASES)) * method.from_tangent


def own_phase(method: Method, record: Record, phase: int | None) -> int | None:
    """Return `phase`, or None if this step has fewer phases and so is already whole."""
    return phase if phase is not None and phase < phase_count(method, record) else None


def trials_in_phase(record: Record, phase: int | None) -> tuple[Trial, ...]:
    return record.trials if phase is None else record.trials[: max(phase - StepPart.DIRECTION, 0)]


def landing(record: Record, phase: int | None) -> tuple[str, Style] | None:
    """Return the name and mark of the point where the step ends, once it has unfolded that far."""
    trials = trials_in_phase(record, phase)
    arrived = phase is None or (trials and not trials[-1].refusal)
    return _LANDINGS[record.outcome] if arrived else None


def ray_lambdas(record: Record, count: int) -> Array:
    """Return the λ at which to sample a ray: every trial, and most densely near x and y."""
    farthest = 1.06 * (record.trials[0].lam if record.trials else max(2.5, record.lam))
    even = np.linspace(0, 1, count) ** 1.5 * farthest
    trials = [trial.lam for trial in record.trials[:_TRIAL_PHASES]]
    return np.unique([*even[np.abs(even - 1) > 0.01], 1, 1.01, *trials])


def close_up(view: StepView) -> Figure:
    """Plot the step around y, where a search that finds no better point is decided."""
    figure, record = step_figure(view), view.record
    if record.lam > 1 or not (fall := record.energy_x - record.energy_y) > 0:
        return figure
    return replace(figure, x_range=(-0.1, 3), y_range=(-1.15 * fall, 0.1 * fall))


def step_figure(view: StepView, phase: int | None = None) -> Figure:
    """Plot φ along the ray, less φ(x): an image's energy has more digits than an axis shows."""
    record, lambdas, base = view.record, view.lambdas, view.record.energy_x
    reached, x = StepPart.TRIAL if phase is None else phase, record.base_name
    at_y, heights = record.energy_y - base, view.energies - base
    series = [Series("φ along the ray", lambdas, heights, Style(view.method.style.colour))]
    if view.model is not None:
        series.append(Series("convex model", lambdas, view.model - base, MODEL_STYLE))
    if reached >= StepPart.DIRECTION:
        series.append(Series("φ(y)", lambdas[[0, -1]], [at_y, at_y], Style("#8c8c8c", (1, 2))))
    if reached >= StepPart.TRIAL and view.method.search:
        own = lambdas[lambdas >= view.origin]
        line = [view.bound(view.method.search.tests[0], lam) - base for lam in own]
        series.append(Series("sufficient decrease", own, line, Style("", (5, 3), faint=True)))
    series.append(Series(x, [0], [0], Style("", None, "o"), marked=True))
    if reached >= StepPart.MINIMISER:
        series.append(Series("y", [1], [at_y], Style("", None, "s"), marked=True))

    # Far trials can lie so high that they would flatten all else. They are pinned to the top.
    low = min(float(np.nanmin(heights)), at_y, 0.0)
    depth = -low or 1e-300
    high = max(
        min(float(np.nanmax(heights)), 1.5 * depth), 0.15 * depth, at_y, record.energy - base
    )
    trials = trials_in_phase(record, phase)
    if refused := [trial for trial in trials if trial.refusal]:
        heights = np.fmin([trial.energy - base for trial in refused], high)
        series.append(Series("refused", [trial.lam for trial in refused], heights, REFUSED, True))
    if end := landing(record, phase):
        series.append(Series(end[0], [record.lam], [record.energy - base], end[1], True))
    return Figure(
        f"φ({x} + λd) − φ({x})", f"λ (0 at {x}, 1 at y)", series, y_range=(low - 0.05 * depth, high)
    )
