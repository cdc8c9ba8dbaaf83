"""The table of all parameters of a solve on an image, and one choice of their values.

The command's flags, the window's controls, the checks of presets and the manual all read it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ibdca.algorithms.registry import (
    OWN_PARAMETERS,
    is_plugin_key,
    method_or_placeholder,
    method_parameters,
    require_plugin_value,
    with_keys,
)
from ibdca.algorithms.tuning import ALPHA, BETA, LAMBDA_BAR, SEARCH_NAMES, LineSearchParameters
from ibdca.errors import InputError
from ibdca.parameter import Parameter
from ibdca.problems.cauchy_tv import CAUCHY
from ibdca.problems.image_model import ImageModel, Observed
from ibdca.problems.models import BUILT_IN_MODELS, MODELS

_SWITCH = {True: "on", False: "off"}
_SHARED = (
    *CAUCHY.parameters,
    Parameter(
        "c",
        "c",
        "Damping",
        "Higher shortens every DCA step, so the picture clears more slowly. It cannot go below"
        f" the model's bound, which is {CAUCHY.bound_in_symbols} for Cauchy, and follows that bound"
        " unless you set it.",
        limits=(1e-9, 1e9),
        span=(1e-3, 1e3),
    ),
    LAMBDA_BAR,
    BETA,
    ALPHA,
    Parameter(
        "tol",
        "",
        "Tolerance",
        "Stop once the energy changes by less than this share. Higher stops sooner. ADMM has none"
        " unless you set one.",
        default=5e-4,
        limits=(0, math.inf),
        span=(1e-7, 0.1),
    ),
    Parameter(
        "max_iter",
        "",
        "Iteration cap",
        "Higher lets slow methods finish.",
        default=200,
        limits=(1, math.inf),
        span=(1, 2000),
        whole=True,
    ),
    Parameter(
        "inner_iter",
        "",
        "Inner iterations",
        "Higher solves each subproblem more exactly, and more slowly.",
        default=7,
        limits=(1, 500),
        span=(1, 200),
        whole=True,
    ),
    Parameter(
        "start",
        "",
        "Start",
        "The run begins at the noisy image, its median, or the image with its outliers repaired.",
        default="noisy",
        choices={"noisy": "noisy image", "median": "median", "repaired": "repaired"},
    ),
    Parameter("coupled", "", "Coupled", "Colours share their edges.", False, choices=_SWITCH),
    Parameter(
        "tol_on",
        "",
        "Tolerance on",
        "The tolerance is a share of the energy, as in the paper, or of its excess over its lower"
        " bound, which does not depend on the working scale.",
        default="energy",
        choices={"energy": "energy", "excess": "excess"},
    ),
    Parameter(
        "repair_strength",
        "",
        "Repair strength",
        "Higher replaces outliers more boldly.",
        default=1.0,
        limits=(1e-2, 1e2),
    ),
    Parameter(
        "refine_rounds",
        "",
        "Refine rounds",
        "More rounds of the nonlocal filter keep finer detail. Best has 4.",
        default=0,
        limits=(0, 20),
        whole=True,
    ),
    Parameter(
        "keep_signal",
        "",
        "Keep signal",
        "Gives back the light that smoothing took.",
        False,
        choices=_SWITCH,
    ),
)
PARAMETERS = {each.name: each for each in _SHARED} | OWN_PARAMETERS
# Those that captions and tables state, and that a lesson can give a slider.
MAIN_NAMES = (*CAUCHY.names, "c", *SEARCH_NAMES)
_OF_MODELS = {each.name: each for model in BUILT_IN_MODELS for each in model.parameters}


def parameters_under(model: ImageModel) -> dict[str, Parameter]:
    """Return every parameter of a solve on this model by name, the model's own first."""
    shared = {name: each for name, each in PARAMETERS.items() if name not in CAUCHY.names}
    return {each.name: each for each in model.parameters} | shared | method_parameters()


def keyed_for(method: str, model: ImageModel, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords for a solve under their keys. Refuse another model's parameter."""
    keyed = with_keys((*method_or_placeholder(method).parameters, *model.parameters), values)
    for name in keyed.keys() - model.names:
        if name in CAUCHY.names or name.rpartition(".")[0] in MODELS.keys() - {method}:
            there = ", ".join(each.keyword for each in model.parameters) or "none"
            raise InputError(f"the model {model.name} has no parameter {name}; it has {there}")
    return keyed


def short_name(name: str) -> str:
    """Return a parameter's symbol, or else its short name, for headings and axes."""
    if row := PARAMETERS.get(name) or _OF_MODELS.get(name):
        return row.symbol or (name if name in OWN_PARAMETERS else row.title.lower()).replace(
            "_", " "
        )
    return name.rpartition(".")[2] if is_plugin_key(name) else name.replace("_", " ")


def require_valid(name: str, value: object) -> None:
    """Check one parameter by itself."""
    if is_plugin_key(name):
        require_plugin_value(name, value)
    elif name in PARAMETERS:
        PARAMETERS[name].require(value)
    else:
        raise InputError(f"there is no parameter {name!r}; there are {', '.join(PARAMETERS)}")


@dataclass(frozen=True)
class Parameters:
    """The parameters of one solve, on the working scale. Those not `given` have their defaults.

    The bound on c of a user's own model depends on the `data`.
    """

    given: Mapping[str, Any]
    model: ImageModel = CAUCHY
    data: Observed | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name, value in self.values.items():
            require_valid(name, value)
        # The slack lets a bound that was rounded on its way here pass.
        if self["c"] < self.least_c * (1 - 1e-12):
            bound = self.model.bound.format_map(
                {p.keyword: p.keyword for p in self.model.parameters}
            )
            raise InputError(
                f"c must be at least {bound} = {self.least_c:.6g}, or H is not convex,"
                f" not {self['c']:g}"
            )

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    @cached_property
    def values(self) -> dict[str, Any]:
        """Every parameter by its name."""
        defaults = {name: self.given.get(p.default, p.default) for name, p in PARAMETERS.items()}
        foreign = set(CAUCHY.names) - set(self.model.names)
        return {k: v for k, v in (defaults | dict(self.given)).items() if k not in foreign}

    @property
    def main(self) -> dict[str, float]:
        """The values that captions state."""
        return {name: self[name] for name in (*self.model.names, "c", *SEARCH_NAMES)}

    @cached_property
    def least_c(self) -> float:
        return self.model.least_c(self.values, self.data)

    @cached_property
    def tuning(self) -> LineSearchParameters:
        return LineSearchParameters(**{name: self[name] for name in SEARCH_NAMES}, own=self.values)

    def with_values(self, values: Mapping[str, Any]) -> "Parameters":
        return replace(self, given={**self.given, **values})
