"""All that the rest of the program knows about a method."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from ibdca.algorithms.line_search import Search, Test
from ibdca.algorithms.step import Outcome, Record, Step
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.kernels.operations import Rule
from ibdca.numbers import number
from ibdca.parameter import Parameter
from ibdca.problems.protocol import Iterate
from ibdca.style import Style


class StepPart(IntEnum):
    """The parts of a step, in order."""

    MODEL = 0
    MINIMISER = 1
    DIRECTION = 2
    TRIAL = 3
    LANDING = 4


@dataclass(frozen=True)
class Line:
    """A line of pseudocode. It shows a `test`, or its own `numbers` and whether they `pass`.
    With `outcomes`, only steps that end so reach it."""

    stage: StepPart
    text: str
    numbers: Callable[[Record], str] = lambda record: ""
    passes: Callable[[Record], bool | None] = lambda record: None
    test: Test | None = None
    outcomes: tuple[Outcome, ...] = ()


def change_in_words(record: Record) -> str:
    fall = record.energy_before - record.energy
    return f"φ {'fell' if fall >= 0 else 'rose'} by {number(abs(fall))}."


def landed(record: Record) -> str:
    return f"φ = {number(record.energy, 6)}"


@dataclass(frozen=True)
class Method:
    """An algorithm, with its look, its pseudocode and its parameters.

    `steps(problem, at, tuning)` goes on from any of its own iterates, unless it is not `resumable`.
    `describe` puts into words a step that has no line search, or that `search` let go uphill, and
    `describe_start` how it chose the start of its ray. With `from_tangent`, y minimises the convex
    model at that start. `defaults` replace a preset's values, and `compiled` is the method's copy
    for a million starts, if it has one. A method that needs the data term pixel by pixel is
    `pixelwise`, and one that the window offers only on request is `folded`. The window shows its
    `note` while it is ticked. The energy of a `monotone` one never rises on a sound problem.
    """

    name: str
    label: str
    tip: str
    style: Style
    steps: Callable[[Any, Iterate, LineSearchParameters], Iterator[Step]]
    lines: tuple[Line, ...] = ()
    describe: Callable[[Record], str] = change_in_words
    search: Search | None = None
    parameters: tuple[Parameter, ...] = ()
    defaults: Mapping[str, float] = field(default_factory=dict)
    from_tangent: bool = False
    pixelwise: bool = False
    resumable: bool = True
    compiled: Rule | None = None
    describe_start: Callable[[Record], str] = lambda record: ""
    folded: bool = False
    is_plugin: bool = False
    note: str = ""
    monotone: bool = False
