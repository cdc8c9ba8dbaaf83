"""Explains one step in words, and as pseudocode with its numbers.

Every claim follows from the numbers. Iterates are counted from x⁰, and step k leads from xᵏ to
xᵏ⁺¹, as in the methods' formulas.
"""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ibdca.algorithms.method import Line, Method, StepPart, change_in_words
from ibdca.algorithms.step import Outcome, Trial
from ibdca.numbers import number
from ibdca.studies.step_view import StepView, landing, trials_in_phase

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def iterate_name(k: int) -> str:
    return "x" + str(k).translate(_SUPERSCRIPTS)


def step_name(k: int) -> str:
    return f"Step k = {k}, from {iterate_name(k)} to {iterate_name(k + 1)}"


def position_text(position: int, shows_step: bool) -> str:
    """Name the iterate on show, or the step that leads to it."""
    return f"k = {position - 1} → {position}" if shows_step and position else f"k = {position}"


def with_no_break_spaces(text: str) -> str:
    """Keep lines from breaking inside such terms as "λ = 2"."""
    return re.sub(" ([=+]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text)


def _lambda_text(view: StepView, trials: list[Trial]) -> str:
    """List the trials' steps: λ for a search from x, and τ = λ − 1 for a search from y."""
    values = [number(trial.lam - view.origin) for trial in trials]
    if len(values) > 4:
        listed = f"{values[0]}, {values[1]}, … {values[-1]}"
    else:
        listed = " and ".join(filter(None, [", ".join(values[:-1]), values[-1]]))
    if not view.origin:
        return f"λ = {listed}"
    from_x = number(trials[0].lam)  # A tiny τ rounds to λ = 1, which would mean y itself.
    return f"τ = {listed}" + (f" (λ = {from_x})" if len(trials) == 1 and from_x != "1" else "")


def _refusals(view: StepView, trials: tuple[Trial, ...]) -> list[str]:
    return [
        f"{tests[0] if len(tests) == 1 else 'Both tests'}"
        f" refused {_lambda_text(view, list(group))}."
        for tests, group in groupby(trials, key=lambda trial: trial.refusal)
        if tests
    ]


def _slope_verb(slope: float) -> str:
    return "climbs" if slope > 0 else "descends" if slope < 0 else "is level"


def _model_is_above(view: StepView) -> bool:
    slack = 1e-9 * (1 + np.abs(view.energies))
    return view.model is None or not (view.model < view.energies - slack).any()


def sentence(view: StepView, phase: int | None = None) -> str:
    """Say what happens in one phase of a step, or without a `phase`, in the whole step."""
    record, name = view.record, view.method.label
    gain, x = record.energy_x - record.energy_y, record.base_name
    start = view.method.describe_start(record)
    if view.lost_in_rounding:
        return f"{name} has arrived: this step is so short that φ changes only by rounding."
    if phase == StepPart.MODEL:
        above = (
            "and lies above it"
            if _model_is_above(view)
            else "but dips below it, as h is not convex,"
        )
        return (
            f"{start} Replace h by its tangent at {x}. That gives a convex model, which touches φ"
            f" at {x} {above} along this line."
        ).lstrip()
    if phase == StepPart.MINIMISER:
        if gain > 0 and _model_is_above(view):
            return (
                "y is the model's lowest point. φ lies below the model, so it falls too: by"
                f" {number(gain)}."
            )
        return (
            f"y is where the search of the model ended. There φ is {number(abs(gain))}"
            f" {'lower' if gain >= 0 else 'higher'} than at {x}."
        )
    if phase == StepPart.DIRECTION:
        at_x, at_y = map(_slope_verb, view.slopes)
        joint = "and still" if at_x == at_y else "but"
        return (
            f"The direction d = y − {x} has length {number(record.d_norm)}. Along it, φ {at_x} at"
            f" {x} {joint} {at_y} at y."
        )
    if phase is not None:
        trial = record.trials[phase - StepPart.TRIAL]
        return " ".join(_refusals(view, (trial,))) or f"{_lambda_text(view, [trial])} passes."
    return " ".join([start, *_refusals(view, record.trials), _outcome(view, name, gain)]).lstrip()


def _why_none_passed(view: StepView) -> str:
    slope, demanded = view.slopes[1], view.tuning.alpha * view.record.d_squared
    if slope >= 0:
        return f"φ {_slope_verb(slope)} at y"
    if view.origin and -slope < demanded:
        return (
            f"φ descends at y, but at a rate of {number(-slope)}, and the test demands"
            f" α‖d‖² = {number(demanded)}: α = {number(view.tuning.alpha)} is too large here"
        )
    return "φ descends at y, but no trial was short enough to pass"


def _outcome(view: StepView, name: str, gain: float) -> str:
    record = view.record
    if record.outcome is Outcome.PLAIN:
        return view.method.describe(record)
    if record.outcome is Outcome.FAILED:
        return f"{_why_none_passed(view)}. The line search failed, and {name} is stuck at y."
    if record.outcome is Outcome.FELL_BACK:
        return f"{_why_none_passed(view)}. {name} fell back to the DCA step, and took y."
    taken = f"{name} accepted {_lambda_text(view, [record.trials[-1]])}"
    fall = record.energy_x - record.energy
    if record.energy > record.energy_y:
        rise = number(record.energy - record.energy_y)
        return f"{taken}, and went uphill from y by {rise}. {view.method.describe(record)}"
    if gain <= 0 or record.base_name != "x":
        return f"{taken}. {change_in_words(record)}"
    return f"{taken}, and lowered φ by {number(fall)}, {number(fall / gain)} times what DCA would."


def decreases(view: StepView) -> dict[str, tuple[float, str]]:
    """Return the guaranteed decrease of φ and the actual ones, each with its text."""
    record = view.record
    falls = {
        f"Guaranteed, ρ‖d‖² (ρ = {number(view.rho, 2)})": view.rho * record.d_squared,
        "Down to y": record.energy_x - record.energy_y,
        "This step": record.energy_before - record.energy,
    }
    shown = list(falls) if view.method.from_tangent else ["This step"]
    return {name: (falls[name], number(falls[name])) for name in shown}


@dataclass(frozen=True)
class PseudocodeLine:
    """A line of pseudocode with this step's `numbers`, if it has come that far. It is `lit` while
    it runs, and `parts` marks where this method first differs from another."""

    text: str
    numbers: str = ""
    passes: bool | None = None
    lit: bool = False
    parts: bool = False

    @property
    def remark(self) -> str:
        return self.numbers + {True: "  ✓", False: "  ✗", None: ""}[self.passes]


def _distinguishable(left: float, right: float) -> tuple[str, str]:
    """Write two numbers with enough digits to show which is greater."""
    digits = next((n for n in range(4, 17) if number(left, n) != number(right, n)), 4)
    return number(left, digits), number(right, digits)


def pseudocode(
    method: Method, view: StepView | None, phase: int | None = None
) -> list[PseudocodeLine]:
    if view is None:
        return [PseudocodeLine(line.text) for line in method.lines]
    record, trials = view.record, trials_in_phase(view.record, phase)
    now = StepPart.LANDING if phase is None else min(StepPart.TRIAL, phase)

    def work(line: Line) -> PseudocodeLine:
        if line.stage is StepPart.LANDING:
            reached = landing(record, phase) and record.outcome in (line.outcomes or Outcome)
        else:
            reached = line.stage <= now
        if not reached:
            return PseudocodeLine(line.text)
        numbers, passes = line.numbers(record), line.passes(record)
        if line.test:
            trial = trials[-1]
            numbers = " ≤ ".join(_distinguishable(trial.energy, view.bound(line.test, trial.lam)))
            passes = line.test.name not in trial.refusal
        elif line.stage is StepPart.TRIAL:
            numbers = f"{_lambda_text(view, [trials[-1]])}, trial {len(trials)}"
        return PseudocodeLine(line.text, numbers, passes, line.stage == now)

    return [work(line) for line in view.method.lines]
