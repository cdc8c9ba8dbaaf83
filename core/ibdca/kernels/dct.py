"""The 8×8 DCT of two patches at once, one in each half of eight vectors, and its shrinkage."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import scratch
from ibdca.kernels.simd import (
    LANES,
    Vector,
    add_halves,
    load,
    load_halves,
    minimum,
    store,
    zip_lower,
    zip_upper,
)

Rows = tuple[Vector, ...]

PATCH = 8
# A patch counts less at its rim.
TAPER = np.kaiser(PATCH, 2.0).astype(np.float32)
TAPER_TWICE = np.tile(TAPER, 2)
_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (float(np.cos(k * np.pi / 16) / 2) for k in range(1, 8))


@helper
def _odd(a: Vector, b: Vector, c: Vector, d: Vector) -> Rows:
    """Apply the odd half of the DCT, which is its own transpose."""
    return (
        _C1 * a + _C3 * b + _C5 * c + _C7 * d,
        _C3 * a - _C7 * b - _C1 * c - _C5 * d,
        _C5 * a - _C1 * b + _C7 * c + _C3 * d,
        _C7 * a - _C5 * b + _C3 * c - _C1 * d,
    )


@helper
def forward_1d(v: Rows) -> Rows:
    a, b, c, d = v[0] + v[7], v[1] + v[6], v[2] + v[5], v[3] + v[4]
    odd = _odd(v[0] - v[7], v[1] - v[6], v[2] - v[5], v[3] - v[4])
    k0, k4 = _C4 * ((a + d) + (b + c)), _C4 * ((a + d) - (b + c))
    k2, k6 = _C2 * (a - d) + _C6 * (b - c), _C6 * (a - d) - _C2 * (b - c)
    return k0, odd[0], k2, odd[1], k4, odd[2], k6, odd[3]


@helper
def inverse_1d(k: Rows) -> Rows:
    outer, inner = _C4 * (k[0] + k[4]), _C4 * (k[0] - k[4])
    p, q = _C2 * k[2] + _C6 * k[6], _C6 * k[2] - _C2 * k[6]
    a, b, c, d = outer + p, inner + q, inner - q, outer - p
    e, f, g, h = _odd(k[1], k[3], k[5], k[7])
    return a + e, b + f, c + g, d + h, d - h, c - g, b - f, a - e


@helper
def _zip(a: Vector, b: Vector) -> Rows:
    return zip_lower(a, b), zip_upper(a, b)


@helper
def _shuffle(v: Rows) -> Rows:
    return _zip(v[0], v[4]) + _zip(v[1], v[5]) + _zip(v[2], v[6]) + _zip(v[3], v[7])


@helper
def _transpose(v: Rows) -> Rows:
    return _shuffle(_shuffle(_shuffle(v)))


@helper
def forward(rows: Rows) -> Rows:
    """Return the coefficients: a vector for each horizontal frequency."""
    return forward_1d(_transpose(forward_1d(rows)))


@helper
def inverse(coefficients: Rows) -> Rows:
    return inverse_1d(_transpose(inverse_1d(coefficients)))


@helper
def load_rows(values: Array, at: int, pitch: int) -> Rows:
    a, b = load(values, at), load(values, at + pitch)
    c, d = load(values, at + 2 * pitch), load(values, at + 3 * pitch)
    e, f = load(values, at + 4 * pitch), load(values, at + 5 * pitch)
    return a, b, c, d, e, f, load(values, at + 6 * pitch), load(values, at + 7 * pitch)


@helper
def store_rows(block: Array, at: int, rows: Rows) -> None:
    for index in range(PATCH):
        store(block, at + index * LANES, rows[index])


@helper
def shrinkage(guide: Vector, level: Vector, wiener: bool) -> tuple[Vector, Vector]:
    """Return a coefficient's gain, and the slope of the shrunk coefficient against the noisy one.

    The gain is one half where the square of `guide` is `level`. For a threshold, `guide` is the
    coefficient itself. The threshold is smooth, so that rounding cannot flip a coefficient.
    """
    power = guide * guide
    if wiener:
        gain = power / (power + level)
        return gain, gain
    ratio = minimum(power / level, 1e3)
    power = ratio * ratio * (ratio * ratio)
    gain = power / (power + 1.0)
    return gain, gain + 8.0 * gain * (1.0 - gain)


@kernel
def power(patches: Array, out: Array) -> None:
    """Square the coefficients of each 8×8 patch, the horizontal frequency first. `out` must be
    zeros, with room for an even number of patches.
    """
    last = (len(patches) - 1) * PATCH**2
    block = scratch(PATCH * LANES)
    for first in range(0, last + 1, 2 * PATCH**2):
        second = min(first + PATCH**2, last)
        for row in range(PATCH):
            at = row * PATCH
            store(block, row * LANES, load_halves(patches, first + at, second + at))
        coefficients = forward(load_rows(block, 0, LANES))
        for row in range(PATCH):
            at, squares = row * PATCH, coefficients[row] * coefficients[row]
            add_halves(out, first + at, first + PATCH**2 + at, squares)
