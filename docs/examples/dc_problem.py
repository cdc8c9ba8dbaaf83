"""Solves a difference-of-convex problem of one's own, with three of the methods.

The task is to estimate a sparse vector from a noisy copy b. The penalty is |x| less the Huber
function, so it sets small entries to zero and leaves large ones as they are. That makes
φ = g − h, with g = ‖x − b‖²/2 + ‖x‖₁ and h the Huber function.
"""

import numpy as np

import ibdca


class SparseEstimate:
    def __init__(self, b: np.ndarray, knee: float) -> None:
        self.b, self.knee = b, knee

    def phi(self, x: np.ndarray) -> float:
        huber = np.where(abs(x) < self.knee, x**2 / (2 * self.knee), abs(x) - self.knee / 2)
        return float(np.sum((x - self.b) ** 2 / 2 + abs(x) - huber))

    def grad_h(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x / self.knee, -1, 1)

    def argmin_g(self, slope: np.ndarray) -> np.ndarray:
        """Minimise g(y) − slope·y, which is a soft threshold."""
        shifted = self.b + slope
        return np.sign(shifted) * np.maximum(abs(shifted) - 1, 0)


problem = SparseEstimate(b=np.array([3.0, 0.4, -1.1, 0.0, 1.15]), knee=1.25)
for method in ("dca", "bdca", "ibdca"):
    solution = ibdca.solve(problem, x0=np.zeros(5), method=method)
    print(f"{method:>5}: {solution.iterations:3} iterations, x = {solution.x.round(3)}")
