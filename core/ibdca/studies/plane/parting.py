"""Finds the step, and the line of pseudocode, at which two methods first do different things."""

import math
from dataclasses import dataclass
from itertools import zip_longest

from ibdca.algorithms.method import Method, StepPart
from ibdca.algorithms.step import Outcome, Record, Step
from ibdca.arrays import Array
from ibdca.numbers import number
from ibdca.studies.plane.paths import Path

# Points that are nearer than this differ only by rounding.
_SAME = 1e-10


@dataclass(frozen=True, eq=False)
class Parting:
    """The first step in which two methods differ.

    Both methods begin step `k` at the same point, and end it differently. `lines` has each method's
    indices of the pseudocode lines that decide this. It shows from `phase` on, or if that is None,
    once the step is whole.
    """

    k: int
    phase: int | None
    lines: tuple[list[int], ...]
    reason: str


def _apart(first: Array, second: Array) -> bool:
    return math.dist(first, second) > _SAME * (1 + math.hypot(*first))


def find_parting(first: Path, second: Path) -> Parting | None:
    """Return where two paths from one start part, or None if they agree while both run."""
    for steps in zip(first.steps, second.steps, strict=False):
        stuck = {step.record.outcome is Outcome.FAILED for step in steps}
        if _apart(steps[0].after.x, steps[1].after.x) or len(stuck) > 1:
            phase, lines, reason = _cause((first.method, second.method), steps)
            return Parting(steps[0].record.k, phase, lines, reason)
    return None


def _cause(
    methods: tuple[Method, Method], steps: tuple[Step, Step]
) -> tuple[int | None, tuple[list[int], ...], str]:
    """Return a parting's phase, lines and reason."""
    if not all(method.from_tangent for method in methods) or _apart(steps[0].y, steps[1].y):
        texts = zip_longest(*([line.text for line in method.lines] for method in methods))
        first = next((index for index, (a, b) in enumerate(texts) if a != b), 0)
        return None, ([first], [first]), "They make the next point in different ways."
    sides = list(zip(methods, (step.record for step in steps), strict=True))
    endings = "{}, and {}.".format(*(_ending(*side) for side in sides))
    if not all(m.search for m in methods) or not _apart(steps[0].after.x, steps[1].after.x):
        return None, tuple(_landing_lines(*side) for side in sides), endings
    for index, (a, b) in enumerate(zip(*(record.trials for _, record in sides), strict=False)):
        if abs(a.lam - b.lam) > _SAME:
            points = f"λ = {number(a.lam)} and {number(b.lam)}, counted from x"
            reason = f"Trial {index + 1} is not the same point: {points}."
            return StepPart.TRIAL + index, tuple(map(_loop_lines, methods)), reason
        if bool(a.refusal) != bool(b.refusal):
            taker, refuser = methods[::-1] if a.refusal else methods
            reason = f"{taker.label} accepts the very point that {refuser.label} refuses."
            lines = tuple(_test_lines(m, record.trials[index].refusal) for m, record in sides)
            return StepPart.TRIAL + index, lines, reason
    shorter = min(sides, key=lambda side: len(side[1].trials))[0]
    return None, tuple(map(_loop_lines, methods)), f"{shorter.label} runs out of trials. {endings}"


def _ending(method: Method, record: Record) -> str:
    verbs = {
        Outcome.PLAIN: "takes y",
        Outcome.BOOSTED: "goes beyond y",
        Outcome.FELL_BACK: "falls back to y",
        Outcome.FAILED: "is stuck at y",
    }
    return f"{method.label} {verbs[record.outcome]}"


def _landing_lines(method: Method, record: Record) -> list[int]:
    return [
        index
        for index, line in enumerate(method.lines)
        if line.stage is StepPart.LANDING and record.outcome in (line.outcomes or Outcome)
    ]


def _loop_lines(method: Method) -> list[int]:
    lines = enumerate(method.lines)
    return [index for index, line in lines if line.stage is StepPart.TRIAL and not line.test]


def _test_lines(method: Method, refusal: tuple[str, ...]) -> list[int]:
    """Return the tests that refused a trial, or all of them if it passed."""
    lines = enumerate(method.lines)
    return [n for n, line in lines if line.test and (not refusal or line.test.name in refusal)]
