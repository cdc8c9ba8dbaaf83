"""BDCA: x⁺ = y + τd, for the first τ in λ̄ − 1, β(λ̄ − 1), … with

    φ(y + τd) ≤ φ(y) − ατ‖d‖².

The paper calls this step λ. Here λ is always counted from x, so τ = λ − 1.
Where g is not smooth, d can ascend at y. Then no τ passes, and the method fails at y.
"""

from collections.abc import Iterator

from ibdca.algorithms.line_search import SUFFICIENT_DECREASE, Search, Test
from ibdca.algorithms.method import Line, Method, StepPart, landed
from ibdca.algorithms.methods.dca import PROPOSAL
from ibdca.algorithms.step import Outcome, Step, take_step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.kernels.operations import Rule
from ibdca.problems.protocol import DCProblem, Iterate
from ibdca.style import Style

# With ‖d‖² this small against φ, a refusal tells of rounding and not of an ascent.
ROUNDING = 1e-12

_DECREASE = Test(
    SUFFICIENT_DECREASE,
    "φ(y + τd) ≤ φ(y) − ατ‖d‖²",
    True,
    lambda lam, d_squared, k, tuning: -tuning.alpha * lam * d_squared,
)
_SEARCH = Search(1, (_DECREASE,))


def steps(
    problem: DCProblem, at: Iterate, tuning: LineSearchParameters, falls_back: bool = False
) -> Iterator[Step]:
    while (proposal := problem.propose(at, tuning.from_y)).d_squared > 0:
        trials = _SEARCH.backtrack(problem, at, proposal, tuning)
        resolved = proposal.d_squared > ROUNDING * max(abs(proposal.energy), 1)
        otherwise = Outcome.FAILED if resolved and not falls_back else Outcome.FELL_BACK
        step = take_step(problem, at, proposal, trials, otherwise)
        yield step
        at = step.after


METHOD = Method(
    "bdca",
    "BDCA",
    "Boosted DCA: searches along d from y, and fails where d climbs there.",
    Style("#cc6fa8", (1, 1.6), "d"),
    steps,
    (
        *PROPOSAL,
        Line(StepPart.TRIAL, "for τ = λ̄ − 1, β(λ̄ − 1), …:"),
        Line(StepPart.TRIAL, f"  if {_DECREASE.formula}:", test=_DECREASE),
        Line(StepPart.LANDING, "    x ← y + τd", landed, outcomes=(Outcome.BOOSTED,)),
        Line(
            StepPart.LANDING,
            "if none passed: stuck at y",
            landed,
            outcomes=(Outcome.FAILED, Outcome.FELL_BACK),
        ),
    ),
    search=_SEARCH,
    from_tangent=True,
    compiled=Rule.BDCA,
    monotone=True,
)
