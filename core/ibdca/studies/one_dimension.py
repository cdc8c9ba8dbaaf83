"""One step in one dimension, with a boosted method's trials, as figures and in words."""

from dataclasses import dataclass, replace

import numpy as np

from ibdca.algorithms.driver import Stopping
from ibdca.algorithms.method import Method
from ibdca.algorithms.registry import METHODS
from ibdca.algorithms.solve import start_run
from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.exports.figures import Figure, Series
from ibdca.numbers import number
from ibdca.problems.catalogue import NEIGHBOURS_PULL, PIXEL
from ibdca.problems.plane import PlaneProblem
from ibdca.stored.setups import LineSetup
from ibdca.studies.plane.paths import view_ray
from ibdca.studies.step_text import sentence as step_sentence
from ibdca.studies.step_view import MODEL_STYLE, REFUSED, StepView, landing
from ibdca.style import Style

# The picture shows a single step, so it has no place for a method with momentum.
LINE_METHODS = ("ibdca", "dca", "bdca", "bdca-fallback", "nmbdca")
_POINTS = 401
_G, _H = "#2f7fd1", "#d9822b"
# y is sought this many widths of the picture to each side.
_SEARCH = 20


@dataclass(frozen=True, eq=False)
class LineView:
    """The picture of one step. `y` is the model's lowest point and `next_x` where the method goes;
    both are None where there is no such point. `step` is there if the method searched."""

    figures: list[Figure]
    y: float | None
    sentence: str
    next_x: float | None = None
    step: StepView | None = None


def line_method(setup: LineSetup) -> Method:
    return METHODS[setup.method if setup.method in LINE_METHODS else "dca"]


@dataclass(frozen=True)
class _SolvedSubproblem:
    """A problem on the first axis whose subproblem returns a known y, so it serves for one step."""

    problem: PlaneProblem
    y: float

    def phi(self, x: Array) -> float:
        return self.problem.phi(x)

    def grad_h(self, x: Array) -> tuple[float, float]:
        return self.problem.grad_h(x)

    def argmin_g(self, slope: Array) -> Array:
        return _on_axis(self.y)


def _on_axis(t: Array | float) -> Array:
    return np.stack([t, np.zeros_like(t)], axis=-1).astype(float)


def _minimise_model(problem: PlaneProblem, x: float, across: Array) -> float | None:
    """Find the lowest point of the convex model at x, on ever finer grids."""
    reach = _SEARCH * (across[-1] - across[0])
    t = np.unique([x - reach, *np.linspace(x - reach, x + reach, _POINTS), *across, x])
    for depth in range(4):
        heights = problem.model_at(_on_axis(x), _on_axis(t))
        best = int(np.where(np.isfinite(heights), heights, np.inf).argmin())
        if depth == 0 and best in (0, len(t) - 1):
            return None
        lowest = float(t[best])
        t = np.linspace(t[max(best - 1, 0)], t[min(best + 1, len(t) - 1)], _POINTS)
    return round(lowest, 6 - int(np.log10(reach / _SEARCH))) + 0.0


def _is_critical(x: float, y: float) -> bool:
    return abs(y - x) <= 1e-5 * (1 + abs(x))


def _line_search(problem: PlaneProblem, setup: LineSetup, y: float) -> StepView | None:
    """Run one step of the method's own code.

    Return None if it has no search, or nothing to search.
    """
    method, tuning = line_method(setup), setup.tuning()
    if not method.search or _is_critical(setup.x, y):
        return None
    solved, x = _SolvedSubproblem(problem, y), _on_axis(setup.x)
    try:
        step = next(start_run(solved, x, method.name, tuning, Stopping(1)), None)
    except InputError:  # φ has no value at y.
        return None
    return view_ray(problem, method, tuning, step) if step else None


def _search_marks(view: StepView, x: float, y: float, figure: Figure) -> list[Series]:
    """Draw the bounds that a trial must stay under, the refused trials, and the step's end."""
    record, search, end = view.record, view.method.search, landing(view.record, None)
    assert search and end and figure.x_range
    lambdas = view.lambdas[view.lambdas >= view.origin]
    styles = (Style("", (5, 3), faint=True), Style("#8c8c8c", (1, 2)))
    marks = [
        Series(name, x + lambdas * (y - x), [view.bound(test, lam) for lam in lambdas], style)
        for name, test, style in zip(
            ("sufficient decrease", "φ(y)"), search.tests, styles, strict=False
        )
    ]
    if refused := [trial for trial in record.trials if trial.refusal]:
        # A trial beyond the picture is pinned to its edge.
        (left, right), margin = figure.x_range, 0.01 * np.ptp(figure.x_range)
        places = np.clip([x + t.lam * (y - x) for t in refused], left + margin, right - margin)
        heights = np.fmin([t.energy for t in refused], (figure.y_range or (0, np.inf))[1])
        marks.append(Series("refused", places, heights, replace(REFUSED, weight=1.4), True))
    landed = x + record.lam * (y - x)
    return [*marks, Series(end[0], [landed], [record.energy], replace(end[1], weight=1.7), True)]


