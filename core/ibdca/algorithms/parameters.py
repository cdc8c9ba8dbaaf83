"""The table of all parameters of a solve on an image, and one choice of their values.

The command's flags, the window's controls, the checks of presets and the manual all read it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ibdca.algorithms.registry import OWN_PARAMETERS, is_plugin_key, require_plugin_value
from ibdca.algorithms.tuning import ALPHA, BETA, LAMBDA_BAR, SEARCH_NAMES, LineSearchParameters
from ibdca.errors import InputError
from ibdca.parameter import Parameter
from ibdca.problems.cauchy_tv import CAUCHY
from ibdca.problems.image_model import ImageModel

_SWITCH = {True: "on", False: "off"}
_SHARED = (
    *CAUCHY.parameters,
    Parameter(
        "c",
        "c",
        "Damping",
        "Higher shortens every DCA step, so the picture clears more slowly. It cannot go below"
        f" {CAUCHY.bound_in_symbols}, and follows that bound unless you set it.",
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


def short_name(name: str) -> str:
    """Return a parameter's symbol, or else its short name, for headings and axes."""
    if row := PARAMETERS.get(name):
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
    """The parameters of one solve, on the working scale. Those not `given` have their defaults."""

    given: Mapping[str, Any]
    model: ImageModel = CAUCHY

    def __post_init__(self) -> None:
        for name, value in self.values.items():
            require_valid(name, value)
        # The slack lets a bound that was rounded on its way here pass.
        if self["c"] < self.least_c * (1 - 1e-12):
            bound = self.model.bound.format_map({name: name for name in self.model.names})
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
        return defaults | dict(self.given)

    @property
    def least_c(self) -> float:
        return self.model.least_c(self.values)

    @cached_property
    def tuning(self) -> LineSearchParameters:
        return LineSearchParameters(**{name: self[name] for name in SEARCH_NAMES}, own=self.values)

    def with_values(self, values: Mapping[str, Any]) -> "Parameters":
        return replace(self, given={**self.given, **values})
