"""The numbers that steer a method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ibdca.errors import require_choice, require_number

SEARCH_NAMES = ("lambda_bar", "beta", "alpha")
# A search from y has no natural end, so it gets these.
SMALLEST_LAMBDA = 1e-6
MOST_TRIALS = 1000


@dataclass(frozen=True, eq=False)
class Parameter:
    """A parameter that belongs to a single method.

    It lies within `limits`, of which a slider covers `span`, or is one of `choices`. Its `default`
    may name the image model's parameter that it equals. One that is `images_only` keeps its default
    on other problems.
    """

    name: str
    symbol: str
    title: str
    effect: str
    default: float | str
    limits: tuple[float, float] = (0, 1)
    span: tuple[float, float] = (0, 1)
    choices: Mapping[int, str] = field(default_factory=dict)
    images_only: bool = False

    def require(self, value: object) -> None:
        if self.choices:
            require_choice(self.name, value, self.choices)
        else:
            require_number(self.name, value, *self.limits)


@dataclass(frozen=True)
class LineSearchParameters:
    """The line search's λ̄, β and α, with single methods' parameters by name in `own`."""

    lambda_bar: float
    beta: float
    alpha: float
    own: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_number("lambda_bar", self.lambda_bar, 1, 1e6, exclusive=True)
        require_number("beta", self.beta, 0, 1, exclusive=True)
        require_number("alpha", self.alpha, 0)

    def __getitem__(self, parameter: Parameter) -> Any:
        return self.own.get(parameter.name, parameter.default)

    @cached_property
    def from_x(self) -> tuple[float, ...]:
        """The trial steps λ̄, βλ̄, β²λ̄, … while they exceed 1."""
        return self._shrinking(self.lambda_bar, 1)

    @cached_property
    def from_y(self) -> tuple[float, ...]:
        """The trial steps 1 + (λ̄ − 1), 1 + β(λ̄ − 1), …, counted from x, which shrink to y."""
        return tuple(1 + lam for lam in self._shrinking(self.lambda_bar - 1, SMALLEST_LAMBDA))

    def _shrinking(self, lam: float, limit: float) -> tuple[float, ...]:
        values = [float(lam)]
        while (lam := lam * self.beta) > limit and len(values) < MOST_TRIALS:
            values.append(lam)
        return tuple(values)
