"""IBDCA with safeguarded extrapolation. It is this project's own method, and the paper's theorems
do not cover it. From t = 1:

    t⁺ = (1 + √(1 + 4t²))/2,   z = x + ((t − 1)/t⁺)(x − x⁻).

It takes IBDCA's step from z, with the direction d, if that ends at or below φ(x) − α‖d‖².
Otherwise it restarts from t = 1, which is IBDCA's step from x. So φ never rises.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ibdca.algorithms.method import Line, Method, StepPart, landed
from ibdca.algorithms.methods.adca import momentum
from ibdca.algorithms.methods.ibdca import SEARCH
from ibdca.algorithms.step import Outcome, Record, Step, take_step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.arrays import Array
from ibdca.numbers import number
from ibdca.problems.protocol import DCProblem, Iterate
from ibdca.style import Style


def steps(problem: DCProblem, at: Iterate, tuning: LineSearchParameters) -> Iterator[Step]:
    while True:
        before, (t,) = at.memory or (at.x, np.ones(1))
        step = _step_from_z(problem, at, before, t, tuning) if t > 1 else None
        if not (step and step.record.energy <= step.record.notes["ceiling"]):
            if (proposal := problem.propose(at, tuning.from_x)).d_squared == 0:
                return
            refused = step.record if step else None
            step = take_step(
                problem,
                at,
                proposal,
                SEARCH.backtrack(problem, at, proposal, tuning),
                Outcome.FELL_BACK,
                (at.x, np.array([momentum(1)[0]])),
                extra_solves=refused.solves if refused else 0,
                extra_evaluations=refused.evaluations if refused else int(t > 1),
                notes=refused.notes if refused else None,
            )
        yield step
        at = step.after


def _step_from_z(
    problem: DCProblem, at: Iterate, before: Array, t: float, tuning: LineSearchParameters
) -> Step | None:
    """Return IBDCA's step from the extrapolated point, or None if φ is not defined there."""
    next_t, weight = momentum(t)
    z = problem.point_on_ray(before, at.x, weight)
    if not np.isfinite(energy := problem.energy(z)):
        return None
    base = replace(at, x=z, energy=energy)
    proposal = problem.propose(base, tuning.from_x)
    trials = SEARCH.backtrack(problem, base, proposal, tuning)
    passed = trials and not trials[-1].refusal
    notes = {
        "weight": weight,
        "reached": trials[-1].energy if passed else proposal.energy,
        # Where d is zero, z itself must be lower, or the run could stand still for ever.
        "ceiling": min(
            at.energy - tuning.alpha * proposal.d_squared, float(np.nextafter(at.energy, -np.inf))
        ),
    }
    return take_step(
        problem,
        base,
        proposal,
        trials,
        Outcome.FELL_BACK,
        (at.x, np.array([next_t])),
        extra_evaluations=1,
        energy_left=at.energy,
        notes=notes,
    )


def _describe_start(record: Record) -> str:
    if record.energy_left is not None:
        return f"Momentum led on by {number(record.notes['weight'])} of the last step, to z."
    if record.notes:
        return "The step from z did not lower φ enough, so the momentum restarted, and z is x."
    return "There is no momentum yet, so z is x."


def _safeguard_numbers(record: Record) -> str:
    notes = record.notes
    return f"{number(notes['reached'], 6)} ≤ {number(notes['ceiling'], 6)}" if notes else ""


METHOD = Method(
    "aibdca",
    "aIBDCA",
    "Accelerated IBDCA: takes IBDCA's step from a point that momentum leads to, and never goes"
    " uphill. It is this program's own method, and not the paper's.",
    Style("#c2255c", (9, 1.5, 2.5, 1.5), "star"),
    steps,
    (
        Line(
            StepPart.MODEL,
            "z ← x + (x − x⁻)(t − 1)/t⁺",
            lambda r: f"(t − 1)/t⁺ = {number(0 if r.energy_left is None else r.notes['weight'])}",
        ),
        Line(
            StepPart.MINIMISER,
            "y ← argmin g(w) − ⟨∇h(z), w⟩",
            lambda r: f"φ(y) = {number(r.energy_y, 6)}",
        ),
        Line(StepPart.DIRECTION, "d ← y − z", lambda r: f"‖d‖² = {number(r.d_squared)}"),
        Line(StepPart.TRIAL, "λ ← IBDCA's search from z"),
        Line(
            StepPart.LANDING,
            "unless φ(z + λd) ≤ φ(x) − α‖d‖²: t ← 1, redo",
            _safeguard_numbers,
            lambda r: r.energy_left is not None if r.notes else None,
        ),
        Line(StepPart.LANDING, "x ← z + λd", landed),
    ),
    search=SEARCH,
    from_tangent=True,
    describe_start=_describe_start,
    note="aIBDCA is not in the paper.",
    monotone=True,
)
