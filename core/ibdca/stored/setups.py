"""The set-ups of the Trajectories workspace, which projects and lessons store."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ibdca.algorithms.parameters import require_valid
from ibdca.algorithms.registry import (
    FIRST_IN_THE_PLANE,
    OWN_PARAMETERS,
    is_plugin_key,
    require_name,
    require_plugin_value,
)
from ibdca.algorithms.tuning import SEARCH_NAMES, LineSearchParameters
from ibdca.errors import InputError, require_choice, require_number
from ibdca.problems.catalogue import EXAMPLES, LINE_EXAMPLES, OWN, LineExample
from ibdca.problems.formula import letters_in, parse, typeset
from ibdca.problems.plane import Box, PlaneProblem

# Before the name of a plug-in's problem.
PLUGIN = "plugin:"
_PLANE_PARAMETERS = [name for name, each in OWN_PARAMETERS.items() if not each.images_only]


def _require_formulas(g: str, h: str, letters: Mapping[str, float], variables: str) -> None:
    for letter, value in letters.items():
        if not letters_in([letter], {}, variables):
            raise InputError(f"{letter!r} is no letter that a slider can set")
        require_number(letter, value, -1e9, 1e9)
    parse(g, "g", letters, variables)
    parse(h, "h", letters, variables)


@dataclass(frozen=True)
class LineSetup:
    """The set-up of the one-dimensional view, in which `method` takes one step from `x`.

    `g` and `h` are the user's own problem, shown or not.
    """

    example: str = "wells"
    x: float = 0.5
    letters: Mapping[str, float] = field(default_factory=dict)
    g: str = "x^2 + abs(x - 1)"
    h: str = "x^2/2 + a*sqrt(0.25 + x^2)"
    reach: float = 3.0
    method: str = "ibdca"
    lambda_bar: float = 3.5
    beta: float = 0.6
    alpha: float = 0.1

    def __post_init__(self) -> None:
        require_choice("example", self.example, [*LINE_EXAMPLES, OWN])
        require_number("x", self.x, -1e6, 1e6)
        require_number("the picture's reach", self.reach, 1e-3, 1e4)
        _require_formulas(self.g, self.h, self.letters, "x")
        require_name(self.method)
        self.tuning()

    def tuning(self) -> LineSearchParameters:
        return LineSearchParameters(self.lambda_bar, self.beta, self.alpha)

    @property
    def shown(self) -> LineExample:
        return LINE_EXAMPLES.get(self.example) or LineExample(
            "", self.g, self.h, self.reach / 2, (-self.reach, self.reach)
        )

    @property
    def formulas(self) -> tuple[str, str]:
        return self.shown.g, self.shown.h

    @property
    def sliders(self) -> dict[str, float]:
        first = {letter: float(own[0]) for letter, own in self.shown.letters.items()}
        return first | letters_in(self.formulas, {**first, **self.letters}, "x")

    def problem(self) -> PlaneProblem:
        """Return the problem as one in the plane that does not depend on its second variable."""
        return PlaneProblem(*self.formulas, letters=self.sliders, variables="x")

    def with_example(self, name: str) -> "LineSetup":
        chosen = replace(self, example=name, letters={})
        return replace(chosen, x=chosen.shown.x)


@dataclass(frozen=True)
class PlaneSetup:
    """The set-up of the Trajectories workspace.

    `g` and `h` are the user's own problem, shown or not. `own` has single methods' parameters, and
    `per_method` the λ̄, β and α of one method alone. `step_tol` and `max_iter` stop the runs on a
    plug-in's problem.
    """

    example: str = "kink"
    start: tuple[float, float] = (0.5, 1.0)
    lambda_bar: float = 2.0
    beta: float = 0.5
    alpha: float = 0.5
    own: Mapping[str, Any] = field(default_factory=dict)
    per_method: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    methods: tuple[str, ...] = FIRST_IN_THE_PLANE
    g: str = "u^2 + v^2 + abs(u - v)"
    h: str = "(u^2 + v^2)/2 + 2*sqrt(0.25 + (u + v/2)^2)"
    reach: float = 4.0
    letters: Mapping[str, float] = field(default_factory=dict)
    line: LineSetup = field(default_factory=LineSetup)
    step_tol: float = 1e-7
    max_iter: int = 2000

    def __post_init__(self) -> None:
        if not self.example.startswith(PLUGIN):
            require_choice("example", self.example, [*EXAMPLES, OWN])
        for coordinate in self.start:
            require_number("the start", coordinate, -1e6, 1e6)
        require_number("the tolerance", self.step_tol, 0)
        require_number("the iteration cap", self.max_iter, 1, 10**6, whole=True)
        require_number("the map's reach", self.reach, 1e-3, 1e4)
        for method in self.methods:
            require_name(method)
        for name, value in self.own.items():
            if is_plugin_key(name):
                require_plugin_value(name, value)
            else:
                require_choice("a method's parameter", name, _PLANE_PARAMETERS)
                require_valid(name, value)
        for method in ("", *self.per_method):
            for name in self.per_method.get(method, {}):
                require_choice("a parameter for one method", name, SEARCH_NAMES)
            self.tuning(method)
        _require_formulas(self.g, self.h, self.letters, "uv")

    @property
    def formulas(self) -> tuple[str, ...]:
        """The formulas g and h of the problem on show. A plug-in's problem has none."""
        shown = self if self.example == OWN else EXAMPLES.get(self.example)
        return (shown.g, shown.h) if shown else ()

    @property
    def sliders(self) -> dict[str, float]:
        return letters_in(self.formulas, self.letters)

    @property
    def box(self) -> Box:
        example = EXAMPLES.get(self.example)
        return example.view if example else (-self.reach, self.reach) * 2

    def problem(self) -> PlaneProblem:
        if example := EXAMPLES.get(self.example):
            return example.problem(self.letters)
        return PlaneProblem(self.g, self.h, letters=self.letters)

    def tuning(self, method: str) -> LineSearchParameters:
        shared = {name: getattr(self, name) for name in SEARCH_NAMES}
        return LineSearchParameters(**{**shared, **self.per_method.get(method, {})}, own=self.own)

    def with_example(self, name: str) -> "PlaneSetup":
        """Return this set-up for another example, with that example's own start and settings."""
        values: dict[str, Any] = {
            "start": (-0.3, 1.5),
            "lambda_bar": 3.0,
            "beta": 0.5,
            "alpha": 0.1,
        }
        if example := EXAMPLES.get(name):
            values = {"start": example.start, **example.search}
        return replace(self, example=name, per_method={}, letters={}, **values)


def formulas_text(setup: PlaneSetup | LineSetup) -> str:
    """Return "g = …, h = …" as text that wraps between the two formulas, if it can."""
    parts = (f"{name} = {typeset(text)}" for name, text in zip("gh", setup.formulas, strict=False))
    return ",   ".join(
        part.replace(" ", "\N{NO-BREAK SPACE}") if len(part) < 70 else part for part in parts
    )
