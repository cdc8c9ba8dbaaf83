"""How near to a critical point a run has come. None of this is on a method's clock."""

import copy
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

from ibdca.algorithms.driver import Run, StopReason
from ibdca.algorithms.method import Method
from ibdca.algorithms.methods import aibdca, dca
from ibdca.algorithms.step import Step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.problems.protocol import DCProblem, Iterate, Unbounded

# A run has stalled if this many further iterations lower φ by this share of its scale.
_FURTHER_ITERATIONS, _STALL_SHARE = 20, 0.1
# A smaller share of φ than this may be rounding.
_ROUNDING = 1e-6
# It does not follow the user's, whose poor choice may be what stalled the run.
_SEARCH = LineSearchParameters(lambda_bar=10, beta=0.5, alpha=0)


def measured_steps(
    method: Method, problem: DCProblem, at: Iterate, tuning: LineSearchParameters
) -> Iterator[Step]:
    """Yield the method's steps, each with its `dca_norm`, which is zero just at a critical point.
    Where the method did not take the DCA step from its iterate, that subproblem is solved here."""
    # A copy and a warm start of its own, so that measuring neither helps nor slows the method.
    probe, warm_start = copy.copy(problem), at.warm_start
    for step in method.steps(problem, at, tuning):
        began, record = time.perf_counter(), step.record
        if method.from_tangent and record.energy_left is None:
            length, warm_start = record.d_norm, step.after.warm_start
        else:
            solution = probe.propose(replace(at, warm_start=warm_start))
            length, warm_start = math.sqrt(solution.d_squared), solution.warm_start
        record, at = replace(record, dca_norm=length), step.after
        yield replace(step, record=record, unclocked=step.unclocked + time.perf_counter() - began)


def further_energies(
    problem: DCProblem, end: Iterate, count: int, method: Method = aibdca.METHOD
) -> Iterator[float]:
    """Yield φ for up to `count` iterations of a monotone method, from where another run ended."""
    at = replace(end, memory=()) if end.warm_start else problem.start(end.x)
    return (step.after.energy for step in islice(method.steps(problem, at, _SEARCH), count))


def rise_in_words(method: Method, energies: Sequence[float]) -> str:
    """Return a warning if the energy of a monotone method rose, or else ""."""
    for k, (before, after) in enumerate(pairwise(energies) if method.monotone else (), 1):
        if after - before > _ROUNDING * max(abs(before), 1):
            return (
                f"The energy rose at iteration {k}, which {method.label} rules out. Check the"
                " gradient, the subproblem's solution, and that g and h are convex."
            )
    return ""


def has_stalled(problem: DCProblem, run: Run, floor: float | None = None) -> bool:
    """Return whether a run that claims to have arrived is still far from stationary.

    A short DCA step does not tell: on a plateau it is as short as near a minimum. So the descent
    goes on.

    The further fall is compared with the height of φ above `floor`, its lower bound, which does not
    depend on where the run began. Without a known bound, the run's own fall has to serve, and
    a claimed critical point is tested with DCA, since a boost could leave a true one.
    """
    if run.stop_reason not in (StopReason.CONVERGED, StopReason.CRITICAL_POINT):
        return False
    first, last = run.energies[0], run.energies[-1]
    scale = first - last if floor is None else last - floor
    limit = last - max(_STALL_SHARE * scale, _ROUNDING * max(abs(last), 1))
    is_boosted = floor is not None or run.stop_reason is StopReason.CONVERGED
    method = aibdca.METHOD if is_boosted else dca.METHOD
    try:
        further = further_energies(problem, run.iterate, _FURTHER_ITERATIONS, method)
        return any(energy < limit for energy in further)
    except Unbounded:
        return True
