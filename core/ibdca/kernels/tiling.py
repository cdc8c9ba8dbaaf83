"""Runs a serial kernel over the tiles of an image, on several threads.

Tiles depend on the image's shape alone, so results do not depend on the number of threads.
Plain threads are used because numba's own either abort when two callers enter at once
(workqueue) or do not survive a fork (OpenMP).
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, InputError, never

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

TILE_HEIGHT = 128
# The energy kernel multiplies a row's mantissas in 16 float32 lanes: at most 2000 pixels.
TILE_WIDTH = 1000
# Some milliseconds of work: the longest that a cancellation waits.
_PIXELS_PER_CALL = 1 << 20
# Below this, waking a thread costs more than it saves.
_PIXELS_PER_THREAD = 1 << 16


def thread_count() -> int:
    """`IBDCA_THREADS`, or else the cores that this process may use."""
    if wanted := os.environ.get("IBDCA_THREADS"):
        if not wanted.isdecimal() or int(wanted) < 1:
            raise InputError(f"IBDCA_THREADS must be a whole number of at least 1, not {wanted!r}")
        return int(wanted)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="ibdca")


def parallel_map(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    cancelled: CancelCheck = never,
    threads: int | None = None,
) -> list[Outcome]:
    """Apply `work` to each item, in this thread and the pool's, keeping the order."""
    outcomes: dict[int, Outcome] = {}
    queue = iter(range(len(items)))

    def drain() -> None:
        for index in queue:
            if cancelled():
                return
            outcomes[index] = work(items[index])

    extra = min(threads or thread_count(), len(items)) - 1
    helpers = [_pool(os.getpid()).submit(drain) for _ in range(extra)]
    try:
        drain()
    finally:
        for future in helpers:
            if not future.cancel():
                future.result()
    if len(outcomes) < len(items):
        raise Cancelled
    return [outcomes[index] for index in range(len(items))]


def _spans(length: int, longest: int) -> list[tuple[int, int]]:
    count = -(-length // longest)
    return list(pairwise(length * part // count for part in range(count + 1)))


class Tiling:
    """A table of tiles, each (first plane, end plane, top, bottom, left, right).

    With `coupled`, a tile spans all planes and they share one total variation.
    """

    def __init__(
        self, shape: tuple[int, ...], coupled: bool = False, cancelled: CancelCheck = never
    ) -> None:
        planes, height, width = shape
        tiles = np.array(
            [
                (*group, *rows, *columns)
                for group in _spans(planes, planes if coupled else 1)
                for rows in _spans(height, TILE_HEIGHT)
                for columns in _spans(width, TILE_WIDTH)
            ],
            np.int64,
        )
        pixels = planes * height * width
        self._threads = max(1, min(thread_count(), pixels // _PIXELS_PER_THREAD))
        calls = self._threads * -(-pixels // (_PIXELS_PER_CALL * self._threads))
        self._batches = np.array_split(tiles, min(calls, len(tiles)))
        self._cancelled = cancelled

    def run(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        return parallel_map(
            lambda tiles: kernel(tiles, *arguments), self._batches, self._cancelled, self._threads
        )

    def sum(self, kernel: Callable[..., Array], *arguments: Any) -> list[float]:
        """Column sums of a kernel that returns one row for each tile."""
        return np.concatenate(self.run(kernel, *arguments)).sum(axis=0).tolist()
