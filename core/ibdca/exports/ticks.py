"""The labels of an axis's ticks, all in one notation, for the window and for exports alike."""

import math
from collections.abc import Sequence

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def _with_equal_decimals(values: Sequence[float]) -> list[str]:
    """Return the values with the fewest decimals that show them all."""
    slack = 1e-4 * (max(values) - min(values) or abs(values[0]))
    decimals = next(
        (n for n in range(15) if all(abs(round(v, n) - v) <= slack for v in values)), 15
    )
    return [f"{round(v, decimals) + 0.0:.{decimals}f}".replace("-", "−") for v in values]


def _scientific(value: float) -> str:
    mantissa, exponent = f"{value:.6e}".split("e")
    return f"{float(mantissa):.7g}×{_power(int(exponent))}".removeprefix("1×")


def tick_labels(values: Sequence[float], logarithmic: bool = False) -> list[str]:
    """Return plain numbers if all are of moderate size, and else powers of ten throughout."""
    if not len(values):
        return []
    if logarithmic:
        is_plain = min(values) > 0.099 and max(values) < 501
        return [f"{value:.7g}" if is_plain else _scientific(value) for value in values]
    largest = max(map(abs, values))
    if largest == 0 or 1e-3 <= largest < 1e6:
        return _with_equal_decimals(values)
    exponent = math.floor(math.log10(largest) + 1e-9)
    mantissas = _with_equal_decimals([value / 10.0**exponent for value in values])
    return [f"{text}×{_power(exponent)}" if text.strip("0.") else "0" for text in mantissas]
