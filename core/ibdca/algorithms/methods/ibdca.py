"""IBDCA: x⁺ = x + λd, for the first λ in λ̄, βλ̄, … with

    φ(x + λd) ≤ φ(x) − αλ‖d‖²   and   φ(x + λd) ≤ φ(y).

Once λ ≤ 1 it takes y, the DCA step.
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

_DECREASE = Test(
    SUFFICIENT_DECREASE,
    "φ(x + λd) ≤ φ(x) − αλ‖d‖²",
    False,
    lambda lam, d_squared, k, tuning: -tuning.alpha * lam * d_squared,
)
_NO_WORSE = Test("The test φ ≤ φ(y)", "φ(x + λd) ≤ φ(y)", True, lambda *_: 0.0)
SEARCH = Search(0, (_DECREASE, _NO_WORSE))
FALL_BACK = Line(StepPart.LANDING, "if none passed: x ← y", landed, outcomes=(Outcome.FELL_BACK,))


def steps(problem: DCProblem, at: Iterate, tuning: LineSearchParameters) -> Iterator[Step]:
    while (proposal := problem.propose(at, tuning.from_x)).d_squared > 0:
        trials = SEARCH.backtrack(problem, at, proposal, tuning)
        step = take_step(problem, at, proposal, trials, Outcome.FELL_BACK)
        yield step
        at = step.after


METHOD = Method(
    "ibdca",
    "IBDCA",
    "Improved boosted DCA: searches along d from x, and falls back to the DCA step.",
    Style("#e0600a", (), "o"),
    steps,
    (
        *PROPOSAL,
        Line(StepPart.TRIAL, "for λ = λ̄, βλ̄, … while λ > 1:"),
        Line(StepPart.TRIAL, f"  if {_DECREASE.formula}", test=_DECREASE),
        Line(StepPart.TRIAL, f"  and {_NO_WORSE.formula}:", test=_NO_WORSE),
        Line(StepPart.LANDING, "    x ← x + λd", landed, outcomes=(Outcome.BOOSTED,)),
        FALL_BACK,
    ),
    search=SEARCH,
    from_tangent=True,
    compiled=Rule.IBDCA,
    monotone=True,
)
