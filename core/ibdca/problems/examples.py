"""DC problems in the plane, with their subproblems in closed form."""

from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array


def _shrink(value: Array, amount: float) -> Array:
    return np.sign(value) * np.maximum(np.abs(value) - amount, 0)


@dataclass(frozen=True)
class Kink:
    """The paper's Example 1: g = −2.5u + u² + v² + |u| + |v| and h = (u² + v²)/2."""

    def phi(self, x: Array) -> float:
        return float(-2.5 * x[0] + np.sum(x * x / 2 + np.abs(x)))

    def grad_h(self, x: Array) -> Array:
        return x

    def argmin_g(self, slope: Array) -> Array:
        return _shrink(slope + np.array([2.5, 0]), 1) / 2


@dataclass(frozen=True)
class Scad:
    """The paper's Example 2, with h̃ corrected to |t| − 3/2 + t²/5 beyond |t| = 2."""

    def phi(self, x: Array) -> float:
        t = np.abs(x)
        return float(np.sum(np.where(t < 2, t - np.maximum(t - 1, 0) ** 2 / 2, 1.5 + (t - 2) ** 2)))

    def grad_h(self, x: Array) -> Array:
        return 0.4 * x + np.clip(_shrink(x, 1), -1, 1)

    def argmin_g(self, slope: Array) -> Array:
        excess = np.abs(_shrink(slope, 1))
        return np.sign(slope) * np.minimum(excess / 0.4, (excess + 4) / 2.4)
