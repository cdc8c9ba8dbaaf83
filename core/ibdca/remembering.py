"""A cache of one result, for a slider that asks the same question at every move."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def remembering_last(function: Function) -> Function:
    """Keep a pure function's last result with its first argument, so that both are freed together.

    The other positional arguments are the key. Keywords, such as a cancel check, are no part of it.
    """

    @wraps(function)
    def remembering(owner: object, *key: object, **keywords: object) -> object:
        last = vars(owner).get(slot := f"last of {function.__qualname__}")
        if last is None or last[0] != key:
            last = vars(owner)[slot] = key, function(owner, *key, **keywords)
        return last[1]

    return cast(Function, remembering)
