"""A race's plots, and a line on how to read them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.arrays import Array
from ibdca.exports.figures import Figure, Series
from ibdca.studies.results import RunResult

QUANTITIES = {
    "energy": "Energy",
    "gap": "Energy gap",
    "psnr": "PSNR (dB)",
    "d_norm": "Direction ‖d‖",
    "lam": "Accepted λ",
}
# These keep their last value once a run has ended.
_LEVELS = ("energy", "gap", "psnr")
_MOMENTS = 200
_NO_DESCENT = "That is no descent, so the energy jumps."
_SHORT_RACE = 8


def _points(run: RunResult, quantity: str, by_time: bool, lowest: float) -> tuple[Array, Array]:
    curves = run.curves
    x = np.array(curves.seconds) * 1e3 if by_time else np.arange(len(curves.energy))
    y = np.array(getattr(curves, "energy" if quantity == "gap" else quantity), float)
    return x, y - min(lowest, y.min()) if quantity == "gap" else y


def _series(run: RunResult, quantity: str, by_time: bool, lowest: float) -> Series:
    # λ jumps between a few values, and joined up those would be a solid block.
    dotted = quantity == "lam"
    style = replace(run.style, dashes=None, weight=0.45) if dotted else run.style
    if len(run.draws) < 2 or dotted:
        return Series(run.label, *_points(run, quantity, by_time, lowest), style, dotted)
    each = [_points(draw, quantity, by_time, draw.lowest) for draw in run.draws]
    end = max(x[-1] for x, _ in each)
    x = np.linspace(0, end, _MOMENTS) if by_time else np.arange(end + 1)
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
    return Series(run.label, x, mean, style, band=band)


def lowest_energy(run: RunResult, runs: Sequence[RunResult]) -> float:
    """Among all that minimise the same energy."""
    return min(min(r.lowest, *r.curves.energy) for r in runs if r.model == run.model)


def curve_figure(
    runs: Sequence[RunResult],
    quantity: str,
    by_time: bool = False,
    log_x: bool = False,
    log_y: bool = False,
) -> Figure:
    series = [_series(run, quantity, by_time, lowest_energy(run, runs)) for run in runs]
    refined = [
        r.curves for r in runs if r.method and len(r.curves.energy) > r.curves.iterations + 1
    ]
    marks = [c.seconds[c.iterations] * 1e3 if by_time else c.iterations for c in refined]
    rules = [(float(x), "filter →" * (n == 0)) for n, x in enumerate(sorted(marks))]
    x_label = "solver time (ms)" if by_time else "iteration"
    return Figure(QUANTITIES[quantity], x_label, series, log_x, log_y and quantity != "psnr", rules)


def _tie(first: RunResult, second: RunResult) -> str:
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
    """On a finished race."""
    live = [run for run in runs if run.method and run.curves.iterations]
    rounds = max((len(run.curves.energy) - run.curves.iterations - 1 for run in live), default=0)
    if rounds > 1:
        return "After the dotted line Best refines the picture. " + _NO_DESCENT
    if len(live) > 1 and max(run.curves.iterations for run in live) <= _SHORT_RACE:
        return "The start is so near the answer that there is nothing left for a boost to do."
    filtered = ("After the dotted line a filter finishes the picture. " + _NO_DESCENT) * rounds
    return next(filter(None, (_tie(*pair) for pair in combinations(live, 2))), filtered)
