"""One step, drawn along its ray and told in words. Images and 2D examples share this."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ibdca.algorithms import METHOD_LABELS
from ibdca.algorithms.bdca import allowed_change as bdca_allows
from ibdca.algorithms.ibdca import allowed_change as ibdca_allows
from ibdca.algorithms.line_search import LineSearch
from ibdca.algorithms.nmbdca import allowed_change as nmbdca_allows
from ibdca.algorithms.step import Outcome, Record, Refusal, Trial
from ibdca.arrays import Array
from ibdca.files.figures import METHOD_STYLES, Figure, Series, Style

# A step unfolds through these phases, then one for each trial, and then it is whole.
MODEL, MINIMISER, DIRECTION, FIRST_TRIAL = range(4)
# A failing search has dozens of trials, and after these they look alike.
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


@dataclass(frozen=True, eq=False)
class StepView:
    """`energies`, and `model` where it is known, are given at x + λd for λ in `lambdas`."""

    method: str
    record: Record
    search: LineSearch
    rho: float
    lambdas: Array
    energies: Array
    model: Array | None = None

    @property
    def origin(self) -> int:
        """The λ from which the method counts its own: 0 at x, or 1 at y."""
        return int(self.method in ("bdca", "nmbdca"))

    @property
    def lost_in_rounding(self) -> bool:
        return bool(
            np.nanmax(np.abs(self.energies - self.record.energy_x))
            < 1e-13 * abs(self.record.energy_x)
        )

    @property
    def climbs_at_y(self) -> bool:
        return bool(self.energies[np.searchsorted(self.lambdas, 1, "right")] > self._at_y)

    @property
    def _at_y(self) -> float:
        return float(self.energies[np.searchsorted(self.lambdas, 1)])


def phase_count(record: Record) -> int:
    """Not counting the whole step."""
    return FIRST_TRIAL + min(len(record.trials), _TRIAL_PHASES)


def trials_in_phase(record: Record, phase: int | None) -> tuple[Trial, ...]:
    return record.trials if phase is None else record.trials[: max(phase - DIRECTION, 0)]


def landing(record: Record, phase: int | None) -> tuple[str, Style] | None:
    """The name and mark of the point where the step ends, once it has unfolded that far."""
    trials = trials_in_phase(record, phase)
    arrived = phase is None or (trials and not trials[-1].refusal)
    return _LANDINGS[record.outcome] if arrived else None


def ray_lambdas(record: Record, count: int) -> Array:
    """Denser near x and y, where the shape matters, and including every trial."""
    farthest = 1.06 * (record.trials[0].lam if record.trials else 2.5)
    even = np.linspace(0, 1, count) ** 1.5 * farthest
    trials = [trial.lam for trial in record.trials[:_TRIAL_PHASES]]
    return np.unique([*even[np.abs(even - 1) > 0.01], 1, 1.01, *trials])


def step_figure(view: StepView, phase: int | None = None) -> Figure:
    """Heights are relative to φ(x), for an image's energy has more digits than an axis shows."""
    record, lambdas, base = view.record, view.lambdas, view.record.energy_x
    reached = FIRST_TRIAL if phase is None else phase
    at_y, heights = record.energy_y - base, view.energies - base
    series = [Series("φ along the ray", lambdas, heights, Style(METHOD_STYLES[view.method].colour))]
    if view.model is not None:
        series.append(Series("convex model", lambdas, view.model - base, MODEL_STYLE))
    if reached >= DIRECTION:
        series.append(Series("φ(y)", lambdas[[0, -1]], [at_y, at_y], Style("#8c8c8c", (1, 2))))
    if reached >= FIRST_TRIAL and record.trials:
        allows = {"ibdca": ibdca_allows, "bdca": bdca_allows, "nmbdca": nmbdca_allows}[view.method]
        own = lambdas[lambdas >= view.origin]
        line = [allows(lam - view.origin, record.d_squared, record.k, view.search) for lam in own]
        series.append(
            Series(
                "sufficient decrease",
                own,
                np.add(line, at_y * view.origin),
                Style("", (5, 3), faint=True),
            )
        )
    series.append(Series("x", [0], [0], Style("", None, "o"), marked=True))
    if reached >= MINIMISER:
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
        "φ(x + λd) − φ(x)", "λ (0 at x, 1 at y)", series, y_range=(low - 0.05 * depth, high)
    )


