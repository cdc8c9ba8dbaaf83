"""Backtracking along d, shared by the boosted methods."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

from ibdca.algorithms.step import Trial
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.problems.protocol import DCProblem, Iterate, SubproblemSolution

SUFFICIENT_DECREASE = "The sufficient-decrease test"


@dataclass(frozen=True)
class Test:
    """An acceptance test of a line search.

    A trial passes if φ there exceeds φ(y) if `against_y`, or else φ(x), by at most
    `allowance(λ, ‖d‖², k)`.
    """

    name: str
    formula: str
    against_y: bool
    allowance: Callable[[float, float, int, LineSearchParameters], float]


@dataclass(frozen=True)
class Search:
    """A backtracking line search.

    `origin` is where the method counts its own λ from: 0 at x, or 1 at y.
    """

    origin: int
    tests: tuple[Test, ...]

    def lambdas(self, tuning: LineSearchParameters) -> tuple[float, ...]:
        return tuning.from_y if self.origin else tuning.from_x

    def backtrack(
        self,
        problem: DCProblem,
        at: Iterate,
        proposal: SubproblemSolution,
        tuning: LineSearchParameters,
    ) -> tuple[Trial, ...]:
        """Try x + λd for each λ, up to the first that passes."""
        trials, lambdas = [], self.lambdas(tuning)
        offsets = [lam - 1 for lam in lambdas[len(proposal.trial_energies) :]]
        later = problem.energies_on_ray(at.x, proposal.y, offsets)
        for lam, energy in zip(lambdas, chain(proposal.trial_energies, later), strict=True):
            failed = tuple(
                test.name
                for test in self.tests
                if not energy - (proposal.energy if test.against_y else at.energy)
                <= test.allowance(lam - self.origin, proposal.d_squared, at.k, tuning)
            )
            trials.append(Trial(lam, energy, failed))
            if not failed:
                break
        return tuple(trials)
