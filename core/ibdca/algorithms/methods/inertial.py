"""Inertial DCA: the DCA step with the slope

    ∇h(x) + θ(x − x⁻),   0 ≤ θ < (ρ_g + ρ_h)/2.

The method is de Oliveira and Tcheou's (2019). The bound on θ is wider than theirs, and comes from
"A refined inertial DC algorithm for DC programming" (arXiv:2104.14750).
"""

from collections.abc import Iterator

from ibdca.algorithms.method import Line, Method, StepPart, change_in_words, landed
from ibdca.algorithms.step import Step, take_step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.numbers import number
from ibdca.parameter import Parameter
from ibdca.problems.protocol import DCProblem, Iterate
from ibdca.style import Style

INERTIA = Parameter(
    "inertia",
    "",
    "Inertia",
    "The inertial method's θ, as a share of its bound (ρ_g + ρ_h)/2. At 0 it is DCA.",
    default=0.99,
    limits=(0, 0.9999),
    span=(0, 0.99),
)


def steps(problem: DCProblem, at: Iterate, tuning: LineSearchParameters) -> Iterator[Step]:
    # Where the moduli are not known, α is the user's own lower bound of both.
    theta = tuning[INERTIA] * sum(problem.moduli or (tuning.alpha, tuning.alpha)) / 2
    while True:
        push = theta * (at.x - at.memory[0]) if at.memory else None
        proposal = problem.propose(at, push=push)
        stood_still = proposal.d_squared == 0
        if stood_still and (proposal := problem.propose(at)).d_squared == 0:
            return
        step = take_step(
            problem,
            at,
            proposal,
            memory=(at.x,),
            extra_solves=int(stood_still),
            extra_evaluations=int(stood_still),
            notes={"theta": theta},
        )
        yield step
        at = step.after


METHOD = Method(
    "inertial",
    "Inertial",
    "Inertial DCA: adds a share of the last step to the slope, like a heavy ball.",
    Style("#56b4e9", (7, 1.5, 1, 1.5, 1, 1.5), "d"),
    steps,
    (
        Line(StepPart.MODEL, "s ← ∇h(x) + θ(x − x⁻)", lambda r: f"θ = {number(r.notes['theta'])}"),
        Line(StepPart.LANDING, "x ← argmin g(z) − ⟨s, z⟩", landed),
    ),
    lambda r: (
        f"The slope gains θ = {number(r.notes['theta'])} times the last step. {change_in_words(r)}"
    ),
    parameters=(INERTIA,),
    folded=True,
)
