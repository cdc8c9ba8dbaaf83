"""ADMM's pixel-wise half: the data term's proximal point, and the multiplier."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import simd
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, rows_in, write
from ibdca.kernels.simd import LANES, Vector, maximum, minimum, where_less

_MOST_NEWTON_STEPS = 40


@helper
def _newton(r: Vector, pull: Vector, weight: float, gamma2: float, count: int) -> Vector:
    """Return a local minimiser of (weight/2)·log(γ² + r²) + (r − pull)²/2.

    It uses Newton's method, started from r. The problem need not be convex, so a step that leaves
    the bracket is replaced by bisection.
    """
    low, high = minimum(pull, 0.0), maximum(pull, 0.0)
    r = minimum(maximum(r, low), high)
    close = 1e-4 * (simd.absolute(pull) + np.sqrt(gamma2))
    for _ in range(_MOST_NEWTON_STEPS):
        inverse = 1.0 / (gamma2 + r * r)
        slope = weight * r * inverse + (r - pull)
        curvature = weight * inverse * ((gamma2 - r * r) * inverse) + 1.0
        low, high = where_less(slope, 0.0, r, low), where_less(0.0, slope, r, high)
        trial = r - slope / maximum(curvature, 0.01)
        middle = 0.5 * (low + high)
        trial = where_less(trial, low, middle, where_less(high, trial, middle, trial))
        moved = simd.keep_first(count, simd.absolute(trial - r), 0.0)
        r = trial
        if not simd.any_less(close, moved):
            break
    return r


@kernel
def fit_data(
    tiles: Array,
    f: Array,
    weight: float,
    gamma2: float,
    absent: float,
    before: tuple[Array, Array, Array],
    after: tuple[Array, Array],
) -> None:
    """Compute ADMM's next (v, w) from (u, v, w). `weight` is μ/b, and w is already divided by b.

    Where f is `absent` there is no data term.
    """
    (u, v, w), (next_v, next_w) = before, after
    for _, _, start, left, right in rows_in(tiles, f):
        for j in range(left, right, LANES):
            at = start + j
            data = read(f, at, right - j)
            free = read(u, at, right - j) + read(w, at, right - j)
            data = where_less(data, absent, data, free)
            pull = free - data
            r = _newton(read(v, at, right - j) - data, pull, weight, gamma2, right - j)
            write(next_v, at, data + r, right - j)
            write(next_w, at, pull - r, right - j)
