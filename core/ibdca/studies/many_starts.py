"""Running a method from a great many starts, in compiled form."""

from typing import NamedTuple

import numpy as np

from ibdca import kernels
from ibdca.algorithms.bdca import ROUNDING
from ibdca.algorithms.line_search import LineSearch
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.kernels.operations import Method
from ibdca.kernels.threads import parallel_map
from ibdca.problems.plane import PlaneProblem


class Ends(NamedTuple):
    points: Array
    iterations: Array
    reasons: Array


def starts_per_call(problem: PlaneProblem) -> int:
    """Some milliseconds of work. A typed problem's subproblem is a thousand times dearer."""
    return 8 if problem.typed else 2000


def run_many(
    problem: PlaneProblem,
    starts: Array,
    method: str,
    search: LineSearch,
    max_iter: int | None = None,
    cancelled: CancelCheck = never,
) -> Ends:
    lambdas = () if method == "dca" else search.from_x if method == "ibdca" else search.from_y
    arguments = (
        Method[method.upper()].value,
        np.array(lambdas, float),
        (float(search.alpha), int(search.nm_power)),
        (max_iter or problem.max_iter, problem.step_tol, ROUNDING),
    )
    starts, size = np.ascontiguousarray(starts, float), starts_per_call(problem)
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
    return run_many(problem, starts, "dca", LineSearch(2, 0.5, 0), max_iter, cancelled)
