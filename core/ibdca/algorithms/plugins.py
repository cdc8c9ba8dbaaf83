"""Users' own methods, models and problems, and the files that register them."""

import inspect
import keyword
import re
import sys
import textwrap
import types
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.method import Line, Method, StepPart, change_in_words, landed
from ibdca.algorithms.methods import BUILT_IN
from ibdca.algorithms.parameters import PARAMETERS
from ibdca.algorithms.registry import METHODS, SHARED_KEYWORDS, plugin_key, require_name
from ibdca.algorithms.solve import first_point
from ibdca.algorithms.step import Record
from ibdca.algorithms.user_code import PluginError, blaming, place_of, steps_of
from ibdca.arrays import Array
from ibdca.errors import InputError, require_number
from ibdca.numbers import number
from ibdca.parameter import Parameter
from ibdca.problems.cauchy_tv import CAUCHY
from ibdca.problems.data_term import DataTerm, DataTermTV
from ibdca.problems.image_model import ImageModel, Observed
from ibdca.problems.models import BUILT_IN_MODELS, FORMULA, MODELS
from ibdca.problems.models.own import own_term, require_consistent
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
        "problem x0 method step_tol callback array preset data_range channel_axis strength"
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


def _parameter(
    owner: str, label: str, name: str, given: Sequence[float], taken: Collection[str]
) -> Parameter:
    """Return a plug-in's parameter from its default, least and most value."""
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise InputError(f"a parameter's name must be a Python name, not {name!r:.40}")
    if name in taken:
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
        plugin_key(owner, name), "", f"{name} ({label})", effect, float(default), limits, limits
    )


def _parameters(
    owner: str, label: str, given: object, taken: Collection[str]
) -> dict[str, Parameter]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"parameters must map names to (default, least, most): {given!r:.40}")
    return {key: _parameter(owner, label, key, each, taken) for key, each in (given or {}).items()}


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
        `problem.ray(x, lambdas)` is the built-in methods' fast line search: see the manual.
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
    own = _parameters(name, label or name, parameters, TAKEN_KEYWORDS)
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


def _on_pixels(function: Callable[..., Any], own: Mapping[str, float], u: Array, f: Array) -> Array:
    """Call a user's loss or slope, so that its faults name their line."""
    file, place = place_of(function)
    with blaming(file), np.errstate(all="ignore"):
        values = np.asarray(function(u, f, **own))
    if values.shape != u.shape or values.dtype.kind not in "iuf":
        found = f"{values.dtype} of shape {values.shape}"
        raise PluginError(f"{place}: it must return real numbers shaped like u, not {found}")
    return values


def register_model(
    name: str,
    loss: Callable[..., ArrayLike],
    slope: Callable[..., ArrayLike],
    curvature: float | Callable[..., ArrayLike],
    *,
    label: str | None = None,
    parameters: Mapping[str, Sequence[float]] | None = None,
) -> None:
    """Add an image model TV(u) + Σ loss(u, f), for `denoise`, the command line and Compare.

    Before a solve, the slope and the bound are checked by finite differences over the image's
    range, and a wrong one is refused.

    Parameters
    ----------
    name : str
        What to pass as `model`. Registering it again replaces the model.
    loss : callable
        `loss(u, f)` gives each pixel's loss, for the picture u and the data f. All three have the
        shape (colours, height, width). The levels are the working scale's, counted from the data's
        own zero.
    slope : callable
        `slope(u, f)` gives the derivative of the loss by u.
    curvature : float or callable
        An upper bound of the loss's second derivative by u, or a function `curvature(f)` for one.
    label : str, optional
        The name in the window and in captions.
    parameters : dict, optional
        Maps a name to `(default, least, most)`. Each function gets the values by keyword.
        `denoise` takes the same keywords, and the window gives each a slider.

    Returns
    -------
    None

    Examples
    --------
    >>> import numpy as np, ibdca
    >>> ibdca.register_model(
    ...     "soft",
    ...     lambda u, f, mu: mu * np.sqrt(25 + (u - f) ** 2),
    ...     lambda u, f, mu: mu * (u - f) / np.sqrt(25 + (u - f) ** 2),
    ...     lambda f, mu: mu / 5,
    ...     parameters={"mu": (1.5, 0.1, 10)},
    ... )
    >>> noisy = ibdca.add_noise(ibdca.read_image("sample:squares").pixels)
    >>> ibdca.denoise(noisy, model="soft", mu=1.2).parameters["soft.mu"]
    1.2
    """
    require_name(name, "model")
    require_name(title := label or name, "model")
    if name in (model.name for model in BUILT_IN_MODELS) or name.startswith(FORMULA[:-1]):
        raise InputError(f"{name!r} is a built-in model; choose another name")
    if not (callable(loss) and callable(slope)):
        raise InputError(f"the loss and the slope of {name!r} must be functions of u and f")
    if not callable(curvature):
        require_number(f"the curvature of {name!r}", curvature, 0, exclusive=True)
    own = _parameters(name, title, parameters, TAKEN_KEYWORDS - set(CAUCHY.names) | SHARED_KEYWORDS)

    def bound(data: Observed, /, **values: float) -> float:
        with blaming(place_of(curvature)[0]):
            found = float(np.max(curvature(data.f, **values) if callable(curvature) else curvature))
        require_number(f"the curvature of {name!r}", found, 0, exclusive=True)
        return found

    def term(data: Observed, coupled: bool, /, **values: float) -> DataTerm:
        functions = partial(_on_pixels, loss, values), partial(_on_pixels, slope, values)
        require_consistent(title, data, *functions, bound(data, **values))
        # The loss itself, on a ramp, tells this model from an edited one of the same name.
        made = own_term(data, *functions)
        ramp = np.linspace(0, 255, data.f.size, dtype=np.float32).reshape(data.f.shape)
        return replace(made, source=repr(made.value(ramp / 2 + data.planes / 2)))

    formula = f"Your own, from {place_of(loss)[1]}"
    MODELS[name] = ImageModel(
        name, title, formula, tuple(own.values()), bound, partial(DataTermTV, term)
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


def plugin_files(methods: Collection[str], model: str) -> tuple[Path, ...]:
    """Return the loaded files that registered any of these methods, or this model."""
    return tuple(
        path
        for path, added in _LOADED.items()
        if any(
            (table is METHODS and name in methods) or (table is MODELS and name == model)
            for table, name in added
        )
    )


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
    tables: list[dict[str, Any]] = [METHODS, PROBLEMS, MODELS]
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
            raise InputError(
                f"{path.name}: it calls neither register_method nor register_problem, nor"
                " register_model"
            )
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
