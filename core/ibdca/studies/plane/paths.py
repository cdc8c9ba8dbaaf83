"""One method's path across a landscape, and its rate of convergence."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ibdca.algorithms.driver import Stopping, StopReason
from ibdca.algorithms.method import Method
from ibdca.algorithms.registry import method_or_placeholder
from ibdca.algorithms.solve import start_run
from ibdca.algorithms.step import Step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.algorithms.user_code import PluginError
from ibdca.arrays import Array
from ibdca.exports.figures import Figure, Series
from ibdca.problems.plane import PlaneProblem
from ibdca.studies.plane.landscape import SETTLED, Landscape, is_unbounded_along, point_text
from ibdca.studies.plane.many_starts import dca_ends
from ibdca.studies.step_view import StepView, ray_lambdas
from ibdca.style import Style

# Where an error of zero is drawn on a log axis.
FLOOR = 1e-12
# DCA steps beyond a path's end, to see where it leads.
_LOOK_AHEAD = 300


@dataclass(frozen=True)
class Rate:
    """A rate of convergence: one of the three cases of the Łojasiewicz theorem, or "none".

    `value` is the factor for each iteration of a linear rate, or the power of k of a sublinear one.
    """

    kind: str
    value: float = 0.0

    def __str__(self) -> str:
        details = {"linear": f" ×{self.value:.2f}", "sublinear": f" k^{self.value:.2f}"}
        return self.kind + details.get(self.kind, "").replace("-", "−")


@dataclass(frozen=True, eq=False)
class Path:
    """One method's run from one start.

    `limit` is the critical point that it leads to, and `rate` how fast it converges there. `fault`
    says why a plug-in's run failed.
    """

    method: Method
    tuning: LineSearchParameters
    steps: list[Step]
    points: Array
    energies: Array
    stop_reason: StopReason
    limit: Array
    rate: Rate
    fault: str = ""

    @property
    def is_stuck(self) -> bool:
        """Whether the run stopped short of a critical point."""
        return self.stop_reason is StopReason.LINE_SEARCH_FAILED and self.rate.kind == "none"

    @property
    def stuck_style(self) -> Style:
        return Style(self.method.style.colour, None, "x", weight=1.5)


def nested_styles(paths: Iterable[Path], widest: float) -> dict[Path, Style]:
    """Return the paths in drawing order, with styles in which those that coincide all still show:
    each line is narrower than the one below it, and a solid one lies lowest."""
    ordered = sorted(paths, key=lambda path: bool(path.method.style.dashes))
    weights = np.linspace(widest, 0.8, len(ordered)).tolist() if len(ordered) > 1 else [1.1]
    return {p: replace(p.method.style, weight=w) for p, w in zip(ordered, weights, strict=False)}


def trace(
    land: Landscape, start: tuple[float, float], method: str, tuning: LineSearchParameters
) -> Path:
    problem, steps, fault = land.problem, list[Step](), ""
    stopping = Stopping(problem.max_iter, step_tol=problem.step_tol)
    run = start_run(problem, start, method, tuning, stopping)
    try:
        steps.extend(run)
    except PluginError as error:
        fault = str(error)
    reason = StopReason.FAILED if fault else run.finish()
    points, energies = np.array([start, *(s.after.x for s in steps)]), np.array(run.energies)
    # Steps of constant length never overflow.
    if (
        reason is StopReason.ITERATION_LIMIT
        and (length := np.linalg.norm(steps[-1].d))
        and is_unbounded_along(problem, steps[-1].x, steps[-1].d / length, land.span)
    ):
        reason = StopReason.UNBOUNDED
    limit = points[-1:]
    if reason is not StopReason.UNBOUNDED:
        limit = dca_ends(problem, limit, _LOOK_AHEAD).points
    within = 1e-4 if reason is StopReason.CRITICAL_POINT else SETTLED
    if known := (index := land.nearest_critical(limit, within * land.span)[0]) >= 0:
        limit = np.array([land.critical[index].point])
    distances = np.linalg.norm(points - limit, axis=1)
    converging = {
        StopReason.CRITICAL_POINT: True,
        StopReason.ITERATION_LIMIT: known,
        StopReason.LINE_SEARCH_FAILED: distances[-1] < 100 * problem.step_tol,
    }.get(reason)
    rate = fit_rate(distances, problem.step_tol) if converging else Rate("none")
    return Path(
        method_or_placeholder(method),
        tuning,
        steps,
        points,
        energies,
        reason,
        limit[0],
        rate,
        fault,
    )


def fit_rate(distances: Array, resolution: float) -> Rate:
    """Fit a rate to the later half of the distances that stand clear of rounding."""
    arrived = np.flatnonzero(distances <= resolution)
    count = arrived[0] if len(arrived) else len(distances)
    if count < 4 or (len(arrived) and distances[count] < 1e-4 * distances[count - 1]):
        return Rate("finite")
    k = np.arange(count // 2, count)
    logs = np.log(distances[k])
    fits = [np.polyfit(x, logs, 1) for x in (k, np.log(k))]
    misfits = [
        np.abs(np.polyval(fit, x) - logs).sum() for fit, x in zip(fits, (k, np.log(k)), strict=True)
    ]
    if not len(arrived) and misfits[1] < misfits[0] and fits[1][0] > -4:
        return Rate("sublinear", float(fits[1][0]))
    return Rate("linear", float(np.exp(fits[0][0])))


def best_known(land: Landscape, paths: list[Path]) -> tuple[float, Array] | None:
    """Return the lowest known value φ* and the points that have it, or None if φ is unbounded."""
    if not land.is_bounded or any(path.stop_reason is StopReason.UNBOUNDED for path in paths):
        return None
    ends = [point for path in paths for point in (path.limit, path.points[path.energies.argmin()])]
    points = np.array([*(critical.point for critical in land.critical), *ends]).reshape(-1, 2)
    energies = np.array([land.problem.phi(point) for point in points])
    if not np.isfinite(energies).any():
        return None
    lowest = float(np.nanmin(energies))
    best = energies <= lowest + 1e-12 * (1 + abs(lowest))
    # A path's own end stands in only where the survey found nothing as low.
    surveyed = best & (np.arange(len(points)) < len(land.critical))
    return lowest, points[surveyed if surveyed.any() else best]


def _nearest(points: Array, to: Array) -> Array:
    return points[np.linalg.norm(points - to, axis=1).argmin()]


def error_figures(land: Landscape, paths: list[Path], log_x: bool = False) -> list[Figure]:
    """Plot the errors against the best minimum known, so that a trapped run levels off."""

    def lines(columns: list[Array]) -> list[Series]:
        curves, ends = [], []
        of_path = dict(zip(paths, columns, strict=True))
        for path, style in nested_styles(paths, 1.6).items():
            k = np.arange(len(values := of_path[path]))
            curves.append(Series(path.method.label, k, values, style, len(values) <= 12))
            if path.is_stuck:
                ends.append(Series("", k[-1:], values[-1:], path.stuck_style, True))
        return curves + ends

    def floored(values: Array) -> Array:
        """Cut a curve off where it first reaches the floor."""
        values = np.maximum(values, FLOOR)
        return values[: values.argmin() + 1] if values.min() == FLOOR else values

    if best := best_known(land, paths):
        distances = (np.linalg.norm(p.points - _nearest(best[1], p.limit), axis=1) for p in paths)
        plots = {
            "φ − φ*": [floored(path.energies - best[0]) for path in paths],
            "‖x − x*‖": list(map(floored, distances)),
        }
    else:
        plots = {
            "φ, which has no minimum": [path.energies for path in paths],
            "‖x‖": [np.linalg.norm(path.points, axis=1) for path in paths],
        }
    # A very short axis would get ticks between whole numbers.
    is_short = not log_x and all(len(path.steps) < 5 for path in paths)
    x_range = (-0.3, 5.3) if is_short else None
    return [
        Figure(title, "k", lines(values), log_x, log_y=bool(best), x_range=x_range)
        for title, values in plots.items()
    ]


def summary(land: Landscape, paths: list[Path]) -> tuple[list[str], list[list[str]]]:
    best, rows = best_known(land, paths), []
    for path in paths:
        ending = path.fault or path.stop_reason.value
        if path.rate.kind != "none":
            gap = land.problem.phi(path.limit) - best[0] if best else 0
            elsewhere = gap > 1e-9 * (1 + abs(best[0])) if best else True
            ending = f"{'not the minimum; ' * elsewhere}{path.rate}"
        last = point_text(path.points[-1], 3)
        rows.append([path.method.label, str(len(path.steps)), last, ending])
    return ["Method", "Steps", "Ends at", "Rate"], rows


def iterates_table(
    path: Path | None, variables: str = "uv"
) -> tuple[list[str], list[list[Any]], list[list[str]]]:
    """Return the columns, the values and their texts. Row k has the λ and ‖d‖ of step k, which
    leaves that row's point."""
    rows: list[list[Any]] = []
    if path:
        records = (step.record for step in path.steps)
        steps = [*((r.lam if r.lam_is_known else None, r.dca_norm) for r in records), (None, None)]
        rows = [
            [k, *path.points[k].tolist(), float(path.energies[k]), *steps[k]]
            for k in range(len(steps))
        ]
    digits = (6, 6, 6, 6, 3, 2)
    texts = [
        ["" if v is None else f"{v + 0:.{n}g}" for v, n in zip(row, digits, strict=True)]
        for row in rows
    ]
    return ["k", *variables, "φ", "λ", "‖d‖"], rows, texts


