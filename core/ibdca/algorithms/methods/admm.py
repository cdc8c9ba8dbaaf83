"""ADMM for an image model TV + D, with penalty b and the multiplier w divided by b:

u ← argmin TV(u) + (b/2)‖u − v + w‖²
v ← argmin D(v) + (b/2)‖v − u − w‖²
w ← w + u − v
"""

from collections.abc import Iterator

import numpy as np

from ibdca.algorithms.method import Line, Method, StepPart, change_in_words, landed
from ibdca.algorithms.step import Step, take_step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.parameter import Parameter
from ibdca.problems.image_model import PixelwiseProblem
from ibdca.problems.protocol import Iterate
from ibdca.style import Style

PENALTY = Parameter(
    "penalty",
    "b",
    "ADMM's penalty",
    "Higher makes ADMM steadier, and slower.",
    default="c",
    limits=(1e-9, 1e9),
    span=(0.01, 100),
)


def steps(problem: PixelwiseProblem, at: Iterate, tuning: LineSearchParameters) -> Iterator[Step]:
    while True:
        v, w = at.memory or (at.x, np.zeros_like(at.x))
        z = np.subtract(v, w, out=problem.buffers.take())
        u, px, py = problem.smooth(z, tuning[PENALTY], (at.x, *at.warm_start))
        v, w = problem.fit_data(tuning[PENALTY], u, v, w)
        step = take_step(problem, at, problem.proposal(at.x, u, 1, (px, py)), memory=(v, w))
        yield step
        at = step.after


METHOD = Method(
    "admm",
    "ADMM",
    "The alternating direction method of multipliers, as a baseline.",
    Style("#8c8c8c", (8, 3), "x"),
    steps,
    (
        Line(StepPart.MINIMISER, "u ← argmin TV(u) + (b/2)‖u − v + w‖²", landed),
        Line(StepPart.MINIMISER, "v ← argmin loss(v) + (b/2)‖v − u − w‖²"),
        Line(StepPart.LANDING, "w ← w + u − v"),
    ),
    lambda r: f"ADMM has no line search: it smooths, then fits the data. {change_in_words(r)}",
    parameters=(PENALTY,),
    defaults={"tol": 0.0},  # Its energy does not fall steadily, so a small change says nothing.
    pixelwise=True,
)
