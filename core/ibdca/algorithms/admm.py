"""ADMM for the image model, with penalty b and the multiplier w divided by b:

u ← argmin TV(u) + (b/2)‖u − v + w‖²
v ← argmin (μ/2) Σ log(γ² + (v − f)²) + (b/2)‖v − u − w‖²
w ← w + u − v
"""

from collections.abc import Iterator

import numpy as np

from ibdca.algorithms.step import Step, take_step
from ibdca.problems.cauchy_tv import CauchyTV
from ibdca.problems.protocol import Iterate


def admm(problem: CauchyTV, at: Iterate, penalty: float) -> Iterator[Step]:
    while True:
        px, py, *split = at.warm_start
        v, w = split or (at.x, np.zeros_like(at.x))
        z = np.subtract(v, w, out=problem.buffers.take())
        u, px, py = problem.smooth(z, penalty, (at.x, px, py))
        v, w = problem.fit_data(penalty, u, v, w)
        step = take_step(problem, at, problem.proposal(at.x, u, 1, (px, py, v, w)))
        yield step
        at = step.after
