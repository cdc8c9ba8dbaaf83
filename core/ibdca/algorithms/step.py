"""The record of one iteration."""

import math
from dataclasses import dataclass
from enum import Enum, Flag, auto

from ibdca.arrays import Array
from ibdca.problems.protocol import DCProblem, Iterate, Proposal


class Refusal(Flag):
    """The tests that a trial failed."""

    NONE = 0
    SUFFICIENT_DECREASE = auto()
    ABOVE_DCA_POINT = auto()


class Outcome(Enum):
    PLAIN = auto()  # The method has no line search.
    BOOSTED = auto()
    FELL_BACK = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Trial:
    """The point x + λd. BDCA and nmBDCA count their own λ from y, so theirs is 1 less."""

    lam: float
    energy: float
    refusal: Refusal


@dataclass(frozen=True)
class Record:
    """A step's numbers, small enough to keep for every iteration."""

    k: int
    energy_x: float
    energy_y: float
    energy: float
    d_squared: float
    lam: float
    trials: tuple[Trial, ...]
    outcome: Outcome
    inner_iterations: int

    @property
    def d_norm(self) -> float:
        return math.sqrt(self.d_squared)


@dataclass(frozen=True)
class Step:
    record: Record
    x: Array
    y: Array
    after: Iterate

    @property
    def d(self) -> Array:
        return self.y - self.x


def take_step(
    problem: DCProblem,
    at: Iterate,
    proposal: Proposal,
    trials: tuple[Trial, ...] = (),
    otherwise: Outcome = Outcome.PLAIN,
) -> Step:
    """Go to the last trial if it passed, and else to y."""
    if trials and not trials[-1].refusal:
        lam, energy, outcome = trials[-1].lam, trials[-1].energy, Outcome.BOOSTED
        point = problem.point_on_ray(at.x, proposal.y, lam - 1)
    else:
        lam, energy, outcome, point = 1.0, proposal.energy, otherwise, proposal.y
    record = Record(
        k=at.k,
        energy_x=at.energy,
        energy_y=proposal.energy,
        energy=energy,
        d_squared=proposal.d_squared,
        lam=lam,
        trials=trials,
        outcome=outcome,
        inner_iterations=proposal.inner_iterations,
    )
    return Step(record, at.x, proposal.y, Iterate(at.k + 1, point, energy, proposal.warm_start))
