"""Users' own methods and problems, and the files that register them."""

import contextlib
import inspect
import sys
import textwrap
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.method import Line, Method, StepPart, landed
from ibdca.algorithms.methods import BUILT_IN
from ibdca.algorithms.registry import METHODS, require_name
from ibdca.algorithms.solve import first_point
from ibdca.algorithms.user_code import PluginError, blaming, place_of, steps_of
from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.problems.plain import PlainProblem, Problem
from ibdca.style import Style

_STYLES = (
    Style("#9a6bf2", (6, 2), "star"),
    Style("#d1435b", (1.5, 1.5), "s"),
    Style("#7a8f1e", (3, 1, 1, 1), "t"),
    Style("#a0714f", (10, 2), "d"),
)
_MOST_LINES = 14


@dataclass(frozen=True, eq=False)
class NamedProblem:
    label: str
    problem: Problem
    start: Array


PROBLEMS: dict[str, NamedProblem] = {}
# What each file registered when it was last run.
_LOADED: dict[Path, list[tuple[dict[str, Any], str]]] = {}


def _source_lines(points: Callable[..., object]) -> tuple[Line, ...]:
    with contextlib.suppress(OSError, TypeError):
        texts = textwrap.dedent(inspect.getsource(points)).splitlines()[:_MOST_LINES]
        return tuple(
            Line(StepPart.LANDING, text, landed) if "yield" in text else Line(StepPart.MODEL, text)
            for text in texts
            if text.strip()
        )
    return ()


def register_method(
    name: str, points: Callable[[Any, Array], Iterator[ArrayLike]], *, label: str | None = None
) -> None:
    """Add a method, for `solve`, `denoise`, the command line and every workspace.

    Parameters
    ----------
    name : str
        What to pass as `method`. Registering it again replaces the method.
    points : callable
        A generator `points(problem, x)` that yields each next point, from the start `x`. The driver
        stops, times and scores it. `problem` has `phi(x)`, `dca_point(x)`, `grad_h(x)` and
        `argmin_g(slope)`, and the values `lambda_bar`, `beta` and `alpha`. On an image, points are
        float32, of shape (colours, height, width), on the working scale.
    label : str, optional
        The name in plots and tables.
    """
    require_name(name)
    require_name(label or name)
    if name in (method.name for method in BUILT_IN):
        raise InputError(f"{name!r} is a built-in method; choose another name")
    if not callable(points):
        raise InputError(f"the method {name!r} must be a generator function, not {points!r:.40}")
    place = [*METHODS, name].index(name) - len(BUILT_IN)
    METHODS[name] = Method(
        name,
        label or name,
        f"Your own, from {place_of(points)[1]}.",
        _STYLES[place % len(_STYLES)],
        partial(steps_of, points),
        _source_lines(points),
        resumable=False,
    )


class _Blamed:
    """A user's problem, whose faults name their line."""

    def __init__(self, problem: Problem, shape: tuple[int, ...]) -> None:
        self.moduli = PlainProblem(problem).moduli
        self.phi = partial(self._call, problem.phi, ())
        self.grad_h = partial(self._call, problem.grad_h, shape)
        self.argmin_g = partial(self._call, problem.argmin_g, shape)

    @staticmethod
    def _call(function: Callable[[Array], Any], shape: tuple[int, ...], argument: Array) -> Any:
        file, place = place_of(function)
        with blaming(file):
            value = function(argument.copy())
        if np.shape(value) != shape or np.asarray(value).dtype.kind not in "iuf":
            raise PluginError(
                f"{place}: it must return numbers of shape {shape}, not {value!r:.40}"
            )
        return value


def register_problem(
    name: str, problem: Problem, x0: ArrayLike, *, label: str | None = None
) -> None:
    """Add a DC problem of any dimension, to race in Trajectories and with `ibdca race`.

    Parameters
    ----------
    name : str
    problem : Problem
    x0 : array_like
        The start.
    label : str, optional
        The name in the window.
    """
    require_name(name, "problem")
    start = first_point(x0)
    PROBLEMS[name] = NamedProblem(str(label or name), _Blamed(problem, start.shape), start)


def load_plugin(path: Path, again: bool = True) -> list[str]:
    """Runs the file, and returns the names that it registered. They replace those of its last run,
    unless it fails, which changes nothing."""
    path = path.absolute()
    if path in _LOADED and not again:
        return [name for _, name in _LOADED[path]]
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read: {(error.strerror or '').lower()}") from error
    tables: list[dict[str, Any]] = [METHODS, PROBLEMS]
    before = [dict(table) for table in tables]
    module = types.ModuleType(f"ibdca_plugin_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Dataclasses look there.
    try:
        with blaming(str(path)):
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        added = [
            (table, name)
            for table, old in zip(tables, before, strict=True)
            for name in table
            if table[name] is not old.get(name)
        ]
        if not added:
            raise InputError(f"{path.name}: it calls neither register_method nor register_problem")
    except InputError:
        for table, old in zip(tables, before, strict=True):
            table.update(old)
            for name in table.keys() - old.keys():
                del table[name]
        raise
    for table, name in _LOADED.get(path, []):
        if not any(table is other and name == kept for other, kept in added):
            table.pop(name, None)
    _LOADED[path] = added
    return [name for _, name in added]
