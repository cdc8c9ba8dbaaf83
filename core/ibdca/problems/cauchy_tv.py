"""E(u) = TV(u) + (μ/2) Σ log(γ² + (u − f)²), split as G = TV + (c/2)‖u‖² and H = G − E."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, BufferPool
from ibdca.errors import CancelCheck, never
from ibdca.kernels.tiling import Tiling, for_bands
from ibdca.problems.protocol import Iterate, SubproblemSolution

# τ·c at the first inner iteration. See "The image model" in docs/method.md.
_FIRST_STEP = 2.0
# Rounds of inner iterations to spend on a subproblem before x counts as its solution.
_MOST_ROUNDS = 20
# A value this far off has no pull, and its term of E is a constant: so it stands for no data.
_ABSENT = np.float32(2.0**50)


@dataclass(frozen=True)
class Weights:
    gamma: float
    mu: float
    c: float
    inner_iter: int = 7
    coupled: bool = False
    gain: float = 1.0  # ‖K‖², under a blur K.

    @property
    def rho(self) -> float:
        """H's modulus of strong convexity, and so the guaranteed decrease for each ‖d‖²."""
        return max(self.c - self.gain * self.mu / self.gamma**2, 0.0)


class CauchyTV:
    """The Cauchy-TV denoising problem.

    Images are finite, C-contiguous float32 arrays of shape (planes, height, width).

    The sum in E leaves out the pixels that `absent` marks.
    """

    def __init__(
        self, f: Array, model: Weights, cancelled: CancelCheck = never, absent: Array | None = None
    ) -> None:
        self.f = f if absent is None else np.where(absent, _ABSENT, f)
        self._absent = 0 if absent is None else int(np.count_nonzero(absent))
        self.model = model
        self.buffers = BufferPool(f.shape)
        self._tiling = Tiling(f.shape, model.coupled, cancelled)
        self._gamma2 = np.float32(model.gamma**2)

    @property
    def energy_floor(self) -> float:
        """A lower bound of E."""
        return (self.f.size - self._absent) * self.model.mu * math.log(self.model.gamma)

    def start(self, x: Array) -> Iterate:
        zero = self.buffers.take()
        for_bands(lambda rows: zero[:, rows].fill(0), x.shape)
        return Iterate(0, x, self.energy(x), (zero, zero))

    def energy(self, x: Array) -> float:
        return self._measure(x, x, [0.0])[0]

    @property
    def moduli(self) -> tuple[float, float]:
        return self.model.c, self.model.rho

    def grad_h(self, x: Array) -> Array:
        return self.model.c * self._subproblem_data(x)

    def argmin_g(self, slope: Array, near: Iterate) -> tuple[Array, tuple[Array, ...]]:
        y, *dual = self.smooth(slope / self.model.c, self.model.c, (near.x, *near.warm_start))
        return y, tuple(dual)

    def _subproblem_data(self, x: Array) -> Array:
        """Return ∇H/c, the image that the subproblem smooths."""
        z = self.buffers.take()
        step = np.float32(1), np.float32(self.model.mu / self.model.c)
        self._tiling.run(kernels.energy.descend, x, self.f, step, self._gamma2, z)
        return z

    def _target(self, x: Array, push: Array | None) -> tuple[object, ...]:
        if push is None:  # The inner solver then finds it on its way.
            return x, self.f, np.float32(self.model.mu / self.model.c), self._gamma2
        return self._given(self._subproblem_data(x), push)

    def _given(self, z: Array, push: Array | None = None) -> tuple[object, ...]:
        if push is not None:
            z += push / self.model.c
        return z, z, np.float32(0), self._gamma2

    def _blurred_pair(self, x: Array, y: Array) -> tuple[Array, Array] | None:
        """Return the images that the data is compared with, or None if they are just x and y."""
        return None

    def propose(
        self, at: Iterate, trials: Sequence[float] = (), push: Array | None = None
    ) -> SubproblemSolution:
        model, target = self.model, self._target(at.x, push)
        inner: tuple[Array, ...] = (at.x, *at.warm_start)
        # The solve is inexact: go on until y gives the decrease that an exact one must.
        for rounds in range(1, _MOST_ROUNDS + 1):
            inner = self._primal_dual(target, model.c, inner)
            proposal = self.proposal(at.x, inner[0], rounds, inner[1:], trials)
            pushed = 0.0 if push is None else float(np.einsum("ijk,ijk", push, inner[0] - at.x))
            if proposal.energy <= at.energy - model.rho * proposal.d_squared + pushed:
                return proposal
        return SubproblemSolution(
            at.x, at.energy, 0.0, _MOST_ROUNDS * model.inner_iter, at.warm_start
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
            y, energy, d_squared, rounds * self.model.inner_iter, warm_start, ahead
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
        weight = np.float32(self.model.mu / penalty)
        self._tiling.run(
            kernels.admm.fit_data, self.f, weight, self._gamma2, _ABSENT, (u, v, w), after
        )
        return after

    def _primal_dual(
        self, target: tuple[object, ...], weight: float, start: tuple[Array, ...]
    ) -> tuple[Array, ...]:
        steps = kernels.primal_dual.schedule(weight, self.model.inner_iter, _FIRST_STEP)
        result = (self.buffers.take(), self.buffers.take(), self.buffers.take())
        self._tiling.run(kernels.primal_dual.solve, steps, target, start, result)
        return result

    def _measure(self, x: Array, y: Array, offsets: Sequence[float]) -> list[float]:
        offsets32, mu = np.array(offsets, np.float32), float(self.model.mu)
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
