"""A race's plots, and a line on how to read them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.arrays import Array
from ibdca.exports.figures import Figure, Series
from ibdca.studies.costs import COSTS, Target, draws_with_floors, energy_floor, spent
from ibdca.studies.events import STALLED
from ibdca.studies.results import RunResult, timing_note

QUANTITIES = {
    "gap": "Energy gap",
    "energy": "Energy",
    "psnr": "PSNR (dB)",
    "d_norm": "DCA step ‖d‖",
    "lam": "Accepted λ",
}
# These keep their last value once a run has ended.
_LEVELS = ("energy", "gap", "psnr")
_MOMENTS = 200
_NO_DESCENT = "That is no descent, so the energy jumps."
_SHORT_RACE = 8
# A gap below this share of the energy is rounding.
_ROUNDING = 1e-14


def _points(run: RunResult, floor: float, quantity: str, cost: str) -> tuple[Array, Array]:
    y = np.array(getattr(run.curves, "energy" if quantity == "gap" else quantity), float)
    if quantity == "gap":
        y = np.where(y - floor > _ROUNDING * abs(floor), y - floor, np.nan)
    return spent(run.curves, cost), y


def _series(run: RunResult, runs: Sequence[RunResult], quantity: str, cost: str) -> Series:
    # λ jumps between a few values, and joined up those would be a solid block.
    dotted = quantity == "lam"
    style = replace(run.style, dashes=None, weight=0.45) if dotted else run.style
    label = f"{run.label} ({STALLED})" if run.label and run.ending == STALLED else run.label
    each = [_points(*pair, quantity, cost) for pair in draws_with_floors(run, runs)]
    if len(each) < 2 or dotted:
        return Series(label, *each[0], style, dotted)
    end = max(x[-1] for x, _ in each)
    x = np.arange(end + 1) if cost == "iterations" else np.linspace(0, end, _MOMENTS)
    ys = np.array(
        [np.interp(x, *own, right=None if quantity in _LEVELS else np.nan) for own in each]
    )
    with warnings.catch_warnings(action="ignore"):  # Where no draw has a value.
        mean, deviation = np.nanmean(ys, axis=0), np.nanstd(ys, axis=0, ddof=1)
    # Within the draws' own range, so that a gap's band stays above zero.
    band = (
        np.fmax(mean - deviation, np.fmin.reduce(ys)),
        np.fmin(mean + deviation, np.fmax.reduce(ys)),
    )
    if quantity == "gap":  # Zero has no place on a log axis, and the band would be drawn past it.
        band = np.where(band[0] > 0, band[0], np.nan), band[1]
    return Series(label, x, mean, style, band=band)


def curve_figure(
    runs: Sequence[RunResult],
    quantity: str,
    cost: str = "iterations",
    log_x: bool = False,
    log_y: bool = False,
    target: Target | None = None,
) -> Figure:
    """Return one of the `QUANTITIES` against one of the `COSTS`. `log_y` holds for the gap and ‖d‖
    and λ alone."""
    series = [_series(run, runs, quantity, cost) for run in runs]
    refined = [
        r.curves for r in runs if r.method and len(r.curves.energy) > r.curves.iterations + 1
    ]
    marks = sorted(float(spent(curves, cost)[curves.iterations]) for curves in refined)
    rules = [(x, "filter →" * (n == 0)) for n, x in enumerate(marks)]
    title = QUANTITIES[quantity]
    if quantity == "gap" and any(energy_floor(run, runs)[1] for run in runs):
        title += ", estimated"
    heights = {"gap": target.gap, "energy": target.mean_floor + target.gap} if target else {}
    log_y = log_y and quantity not in ("psnr", "energy")
    return Figure(title, COSTS[cost], series, log_x, log_y, rules, target=heights.get(quantity))


def dragged_energy(target: Target, quantity: str, height: float) -> float:
    """Return the energy that the target has once its line on that plot is moved to `height`."""
    return target.floor + height - (0 if quantity == "gap" else target.mean_floor)


def _explain_tie(first: RunResult, second: RunResult) -> str:
    a, b = first.curves, second.curves
    ends = a.energy[a.iterations], b.energy[b.iterations]
    close = abs(ends[0] - ends[1]) <= 0.01 * (a.energy[0] - min(ends))
    if not close or abs(a.iterations - b.iterations) > 0.1 * max(a.iterations, b.iterations) + 1:
        return ""
    names, searches = (
        f"{first.label} and {second.label} tie",
        [method_or_placeholder(r.method).search for r in (first, second)],
    )
    if a.energy == b.energy:
        return f"{names}: they take the very same steps."
    boosts = [lam > 1 for lam in (*a.lam, *b.lam) if lam is not None]
    if all(searches) and "line search failed" not in (first.stop_reason, second.stop_reason):
        share = f"{np.mean(boosts):.0%}"
        return (
            f"{names}: both find a step beyond y ({share} of the time), and no kink stops either."
        )
    return ""


def remark(runs: Sequence[RunResult]) -> str:
    """Return a sentence on what is most striking in a finished race, if anything is."""
    if stalled := [run.label for run in runs if run.method and run.stalled]:
        return (
            f"{' and '.join(stalled)} stalled: the stopping rule fired far from a stationary point."
            " A lower tolerance carries the run on."
        )
    if note := timing_note(runs):
        return note
    live = [run for run in runs if run.method and run.curves.iterations]
    rounds = max((len(run.curves.energy) - run.curves.iterations - 1 for run in live), default=0)
    if rounds > 1:
        return "After the dotted line Best refines the picture. " + _NO_DESCENT
    if len(live) > 1 and max(run.curves.iterations for run in live) <= _SHORT_RACE:
        return "The start is so near the answer that there is nothing left for a boost to do."
    filtered = ("After the dotted line a filter finishes the picture. " + _NO_DESCENT) * rounds
    return next(filter(None, (_explain_tie(*pair) for pair in combinations(live, 2))), filtered)
