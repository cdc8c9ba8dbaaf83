"""Accelerated DCA, after Phan, Le and Le Thi (2018). From t = 1:

    t⁺ = (1 + √(1 + 4t²))/2,   z = x + ((t − 1)/t⁺)(x − x⁻).

It takes the DCA step from z if φ(z) is at most the greatest φ of the last six iterates, and else
from x.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ibdca.algorithms.method import Line, Method, StepPart, change_in_words, landed
from ibdca.algorithms.step import Record, Step, take_step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.numbers import number
from ibdca.problems.protocol import DCProblem, Iterate
from ibdca.style import Style

_REMEMBERED = 6


def momentum(t: float) -> tuple[float, float]:
    """Return Nesterov's next t, and the share of the last step by which to extrapolate."""
    next_t = (1 + math.sqrt(1 + 4 * t * t)) / 2
    return next_t, float((t - 1) / next_t)


def steps(problem: DCProblem, at: Iterate, tuning: LineSearchParameters) -> Iterator[Step]:
    while True:
        before, (t, *recent) = at.memory or (at.x, np.array([1.0]))
        recent = [*recent, at.energy][-_REMEMBERED:]
        (next_t, weight), base = momentum(t), at
        at_z = next(problem.energies_on_ray(before, at.x, [weight])) if weight else at.energy
        if weight and at_z <= max(recent):
            base = replace(at, x=problem.point_on_ray(before, at.x, weight), energy=at_z)
        proposal = problem.propose(base)
        if proposal.d_squared == 0 and np.array_equal(base.x, at.x):
            return
        notes = {"weight": weight, "at_z": at_z, "ceiling": float(max(recent))}
        memory = (at.x, np.array([next_t, *recent]))
        step = take_step(
            problem, at, proposal, memory=memory, extra_evaluations=int(weight > 0), notes=notes
        )
        yield step
        at = step.after


def _leapt(record: Record) -> bool:
    return record.notes["at_z"] <= record.notes["ceiling"]


def _describe(record: Record) -> str:
    if not record.notes["weight"]:
        where = "ADCA has no momentum yet, and took the DCA step"
    elif _leapt(record):
        where = (
            f"ADCA went on by {number(record.notes['weight'])} of its last step, and took the DCA"
            " step from there"
        )
    else:
        where = "Its momentum would have carried ADCA too high, so it took the DCA step from x"
    return f"{where}. {change_in_words(record)}"


METHOD = Method(
    "adca",
    "ADCA",
    "Accelerated DCA: takes the DCA step from a point that momentum leads to. It may go uphill.",
    Style("#b89400", (2.5, 1.2), "o"),
    steps,
    (
        Line(StepPart.MODEL, "t⁺ ← (1 + √(1 + 4t²))/2"),
        Line(
            StepPart.MODEL,
            "z ← x + (x − x⁻)(t − 1)/t⁺",
            lambda r: f"(t − 1)/t⁺ = {number(r.notes['weight'])}",
        ),
        Line(
            StepPart.MODEL,
            "unless φ(z) ≤ the last six φ's greatest: z ← x",
            lambda r: f"{number(r.notes['at_z'], 6)} ≤ {number(r.notes['ceiling'], 6)}",
            _leapt,
        ),
        Line(StepPart.LANDING, "x ← argmin g(w) − ⟨∇h(z), w⟩", landed),
    ),
    _describe,
    folded=True,
)
