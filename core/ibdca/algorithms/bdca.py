"""BDCA: x⁺ = y + λd, for the first λ in λ̄ − 1, β(λ̄ − 1), … with

    φ(y + λd) ≤ φ(y) − αλ‖d‖².

Where g is not smooth, d can ascend at y. Then no λ passes, and the method fails at y.
"""

from collections.abc import Iterator

from ibdca.algorithms.line_search import LineSearch, backtrack, judge_from_y
from ibdca.algorithms.step import Outcome, Step, take_step
from ibdca.problems.protocol import DCProblem, Iterate

# With ‖d‖² this small against φ, a refusal tells of rounding and not of an ascent.
ROUNDING = 1e-12


def bdca(problem: DCProblem, at: Iterate, search: LineSearch) -> Iterator[Step]:
    while (proposal := problem.propose(at, search.from_y)).d_squared > 0:
        judge = judge_from_y(allowed_change, at, proposal, search)
        trials = backtrack(problem, at, proposal, search.from_y, judge)
        resolved = proposal.d_squared > ROUNDING * max(abs(proposal.energy), 1)
        step = take_step(
            problem, at, proposal, trials, Outcome.FAILED if resolved else Outcome.FELL_BACK
        )
        yield step
        at = step.after


def allowed_change(lam: float, d_squared: float, k: int, search: LineSearch) -> float:
    """The most that φ(y + λd) − φ(y) may be."""
    return -search.alpha * lam * d_squared