def _in_words(x: float, y: float | None, fall: float, dips: bool) -> str:
    model = (
        "h is not convex: it dips below its tangent at x, so the model dips below φ and"
        " guarantees nothing."
        if dips
        else "h lies above its tangent at x, so the model, g less that tangent, lies above φ."
    )
    if y is None:
        return f"{model} The model has no lowest point."
    if _is_critical(x, y):
        return f"{model} Its lowest point is x itself: x = {number(x)} is critical."
    way = "lower" if fall >= 0 else "higher"
    return f"{model} Its lowest point is y = {number(y)}, where φ is {number(abs(fall))} {way}."


def _pull(setup: LineSetup, across: Array) -> tuple[Figure, str]:
    gamma, mu, c, f = (setup.sliders[letter] for letter in "γμcf")

    def pull(t: Array) -> Array:
        return mu * np.abs(t - f) / (gamma**2 + (t - f) ** 2)

    at_x, bound = pull(np.array([setup.x])), mu / np.square(gamma)
    series = [
        Series("the data's pull", across, pull(across), Style("#1a9d62")),
        Series("the neighbours' pull", across[[0, -1]], [NEIGHBOURS_PULL] * 2, Style("", (1, 2))),
        Series("", [setup.x], at_x, Style("", None, "o"), True),
    ]
    curvature = (
        f"The least curvature of h is c − μ/γ² = {number(c - bound)}, at f."
        f" The data pulls with {number(at_x[0])} at x: most at γ from f, and ever less beyond."
    )
    figure = Figure("Pull", "x (the neighbours are at 0)", series, x_range=setup.shown.view)
    return figure, curvature


def line_view(setup: LineSetup) -> LineView:
    problem, x = setup.problem(), setup.x
    across = np.linspace(*setup.shown.view, _POINTS)
    with np.errstate(all="ignore"):
        g, h = (problem.jets(part, _on_axis(across))[:, 0] for part in "gh")
        h_x, slope, _ = problem.jets("h", _on_axis(x))
        phi_x, tangent = float(problem.phi_at(_on_axis(x))), h_x + slope * (across - x)
        series = [
            Series("g", across, g, Style(_G, weight=0.8)),
            Series("h", across, h, Style(_H, weight=0.8)),
            Series("h's tangent at x", across, tangent, Style(_H, (4, 3), weight=0.7)),
            Series("convex model", across, g - tangent, MODEL_STYLE),
            Series("φ = g − h", across, g - h, Style(weight=1.4)),
            Series("", [x], [h_x], Style(_H, None, "o", weight=0.8), True),
            Series("x", [x], [phi_x], Style("", None, "o", weight=1.2), True),
        ]
        y, sentence = None, "g, h or the slope of h has no finite value at x."
        if np.isfinite([phi_x, slope]).all():
            fall = 0.0
            if (y := _minimise_model(problem, x, across)) is not None:
                model_y = float(problem.model_at(_on_axis(x), _on_axis(y)))
                phi_y = float(problem.phi_at(_on_axis(y)))
                at_y, fall = [model_y, phi_y], phi_x - phi_y
                series.append(Series("", [y, y], at_y, Style("", (1, 1), faint=True)))
                series.append(Series("y", [y, y], at_y, Style(MODEL_STYLE.colour, None, "s"), True))
            sentence = _in_words(x, y, fall, (h < tangent - 1e-9 * (1 + np.abs(h))).any())
        picture = Figure("", "x", series, y_range=_heights_to_show(g, h), x_range=setup.shown.view)
        next_x, step = y, None
        if y is not None and (step := _line_search(problem, setup, y)):
            picture = replace(picture, series=series + _search_marks(step, x, y, picture))
            next_x, sentence = x + step.record.lam * (y - x), f"{sentence} {step_sentence(step)}"
        figures = [picture]
        if setup.example == PIXEL:
            pull, more = _pull(setup, across)
            figures, sentence = [picture, pull], f"{sentence} {more}"
    return LineView(figures, y, sentence, next_x, step)


def _heights_to_show(g: Array, h: Array) -> tuple[float, float] | None:
    """Return a range with all of φ and the bottoms of g and h. A drag of x leaves it still."""
    known = np.abs(g) + np.abs(h) < 1e150
    if not known.any():
        return None
    phi, g, h = (g - h)[known], g[known], h[known]
    low = min(phi.min(), g.min(), h.min())
    high = max(phi.max(), *(np.quantile(part, 0.45) for part in (g, h)))
    return float(low - 0.1 * (high - low)), float(high + 0.15 * (high - low))
