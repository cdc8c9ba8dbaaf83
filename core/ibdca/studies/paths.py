"""One method's path across a landscape, and how fast it closes in."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ibdca.algorithms import METHOD_LABELS
from ibdca.algorithms.driver import Stopping, StopReason
from ibdca.algorithms.line_search import LineSearch
from ibdca.algorithms.solve import start_run
from ibdca.algorithms.step import Step
from ibdca.arrays import Array
from ibdca.files.figures import METHOD_STYLES, Figure, Series
from ibdca.studies.explain import StepView, ray_lambdas
from ibdca.studies.landscape import SETTLED, Landscape
from ibdca.studies.many_starts import dca_ends

# Where an error of zero is drawn on a log axis.
FLOOR = 1e-12
# DCA steps beyond a path's end, to see where it leads.
_LOOK_AHEAD = 300


@dataclass(frozen=True)
class Rate:
    """One of the three cases of the Łojasiewicz theorem, or "none". `value` is the factor for
    each iteration of a linear rate, or the power of k of a sublinear one."""

    kind: str
    value: float = 0.0

    def __str__(self) -> str:
        details = {"linear": f" ×{self.value:.2f}", "sublinear": f" k^{self.value:.2f}"}
        return self.kind + details.get(self.kind, "").replace("-", "−")


@dataclass(frozen=True, eq=False)
class Path:
    """`distances` and `gaps` are from x*, the critical point that the path leads to."""

    method: str
    search: LineSearch
    steps: list[Step]
    points: Array
    energies: Array
    stop_reason: StopReason
    distances: Array
    gaps: Array
    rate: Rate


def trace(land: Landscape, start: tuple[float, float], method: str, search: LineSearch) -> Path:
    problem = land.problem
    run = start_run(
        problem, start, method, search, Stopping(problem.max_iter, step_tol=problem.step_tol)
    )
    steps = list(run)
    reason = run.finish()
    points, energies = np.array([start, *(s.after.x for s in steps)]), np.array(run.energies)
    if reason is StopReason.ITERATION_LIMIT and _falls_for_ever(land, steps[-1]):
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
    gaps = energies - problem.phi(limit[0])
    return Path(method, search, steps, points, energies, reason, distances, gaps, rate)


def _falls_for_ever(land: Landscape, step: Step) -> bool:
    """Steps of constant length never overflow, so look far ahead along the last one."""
    ahead = step.x + np.outer(land.span * 10.0 ** np.arange(5), step.d / step.record.d_norm)
    falls = -np.diff(land.problem.phi_at(ahead))
    return bool(falls[0] > 0 and (falls[1:] >= 0.9 * falls[:-1]).all())


def fit_rate(distances: Array, resolution: float) -> Rate:
    """From the later half of the distances that stand clear of rounding."""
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


def error_figures(paths: list[Path], log_x: bool = False) -> list[Figure]:
    def line(path: Path, values: Array) -> Series:
        """It ends where it first reaches the floor."""
        values = np.maximum(np.abs(values), FLOOR)
        values = values[: values.argmin() + 1] if values.min() == FLOOR else values
        style = METHOD_STYLES[path.method]
        return Series(
            METHOD_LABELS[path.method], np.arange(len(values)), values, style, len(values) <= 12
        )

    def figure(title: str, values: str) -> Figure:
        series = [line(path, getattr(path, values)) for path in paths]
        return Figure(title, "iteration", series, log_x=log_x, log_y=True)

    return [figure("φ − φ*", "gaps"), figure("‖x − x*‖", "distances")]


def iterates_table(path: Path | None) -> tuple[list[str], list[list[Any]], list[list[str]]]:
    """The columns, the values and their texts. λ and ‖d‖ are of the step that led to the row."""
    rows: list[list[Any]] = []
    if path:
        steps = [(None, None), *((step.record.lam, step.record.d_norm) for step in path.steps)]
        rows = [
            [k, *path.points[k].tolist(), float(path.energies[k]), *steps[k]]
            for k in range(len(steps))
        ]
    digits = (6, 6, 6, 6, 3, 2)
    texts = [
        ["" if v is None else f"{v + 0:.{n}g}" for v, n in zip(row, digits, strict=True)]
        for row in rows
    ]
    return ["k", "u", "v", "φ", "λ", "‖d‖"], rows, texts


def view_step(land: Landscape, path: Path, k: int) -> StepView:
    """The step that led to iterate k."""
    step = path.steps[k - 1]
    lambdas = ray_lambdas(step.record, 240)
    ray = step.x + lambdas[:, None] * step.d
    model = land.problem.model_at(step.x, ray)
    return StepView(
        path.method, step.record, path.search, land.rho, lambdas, land.problem.phi_at(ray), model
    )