def _slope(problem: PlaneProblem, at: Array, d: Array) -> float:
    """Return φ's directional derivative along d just past `at`, or 0 if its sign is in doubt.

    It is taken a little way on, past any kink that the subproblem's error leaves `at` just short
    of.
    """
    nudge = max(1e-7, 2 * problem.step_tol * problem.typed / (np.linalg.norm(d) or 1))
    points = at + np.outer([nudge, 2 * nudge], d)
    of_g, of_h = (problem.jets(part, points)[:, 1:] @ d for part in "gh")
    near, far = of_g - of_h
    doubt = 2 * abs(far - near) + 1e-13 * (abs(of_g[0]) + abs(of_h[0]))
    return float(near) if abs(near) > doubt else 0.0


def view_ray(
    problem: PlaneProblem, method: Method, tuning: LineSearchParameters, step: Step, rho: float = 0
) -> StepView:
    """Sample φ and the convex model along a step's ray."""
    lambdas = ray_lambdas(step.record, 240)
    ray = step.x + lambdas[:, None] * step.d
    model = problem.model_at(step.x, ray) if method.from_tangent else None
    with np.errstate(all="ignore"):
        slopes = _slope(problem, step.x, step.d), _slope(problem, step.y, step.d)
    return StepView(method, step.record, tuning, rho, lambdas, problem.phi_at(ray), slopes, model)


def view_step(land: Landscape, path: Path, position: int) -> StepView:
    """Return the step that leads to iterate `position`."""
    return view_ray(land.problem, path.method, path.tuning, path.steps[position - 1], land.rho)
