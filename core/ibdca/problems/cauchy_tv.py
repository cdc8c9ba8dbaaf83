"""E(u) = TV(u) + (μ/2) Σ log(γ² + (u − f)²), split as G = TV + (c/2)‖u‖² and H = G − E."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, BufferPool
from ibdca.errors import CancelCheck, never
from ibdca.kernels.tiling import Tiling, for_bands
from ibdca.parameter import Parameter
from ibdca.problems.image_model import ImageModel, Values
from ibdca.problems.protocol import Iterate, SubproblemSolution

# τ·c at the first inner iteration. See "The image model" in docs/method.md.
_FIRST_STEP = 2.0
# Rounds of inner iterations to spend on a subproblem before x counts as its solution.
_MOST_ROUNDS = 20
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


class CauchyTV:
    """The Cauchy-TV denoising problem.

    Images are finite, C-contiguous float32 arrays of shape (planes, height, width).

    The sum in E leaves out the pixels that `absent` marks.
    """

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
        self.buffers = BufferPool(f.shape)
        self._tiling = Tiling(f.shape, weights.coupled, cancelled)
        self._gamma2 = np.float32(weights.gamma**2)

    @property
    def energy_floor(self) -> float:
        """A lower bound of E."""
        return (self.f.size - self._absent) * self.weights.mu * math.log(self.weights.gamma)

    @property
    def energy_key(self) -> str:
        digest = hashlib.sha256()
        for values in self._energy_inputs():
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()[:16]

    def _energy_inputs(self) -> list[Array]:
        """Return all that E depends on. Coupling makes no difference to a single plane."""
        is_coupled = self.weights.coupled and len(self.f) > 1
        return [self.f, np.array([self.weights.gamma, self.weights.mu, is_coupled], np.float32)]

    def start(self, x: Array) -> Iterate:
        zero = self.buffers.take()
        for_bands(lambda rows: zero[:, rows].fill(0), x.shape)
        return Iterate(0, x, self.energy(x), (zero, zero))

    def energy(self, x: Array) -> float:
        return self._measure(x, x, [0.0])[0]

    @property
    def moduli(self) -> tuple[float, float]:
        return self.weights.c, self.weights.rho

    def grad_h(self, x: Array) -> Array:
        return self.weights.c * self._subproblem_data(x)

    def argmin_g(self, slope: Array, near: Iterate) -> tuple[Array, tuple[Array, ...]]:
        y, *dual = self.smooth(slope / self.weights.c, self.weights.c, (near.x, *near.warm_start))
        return y, tuple(dual)

    def _subproblem_data(self, x: Array) -> Array:
        """Return ∇H/c, the image that the subproblem smooths."""
        z = self.buffers.take()
        step = np.float32(1), np.float32(self.weights.mu / self.weights.c)
        self._tiling.run(kernels.energy.descend, x, self.f, step, self._gamma2, z)
        return z

    def _target(self, x: Array, push: Array | None) -> tuple[object, ...]:
        if push is None:  # The inner solver then finds it on its way.
            return x, self.f, np.float32(self.weights.mu / self.weights.c), self._gamma2
        return self._given(self._subproblem_data(x), push)

    def _given(self, z: Array, push: Array | None = None) -> tuple[object, ...]:
        if push is not None:
            z += push / self.weights.c
        return z, z, np.float32(0), self._gamma2

    def _blurred_pair(self, x: Array, y: Array) -> tuple[Array, Array] | None:
        """Return the images that the data is compared with, or None if they are just x and y."""
        return None

    def propose(
        self, at: Iterate, trials: Sequence[float] = (), push: Array | None = None
    ) -> SubproblemSolution:
        weights, target = self.weights, self._target(at.x, push)
        inner: tuple[Array, ...] = (at.x, *at.warm_start)
        # The solve is inexact: go on until y gives the decrease that an exact one must.
        for rounds in range(1, _MOST_ROUNDS + 1):
            inner = self._primal_dual(target, weights.c, inner)
            proposal = self.proposal(at.x, inner[0], rounds, inner[1:], trials)
            pushed = 0.0 if push is None else float(np.einsum("ijk,ijk", push, inner[0] - at.x))
            if proposal.energy <= at.energy - weights.rho * proposal.d_squared + pushed:
                return proposal
        return SubproblemSolution(
            at.x, at.energy, 0.0, _MOST_ROUNDS * weights.inner_iter, at.warm_start
        )

    def proposal(
        self,
        x: Array,
        y: Array,
        rounds: int,
        warm_start: tuple[Array, ...],
        trials: Sequence[float] = (),
    ) -> SubproblemSolution:
        offsets = [0.0, *(lam - 1 for lam in trials[: kernels.energy.AT_ONCE - 1])]
        energy, *ahead, d_squared = self._measure(x, y, offsets)
        return SubproblemSolution(
            y, energy, d_squared, rounds * self.weights.inner_iter, warm_start, ahead
        )

    def energies_on_ray(self, x: Array, y: Array, offsets: Sequence[float]) -> Iterator[float]:
        together = kernels.energy.AT_ONCE
        for first in range(0, len(offsets), together):
            yield from self._measure(x, y, offsets[first : first + together])[:-1]

    def point_on_ray(self, x: Array, y: Array, offset: float) -> Array:
        point = self.buffers.take()
        self._tiling.run(kernels.energy.point_on_ray, x, y, np.float32(offset), point)
        return point

    def smooth(self, z: Array, weight: float, start: tuple[Array, ...]) -> tuple[Array, ...]:
        """Run one round towards argmin TV(u) + (weight/2)‖u − z‖², from `start` = (u, px, py)."""
        return self._primal_dual(self._given(z), weight, start)

    def fit_data(self, penalty: float, u: Array, v: Array, w: Array) -> tuple[Array, Array]:
        """Return ADMM's next v and scaled multiplier w."""
        after = (self.buffers.take(), self.buffers.take())
        weight = np.float32(self.weights.mu / penalty)
        self._tiling.run(
            kernels.admm.fit_data, self.f, weight, self._gamma2, _ABSENT, (u, v, w), after
        )
        return after

    def _primal_dual(
        self, target: tuple[object, ...], weight: float, start: tuple[Array, ...]
    ) -> tuple[Array, ...]:
        steps = kernels.primal_dual.schedule(weight, self.weights.inner_iter, _FIRST_STEP)
        result = (self.buffers.take(), self.buffers.take(), self.buffers.take())
        self._tiling.run(kernels.primal_dual.solve, steps, target, start, result)
        return result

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
    parameters=(GAMMA, MU),
    trust=MU.name,
    bound="{mu}/{gamma}²",
    least_c=lambda values: curvature(values["gamma"], values["mu"]),
    problem=lambda f, values, cancelled, absent: CauchyTV(f, Weights.of(values), cancelled, absent),
)