def _number(value: float) -> str:
    return (f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.3g}").replace("-", "−")


def _named(view: StepView, trials: list[Trial]) -> str:
    """Counted from x, like the plot's axis. A search from y shows its own λ as a summand."""
    values = ["1 + " * view.origin + _number(trial.lam - view.origin) for trial in trials]
    if len(values) > 4:
        listed = f"{values[0]}, {values[1]}, … {values[-1]}"
    else:
        listed = " and ".join(filter(None, [", ".join(values[:-1]), values[-1]]))
    return f"λ = {listed}"


def _refusals(view: StepView, trials: tuple[Trial, ...]) -> list[str]:
    tests = {
        Refusal.SUFFICIENT_DECREASE: "The sufficient-decrease test",
        Refusal.ABOVE_DCA_POINT: "The test φ ≤ φ(y)",
    }
    return [
        f"{tests.get(refusal, 'Both tests')} refused {_named(view, list(group))}."
        for refusal, group in groupby(trials, key=lambda trial: trial.refusal)
        if refusal
    ]


def sentence(view: StepView, phase: int | None = None) -> str:
    record, name = view.record, METHOD_LABELS[view.method]
    gain = record.energy_x - record.energy_y
    if view.lost_in_rounding:
        return f"{name} has arrived: this step is so short that φ changes only by rounding."
    if phase == MODEL:
        return (
            "Replace h by its tangent plane at x. That gives a convex model, which touches"
            " φ at x and lies above it elsewhere."
        )
    if phase == MINIMISER:
        return (
            "y is the model's lowest point. φ lies below the model, so it falls too: by"
            f" {_number(gain)}."
        )
    if phase == DIRECTION:
        at_y = "but climbs at y" if view.climbs_at_y else "and still descends at y"
        return (
            f"The direction d = y − x has length {_number(record.d_norm)}. Along it, φ"
            f" descends at x {at_y}."
        )
    if phase is not None:
        trial = record.trials[phase - FIRST_TRIAL]
        return " ".join(_refusals(view, (trial,))) or f"{_named(view, [trial])} passes."
    return " ".join([*_refusals(view, record.trials), _outcome(view, name, gain)])


def _outcome(view: StepView, name: str, gain: float) -> str:
    record = view.record
    climbing = "d climbs at y, so " if view.climbs_at_y else "No trial passed, so "
    if view.method == "admm":
        change = "fell" if gain >= 0 else "rose"
        return (
            f"ADMM has no line search: it smooths, then fits the data. The energy {change}"
            f" by {_number(abs(gain))}."
        )
    if record.outcome is Outcome.PLAIN:
        return (
            f"DCA always steps to y, the minimiser of the convex model. φ fell by {_number(gain)}."
        )
    if record.outcome is Outcome.FAILED:
        return f"{climbing}the line search failed, and {name} is stuck at y."
    if record.outcome is Outcome.FELL_BACK:
        return f"{climbing}{name} fell back to the DCA step, and took y."
    taken = f"{name} accepted {_named(view, [record.trials[-1]])}"
    if record.energy > record.energy_y:
        rise = _number(record.energy - record.energy_y)
        return f"{taken}, and went uphill from y by {rise}, as its allowance ‖d‖²/(k + 1) permits."
    ratio = (
        f", {_number((record.energy_x - record.energy) / gain)} times what DCA would"
        if gain > 0
        else ""
    )
    return f"{taken}, and lowered φ by {_number(record.energy_x - record.energy)}{ratio}."


def decreases(view: StepView) -> dict[str, tuple[float, str]]:
    """The guaranteed fall in φ beside the real ones, each with its text."""
    record = view.record
    falls = {
        "Guaranteed, ρ‖d‖²": view.rho * record.d_squared,
        "Down to y": record.energy_x - record.energy_y,
        "This step": record.energy_x - record.energy,
    }
    shown = ["This step"] if view.method == "admm" else list(falls)
    return {name: (falls[name], _number(falls[name])) for name in shown}
