"""Nonmonotone BDCA: x⁺ = y + τd, for the first τ in λ̄ − 1, β(λ̄ − 1), … with

    φ(y + τd) ≤ φ(y) − ατᵖ‖d‖² + ω‖d‖²/(k + 1).

The last term lets a step go uphill, so a small enough τ always passes. The paper has ω = 1.
"""

from collections.abc import Iterator

from ibdca.algorithms.line_search import SUFFICIENT_DECREASE, Search, Test
from ibdca.algorithms.method import Line, Method, StepPart, landed
from ibdca.algorithms.methods.dca import PROPOSAL
from ibdca.algorithms.methods.ibdca import FALL_BACK
from ibdca.algorithms.step import Outcome, Step, take_step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.kernels.operations import Rule
from ibdca.numbers import number
from ibdca.parameter import Parameter
from ibdca.problems.protocol import DCProblem, Iterate
from ibdca.style import Style

POWER = Parameter(
    "nm_power",
    "p",
    "nmBDCA's rule",
    "The decrease demanded of a step τ beyond y. The paper prints p = 1, but its table fits 2.",
    default=2,
    choices={2: "ατ²‖d‖²", 1: "ατ‖d‖²"},
)
ALLOWANCE = Parameter(
    "nm_allowance",
    "ω",
    "nmBDCA's allowance",
    "Higher lets nmBDCA go further uphill: by ω‖d‖²/(k + 1). The paper has 1.",
    default=1.0,
    limits=(0, 1e9),
    span=(1e-3, 10),
    images_only=True,
)
_DECREASE = Test(
    SUFFICIENT_DECREASE,
    "φ(y + τd) ≤ φ(y) − ατᵖ‖d‖² + ω‖d‖²/(k + 1)",
    True,
    lambda lam, d_squared, k, tuning: (
        (tuning[ALLOWANCE] / (k + 1) - tuning.alpha * lam ** tuning[POWER]) * d_squared
    ),
)
_SEARCH = Search(1, (_DECREASE,))


def steps(problem: DCProblem, at: Iterate, tuning: LineSearchParameters) -> Iterator[Step]:
    while (proposal := problem.propose(at, tuning.from_y)).d_squared > 0:
        trials = _SEARCH.backtrack(problem, at, proposal, tuning)
        allowance = tuning[ALLOWANCE] * proposal.d_squared / (at.k + 1)
        step = take_step(
            problem, at, proposal, trials, Outcome.FELL_BACK, notes={"allowance": allowance}
        )
        yield step
        at = step.after


METHOD = Method(
    "nmbdca",
    "nmBDCA",
    "Nonmonotone boosted DCA: like BDCA, but may go a little uphill.",
    Style("#0aa279", (5, 1.6, 1, 1.6), "t"),
    steps,
    (
        *PROPOSAL,
        Line(StepPart.TRIAL, "for τ = λ̄ − 1, β(λ̄ − 1), …:"),
        Line(StepPart.TRIAL, f"  if {_DECREASE.formula}:", test=_DECREASE),
        Line(StepPart.LANDING, "    x ← y + τd", landed, outcomes=(Outcome.BOOSTED,)),
        FALL_BACK,
    ),
    lambda r: f"Its allowance ω‖d‖²/(k + 1), here {number(r.notes['allowance'])}, permits that.",
    _SEARCH,
    (POWER, ALLOWANCE),
    from_tangent=True,
    compiled=Rule.NMBDCA,
)
