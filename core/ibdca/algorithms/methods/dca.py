"""DCA: x⁺ = y."""

from collections.abc import Iterator

from ibdca.algorithms.method import Line, Method, StepPart, change_in_words, landed
from ibdca.algorithms.step import Step, take_step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.kernels.operations import Rule
from ibdca.numbers import number
from ibdca.problems.protocol import DCProblem, Iterate
from ibdca.style import Style

PROPOSAL = (
    Line(StepPart.MODEL, "s ← ∇h(x)", lambda r: f"φ(x) = {number(r.energy_x, 6)}"),
    Line(
        StepPart.MINIMISER, "y ← argmin g(z) − ⟨s, z⟩", lambda r: f"φ(y) = {number(r.energy_y, 6)}"
    ),
    Line(StepPart.DIRECTION, "d ← y − x; stop if d = 0", lambda r: f"‖d‖² = {number(r.d_squared)}"),
)


def steps(problem: DCProblem, at: Iterate, tuning: LineSearchParameters) -> Iterator[Step]:
    while (proposal := problem.propose(at)).d_squared > 0:
        step = take_step(problem, at, proposal)
        yield step
        at = step.after


METHOD = Method(
    "dca",
    "DCA",
    "The plain DC algorithm: always steps to y.",
    Style("#2389d3", (4, 2), "s"),
    steps,
    (*PROPOSAL, Line(StepPart.LANDING, "x ← y", landed)),
    lambda r: f"DCA always steps to y, the minimiser of the convex model. {change_in_words(r)}",
    from_tangent=True,
    compiled=Rule.DCA,
    monotone=True,
)
