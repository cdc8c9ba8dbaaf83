"""Runs a serial kernel over the tiles of an image, on several threads.

Tiles depend on the image's shape alone, so results do not depend on the number of threads.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ibdca.arrays import VALUES_PER_CACHE_LINE, Array
from ibdca.errors import CancelCheck, never
from ibdca.kernels.threads import parallel_map, thread_count

TILE_HEIGHT = 128
# A few rows of this many values stay in cache. Shorter rows defeat the processor's prefetching.
TILE_WIDTH = 2048
# Some milliseconds of work: the longest that a cancellation waits.
_PIXELS_PER_CALL = 1 << 19
# Below this, waking a thread costs more than it saves.
_PIXELS_PER_THREAD = 1 << 16


def _spans(length: int, longest: int, unit: int = 1) -> list[tuple[int, int]]:
    """Split `length` into nearly equal spans, each starting on a multiple of `unit`."""
    count = -(-length // max(longest, unit))
    starts = {length * part // count // unit * unit for part in range(count)}
    return list(pairwise([*sorted(starts), length]))


def for_bands(
    work: Callable[[slice], Any],
    shape: tuple[int, ...],
    cancelled: CancelCheck = never,
    unit: int = 1,
) -> list[Any]:
    """Apply NumPy code to bands of rows in parallel, and return the results.

    Bands keep temporaries small, use every core, and can be cancelled.

    Each starts on a multiple of `unit`.
    """
    planes, height, width = shape
    step = max(_PIXELS_PER_THREAD // (planes * width), 16)
    step += -step % unit
    bands = [slice(top, min(top + step, height)) for top in range(0, height, step)]
    return parallel_map(work, bands, cancelled)


class Tiling:
    """A table of tiles, each (first plane, end plane, top, bottom, left, right).

    With `coupled`, a tile spans all planes and they share one total variation.
    """

    def __init__(
        self, shape: tuple[int, ...], coupled: bool = False, cancelled: CancelCheck = never
    ) -> None:
        planes, height, width = shape
        depth = planes if coupled else 1
        tiles = np.array(
            [
                (*group, *rows, *columns)
                for group in _spans(planes, depth)
                for rows in _spans(height, TILE_HEIGHT)
                for columns in _spans(width, TILE_WIDTH // depth, VALUES_PER_CACHE_LINE)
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
        """Run a kernel that returns one row for each tile, and return the column sums."""
        return np.concatenate(self.run(kernel, *arguments)).sum(axis=0).tolist()
