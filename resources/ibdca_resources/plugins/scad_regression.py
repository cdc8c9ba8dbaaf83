"""An example plug-in: sparse regression with the SCAD penalty, and a method to race on it.

Minimise ‖Ax − b‖²/2 + Σ scad(xᵢ). With L = ‖A‖², that is g − h for

    g = λ‖x‖₁ + (L/2)‖x‖²,   h = (L/2)‖x‖² − ‖Ax − b‖²/2 + Σ (λ|xᵢ| − scad(xᵢ)),

where h is convex and smooth, and g's subproblem is a soft threshold.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import ibdca


class ScadRegression:
    def __init__(self, a: np.ndarray, b: np.ndarray, weight: float, knee: float = 3.7) -> None:
        self.a, self.b, self.weight, self.knee = a, b, weight, knee
        self.lipschitz = np.linalg.norm(a, 2) ** 2
        self.moduli = (self.lipschitz, 0.0)  # Optional: how strongly convex g and h are.

    def phi(self, x: np.ndarray) -> float:
        size = np.minimum(abs(x), self.knee * self.weight)
        bend = np.maximum(size - self.weight, 0) ** 2 / (2 * (self.knee - 1))
        return float(np.sum((self.a @ x - self.b) ** 2) / 2 + np.sum(self.weight * size - bend))

    def grad_h(self, x: np.ndarray) -> np.ndarray:
        relief = np.sign(x) * np.clip((abs(x) - self.weight) / (self.knee - 1), 0, self.weight)
        return self.lipschitz * x - self.a.T @ (self.a @ x - self.b) + relief

    def argmin_g(self, slope: np.ndarray) -> np.ndarray:
        return np.sign(slope) * np.maximum(abs(slope) - self.weight, 0) / self.lipschitz


def overshoot(problem: Any, x: np.ndarray, reach: float) -> Iterator[tuple[np.ndarray, float]]:
    while True:
        y = problem.dca_point(x)
        far = x + reach * (y - x)
        x, lam = (far, reach) if problem.phi(y) > problem.phi(far) else (y, 1)
        yield x, lam


random = np.random.default_rng(0)
design = random.normal(size=(100, 400)) / 10
truth = np.r_[random.choice([-1.0, 1.0], 10) * random.uniform(1, 2, 10), np.zeros(390)]
regression = ScadRegression(design, design @ truth + random.normal(0, 0.02, 100), weight=0.1)

ibdca.register_problem(
    "scad-regression", regression, np.zeros(400), label="Sparse regression (SCAD)"
)
ibdca.register_method("overshoot", overshoot, label="Overshoot", parameters={"reach": (2, 1, 10)})
