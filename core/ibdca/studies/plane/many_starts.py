"""Running a method from a great many starts, in compiled form where it has one."""

from typing import NamedTuple

import numpy as np

from ibdca import kernels
from ibdca.algorithms.driver import Stopping, StopReason
from ibdca.algorithms.method import Method
from ibdca.algorithms.methods import dca
from ibdca.algorithms.methods.bdca import ROUNDING
from ibdca.algorithms.methods.nmbdca import POWER
from ibdca.algorithms.solve import start_run
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.algorithms.user_code import PluginError
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, InputError, never
from ibdca.kernels.operations import End
from ibdca.kernels.threads import parallel_map
from ibdca.problems.plane import PlaneProblem


class Ends(NamedTuple):
    points: Array
    iterations: Array
    reasons: Array


def starts_per_call(problem: PlaneProblem, method: Method) -> int:
    """Return how many starts make some milliseconds of work.

    A typed problem's subproblem costs a thousand times more.
    """
    return 1 if method.compiled is None else 8 if problem.typed else 2000


def _run_one(
    problem: PlaneProblem,
    start: Array,
    method: Method,
    tuning: LineSearchParameters,
    cancelled: CancelCheck,
) -> tuple[Array, int, End]:
    stopping = Stopping(problem.max_iter, step_tol=problem.step_tol)
    try:
        run = start_run(problem, start, method.name, tuning, stopping, cancelled)
        reason = run.finish()
    except PluginError:
        raise
    except InputError:  # φ has no value there.
        return start * np.nan, 0, End.UNBOUNDED
    if reason is StopReason.CANCELLED:
        raise Cancelled
    return run.iterate.x, run.iterate.k, End[reason.name]


def run_many(
    problem: PlaneProblem,
    starts: Array,
    method: Method,
    tuning: LineSearchParameters,
    max_iter: int | None = None,
    cancelled: CancelCheck = never,
) -> Ends:
    if method.compiled is None:
        ends = (_run_one(problem, start, method, tuning, cancelled) for start in starts)
        return Ends(*map(np.array, zip(*ends, strict=True)))
    lambdas = method.search.lambdas(tuning) if method.search else ()
    arguments = (
        method.compiled.value,
        np.array(lambdas, float),
        (float(tuning.alpha), int(tuning[POWER])),
        (max_iter or problem.max_iter, problem.step_tol, ROUNDING),
    )
    starts, size = np.ascontiguousarray(starts, float), starts_per_call(problem, method)
    parts = parallel_map(
        lambda first: kernels.plane.run_many(
            problem.compiled, starts[first : first + size], *arguments
        ),
        range(0, max(len(starts), 1), size),
        cancelled,
    )
    return Ends(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def dca_ends(
    problem: PlaneProblem, starts: Array, max_iter: int, cancelled: CancelCheck = never
) -> Ends:
    return run_many(
        problem, starts, dca.METHOD, LineSearchParameters(2, 0.5, 0), max_iter, cancelled
    )
