"""Where each start ends: as a map, and counted over random starts."""

import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ibdca.algorithms import METHOD_LABELS
from ibdca.algorithms.line_search import LineSearch
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never, require_number
from ibdca.kernels.operations import End
from ibdca.problems.plane import Box, grid
from ibdca.studies.landscape import SETTLED, Landscape
from ibdca.studies.many_starts import Ends, run_many, starts_per_call

_CALLS_PER_TURN = 16


def _destinations(land: Landscape, ends: Ends) -> Array:
    """Indices of critical points. A run that got stuck short of one gets −1."""
    within = np.where(ends.reasons == End.LINE_SEARCH_FAILED, 1e-5, SETTLED) * land.span
    return land.nearest_critical(ends.points, within)


@dataclass(frozen=True, eq=False)
class BasinMap:
    destinations: Array
    iterations: Array


def map_basins(
    land: Landscape, method: str, search: LineSearch, side: int, cancelled: CancelCheck = never
) -> Generator[None, None, BasinMap]:
    """Yields between pieces of work."""
    starts, size = grid(land.box, side, centres=True).reshape(-1, 2), _turn_size(land)
    destinations, iterations = np.empty((2, len(starts)), int)
    for first in range(0, len(starts), size):
        piece = slice(first, first + size)
        ends = run_many(land.problem, starts[piece], method, search, cancelled=cancelled)
        destinations[piece], iterations[piece] = _destinations(land, ends), ends.iterations
        yield None
    return BasinMap(destinations.reshape(side, side), iterations.reshape(side, side))


def _turn_size(land: Landscape) -> int:
    return _CALLS_PER_TURN * starts_per_call(land.problem)


@dataclass(frozen=True, eq=False)
class Census:
    """For each method, a count for each critical point and then one for all other ends."""

    land: Landscape
    starts: int
    counts: dict[str, Array]
    seconds: dict[str, float]

    def table(self) -> tuple[list[str], list[list[str]]]:
        names = [critical.label for critical in self.land.critical] + ["elsewhere"]
        reached = np.flatnonzero(np.sum(list(self.counts.values()), axis=0))
        rows = [
            [
                METHOD_LABELS[method],
                *(f"{n:,}" for n in counts[reached]),
                f"{self.seconds[method]:.2f}",
            ]
            for method, counts in self.counts.items()
        ]
        return ["Method", *(names[index] for index in reached), "Time (s)"], rows


def take_census(
    land: Landscape,
    box: Box,
    methods: Sequence[str],
    search: LineSearch,
    starts: int,
    seed: int = 0,
    cancelled: CancelCheck = never,
) -> Iterator[Census]:
    """Yields the counts so far. Every method gets the same uniform starts in `box`."""
    require_number("starts", starts, 1, 1e10, whole=True)
    require_number("seed", seed, 0, whole=True)
    random, kinds = np.random.default_rng(seed), len(land.critical) + 1
    counts = {method: np.zeros(kinds, int) for method in methods}
    seconds, done = dict.fromkeys(methods, 0.0), 0
    while done < starts:
        points = random.uniform(box[::2], box[1::2], (min(_turn_size(land), starts - done), 2))
        for method in methods:
            began = time.perf_counter()
            ends = run_many(land.problem, points, method, search, cancelled=cancelled)
            seconds[method] += time.perf_counter() - began
            counts[method] = counts[method] + np.bincount(
                _destinations(land, ends) % kinds, minlength=kinds
            )
        done += len(points)
        yield Census(land, done, dict(counts), dict(seconds))
