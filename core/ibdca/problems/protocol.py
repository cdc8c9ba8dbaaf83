"""What the algorithms ask of a problem φ = g − h."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from ibdca.arrays import Array


class Unbounded(Exception):
    """The error for an objective, or a subproblem, that is unbounded below."""


@dataclass(frozen=True)
class Iterate:
    """A point and all that a method needs to go on from it. Its arrays are never written to.
    `warm_start` is the inner solver's, and `memory` the method's own."""

    k: int
    x: Array
    energy: float
    warm_start: tuple[Array, ...] = ()
    memory: tuple[Array, ...] = ()


@dataclass(frozen=True)
class SubproblemSolution:
    """The subproblem's solution y, with ‖d‖² for d = y − x.

    `trial_energies` holds φ(x + λd) for the first few trials, where it was cheap to find with φ(y).
    """

    y: Array
    energy: float
    d_squared: float
    inner_iterations: int = 0
    warm_start: tuple[Array, ...] = ()
    trial_energies: Sequence[float] = ()


class DCProblem(Protocol):
    @property
    def moduli(self) -> tuple[float, float] | None:
        """The moduli of strong convexity of g and h, or None if they are unknown."""

    def start(self, x: Array) -> Iterate: ...

    def energy(self, x: Array) -> float: ...

    def grad_h(self, x: Array) -> Array: ...

    def argmin_g(self, slope: Array, near: Iterate) -> tuple[Array, tuple[Array, ...]]:
        """Return argmin g(·) − ⟨slope, ·⟩, and the next warm start."""

    def propose(
        self, at: Iterate, trials: Sequence[float] = (), push: Array | None = None
    ) -> SubproblemSolution:
        """Solve the subproblem y = argmin g(·) − ⟨∇h(x) + push, ·⟩.

        `trials` are the λ that a search is about to try.
        """

    def energies_on_ray(self, x: Array, y: Array, offsets: Sequence[float]) -> Iterator[float]:
        """Yield φ(y + t·d) for each t, computed only as far as the caller reads."""

    def point_on_ray(self, x: Array, y: Array, offset: float) -> Array:
        """Return y + t·d."""
