"""The scale on which a parameter is searched, and on which a sweep's range is moved."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ibdca.algorithms.parameters import Parameters, parameters_under
from ibdca.parameter import Parameter

BLUR_WIDTH = "blur_width"
BLUR = Parameter(BLUR_WIDTH, "", "Blur width", "", limits=(0.1, 240), span=(0.1, 240))
_HUGE = 1e9


@dataclass(frozen=True)
class Scale:
    """The logit scale, which stretches a parameter's limits to infinity, so that no step leaves
    them. Far below the upper limit it is the logarithm of the distance from the lower one."""

    low: float
    high: float
    whole: bool

    @classmethod
    def of(cls, name: str, now: Parameters, varied: Collection[str]) -> "Scale":
        parameter = parameters_under(now.model).get(name, BLUR)
        low, high = parameter.limits
        if low < 0:  # Its limits may be so far apart that they give no scale.
            low, high = parameter.span
        if name == "c" and set(varied).isdisjoint(now.model.names):
            low = now.least_c
        slack = 0.49 * parameter.whole
        return cls(low - slack, min(high, _HUGE) + slack, parameter.whole)

    def position(self, value: float) -> float:
        """Return a value's position. One at a limit counts as a little inside it."""
        if not self.low < value < self.high:
            inside = 0.01 * min(self.high - self.low, abs(value) or 1)
            value = self.low + inside if value <= self.low else self.high - inside
        return math.log((value - self.low) / (self.high - value))

    def value(self, position: float) -> float:
        """Return the value there, with the three digits that a control shows if those fit."""
        exact = self.low + (self.high - self.low) / (1 + math.exp(-max(position, -200)))
        short = float(f"{exact:.3g}")
        return round(exact) if self.whole else short if self.low < short < self.high else exact

    def beyond(self, values: Sequence[float], steps: int = 1) -> float:
        """Return the value that lies so many steps past the last of these."""
        before, last = map(self.position, values[-2:])
        return self.value(last + steps * (last - before))

    def around(self, values: Sequence[float], index: int) -> tuple[float, float]:
        """Return the values on both sides of that one, going past the ends if need be."""
        if len(values) < 2:
            return values[0], values[0]
        padded = [self.beyond(values[::-1]), *values, self.beyond(values)]
        return padded[index], padded[index + 2]
