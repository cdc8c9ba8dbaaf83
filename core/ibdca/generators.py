"""Long computations are generators: they yield progress, and return their result."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

Returned = TypeVar("Returned")


def relay(
    steps: Generator[Any, None, Returned], convert: Callable[[Any], Any] = lambda value: None
) -> Generator[Any, None, Returned]:
    """Delegate like `yield from`, but pass each value through `convert` and do not keep it."""
    while True:
        try:
            converted = convert(next(steps))
        except StopIteration as end:
            return end.value
        yield converted


def exhaust(
    steps: Generator[Any, None, Returned], each: Callable[[Any], object] = lambda value: None
) -> Returned:
    while True:
        try:
            each(next(steps))
        except StopIteration as end:
            return end.value
