"""What the path, the studies and the window ask of an image model.

A model is an energy E(u) = TV(u) + D(u), whose data term D is smooth. With c at least the greatest
curvature of D, it splits into the convex G = TV + (c/2)‖u‖² and H = G − E.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ibdca.arrays import Array, BufferPool
from ibdca.errors import CancelCheck
from ibdca.parameter import Parameter
from ibdca.problems.protocol import DCProblem, SubproblemSolution

Values = Mapping[str, Any]


class ImageProblem(DCProblem, Protocol):
    """A model's energy on one image. Its points are float32 planes, which `buffers` recycles.
    `notes` say what the user should know about it."""

    buffers: BufferPool
    notes: tuple[str, ...]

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


@dataclass(frozen=True, eq=False)
class Observed:
    """The data in working `planes`, of which some values may be `absent`. Working level 0 lies
    `pedestal` levels above the data's own zero."""

    planes: Array
    absent: Array | None = None
    pedestal: float = 0.0

    def from_zero(self, planes: Array) -> Array:
        """Return new planes that count from the data's zero, as noise that multiplies does."""
        is_far = abs(self.pedestal) > 1e3  # Single precision would lose the picture.
        return planes + (np.float64 if is_far else np.float32)(self.pedestal)

    @cached_property
    def f(self) -> Array:
        """The data, counted from its zero."""
        f = self.from_zero(self.planes)
        f.flags.writeable = False
        return f


@dataclass(frozen=True)
class ImageModel:
    """An image model, with the `parameters` of its energy. `formula` shows D for one pixel.

    `curvature(data, **own)` gives the bound on c, and `bound` is its formula, with the parameters'
    keywords in braces. `problem` poses the energy on data. `trust` names the parameter that weighs
    the data term, which Strength divides. `defaults` are for the solve, and `damage` is the kind of
    simulated noise that the model is for. One that `fills` gives a value to pixels that are not
    data. One that is not `pixelwise` ties pixels together, and one that is not `local` cannot be
    solved on a crop.
    """

    name: str
    label: str
    formula: str
    parameters: tuple[Parameter, ...]
    curvature: Callable[..., float]
    problem: Callable[["ImageModel", Observed, Values, CancelCheck], ImageProblem]
    bound: str = "its bound"
    trust: str = ""
    defaults: Values = field(default_factory=dict)
    damage: str = ""
    fills: bool = False
    pixelwise: bool = True
    local: bool = True

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.parameters)

    @property
    def bound_in_symbols(self) -> str:
        return self.bound.format_map({each.keyword: each.symbol for each in self.parameters})

    def own(self, values: Values) -> dict[str, float]:
        """Check the values of the model's own parameters, and return them by keyword."""
        for each in self.parameters:
            each.require(values[each.name])
        return {each.keyword: float(values[each.name]) for each in self.parameters}

    def least_c(self, values: Values, data: Observed | None = None) -> float:
        return self.curvature(data, **self.own(values))

    def pose(self, data: Observed, values: Values, cancelled: CancelCheck) -> ImageProblem:
        return self.problem(self, data, values, cancelled)
