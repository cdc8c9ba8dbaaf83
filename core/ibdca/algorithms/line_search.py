"""Backtracking along d, shared by the boosted methods."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from ibdca.algorithms.step import Refusal, Trial
from ibdca.errors import require_choice, require_number
from ibdca.problems.protocol import DCProblem, Iterate, Proposal

# A search from y has no natural end, so it gets these.
SMALLEST_LAMBDA = 1e-6
MOST_TRIALS = 1000

# Given λ and φ at x + λd, the tests that fail.
Judge = Callable[[float, float], Refusal]


@dataclass(frozen=True)
class LineSearch:
    lambda_bar: float
    beta: float
    alpha: float
    nm_power: int = 2

    def __post_init__(self) -> None:
        require_number("lambda_bar", self.lambda_bar, 1, 1e6, exclusive=True)
        require_number("beta", self.beta, 0, 1, exclusive=True)
        require_number("alpha", self.alpha, 0)
        require_choice("nm_power", self.nm_power, (1, 2))

    @cached_property
    def from_x(self) -> tuple[float, ...]:
        """λ̄, βλ̄, β²λ̄, … while above 1."""
        return self._shrinking(self.lambda_bar, 1)

    @cached_property
    def from_y(self) -> tuple[float, ...]:
        """The same first point, with its distance beyond y shrinking; counted from x."""
        return tuple(1 + lam for lam in self._shrinking(self.lambda_bar - 1, SMALLEST_LAMBDA))

    def _shrinking(self, lam: float, limit: float) -> tuple[float, ...]:
        values = [float(lam)]
        while (lam := lam * self.beta) > limit and len(values) < MOST_TRIALS:
            values.append(lam)
        return tuple(values)


def backtrack(
    problem: DCProblem, at: Iterate, proposal: Proposal, lambdas: tuple[float, ...], judge: Judge
) -> tuple[Trial, ...]:
    """Try x + λd for each λ, up to the first that passes."""
    trials = []
    offsets = [lam - 1 for lam in lambdas[len(proposal.trial_energies) :]]
    energies = chain(proposal.trial_energies, problem.energies_on_ray(at.x, proposal.y, offsets))
    for lam, energy in zip(lambdas, energies, strict=True):
        trials.append(Trial(lam, energy, judge(lam, energy)))
        if not trials[-1].refusal:
            break
    return tuple(trials)


def unless(passed: bool, refusal: Refusal) -> Refusal:
    return Refusal.NONE if passed else refusal


def judge_from_y(
    allowed_change: Callable[[float, float, int, LineSearch], float],
    at: Iterate,
    proposal: Proposal,
    search: LineSearch,
) -> Judge:
    def judge(lam: float, energy: float) -> Refusal:
        allowed = allowed_change(lam - 1, proposal.d_squared, at.k, search)
        return unless(energy - proposal.energy <= allowed, Refusal.SUFFICIENT_DECREASE)

    return judge
