"""Every number that a solve depends on, stated on the working scale."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

from ibdca.algorithms.driver import Stopping
from ibdca.algorithms.registry import OWN_PARAMETERS, is_plugin_key, require_plugin_value
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.errors import InputError, require_choice, require_number
from ibdca.problems.cauchy_tv import Weights

STARTS = ("noisy", "median", "repaired")
# Inside these limits no kernel overflows float32.
GAMMA_LIMITS = (1e-4, 1e6)
WEIGHT_LIMITS = (1e-9, 1e9)


@dataclass(frozen=True)
class Parameters:
    """The parameters of one solve, on the working scale.

    `tol_on` is what `tol` is a share of: the "energy" itself, as in the paper, or its "excess" over
    the least value it could have, which does not depend on the working scale. `repair_strength` is
    how boldly outliers are replaced. `keep_signal` gives back the light that smoothing took. `own`
    has the values of single methods' parameters.
    """

    gamma: float
    mu: float
    c: float
    lambda_bar: float = 10.0
    beta: float = 0.5
    alpha: float = 0.0
    tol: float = 5e-4
    max_iter: int = 200
    inner_iter: int = 7
    start: str = "noisy"
    coupled: bool = False
    tol_on: str = "energy"
    repair_strength: float = 1.0
    refine_rounds: int = 0
    keep_signal: bool = False
    own: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, value in self.values.items():
            require_valid(name, value)
        # The slack lets a bound that was rounded on its way here pass.
        if self.c < self.least_c * (1 - 1e-12):
            raise InputError(
                f"c must be at least mu/gamma² = {self.least_c:.6g}, or H is not convex,"
                f" not {self.c:g}"
            )

    @property
    def least_c(self) -> float:
        return self.mu / self.gamma**2

    @cached_property
    def model(self) -> Weights:
        return Weights(self.gamma, self.mu, self.c, self.inner_iter, self.coupled)

    @cached_property
    def values(self) -> dict[str, Any]:
        """Every parameter by its name."""
        shared = {name: getattr(self, name) for name in _SHARED}
        defaults = {
            name: shared.get(str(p.default), p.default) for name, p in OWN_PARAMETERS.items()
        }
        return shared | defaults | dict(self.own)

    def with_values(self, values: Mapping[str, Any]) -> "Parameters":
        shared = {name: value for name, value in values.items() if name in _SHARED}
        own = {name: value for name, value in values.items() if name not in _SHARED}
        return replace(self, **shared, own={**self.own, **own})

    @cached_property
    def tuning(self) -> LineSearchParameters:
        return LineSearchParameters(self.lambda_bar, self.beta, self.alpha, self.values)


_SHARED = tuple(field.name for field in fields(Parameters) if field.name != "own")
SYMBOLS = {"gamma": "γ", "mu": "μ", "c": "c", "lambda_bar": "λ̄", "beta": "β", "alpha": "α"}
SYMBOLS |= {name: each.symbol for name, each in OWN_PARAMETERS.items()}


def short_name(name: str) -> str:
    """Return a parameter's symbol or short name, for headings and axes."""
    words = {"tol": "tolerance", "max_iter": "iteration cap", "inner_iter": "inner iterations"}
    return SYMBOLS.get(name) or words.get(name) or name.replace("_", " ")


def require_valid(name: str, value: object) -> None:
    """Check one parameter by itself."""
    match name:
        case "gamma":
            require_number(name, value, *GAMMA_LIMITS)
        case "mu" | "c":
            require_number(name, value, *WEIGHT_LIMITS)
        case "lambda_bar" | "beta" | "alpha":
            LineSearchParameters(**{"lambda_bar": 2, "beta": 0.5, "alpha": 0, name: value})  # type: ignore[arg-type]
        case "tol" | "max_iter":
            Stopping(**{"max_iter": 1, name: value})  # type: ignore[arg-type]
        case "inner_iter":
            require_number(name, value, 1, 500, whole=True)
        case "repair_strength":
            require_number(name, value, 1e-2, 1e2)
        case "refine_rounds":
            require_number(name, value, 0, 20, whole=True)
        case "start":
            require_choice(name, value, STARTS)
        case "coupled" | "keep_signal":
            require_choice(name, value, (True, False))
        case "tol_on":
            require_choice(name, value, ("energy", "excess"))
        case _ if is_plugin_key(name):
            require_plugin_value(name, value)
        case _ if name in OWN_PARAMETERS:
            OWN_PARAMETERS[name].require(value)
        case _:
            raise InputError(
                f"there is no parameter {name!r}; there are"
                f" {', '.join([*_SHARED, *OWN_PARAMETERS])}"
            )
