"""E(u) = TV(u) + (μ/2) Σ log(γ² + (u − f)²), split as G = TV + (c/2)‖u‖² and H = G − E."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.parameter import Parameter
from ibdca.problems.image_model import ImageModel, Values
from ibdca.problems.total_variation import TVProblem

# A value this far off has no pull, and its term of E is a constant: so it stands for no data.
_ABSENT = np.float32(2.0**50)

# Inside these limits no kernel overflows float32.
GAMMA = Parameter(
    "gamma",
    "γ",
    "Noise width",
    "Higher smooths more evenly, and rejects specks less sharply.",
    limits=(1e-4, 1e6),
    span=(0.1, 1000),
)
MU = Parameter(
    "mu",
    "μ",
    "Trust in the data",
    "Higher keeps more detail, and more noise. Lower gives flat patches.",
    limits=(1e-9, 1e9),
    span=(0.5, 10_000),
)


def curvature(gamma: float, mu: float) -> float:
    """Return the greatest curvature of the data term, which is the bound on c."""
    return mu / gamma**2


@dataclass(frozen=True)
class Weights:
    """The numbers that the problem depends on. `gain` is ‖K‖², under a blur K."""

    gamma: float
    mu: float
    c: float
    inner_iter: int = 7
    coupled: bool = False
    gain: float = 1.0

    @classmethod
    def of(cls, values: Values) -> "Weights":
        return cls(*(values[name] for name in ("gamma", "mu", "c", "inner_iter", "coupled")))

    @property
    def rho(self) -> float:
        """H's modulus of strong convexity, and so the guaranteed decrease for each ‖d‖²."""
        return max(self.c - self.gain * curvature(self.gamma, self.mu), 0.0)


class CauchyTV(TVProblem):
    """The Cauchy-TV denoising problem. The sum in E leaves out the pixels that `absent` marks."""

    def __init__(
        self,
        f: Array,
        weights: Weights,
        cancelled: CancelCheck = never,
        absent: Array | None = None,
    ) -> None:
        self.f = f if absent is None else np.where(absent, _ABSENT, f)
        self._absent = 0 if absent is None else int(np.count_nonzero(absent))
        self.weights = weights
        moduli = weights.c, weights.rho
        super().__init__(f.shape, moduli, weights.inner_iter, weights.coupled, cancelled)
        self._gamma2 = np.float32(weights.gamma**2)

    @property
    def energy_floor(self) -> float:
        """A lower bound of E."""
        return (self.f.size - self._absent) * self.weights.mu * math.log(self.weights.gamma)

    @property
    def _at_once(self) -> int:
        return kernels.energy.AT_ONCE

    def _energy_inputs(self) -> list[Array]:
        """Return all that E depends on. Coupling makes no difference to a single plane."""
        is_coupled = self.weights.coupled and len(self.f) > 1
        return [self.f, np.array([self.weights.gamma, self.weights.mu, is_coupled], np.float32)]

    def _subproblem_data(self, x: Array) -> Array:
        z = self.buffers.take()
        step = np.float32(1), np.float32(self.weights.mu / self.weights.c)
        self._tiling.run(kernels.energy.descend, x, self.f, step, self._gamma2, z)
        return z

    def _target(self, x: Array, push: Array | None) -> tuple[object, ...]:
        if push is None:  # The inner solver then finds it on its way.
            return x, self.f, np.float32(self.weights.mu / self.weights.c), self._gamma2
        return super()._target(x, push)

    def _blurred_pair(self, x: Array, y: Array) -> tuple[Array, Array] | None:
        """Return the images that the data is compared with, or None if they are just x and y."""
        return None

    def fit_data(self, penalty: float, u: Array, v: Array, w: Array) -> tuple[Array, Array]:
        """Return ADMM's next v and scaled multiplier w."""
        after = (self.buffers.take(), self.buffers.take())
        weight = np.float32(self.weights.mu / penalty)
        self._tiling.run(
            kernels.admm.fit_data, self.f, weight, self._gamma2, _ABSENT, (u, v, w), after
        )
        return after

    def _measure(self, x: Array, y: Array, offsets: Sequence[float]) -> list[float]:
        offsets32, mu = np.array(offsets, np.float32), float(self.weights.mu)
        *energies, d_squared = self._tiling.sum(
            kernels.energy.along_ray,
            x,
            y,
            offsets32,
            self.f,
            mu,
            self._gamma2,
            self._blurred_pair(x, y),
        )
        constant = self._absent * mu * math.log(_ABSENT)
        return [*(energy - constant for energy in energies), d_squared]


CAUCHY = ImageModel(
    "cauchy",
    "Cauchy",
    "(μ/2) log(γ² + (u − f)²)",
    (GAMMA, MU),
    lambda data, gamma, mu: curvature(gamma, mu),
    lambda model, data, values, cancelled: CauchyTV(
        data.planes, Weights.of(values), cancelled, data.absent
    ),
    bound="{mu}/{gamma}²",
    trust=MU.name,
    damage="cauchy",
)
