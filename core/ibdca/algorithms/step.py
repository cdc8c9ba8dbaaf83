"""The record of one iteration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from ibdca.arrays import Array
from ibdca.problems.protocol import DCProblem, Iterate, SubproblemSolution


class Outcome(Enum):
    PLAIN = auto()  # The method has no line search.
    BOOSTED = auto()
    FELL_BACK = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Trial:
    """The point x + λd, and the names of the tests that refused it."""

    lam: float
    energy: float
    refusal: tuple[str, ...]


@dataclass(frozen=True)
class Record:
    """A step's numbers, small enough to keep for every iteration. `notes` are the method's own."""

    k: int
    energy_x: float
    energy_y: float
    energy: float
    d_squared: float
    lam: float
    trials: tuple[Trial, ...]
    outcome: Outcome
    inner_iterations: int
    notes: Mapping[str, float] = field(default_factory=dict)

    @property
    def d_norm(self) -> float:
        return math.sqrt(self.d_squared)


@dataclass(frozen=True)
class Step:
    """`unclocked` seconds went on scoring the step, and are not the method's."""

    record: Record
    x: Array
    y: Array
    after: Iterate
    unclocked: float = 0.0

    @property
    def d(self) -> Array:
        return self.y - self.x


def take_step(
    problem: DCProblem,
    at: Iterate,
    proposal: SubproblemSolution,
    trials: tuple[Trial, ...] = (),
    otherwise: Outcome = Outcome.PLAIN,
    memory: tuple[Array, ...] = (),
    **notes: float,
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
        notes=notes,
    )
    return Step(
        record, at.x, proposal.y, Iterate(at.k + 1, point, energy, proposal.warm_start, memory)
    )
