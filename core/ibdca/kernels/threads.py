"""A pool of threads for kernels that release the GIL.

numba's own threads either abort when two callers enter at once (workqueue) or do not survive a
fork (OpenMP). And waking a sleeping thread can take as long as a kernel runs on a small image, so
these stay awake for a moment after each job.
"""

import atexit
import contextlib
import os
import threading
from collections.abc import Callable, Sequence
from queue import Empty, SimpleQueue
from typing import TypeVar

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, InputError, never

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_REQUESTED, _FINISHED = range(2)


def thread_count() -> int:
    """Return `IBDCA_THREADS`, or else the number of cores that this process may use."""
    if wanted := os.environ.get("IBDCA_THREADS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise InputError(f"IBDCA_THREADS must be a whole number of at least 1, not {wanted!r}")
        return int(wanted)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _SpinPolicy:
    """A policy for spin-waiting, which pauses if it keeps failing.

    Spinning does harm where cores are shared. A wait that ends in time earns credit, and one that
    does not costs some. With none left, the next `_REST` waits do not spin.
    """

    _TURNS, _MOST_CREDIT, _REST = 250, 8, 60

    def __init__(self) -> None:
        self._credit, self._rest = self._MOST_CREDIT, 0

    def spin_wait(self, counters: Array, watched: int, until: int, announce: int = -1) -> None:
        turns = 0 if self._rest else self._TURNS
        seen = kernels.waiting.spin_wait(counters, watched, until, turns, announce)
        if self._rest:
            self._rest -= 1
            return
        self._credit = min(self._credit + 2, self._MOST_CREDIT) if seen else self._credit - 1
        if not self._credit:
            self._credit, self._rest = self._MOST_CREDIT // 2, self._REST


class _Helper:
    """A worker thread.

    Its queues carry the work, and its counters only say when a look at them is worthwhile.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._errors: SimpleQueue[BaseException | None] = SimpleQueue()
        self._counters = np.zeros(2, np.int64)
        self._completed = 0
        self._spin_policy = _SpinPolicy()
        self._spin_policy.spin_wait(self._counters, _FINISHED, 0)  # Compiles it.
        self._thread = threading.Thread(target=self._serve, name="ibdca", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._jobs.put(None)
        self._thread.join()

    def begin(self, job: Callable[[], None]) -> None:
        self._counters[_REQUESTED] += 1
        self._jobs.put(job)

    def finish(self) -> BaseException | None:
        """Wait for the job and return its error, or withdraw it if the thread has not begun."""
        with contextlib.suppress(Empty):
            self._jobs.get_nowait()
            return None
        self._completed += 1
        self._spin_policy.spin_wait(self._counters, _FINISHED, self._completed)
        return self._errors.get()

    def _serve(self) -> None:
        spin_policy = _SpinPolicy()
        while job := self._jobs.get():
            requested = int(self._counters[_REQUESTED])
            try:
                job()
            except BaseException as error:
                self._errors.put(error)
            else:
                self._errors.put(None)
            del job  # It refers to images.
            spin_policy.spin_wait(self._counters, _REQUESTED, requested + 1, announce=_FINISHED)


_idle: list[_Helper] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _stop_helpers() -> None:
    """Stop the worker threads, so that none is inside a kernel when the interpreter unloads it."""
    while _idle:
        _idle.pop().stop()


def _take_helper() -> _Helper:
    try:
        return _idle.pop()
    except IndexError:
        return _Helper()


def parallel_map(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    cancelled: CancelCheck = never,
    threads: int | None = None,
) -> list[Outcome]:
    """Apply `work` to each item, in this thread and others, keeping the order."""
    outcomes: dict[int, Outcome] = {}
    queue = list(reversed(range(len(items))))

    def drain() -> None:
        try:
            while not cancelled():
                try:
                    index = queue.pop()
                except IndexError:
                    return
                outcomes[index] = work(items[index])
        finally:
            queue.clear()

    helpers = [_take_helper() for _ in range(min(threads or thread_count(), len(items)) - 1)]
    for helper in helpers:
        helper.begin(drain)
    try:
        drain()
    finally:
        errors = [helper.finish() for helper in helpers]
        _idle.extend(reversed(helpers))
    for error in filter(None, errors):
        raise error
    if len(outcomes) < len(items):
        raise Cancelled
    return [outcomes[index] for index in range(len(items))]
