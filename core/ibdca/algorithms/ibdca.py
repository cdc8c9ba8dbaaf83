"""IBDCA: x⁺ = x + λd, for the first λ in λ̄, βλ̄, … with

    φ(x + λd) ≤ φ(x) − αλ‖d‖²   and   φ(x + λd) ≤ φ(y).

Once λ ≤ 1 it takes y, the DCA step.
"""

from collections.abc import Iterator

from ibdca.algorithms.line_search import Judge, LineSearch, backtrack, unless
from ibdca.algorithms.step import Outcome, Refusal, Step, take_step
from ibdca.problems.protocol import DCProblem, Iterate, Proposal


def ibdca(problem: DCProblem, at: Iterate, search: LineSearch) -> Iterator[Step]:
    while (proposal := problem.propose(at, search.from_x)).d_squared > 0:
        trials = backtrack(problem, at, proposal, search.from_x, _judge(at, proposal, search))
        step = take_step(problem, at, proposal, trials, Outcome.FELL_BACK)
        yield step
        at = step.after


def allowed_change(lam: float, d_squared: float, k: int, search: LineSearch) -> float:
    """The most that φ(x + λd) − φ(x) may be."""
    return -search.alpha * lam * d_squared


def _judge(at: Iterate, proposal: Proposal, search: LineSearch) -> Judge:
    def judge(lam: float, energy: float) -> Refusal:
        allowed = allowed_change(lam, proposal.d_squared, at.k, search)
        return unless(energy - at.energy <= allowed, Refusal.SUFFICIENT_DECREASE) | unless(
            energy <= proposal.energy, Refusal.ABOVE_DCA_POINT
        )

    return judge
