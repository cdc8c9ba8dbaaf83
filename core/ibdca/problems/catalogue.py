"""The built-in problems, in the plane and on a line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ibdca.kernels.operations import Form
from ibdca.problems.plane import MAX_ITER, STEP_TOL, Box, PlaneProblem

OWN = "own"
PIXEL = "pixel"
# The pull of total variation on one pixel that stands out from level ground: 2 + √2.
NEIGHBOURS_PULL = 3.41


@dataclass(frozen=True)
class Example:
    """A built-in problem in the plane. `view` is the part to draw, and `starts` the part that
    random starts come from. `caption` stands in for formulas that are too long to show."""

    title: str
    g: str
    h: str
    form: Form
    start: tuple[float, float]
    search: dict[str, Any]
    view: Box
    starts: Box
    max_iter: int = MAX_ITER
    caption: str = ""

    def problem(self, letters: Mapping[str, float] | None = None) -> PlaneProblem:
        problem = PlaneProblem(self.g, self.h, self.form, self.max_iter, letters)
        problem.step_tol = STEP_TOL  # One rule for all examples, so that their counts compare.
        return problem


@dataclass(frozen=True)
class LineExample:
    """A built-in problem in one variable, x. `letters` gives each other letter its value, its
    slider's ends, and its plain name."""

    title: str
    g: str
    h: str
    x: float
    view: tuple[float, float]
    letters: Mapping[str, tuple[float, float, float, str]] = field(default_factory=dict)


def _for_u_and_v(term: str) -> str:
    return " + ".join(term.replace("#", variable) for variable in "uv")


EXAMPLES = {
    "kink": Example(
        "Example 1: a kink",
        "-2.5*u + u^2 + v^2 + abs(u) + abs(v)",
        "(u^2 + v^2)/2",
        Form.KINK,
        (0.5, 1.0),
        {"lambda_bar": 2.0, "beta": 0.5, "alpha": 0.5},
        view=(-0.3, 2.5, -1.3, 1.5),
        starts=(-0.3, 2.5, -1.3, 1.5),
    ),
    # The paper's h is misprinted beyond |t| = 2; this is the continuous, convex one.
    "scad": Example(
        "Example 2: false floors",
        _for_u_and_v("abs(#) + #^2/5 + max(abs(#) - 2, 0)^2"),
        _for_u_and_v("#^2/5 + (max(abs(#) - 1, 0)^2 - max(abs(#) - 2, 0)^2)/2"),
        Form.SCAD,
        (2.2, 0.4),
        {"lambda_bar": 3.0, "beta": 0.7, "alpha": 0.2},
        view=(-0.8, 3.2, -0.8, 3.2),
        starts=(0.0, 3.0, 0.0, 3.0),
        caption=(
            "g = Σ |t| + t²/5 + (|t| − 2)₊²,   h = Σ t²/5 + ((|t| − 1)₊² − (|t| − 2)₊²)/2,"
            "   over t = u, v"
        ),
    ),
    "wells": Example(
        "Four smooth wells",
        "(u^4 + v^4)/4 + 2*(u^2 + v^2)",
        "2.5*(u^2 + v^2) + 0.3*u*v",
        Form.WELLS,
        (0.3, -0.1),
        {"lambda_bar": 6.0, "beta": 0.5, "alpha": 0.5},
        view=(-1.8, 1.8, -1.8, 1.8),
        starts=(-1.8, 1.8, -1.8, 1.8),
    ),
    "ripples": Example(
        "Ripples: many minima",
        "2.6*(u^2 + v^2) + (abs(u) + abs(v))/5",
        "2.5*(u^2 + v^2) + (cos(3*u) + cos(3*v))/2 - 1",
        Form.RIPPLES,
        (4.6, 2.7),
        {"lambda_bar": 8.0, "beta": 0.6, "alpha": 0.1},
        view=(-5.0, 5.0, -5.0, 5.0),
        starts=(-5.0, 5.0, -5.0, 5.0),
    ),
    "flat": Example(
        "A flat minimum",
        "(u^4 + v^4)/4 + 2*(u^2 + v^2)",
        "2*(u^2 + v^2)",
        Form.FLAT,
        (1.3, 0.7),
        {"lambda_bar": 6.0, "beta": 0.5, "alpha": 0.5},
        view=(-1.6, 1.6, -1.6, 1.6),
        starts=(-1.6, 1.6, -1.6, 1.6),
        max_iter=50,  # No run ever arrives, and this is enough to show the rate.
    ),
    "split": Example(
        "One φ, many splits",
        "(u^4 + v^4)/4 + a*(u^2 + v^2)",
        "(u^2 + v^2)/2 + 0.3*u*v + a*(u^2 + v^2)",
        Form.FORMULA,
        (0.4, 0.15),
        {"lambda_bar": 4.0, "beta": 0.5, "alpha": 0.1},
        view=(-1.8, 1.8, -1.8, 1.8),
        starts=(-1.8, 1.8, -1.8, 1.8),
    ),
}
LINE_EXAMPLES = {
    "wells": LineExample(
        "Two wells",
        "x^4/4 + a*x^2",
        "(1 + a)*x^2 + 0.3*x",
        0.5,
        (-2.2, 2.4),
        {"a": (0.25, 0, 3, "Added to both")},
    ),
    "kink": LineExample("A kink", "x^2/2 + abs(x)", "3*sqrt(1 + x^2) + 0.3*x", 1.0, (-3.0, 4.0)),
    # The square is centred on f, which changes no step and keeps g and h in the picture.
    PIXEL: LineExample(
        "One pixel under Cauchy noise",
        f"{NEIGHBOURS_PULL}*abs(x) + (c/2)*(x - f)^2",
        "(c/2)*(x - f)^2 - (μ/2)*log(1 + (x - f)^2/γ^2)",
        10.0,
        (-5.0, 25.0),
        {
            "γ": (3, 1, 10, "Noise width"),
            "μ": (15, 1, 60, "Trust in the data"),
            "c": (1.83, 0.1, 8, "Damping"),
            "f": (12, 0, 22, "Measured value"),
        },
    ),
}
