"""Each parameter's plain name, range and effect."""

from dataclasses import dataclass

from ibdca.imaging.parameters import SYMBOLS
from ibdca_gui.widgets.numbers import Span


@dataclass(frozen=True)
class Control:
    name: str
    span: Span
    effect: str


MAIN = {
    "gamma": Control(
        "Noise width",
        Span(0.1, 200),
        "Higher smooths more evenly, and rejects specks less sharply.",
    ),
    "mu": Control(
        "Trust in the data",
        Span(0.5, 1000),
        "Higher keeps more detail, and more noise. Lower gives flat patches.",
    ),
    "c": Control(
        "Damping",
        Span(1, 10),
        (
            "Higher shortens every DCA step, so the picture clears more slowly. It cannot"
            " go below μ/γ²."
        ),
    ),
    "lambda_bar": Control(
        "First trial step",
        Span(1.05, 100),
        "Higher tries longer steps: fewer iterations, but more trials in each.",
    ),
    "beta": Control(
        "Backtracking",
        Span(0.05, 0.95, False),
        "A refused step shrinks by this factor. Higher finds longer steps, with more trials.",
    ),
}
ADVANCED = {
    "alpha": Control(
        "Demanded decrease",
        Span(1e-4, 10),
        "Higher refuses more long steps. By default 0.9(c − μ/γ²).",
    ),
    "tol": Control(
        "Tolerance",
        Span(1e-7, 0.1),
        "Stop once the energy changes by less than this share. Higher stops sooner.",
    ),
    "max_iter": Control(
        "Iteration cap", Span(1, 2000, whole=True), "Higher lets slow methods finish."
    ),
    "inner_iter": Control(
        "Inner iterations",
        Span(1, 200, whole=True),
        "Higher solves each subproblem more exactly, and more slowly.",
    ),
    "penalty": Control(
        "ADMM's penalty", Span(0.01, 100), "Higher makes ADMM steadier, and slower."
    ),
}
CONTROLS = MAIN | ADVANCED
TITLES = {name: f"{SYMBOLS.get(name, '')}  {c.name}".strip() for name, c in CONTROLS.items()}
STARTS = {"noisy": "noisy image", "median": "median", "repaired": "repaired"}
NM_RULES = {2: "αλ²‖d‖²", 1: "αλ‖d‖²"}
NM_RULE_TIP = "The decrease that nmBDCA demands. The paper prints λ, but its table fits λ²."
