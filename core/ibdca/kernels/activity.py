"""Keeps track of compiling, which takes seconds on a first run. It does not import numba."""

import time
from collections.abc import Callable


class Compiling:
    """A record of whether, and for how long, numba has been compiling.

    `jit` reports to it. numba compiles one kernel at a time, with its helpers nested in it.
    """

    def __init__(self) -> None:
        self._depth, self._began, self._seconds = 0, 0.0, 0.0
        self._first_time: list[Callable[[], object]] = []

    def __bool__(self) -> bool:
        return self._depth > 0

    def when_it_begins(self, *calls: Callable[[], object]) -> None:
        """Have `calls` made once, before the next kernel is compiled. They replace earlier ones."""
        self._first_time = list(calls)

    def start(self) -> None:
        if not self._depth:
            self._began = time.perf_counter()
        self._depth += 1
        while self._first_time:
            self._first_time.pop(0)()

    def end(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._seconds += time.perf_counter() - self._began

    def clock(self) -> float:
        """Return the time in seconds, on a clock that stands still while a kernel is compiled."""
        return (self._began if self else time.perf_counter()) - self._seconds


compiling = Compiling()


def is_compiling() -> bool:
    return bool(compiling)
