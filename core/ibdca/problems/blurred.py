"""E(u) = TV(u) + (μ/2) Σ log(γ² + (Ku − f)²). G and the subproblem are those without blur."""

from dataclasses import replace

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.kernels.tiling import for_bands
from ibdca.problems.blurring import Blurring
from ibdca.problems.cauchy_tv import CauchyTV, Weights


class BlurredCauchyTV(CauchyTV):
    """The Cauchy-TV problem under a blur K.

    H is convex for c ≥ μ‖K‖²/γ², so the model's c counts in units of ‖K‖².

    With `scales`, which are at most 1, each residual Ku − f is multiplied by its pixel's value.
    """

    def __init__(
        self,
        f: Array,
        weights: Weights,
        kernel: Array,
        cancelled: CancelCheck = never,
        absent: Array | None = None,
        scales: Array | None = None,
    ) -> None:
        self.blur, self._cancelled = Blurring(kernel, cancelled), cancelled
        gain = self.blur.squared_norm(f.shape)
        self._kernel, self._scales = kernel, scales
        super().__init__(
            self._weighted(f), replace(weights, c=weights.c * gain, gain=gain), cancelled, absent
        )
        self._blurred: list[tuple[Array, Array]] = []

    def _energy_inputs(self) -> list[Array]:
        return [*super()._energy_inputs(), self._kernel, self._weighted(np.ones(1))]

    def _weighted(self, values: Array) -> Array:
        return values if self._scales is None else values * self._scales

    def least_squares_near(self, x: Array) -> tuple[Array, Array]:
        """Return w and f such that Σ w·(Ku − f)² has the data term's slope at x, up to a factor."""
        w = 1 / (1 + np.square((self._weighted(self.blur(x)) - self.f) / self.weights.gamma))
        return self._weighted(self._weighted(w)), self.f / (
            1 if self._scales is None else self._scales
        )

    def _blurred_pair(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return Kx and Ky, weighted and cached.

        K is linear, so a whole line search needs only these two. Iterates never change, so the
        cache goes by identity.
        """
        known = {id(image): blurred for image, blurred in self._blurred}
        for image in (x, y):
            if id(image) not in known:
                known[id(image)] = self._weighted(self.blur(image))
        self._blurred = [(image, known[id(image)]) for image in (x, y)]
        return known[id(x)], known[id(y)]

    def _subproblem_data(self, x: Array) -> Array:
        z, step = self.buffers.take(), np.array([0, self.weights.mu / self.weights.c], np.float32)
        self._tiling.run(
            kernels.energy.descend,
            self._blurred_pair(x, x)[0],
            self.f,
            tuple(step),
            self._gamma2,
            z,
        )
        pull = self.blur.adjoint(self._weighted(z))
        for_bands(
            lambda rows: np.add(x[:, rows], pull[:, rows], out=z[:, rows]), x.shape, self._cancelled
        )
        return z

    def _target(self, x: Array, push: Array | None) -> tuple[object, ...]:
        return self._given(self._subproblem_data(x), push)
