"""The numbers that steer a method."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ibdca.parameter import Parameter

LAMBDA_BAR = Parameter(
    "lambda_bar",
    "λ̄",
    "First trial step",
    "Higher tries longer steps: fewer iterations, but more trials in each.",
    default=10.0,
    limits=(1, 1e6),
    span=(1.05, 100),
    exclusive=True,
)
BETA = Parameter(
    "beta",
    "β",
    "Backtracking",
    "A refused step shrinks by this factor. Higher finds longer steps, with more trials.",
    default=0.5,
    span=(0.05, 0.95),
    exclusive=True,
)
ALPHA = Parameter(
    "alpha",
    "α",
    "Demanded decrease",
    "Higher refuses more long steps. On an image it is 0.9 of the excess of c over its bound.",
    default=0.0,
    limits=(0, math.inf),
    span=(1e-4, 10),
)
SEARCH_NAMES = (LAMBDA_BAR.name, BETA.name, ALPHA.name)
# A search from y has no natural end, so it gets these.
SMALLEST_LAMBDA = 1e-6
MOST_TRIALS = 1000


@dataclass(frozen=True)
class LineSearchParameters:
    """The line search's λ̄, β and α, with single methods' parameters by name in `own`."""

    lambda_bar: float
    beta: float
    alpha: float
    own: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        LAMBDA_BAR.require(self.lambda_bar)
        BETA.require(self.beta)
        ALPHA.require(self.alpha)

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
