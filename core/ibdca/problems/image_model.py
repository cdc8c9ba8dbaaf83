"""What the path, the studies and the window ask of an image model.

A model is an energy E(u) = TV(u) + D(u), whose data term D is smooth. With c at least the greatest
curvature of D, it splits into the convex G = TV + (c/2)‖u‖² and H = G − E.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from ibdca.arrays import Array, BufferPool
from ibdca.errors import CancelCheck
from ibdca.parameter import Parameter
from ibdca.problems.protocol import DCProblem, SubproblemSolution

Values = Mapping[str, Any]


class ImageProblem(DCProblem, Protocol):
    """A model's energy on one image. Its points are float32 planes, which `buffers` recycles."""

    buffers: BufferPool

    @property
    def moduli(self) -> tuple[float, float]: ...

    @property
    def energy_floor(self) -> float:
        """A lower bound of the energy."""

    @property
    def energy_key(self) -> str:
        """A text that two problems share only if their energies are the same function."""


class PixelwiseProblem(ImageProblem, Protocol):
    """An image problem whose data term can be minimised pixel by pixel, as ADMM needs."""

    def smooth(self, z: Array, weight: float, start: tuple[Array, ...]) -> tuple[Array, ...]: ...

    def fit_data(self, penalty: float, u: Array, v: Array, w: Array) -> tuple[Array, Array]: ...

    def proposal(
        self, x: Array, y: Array, rounds: int, warm_start: tuple[Array, ...]
    ) -> SubproblemSolution: ...


@dataclass(frozen=True)
class ImageModel:
    """An image model, with the `parameters` of its energy.

    `trust` names the one that weighs the data term, which Strength divides. `least_c` gives the
    bound on c, and `bound` is its formula, with the parameters' names in braces. `problem` poses
    the energy on data, of which some values may be absent.
    """

    parameters: tuple[Parameter, ...]
    trust: str
    bound: str
    least_c: Callable[[Values], float]
    problem: Callable[[Array, Values, CancelCheck, Array | None], ImageProblem]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.parameters)

    @property
    def bound_in_symbols(self) -> str:
        return self.bound.format_map({each.name: each.symbol for each in self.parameters})
