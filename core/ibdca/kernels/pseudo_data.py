"""Robust weights: how far to believe each pixel's difference from a guess, under a heavy tail."""

from typing import NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.repair import Outliers
from ibdca.kernels.rows import read, write
from ibdca.kernels.simd import (
    LANES,
    Vector,
    inverse_sqrt,
    keep_first,
    minimum,
    splat,
    total,
    where_less,
)

# Nearer 1, taking a pixel's own share out would blow its error up.
_MOST_OWN_SHARE = 0.8


class Errors(NamedTuple):
    """The error model of a guess.

    A guess has the variance `least`, and `by_own` more for each unit of its own share's odds.
    `tail_pull` is how far an outlier still leans towards the truth. A clipped pixel leans too, by
    `censored_above` or `censored_below`.
    """

    least: float
    by_own: float
    tail_pull: float
    censored_above: float
    censored_below: float


@helper
def _belief(
    data: Vector, r: Vector, variance: Vector, errors: Errors, outliers: Outliers
) -> Vector:
    """Return about 1 for a true pixel, which follows Student's t₅, and little for an outlier."""
    t = variance / (variance + 0.2 * r * r)
    true = 0.38 * inverse_sqrt(variance) * t * t * t
    falloff = 1.0 / (r * r + outliers.by_variance * variance)
    in_tail = where_less(r, 0.0, outliers.below, outliers.above) * falloff
    clipped = where_less(data, outliers.highest, 0.0, outliers.at_highest)
    clipped += where_less(outliers.lowest, data, 0.0, outliers.at_lowest)
    censored = clipped * where_less(r, 0.0, errors.censored_below, errors.censored_above)
    doubted = (errors.tail_pull * in_tail + censored) * variance * falloff
    return (true + doubted) / (true + in_tail + clipped)


@kernel
def weigh(
    tiles: Array,
    sources: tuple[Array, Array, Array],
    has_fixed: bool,
    errors: Errors,
    outliers: Outliers,
    values: Array,
    own: Array,
) -> Array:
    """Compute a leave-one-out guess of each pixel, and the robustly weighted residual from it.

    `values` holds the last pseudo-data, and gets the guess. `own` holds the share that each pixel
    had in its own value of the last picture, and gets the residual.

    `sources` are the data, that picture, and with `has_fixed` the beliefs that are known, or −1.
    Returns for each tile the sums of the beliefs, the squared differences and the guesses' errors.
    """
    f, picture, fixed = sources
    _, height, width = f.shape
    sums = np.zeros((len(tiles), 3))
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        for plane in range(first, end):
            for i in range(top, bottom):
                beliefs = squares = doubts = splat(0.0)
                for j in range(left, right, LANES):
                    at, count = (plane * height + i) * width + j, right - j
                    share = minimum(read(own, at, count), _MOST_OWN_SHARE)
                    odds = share / (1.0 - share)
                    last, data = read(picture, at, count), read(f, at, count)
                    guess = last - (read(values, at, count) - last) * odds
                    error = errors.by_own * odds
                    belief = _belief(data, data - guess, error + errors.least, errors, outliers)
                    if has_fixed:
                        known = read(fixed, at, count)
                        belief = where_less(known, 0.0, belief, known)
                    pull = belief * (data - guess)
                    write(values, at, guess, count)
                    write(own, at, pull, count)
                    beliefs += keep_first(count, belief, 0.0)
                    squares, doubts = squares + pull * pull, doubts + error
                sums[index, 0] += total(beliefs)
                sums[index, 1] += total(squares)
                sums[index, 2] += total(doubts)
    return sums
