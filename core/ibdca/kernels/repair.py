"""Replaces each pixel by its neighbours' prediction, as far as it is likely to be an outlier."""

from typing import NamedTuple

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, read_clamped, rows_in, write
from ibdca.kernels.simd import LANES, Vector, absolute, inverse_sqrt, where_less


class Predictor(NamedTuple):
    """The weights of `repair`'s prediction and of its expected error."""

    softness: float
    diagonal: float
    sharpening: float
    error_by_bend: float
    least_variance: float


class Outliers(NamedTuple):
    """The density of outliers.

    An outlier r above the truth has the density above/(r² + by_variance·v). One at or beyond
    `highest` has `at_highest` more. Likewise below.
    """

    above: float
    below: float
    by_variance: float
    lowest: float
    highest: float
    at_lowest: float
    at_highest: float


@helper
def _predict(x: Array, plane: int, i: int, j: int, rule: Predictor) -> tuple[Vector, Vector]:
    """Return a pixel's value as its eight neighbours alone predict it, and the guess's variance."""
    north, south = read_clamped(x, plane, i - 1, j), read_clamped(x, plane, i + 1, j)
    west, east = read_clamped(x, plane, i, j - 1), read_clamped(x, plane, i, j + 1)
    a, b = read_clamped(x, plane, i - 1, j - 1), read_clamped(x, plane, i - 1, j + 1)
    c, d = read_clamped(x, plane, i + 1, j - 1), read_clamped(x, plane, i + 1, j + 1)
    # Opposite neighbours that agree lie along an edge, and count the most.
    gaps = absolute(north - south), absolute(west - east), absolute(a - d), absolute(b - c)
    w0, w1 = rule.softness / (gaps[0] + rule.softness), rule.softness / (gaps[1] + rule.softness)
    w2, w3 = rule.softness / (gaps[2] + rule.softness), rule.softness / (gaps[3] + rule.softness)
    w0, w1, w2, w3 = w0 * w0, w1 * w1, rule.diagonal * w2 * w2, rule.diagonal * w3 * w3
    along = w0 * (north + south) + w1 * (west + east) + w2 * (a + d) + w3 * (b + c)
    peak = 0.25 * ((north + south + west + east) - (a + b + c + d))
    guess = 0.5 * along / (w0 + w1 + w2 + w3)
    guess += rule.sharpening * peak
    bend = absolute(north - 0.5 * (a + b)) + absolute(south - 0.5 * (c + d))
    bend += absolute(west - 0.5 * (a + c)) + absolute(east - 0.5 * (b + d))
    error = rule.error_by_bend * 0.25 * bend
    return guess, error * error + rule.least_variance


@kernel
def repair(
    tiles: Array, f: Array, x: Array, rule: Predictor, outliers: Outliers, out: Array
) -> None:
    """Move each pixel of `f` towards its prediction, by its chance of being an outlier.

    The prediction comes from `x`, an earlier repair of `f`. A true pixel follows Student's t₅ about
    it.
    """
    for plane, i, start, left, right in rows_in(tiles, f):
        for j in range(left, right, LANES):
            at = start + j
            guess, variance = _predict(x, plane, i, j, rule)
            data = read(f, at, right - j)
            r = data - guess
            t = variance / (variance + 0.2 * r * r)
            true = 0.38 * inverse_sqrt(variance) * t * t * t
            false = where_less(r, 0.0, outliers.below, outliers.above)
            false = false / (r * r + outliers.by_variance * variance)
            false += where_less(data, outliers.highest, 0.0, outliers.at_highest)
            false += where_less(outliers.lowest, data, 0.0, outliers.at_lowest)
            write(out, at, guess + r * (true / (true + false)), right - j)
