"""Every number that a solve depends on, stated on the working scale."""

from dataclasses import dataclass, fields
from functools import cached_property

from ibdca.algorithms.driver import Stopping
from ibdca.algorithms.line_search import LineSearch
from ibdca.errors import InputError, require_choice, require_number
from ibdca.problems.cauchy_tv import Model

STARTS = ("noisy", "median", "repaired")
# Inside these limits no kernel overflows float32.
GAMMA_LIMITS = (1e-4, 1e6)
WEIGHT_LIMITS = (1e-9, 1e9)


@dataclass(frozen=True)
class Parameters:
    """`tol_on` is what `tol` is a share of: the "energy" itself, as in the paper, or its "excess"
    over the least value it could have, which does not depend on the working scale.
    `repair_strength` is how boldly the repaired start and the refinement act.
    `keep_signal` gives back what the solve took from stars and from local sums."""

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
    penalty: float = 1.0
    nm_power: int = 2
    coupled: bool = False
    tol_on: str = "energy"
    repair_strength: float = 1.0
    refine_rounds: int = 0
    keep_signal: bool = False

    def __post_init__(self) -> None:
        for name in NAMES:
            require_valid(name, getattr(self, name))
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
    def model(self) -> Model:
        return Model(self.gamma, self.mu, self.c, self.inner_iter, self.coupled)

    @cached_property
    def search(self) -> LineSearch:
        return LineSearch(self.lambda_bar, self.beta, self.alpha, self.nm_power)


NAMES = tuple(field.name for field in fields(Parameters))
SYMBOLS = {
    "gamma": "γ",
    "mu": "μ",
    "c": "c",
    "lambda_bar": "λ̄",
    "beta": "β",
    "alpha": "α",
    "penalty": "b",
}


def short_name(name: str) -> str:
    """For headings and axes."""
    words = {"tol": "tolerance", "max_iter": "iteration cap", "inner_iter": "inner iterations"}
    return SYMBOLS.get(name) or words.get(name) or name.replace("_", " ")


def require_valid(name: str, value: object) -> None:
    """Check one parameter by itself."""
    match name:
        case "gamma":
            require_number(name, value, *GAMMA_LIMITS)
        case "mu" | "c" | "penalty":
            require_number(name, value, *WEIGHT_LIMITS)
        case "lambda_bar" | "beta" | "alpha" | "nm_power":
            LineSearch(**{"lambda_bar": 2, "beta": 0.5, "alpha": 0, name: value})  # type: ignore[arg-type]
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
        case _:
            raise InputError(f"there is no parameter {name!r}; there are {', '.join(NAMES)}")
