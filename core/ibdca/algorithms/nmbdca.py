"""Nonmonotone BDCA: x⁺ = y + λd, for the first λ in λ̄ − 1, β(λ̄ − 1), … with

    φ(y + λd) ≤ φ(y) − αλᵖ‖d‖² + ‖d‖²/(k + 1).

The last term lets a step go uphill, so a small enough λ always passes.
"""

from collections.abc import Iterator

from ibdca.algorithms.line_search import LineSearch, backtrack, judge_from_y
from ibdca.algorithms.step import Outcome, Step, take_step
from ibdca.problems.protocol import DCProblem, Iterate


def nmbdca(problem: DCProblem, at: Iterate, search: LineSearch) -> Iterator[Step]:
    while (proposal := problem.propose(at, search.from_y)).d_squared > 0:
        judge = judge_from_y(allowed_change, at, proposal, search)
        trials = backtrack(problem, at, proposal, search.from_y, judge)
        step = take_step(problem, at, proposal, trials, Outcome.FELL_BACK)
        yield step
        at = step.after


def allowed_change(lam: float, d_squared: float, k: int, search: LineSearch) -> float:
    """The most that φ(y + λd) − φ(y) may be."""
    return (1 / (k + 1) - search.alpha * lam**search.nm_power) * d_squared
