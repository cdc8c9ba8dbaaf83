"""Users' own methods and problems, and the files that register them."""

import inspect
import keyword
import re
import sys
import textwrap
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.method import Line, Method, StepPart, change_in_words, landed
from ibdca.algorithms.methods import BUILT_IN
from ibdca.algorithms.parameters import PARAMETERS
from ibdca.algorithms.registry import METHODS, plugin_key, require_name
from ibdca.algorithms.solve import first_point
from ibdca.algorithms.step import Record
from ibdca.algorithms.user_code import PluginError, blaming, place_of, steps_of
from ibdca.arrays import Array
from ibdca.errors import InputError, require_number
from ibdca.numbers import number
from ibdca.parameter import Parameter
from ibdca.problems.plain import PlainProblem, Problem
from ibdca.style import Style

_STYLES = (
    Style("#9a6bf2", (6, 2), "+"),
    Style("#17a2b8", (1.5, 1.5), "s"),
    Style("#7a8f1e", (3, 1, 1, 1), "t"),
    Style("#a0714f", (10, 2), "d"),
)
_MOST_LINES = 14
# A plug-in's parameters are passed to `solve` and `denoise` by keyword, beside these.
TAKEN_KEYWORDS = frozenset(PARAMETERS) | set(
    re.findall(
        r"\w+",
        "together problem x0 method step_tol callback array preset data_range channel_axis strength"
        " outliers_only invalid missing mosaic spot_size neighbours blur grain noise_region axes",
    )
)


@dataclass(frozen=True, eq=False)
class NamedProblem:
    label: str
    problem: Problem
    start: Array


PROBLEMS: dict[str, NamedProblem] = {}
# What each file registered when it was last run.
_LOADED: dict[Path, list[tuple[dict[str, Any], str]]] = {}


def _source_lines(points: Callable[..., object]) -> tuple[Line, ...]:
    """Return the generator's code as its pseudocode. The middle of a long one is left out."""
    try:
        source = textwrap.dedent(inspect.getsource(points))
    except (OSError, TypeError):
        return ()
    source = re.sub(r'(?ms)^\s*""".*?"""', "", source, count=1)
    texts = [text for text in source.splitlines() if text.strip()[:1] not in ("", "#")]
    if len(texts) > _MOST_LINES:
        texts[_MOST_LINES // 2 - 1 : -(_MOST_LINES // 2)] = ["    …"]
    return tuple(
        Line(StepPart.LANDING, text, landed) if "yield" in text else Line(StepPart.MODEL, text)
        for text in texts
    )


def _describe(record: Record) -> str:
    return f"It reports λ = {number(record.lam)}. " * record.lam_is_known + change_in_words(record)


def _parameter(method: str, label: str, name: str, given: Sequence[float]) -> Parameter:
    """Return a plug-in's parameter from its default, least and most value."""
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise InputError(f"a parameter's name must be a Python name, not {name!r:.40}")
    if name in TAKEN_KEYWORDS:
        raise InputError(f"{name!r} is a built-in parameter; choose another name")
    if not isinstance(given, tuple | list) or len(given) != 3:
        raise InputError(f"{name} must be given as (default, least, most), not {given!r:.40}")
    default, least, most = given
    require_number(f"the least {name}", least, -1e12, 1e12)
    require_number(f"the most {name}", most, least, 1e12, exclusive=True)
    require_number(f"the default {name}", default, least, most)
    limits = float(least), float(most)
    effect = f"Your own parameter, from {least:g} to {most:g}."
    return Parameter(
        plugin_key(method, name), "", f"{name} ({label})", effect, float(default), limits, limits
    )


def register_method(
    name: str,
    points: Callable[..., Iterator[Any]],
    *,
    label: str | None = None,
    parameters: Mapping[str, Sequence[float]] | None = None,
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
        float32, of shape (colours, height, width), on the working scale. It may yield the pair
        `(point, lam)` instead, to report that it went `lam` times the DCA step.
    label : str, optional
        The name in plots and tables.
    parameters : dict, optional
        Maps a name to `(default, least, most)`. The generator gets each value by keyword, as a
        float. `solve` and `denoise` take the same keyword, and the window gives it a slider.

    Returns
    -------
    None

    Examples
    --------
    >>> import ibdca
    >>> def relaxed(problem, x, reach):
    ...     while True:
    ...         x = x + reach * (problem.dca_point(x) - x)
    ...         yield x, reach
    >>> ibdca.register_method("relaxed", relaxed, parameters={"reach": (1.5, 1, 2)})
    >>> noisy = ibdca.add_noise(ibdca.read_image("sample:squares").pixels)
    >>> ibdca.denoise(noisy, "relaxed", reach=1.2).parameters["relaxed.reach"]
    1.2
    """
    require_name(name)
    require_name(label or name)
    if name in (method.name for method in BUILT_IN):
        raise InputError(f"{name!r} is a built-in method; choose another name")
    if not callable(points):
        raise InputError(f"the method {name!r} must be a generator function, not {points!r:.40}")
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must map names to (default, least, most): {parameters!r:.40}")
    own = {
        key: _parameter(name, label or name, key, given)
        for key, given in (parameters or {}).items()
    }
    place = [*METHODS, name].index(name) - len(BUILT_IN)
    METHODS[name] = Method(
        name,
        label or name,
        f"Your own, from {place_of(points)[1]}.",
        _STYLES[place % len(_STYLES)],
        partial(steps_of, points, own),
        _source_lines(points),
        _describe,
        parameters=tuple(own.values()),
        defaults={each.name: float(each.default) for each in own.values()},
        resumable=False,
        is_plugin=True,
    )


class _CheckedProblem:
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

    Returns
    -------
    None

    Examples
    --------
    >>> import numpy as np, ibdca
    >>> class DoubleWell:
    ...     phi = staticmethod(lambda x: np.sum(x**4 / 4 - x**2 / 2))
    ...     grad_h = staticmethod(lambda x: x)
    ...     argmin_g = staticmethod(np.cbrt)
    >>> ibdca.register_problem("double-well", DoubleWell(), [0.3, -2.0], label="Double well")
    """
    require_name(name, "problem")
    start = first_point(x0)
    PROBLEMS[name] = NamedProblem(str(label or name), _CheckedProblem(problem, start.shape), start)


def load_plugin(path: Path, again: bool = True) -> list[str]:
    """Run the file, and return the names that it registered. They replace those of its last run,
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
