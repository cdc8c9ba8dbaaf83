"""The errors whose messages are written for users."""

import math
from collections.abc import Callable, Collection
from numbers import Integral, Real

CancelCheck = Callable[[], bool]


class InputError(ValueError):
    """A parameter, array or file was refused. The message names it and the cause."""


class Cancelled(Exception):
    """The exception that unwinds a computation whose cancel check returned true."""


def never() -> bool:
    return False


def require_number(
    name: str,
    value: object,
    low: float,
    high: float = math.inf,
    *,
    exclusive: bool = False,
    whole: bool = False,
) -> None:
    """Refuse anything but a finite number from `low` to `high`."""
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e308 else math.nan  # type: ignore[operator]
        if low < number < high or (not exclusive and low <= number <= high):
            return
    if high == math.inf:
        valid = f"above {low:g}" if exclusive else f"of at least {low:g}"
    elif exclusive:
        valid = f"strictly between {low:g} and {high:g}"
    else:
        valid = f"from {low:g} to {high:g}"
    kind = "a whole number" if whole else "a number"
    shown = value if isinstance(value, Real) else repr(value)
    raise InputError(f"{name} must be {kind} {valid}, not {shown}")


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if not any(value == choice for choice in choices):
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
