"""What all image models share: the subproblem of E = TV + D, split as G = TV + (c/2)‖u‖² and
H = G − E."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, BufferPool
from ibdca.errors import CancelCheck
from ibdca.kernels.tiling import Tiling, for_bands
from ibdca.problems.protocol import Iterate, SubproblemSolution

# τ·c at the first inner iteration. See "The image model" in docs/method.md.
_FIRST_STEP = 2.0
# Rounds of inner iterations to spend on a subproblem before x counts as its solution.
_MOST_ROUNDS = 20


class TVProblem(ABC):
    """An energy TV + D, of which a subclass supplies the data term.

    Images are finite, C-contiguous float32 arrays of shape (planes, height, width). `moduli` are c
    and its excess over the curvature of D, which is the guaranteed decrease for each ‖d‖².
    """

    # What the user should know about this energy on this image.
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        shape: tuple[int, ...],
        moduli: tuple[float, float],
        inner_iter: int,
        coupled: bool,
        cancelled: CancelCheck,
    ) -> None:
        self.moduli, self._c, self._inner_iter = moduli, moduli[0], inner_iter
        self.buffers = BufferPool(shape)
        self._tiling = Tiling(shape, coupled, cancelled)

    @property
    @abstractmethod
    def _at_once(self) -> int:
        """How many points of a ray cost hardly more than one."""

    @abstractmethod
    def _energy_inputs(self) -> list[Array]:
        """Return all that E depends on."""

    @abstractmethod
    def _subproblem_data(self, x: Array) -> Array:
        """Return ∇H/c, the image that the subproblem smooths."""

    @abstractmethod
    def _measure(self, x: Array, y: Array, offsets: Sequence[float]) -> list[float]:
        """Return E(y + t·d) for each offset t, and then ‖d‖²."""

    @property
    def energy_key(self) -> str:
        digest = hashlib.sha256()
        for values in self._energy_inputs():
            digest.update(np.ascontiguousarray(values).data)
        return digest.hexdigest()[:16]

    def start(self, x: Array) -> Iterate:
        zero = self.buffers.take()
        for_bands(lambda rows: zero[:, rows].fill(0), x.shape)
        return Iterate(0, x, self.energy(x), (zero, zero))

    def energy(self, x: Array) -> float:
        return self._measure(x, x, [0.0])[0]

    def grad_h(self, x: Array) -> Array:
        return self._c * self._subproblem_data(x)

    def argmin_g(self, slope: Array, near: Iterate) -> tuple[Array, tuple[Array, ...]]:
        y, *dual = self.smooth(slope / self._c, self._c, (near.x, *near.warm_start))
        return y, tuple(dual)

    def _target(self, x: Array, push: Array | None) -> tuple[object, ...]:
        return self._given(self._subproblem_data(x), push)

    def _given(self, z: Array, push: Array | None = None) -> tuple[object, ...]:
        if push is not None:
            z += push / self._c
        return z, z, np.float32(0), np.float32(1)

    def propose(
        self, at: Iterate, trials: Sequence[float] = (), push: Array | None = None
    ) -> SubproblemSolution:
        target = self._target(at.x, push)
        inner: tuple[Array, ...] = (at.x, *at.warm_start)
        # The solve is inexact: go on until y gives the decrease that an exact one must.
        for rounds in range(1, _MOST_ROUNDS + 1):
            inner = self._primal_dual(target, self._c, inner)
            proposal = self.proposal(at.x, inner[0], rounds, inner[1:], trials)
            pushed = 0.0 if push is None else float(np.einsum("ijk,ijk", push, inner[0] - at.x))
            if proposal.energy <= at.energy - self.moduli[1] * proposal.d_squared + pushed:
                return proposal
        return self._stand_still(at, inner[0])

    def _stand_still(self, at: Iterate, refused: Array) -> SubproblemSolution:
        """Return x as the solution, because the best point found did not lower E enough."""
        spent = _MOST_ROUNDS * self._inner_iter
        return SubproblemSolution(at.x, at.energy, 0.0, spent, at.warm_start)

    def proposal(
        self,
        x: Array,
        y: Array,
        rounds: int,
        warm_start: tuple[Array, ...],
        trials: Sequence[float] = (),
    ) -> SubproblemSolution:
        offsets = [0.0, *(lam - 1 for lam in trials[: self._at_once - 1])]
        energy, *ahead, d_squared = self._measure(x, y, offsets)
        return SubproblemSolution(
            y, energy, d_squared, rounds * self._inner_iter, warm_start, ahead
        )

    def energies_on_ray(self, x: Array, y: Array, offsets: Sequence[float]) -> Iterator[float]:
        for first in range(0, len(offsets), self._at_once):
            yield from self._measure(x, y, offsets[first : first + self._at_once])[:-1]

    def point_on_ray(self, x: Array, y: Array, offset: float) -> Array:
        point = self.buffers.take()
        self._tiling.run(kernels.energy.point_on_ray, x, y, np.float32(offset), point)
        return point

    def smooth(self, z: Array, weight: float, start: tuple[Array, ...]) -> tuple[Array, ...]:
        """Run one round towards argmin TV(u) + (weight/2)‖u − z‖², from `start` = (u, px, py)."""
        return self._primal_dual(self._given(z), weight, start)

    def _primal_dual(
        self, target: tuple[object, ...], weight: float, start: tuple[Array, ...]
    ) -> tuple[Array, ...]:
        steps = kernels.primal_dual.schedule(weight, self._inner_iter, _FIRST_STEP)
        result = (self.buffers.take(), self.buffers.take(), self.buffers.take())
        self._tiling.run(kernels.primal_dual.solve, steps, target, start, result)
        return result
