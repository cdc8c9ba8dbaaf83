"""Problems given by three plain functions: the 2D examples, and the user's own."""

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.problems.protocol import Iterate, SubproblemSolution, Unbounded

# A point's squared norm. Not far past this, energies overflow.
_LARGEST_SQUARE = 1e200


class Problem(Protocol):
    """A DC problem: minimise φ = g − h, with g convex, and h convex and smooth.

    Any object with these three methods will do. Points are float64 arrays, shaped like the start.
    """

    def phi(self, x: Array, /) -> float:
        """The objective g(x) − h(x)."""

    def grad_h(self, x: Array, /) -> ArrayLike:
        """The gradient of h at x."""

    def argmin_g(self, slope: Array, /) -> ArrayLike:
        """The point y that minimises g(y) − ⟨slope, y⟩."""


class PlainProblem:
    """An adapter from a `Problem` to the algorithms' protocol, which checks what it returns."""

    def __init__(self, problem: Problem) -> None:
        for name in ("phi", "grad_h", "argmin_g"):
            if not callable(getattr(problem, name, None)):
                raise InputError(f"the problem needs phi, grad_h and argmin_g, but has no {name}")
        self._problem = problem
        self.moduli: tuple[float, float] | None = getattr(problem, "moduli", None)

    def start(self, x: Array) -> Iterate:
        energy = float(self._problem.phi(x))
        if not math.isfinite(energy):
            raise InputError(f"phi is {energy} at the start {x}")
        return Iterate(0, x, energy)

    def grad_h(self, x: Array) -> Array:
        return _checked("grad_h", self._problem.grad_h(x.copy()), x)

    def argmin_g(self, slope: Array, near: Iterate) -> tuple[Array, tuple[Array, ...]]:
        return _checked("argmin_g", self._problem.argmin_g(slope), near.x), ()

    def propose(
        self, at: Iterate, trials: Sequence[float] = (), push: Array | None = None
    ) -> SubproblemSolution:
        slope = self.grad_h(at.x)
        y = self.argmin_g(slope if push is None else slope + push, at)[0]
        energy = self.energy(y)
        if not math.isfinite(energy):
            raise InputError(f"phi is {energy} at {y}, which argmin_g returned")
        d = y - at.x
        return SubproblemSolution(y, energy, float((d * d).sum()))

    def energies_on_ray(self, x: Array, y: Array, offsets: Sequence[float]) -> Iterator[float]:
        return (self.energy(self.point_on_ray(x, y, offset)) for offset in offsets)

    def point_on_ray(self, x: Array, y: Array, offset: float) -> Array:
        return y + offset * (y - x)

    def energy(self, x: Array) -> float:
        energy = float(self._problem.phi(x))
        if energy == -math.inf:
            raise Unbounded
        return energy


def _checked(name: str, returned: ArrayLike, x: Array) -> Array:
    value = np.array(returned, np.float64)
    if value.shape != x.shape:
        raise InputError(f"{name} returned shape {value.shape} for a point of shape {x.shape}")
    largest = np.vdot(value, value)
    if math.isnan(largest):
        raise InputError(f"{name} returned NaN near {x}")
    if largest > _LARGEST_SQUARE:
        raise Unbounded
    return value
