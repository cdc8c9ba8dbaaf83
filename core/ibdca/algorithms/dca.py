"""DCA: x⁺ = y."""

from collections.abc import Iterator

from ibdca.algorithms.line_search import LineSearch
from ibdca.algorithms.step import Step, take_step
from ibdca.problems.protocol import DCProblem, Iterate


def dca(problem: DCProblem, at: Iterate, search: LineSearch) -> Iterator[Step]:
    while (proposal := problem.propose(at)).d_squared > 0:
        step = take_step(problem, at, proposal)
        yield step
        at = step.after
