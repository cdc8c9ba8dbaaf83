"""Chambolle and Pock's accelerated primal-dual method for min TV(u) + (c/2)‖u − z‖².

    p ← project(p + σ∇ū),   u⁺ ← (u + τ·div p + τcz)/(1 + τc),   ū ← u⁺ + θ(u⁺ − u)

With u = z + s·w and s⁺ = s/(1 + τc), the primal step is just w⁺ ← w + (τ/s)·div p.

All n iterations happen in one pass down a tile: iteration t trails t rows behind the first, in
a ring of rows that stays in cache. An iteration carries information one pixel, so a halo of n
pixels gives a tile the values that a sweep of the whole image would.
"""

from functools import lru_cache

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel, subroutine
from ibdca.kernels.rows import read, scratch, whole_vectors, write
from ibdca.kernels.simd import (
    LANES,
    Vector,
    load,
    maximum,
    prefetch,
    rough_inverse_sqrt,
    shift_in,
    shift_out,
    splat,
    store,
)

Pair = tuple[Vector, Vector]
Step = tuple[float, float, float, float]

# A row of the ring holds a block of these for each vector of pixels.
_BAR, _W, _Z, _PX, _PY, _BLOCK = range(0, 6 * LANES, LANES)


@lru_cache(maxsize=16)
def schedule(c: float, iterations: int, first_step: float) -> Array:
    """Return a row for each iteration: σ, τ/s, and the weights of w⁺ and w in ū.

    The first τ is first_step/c.

    Strong convexity damps each primal step by 1 + τc, so σ may be that much above 1/(8τ).
    The last row has θ = 0, which makes ū the result.
    """
    rows = []
    tau, scale = first_step / c, 1.0
    for remaining in reversed(range(iterations)):
        theta = (1 + 2 * c * tau) ** -0.5 if remaining else 0.0
        damping = 1 + tau * c
        rows.append(
            (damping / (8 * tau), tau / scale, (1 + theta) * scale / damping, -theta * scale)
        )
        tau, scale = tau * theta, scale / damping
    return np.array(rows, np.float32)


@helper
def _ascend(
    ring: Array, at: int, bar: Vector, following: Vector, below: Vector, step: Step
) -> Pair:
    qx = load(ring, at + _PX) + step[0] * (shift_out(bar, following) - bar)
    return qx, load(ring, at + _PY) + step[0] * (below - bar)


@helper
def _shrinkage(q: Pair) -> Vector:
    return rough_inverse_sqrt(maximum(q[0] * q[0] + q[1] * q[1], 1.0))


@helper
def _descend(ring: Array, at: int, p: Pair, left_px: Vector, above_py: Vector, step: Step) -> None:
    old = load(ring, at + _W)
    new = old + step[1] * ((p[0] - shift_in(left_px, p[0])) + (p[1] - above_py))
    store(ring, at + _BAR, (load(ring, at + _Z) + step[3] * old) + step[2] * new)
    store(ring, at + _W, new)
    store(ring, at + _PX, p[0])
    store(ring, at + _PY, p[1])


