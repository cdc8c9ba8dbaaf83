"""BDCA that falls back to y: x⁺ = y + τd, for the first τ in λ̄ − 1, β(λ̄ − 1), … with

    φ(y + τd) ≤ φ(y) − ατ‖d‖².

Where no τ passes, it takes y and goes on, whereas BDCA stops. It is not in the paper.
"""

from collections.abc import Iterator
from dataclasses import replace

from ibdca.algorithms.method import Line, StepPart, landed
from ibdca.algorithms.methods import bdca
from ibdca.algorithms.step import Outcome, Step, take_step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.kernels.operations import Rule
from ibdca.problems.protocol import DCProblem, Iterate
from ibdca.style import Style


def steps(problem: DCProblem, at: Iterate, tuning: LineSearchParameters) -> Iterator[Step]:
    search = bdca.METHOD.search
    assert search
    while (proposal := problem.propose(at, tuning.from_y)).d_squared > 0:
        trials = search.backtrack(problem, at, proposal, tuning)
        step = take_step(problem, at, proposal, trials, Outcome.FELL_BACK)
        yield step
        at = step.after


METHOD = replace(
    bdca.METHOD,
    name="bdca-fallback",
    label="BDCA→y",
    tip="BDCA that falls back to y where its search fails, and goes on. It is not in the paper.",
    style=Style("#668bb3", (2, 1.2), "t"),
    steps=steps,
    lines=(
        *bdca.METHOD.lines[:-1],
        Line(StepPart.LANDING, "if none passed: x ← y", landed, outcomes=(Outcome.FELL_BACK,)),
    ),
    compiled=Rule.BDCA_FALLBACK,
    folded=True,
)
