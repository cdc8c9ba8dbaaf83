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
    """A step's numbers, small enough to keep for every iteration.

    The step runs along the ray x + λd, with d = y − x. That x is the last iterate, unless the
    method searched from an extrapolated point; then `energy_left` is φ at the last iterate.
    `solves` and `evaluations` count the step's subproblems and values of φ, wasted ones included.
    `dca_norm` is the length of the DCA step from the last iterate, where that is known.
    `notes` are the method's own. A plug-in's step that went without the built-in methods' compiled
    line search is not `timed_alike`.
    """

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
    solves: int = 1
    evaluations: int = 1
    energy_left: float | None = None
    lam_is_known: bool = True
    timed_alike: bool = True
    dca_norm: float | None = field(default=None, compare=False)

    @property
    def d_norm(self) -> float:
        return math.sqrt(self.d_squared)

    @property
    def energy_before(self) -> float:
        """The value of φ at the last iterate."""
        return self.energy_x if self.energy_left is None else self.energy_left

    @property
    def base_name(self) -> str:
        """The letter for the point where the ray starts."""
        return "x" if self.energy_left is None else "z"


@dataclass(frozen=True)
class Step:
    """One iteration with its arrays. `x` is where its ray starts. `unclocked` seconds went on
    scoring the step, and are not the method's."""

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
    *,
    extra_solves: int = 0,
    extra_evaluations: int = 0,
    energy_left: float | None = None,
    notes: Mapping[str, float] | None = None,
) -> Step:
    """Go to the last trial if it passed, and else to y. The step costs one solve, and one
    evaluation for y and for each trial, plus the extra ones."""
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
        notes=notes or {},
        solves=1 + extra_solves,
        evaluations=1 + len(trials) + extra_evaluations,
        energy_left=energy_left,
    )
    return Step(
        record, at.x, proposal.y, Iterate(at.k + 1, point, energy, proposal.warm_start, memory)
    )