@helper
def _repeat_last_column(ring: Array, row: int, count: int) -> None:
    """Copy a row's last value one place on, which gives the Neumann boundary condition."""
    last = ring[row + (count - 1) // LANES * _BLOCK + (count - 1) % LANES]
    ring[row + count // LANES * _BLOCK + count % LANES] = last


@helper
def _ascend_two(
    ring: Array, rows: tuple[int, int, int, int], j: int, bars: Pair, step: Step
) -> tuple[Pair, Pair, Pair]:
    _, upper, lower, below = rows
    following = load(ring, upper + j + _BLOCK), load(ring, lower + j + _BLOCK)
    q = _ascend(ring, upper + j, bars[0], following[0], bars[1], step)
    r = _ascend(ring, lower + j, bars[1], following[1], load(ring, below + j), step)
    return q, r, following


@helper
def _iterate_two_rows(
    ring: Array,
    rows: tuple[int, int, int, int],
    count: int,
    step: Step,
    soon: tuple[Array, int, int],
) -> None:
    """Take one primal-dual step on two rows of one plane.

    Loads limit the speed, and two rows share some of theirs.

    Meanwhile it prefetches `soon`: an image, and where two of its rows start.
    """
    above, upper, lower, _ = rows
    _repeat_last_column(ring, upper, count)
    _repeat_last_column(ring, lower, count)
    q, r, bars = _ascend_two(ring, rows, 0, (load(ring, upper), load(ring, lower)), step)
    shrink, left = (_shrinkage(q), _shrinkage(r)), (splat(0.0), splat(0.0))
    # The ascent runs a vector ahead, or its chain of dependent operations would stall the rest.
    j = 0
    for column in range(0, count, LANES):
        first, second = (q[0] * shrink[0], q[1] * shrink[0]), (r[0] * shrink[1], r[1] * shrink[1])
        q, r, bars = _ascend_two(ring, rows, j + _BLOCK, bars, step)
        shrink = _shrinkage(q), _shrinkage(r)
        prefetch(soon[0], soon[1] + column)
        prefetch(soon[0], soon[2] + column)
        _descend(ring, upper + j, first, left[0], load(ring, above + j + _PY), step)
        _descend(ring, lower + j, second, left[1], first[1], step)
        left = first[0], second[0]
        j += _BLOCK


@helper
def _ascend_one(ring: Array, at: int, below: int, step: Step) -> Pair:
    return _ascend(ring, at, load(ring, at), load(ring, at + _BLOCK), load(ring, below), step)


@subroutine
def _iterate_row(
    ring: Array, rows: tuple[int, int, int], count: int, planes: int, pitch: int, step: Step
) -> None:
    """Take one primal-dual step on a row of any number of planes.

    The planes lie `pitch` apart and share the projection.
    """
    above, row, below = rows
    length = whole_vectors(count) // LANES * _BLOCK
    for plane in range(planes):
        _repeat_last_column(ring, row + plane * pitch, count)
    for j in range(0, length, _BLOCK):
        squares = splat(0.0)
        for plane in range(planes):
            qx, qy = _ascend_one(ring, row + plane * pitch + j, below + plane * pitch + j, step)
            squares += qx * qx + qy * qy
        store(ring, j, rough_inverse_sqrt(maximum(squares, 1.0)))
    for plane in range(planes):
        left = splat(0.0)
        for j in range(0, length, _BLOCK):
            at, shrink = plane * pitch + j, load(ring, j)
            qx, qy = _ascend_one(ring, row + at, below + at, step)
            p = qx * shrink, qy * shrink
            _descend(ring, row + at, p, left, load(ring, above + at + _PY), step)
            left = p[0]


@helper
def _enter(
    ring: Array,
    at: int,
    target: tuple[Array, Array, float, float],
    start: tuple[Array, Array, Array],
    source: int,
    count: int,
) -> None:
    x, f, gain, gamma2 = target
    for j in range(0, count, LANES):
        index, rest = source + j, count - j
        u, centre = read(start[0], index, rest), read(x, index, rest)
        residual = centre - read(f, index, rest)
        z = centre - gain * residual / (gamma2 + residual * residual)
        store(ring, at + _BAR, u)
        store(ring, at + _W, u - z)
        store(ring, at + _Z, z)
        store(ring, at + _PX, read(start[1], index, rest))
        store(ring, at + _PY, read(start[2], index, rest))
        at += _BLOCK


@helper
def _leave(ring: Array, at: int, result: tuple[Array, Array, Array], to: int, count: int) -> None:
    for j in range(0, count, LANES):
        write(result[0], to + j, load(ring, at + _BAR), count - j)
        write(result[1], to + j, load(ring, at + _PX), count - j)
        write(result[2], to + j, load(ring, at + _PY), count - j)
        at += _BLOCK


@kernel
def solve(
    tiles: Array,
    steps: Array,
    target: tuple[Array, Array, float, float],
    start: tuple[Array, Array, Array],
    result: tuple[Array, Array, Array],
) -> None:
    """Iterate from `start` = (u, px, py) into `result`.

    `target` = (x, f, gain, γ²) stands for z = x − gain·(x − f)/(γ² + (x − f)²).
    """
    _, height, width = start[0].shape
    n = len(steps)
    images = (target[0], target[1], start[1], start[2], result[0], result[1], result[2])
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        halo_top, halo_bottom = max(top - n, 0), min(bottom + n, height)
        margin = min(whole_vectors(n), left // LANES * LANES)  # Whole vectors, for `_leave`.
        count, planes = min(right + n, width) - left + margin, end - first
        pitch = (whole_vectors(count) // LANES + 2) * _BLOCK
        # Row 0 is the zero dual above the image, and lends its first field to `_iterate_row`.
        ring = scratch((n + 4) * planes * pitch)
        # Where image row i lies in it is `place[i - origin]`. The row below the last is the last.
        place = (1 + np.arange(halo_bottom - halo_top + 2) % (n + 3)) * planes * pitch
        place[0], place[-1] = 0, place[-2]
        origin = halo_top - 1

        for lead in range(halo_top, bottom + n, 2):
            for i in range(lead, min(lead + 2, halo_bottom)):
                for plane in range(planes):
                    source = ((first + plane) * height + i) * width + left - margin
                    _enter(ring, place[i - origin] + plane * pitch, target, start, source, count)

            for t in range(n):
                step = steps[t, 0], steps[t, 1], steps[t, 2], steps[t, 3]
                low = max(lead - 1 - t, halo_top, top - n + t) - origin
                high = min(lead + 1 - t, halo_bottom) - origin
                if planes == 1 and high - low == 2:
                    rows = place[low - 1], place[low], place[low + 1], place[low + 2]
                    # Each iteration fetches from one image: the next rows to enter, or to leave.
                    soon = (first * height + (lead + 2 if t < 4 else lead - n)) * width + left
                    image = images[min(t, 6)]
                    _iterate_two_rows(ring, rows, count, step, (image, soon, soon + width))
                else:
                    for i in range(low, high):
                        around = place[i - 1], place[i], place[i + 1]
                        _iterate_row(ring, around, count, planes, pitch, step)

            for i in range(max(lead - n, top), min(lead + 2 - n, bottom)):
                for plane in range(planes):
                    at = place[i - origin] + plane * pitch + margin // LANES * _BLOCK
                    to = ((first + plane) * height + i) * width + left
                    _leave(ring, at, result, to, right - left)
