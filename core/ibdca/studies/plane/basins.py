"""Finds the basins of attraction, as a map and as counts over random starts."""

import time
from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from ibdca.algorithms.method import Method
from ibdca.algorithms.registry import dc_methods, method_named, method_or_placeholder
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.algorithms.user_code import PluginError
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never, require_number
from ibdca.kernels.operations import End
from ibdca.problems.plane import Box, grid
from ibdca.studies.plane.landscape import SETTLED, Landscape
from ibdca.studies.plane.many_starts import Ends, run_many, starts_per_call

_CALLS_PER_TURN = 16
# For a method that has no compiled copy.
MOST_SLOW_STARTS = 2000


def _destinations(land: Landscape, ends: Ends) -> Array:
    """Return the index of the critical point at which each run ended, or −1 if at none."""
    within = np.where(ends.reasons == End.LINE_SEARCH_FAILED, 1e-5, SETTLED) * land.span
    return land.nearest_critical(ends.points, within)


@dataclass(frozen=True, eq=False)
class BasinMap:
    destinations: Array
    iterations: Array


def map_sides(land: Landscape, method: Method) -> tuple[int, int, int]:
    """Return a basin map's sizes, from coarse to fine. They are smaller where runs are slow."""
    if method.compiled is None:
        return (6, 12, 24) if land.problem.typed else (8, 20, 40)
    return (16, 48, 96) if land.problem.typed else (48, 144, 360)


def map_basins(
    land: Landscape,
    method: Method,
    tuning: LineSearchParameters,
    side: int,
    cancelled: CancelCheck = never,
) -> Generator[None, None, BasinMap]:
    """Run a method from a grid of starts, and yield between pieces of that work."""
    starts, size = grid(land.box, side, centres=True).reshape(-1, 2), _turn_size(land, method)
    destinations, iterations = np.empty((2, len(starts)), int)
    for first in range(0, len(starts), size):
        piece = slice(first, first + size)
        ends = run_many(land.problem, starts[piece], method, tuning, cancelled=cancelled)
        destinations[piece], iterations[piece] = _destinations(land, ends), ends.iterations
        yield None
    return BasinMap(destinations.reshape(side, side), iterations.reshape(side, side))


def usual_starts(land: Landscape) -> int:
    """Return how many starts to count. For a typed problem a million would take an hour."""
    return 10_000 if land.problem.typed else 1_000_000


def box_text(box: Box) -> str:
    return "[{:g}, {:g}] × [{:g}, {:g}]".format(*box).replace("-", "−")


def _turn_size(land: Landscape, method: Method) -> int:
    return _CALLS_PER_TURN * starts_per_call(land.problem, method)


@dataclass(frozen=True, eq=False)
class Census:
    """The counts of where random starts end.

    Each method has a count for each critical point, and then one for all other ends. `faults` says
    why a plug-in's method was given up.
    """

    land: Landscape
    counts: dict[str, Array]
    seconds: dict[str, float]
    faults: dict[str, str] = field(default_factory=dict)

    @property
    def starts(self) -> int:
        return max(int(counts.sum()) for counts in self.counts.values())

    def ends(self, most: int | None = None) -> tuple[list[str], list[list[str]]]:
        """Return the names of the ends, and a row of each method's name and counts.

        Only the `most` commonest critical points are named, and the others count as elsewhere.
        """
        totals = np.sum(list(self.counts.values()), axis=0)
        shown = sorted(i for i in np.argsort(-totals[:-1], kind="stable")[:most] if totals[i])
        has_others = bool(totals[shown].sum() < totals.sum())
        rows = []
        for method, counts in self.counts.items():
            starts, name = counts.sum(), method_or_placeholder(method).label
            numbers = [*counts[shown], *[starts - counts[shown].sum()] * has_others]
            fewer = f" (of {starts:,})" if starts < self.starts else ""
            rows.append([name + fewer, *(f"{n:,}" for n in numbers)])
        return [*(self.land.critical[i].label for i in shown), *["elsewhere"] * has_others], rows

    def table(self) -> tuple[list[str], list[list[str]]]:
        names, rows = self.ends()
        timed = [[*row, f"{s:.2f}"] for row, s in zip(rows, self.seconds.values(), strict=True)]
        return ["Method", *names, "Time (s)"], timed


def take_census(
    land: Landscape,
    box: Box,
    tunings: Mapping[str, LineSearchParameters],
    starts: int,
    seed: int = 0,
    cancelled: CancelCheck = never,
    most_slow: int = MOST_SLOW_STARTS,
) -> Iterator[Census]:
    """Run the methods from random starts, and yield the counts so far.

    Every method gets the same uniform starts in `box`, but one with no compiled copy only the first
    `most_slow`.
    """
    require_number("starts", starts, 1, 1e10, whole=True)
    require_number("seed", seed, 0, whole=True)
    kinds, methods = len(land.critical) + 1, [method_named(name, dc_methods()) for name in tunings]
    counts = {name: np.zeros(kinds, int) for name in tunings}
    seconds, faults = dict.fromkeys(tunings, 0.0), dict[str, str]()
    randoms = {name: np.random.default_rng(seed) for name in tunings}
    left = {m.name: min(starts, most_slow) if m.compiled is None else starts for m in methods}
    while any(left.values()):
        for method in (method for method in methods if left[method.name]):
            name, size = method.name, min(_turn_size(land, method), left[method.name])
            points = randoms[name].uniform(box[::2], box[1::2], (size, 2))
            began = time.perf_counter()
            try:
                ends = run_many(land.problem, points, method, tunings[name], cancelled=cancelled)
            except PluginError as error:
                faults[name], left[name] = str(error), 0
                continue
            seconds[name] += time.perf_counter() - began
            found = np.bincount(_destinations(land, ends) % kinds, minlength=kinds)
            counts[name] = counts[name] + found
            left[name] -= size
        yield Census(land, dict(counts), dict(seconds), dict(faults))
