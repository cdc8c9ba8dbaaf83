"""Chambolle and Pock's accelerated primal-dual method for min TV(u) + (c/2)‖u − z‖².

    p ← project(p + σ∇ū),   u⁺ ← (u + τ·div p + τcz)/(1 + τc),   ū ← u⁺ + θ(u⁺ − u)

All n iterations happen in one pass down a tile: iteration t trails t rows behind the first, in
a ring of n + 2 rows that stays in cache. An iteration carries information one pixel, so a halo
of n pixels gives a tile the values that a sweep of the whole image would.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import copy, read, scratch, whole_vectors
from ibdca.kernels.simd import (
    LANES,
    Vector,
    load,
    maximum,
    rough_inverse_sqrt,
    shift_in,
    splat,
    store,
)

# A row of the ring holds these for each plane, `stride` apart.
_BAR, _U, _Z, _PX, _PY = range(5)
_FIELDS = 5


def schedule(c: float, iterations: int, first_step: float) -> Array:
    """Rows of (σ, τ/(1 + τc), τc/(1 + τc), θ), from τ = first_step/c.

    Strong convexity damps each primal step by 1 + τc, so σ may be that much above 1/(8τ).
    """
    rows = []
    tau = first_step / c
    for _ in range(iterations):
        theta = (1 + 2 * c * tau) ** -0.5
        rows.append(
            ((1 + tau * c) / (8 * tau), tau / (1 + tau * c), tau * c / (1 + tau * c), theta)
        )
        tau *= theta
    return np.array(rows, np.float32)


@helper
def _ascend(ring: Array, at: int, below: int, stride: int, sigma: float) -> tuple[Vector, Vector]:
    bar = load(ring, at)
    qx = load(ring, at + _PX * stride) + sigma * (load(ring, at + 1) - bar)
    qy = load(ring, at + _PY * stride) + sigma * (load(ring, below) - bar)
    return qx, qy


@helper
def _descend(
    ring: Array,
    at: int,
    above: int,
    stride: int,
    dual: tuple[Vector, Vector, Vector],
    weights: tuple[float, float, float],
) -> None:
    previous_px, px, py = dual
    of_divergence, of_z, theta = weights
    u = load(ring, at + _U * stride)
    divergence = (px - shift_in(previous_px, px)) + (py - load(ring, above + _PY * stride))
    change = of_divergence * divergence + of_z * (load(ring, at + _Z * stride) - u)
    store(ring, at + _PX * stride, px)
    store(ring, at + _PY * stride, py)
    store(ring, at + _U * stride, u + change)
    store(ring, at, u + (np.float32(1) + theta) * change)


@helper
def _iterate_row(
    ring: Array, rows: tuple[int, int, int], planes: int, count: int, stride: int, step: Array
) -> None:
    above, row, below = rows
    sigma, weights = step[0], (step[1], step[2], step[3])
    plane_size = _FIELDS * stride
    for plane in range(0, planes * plane_size, plane_size):
        # A repeated last column gives the Neumann border.
        ring[row + plane + count] = ring[row + plane + count - 1]
    if planes == 1:
        # Three vectors are in flight at different stages, or the long chain of dependent
        # operations would leave the processor waiting.
        qx, qy = _ascend(ring, row, below, stride, sigma)
        shrink = rough_inverse_sqrt(maximum(qx * qx + qy * qy, 1.0))
        previous, px, py = splat(0.0), qx * shrink, qy * shrink
        qx, qy = _ascend(ring, row + LANES, below + LANES, stride, sigma)
        squares = maximum(qx * qx + qy * qy, 1.0)
        for j in range(0, count, LANES):
            ahead = _ascend(ring, row + j + 2 * LANES, below + j + 2 * LANES, stride, sigma)
            shrink = rough_inverse_sqrt(squares)
            _descend(ring, row + j, above + j, stride, (previous, px, py), weights)
            previous, px, py = px, qx * shrink, qy * shrink
            qx, qy = ahead
            squares = maximum(qx * qx + qy * qy, 1.0)
        return
    for j in range(0, count, LANES):
        squares = splat(0.0)
        for at in range(j, planes * plane_size, plane_size):
            qx, qy = _ascend(ring, row + at, below + at, stride, sigma)
            squares += qx * qx + qy * qy
        store(ring, j, rough_inverse_sqrt(maximum(squares, 1.0)))
    for plane in range(0, planes * plane_size, plane_size):
        previous = splat(0.0)
        for j in range(0, count, LANES):
            at = plane + j
            qx, qy = _ascend(ring, row + at, below + at, stride, sigma)
            shrink = load(ring, j)
            px = qx * shrink
            _descend(ring, row + at, above + at, stride, (previous, px, qy * shrink), weights)
            previous = px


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
    x, f, gain, gamma2 = target
    (u_in, px_in, py_in), (u_out, px_out, py_out) = start, result
    _, height, width = x.shape
    n = len(steps)
    for index in range(len(tiles)):
        first, end, top, bottom, left, right = tiles[index]
        halo_top, halo_bottom = max(top - n, 0), min(bottom + n, height)
        halo_left = max(left - n, 0)
        count = min(right + n, width) - halo_left
        stride = whole_vectors(count) + 3 * LANES
        size = (end - first) * _FIELDS * stride
        # Row 0 is the zero dual above the image, and lends its first field to `_iterate_row`.
        ring = scratch((n + 3) * size)

        for lead in range(halo_top, bottom + n):
            row = (1 + lead % (n + 2)) * size
            for plane in range(end - first if lead < halo_bottom else 0):
                source = ((first + plane) * height + lead) * width + halo_left
                at = row + plane * _FIELDS * stride
                copy(u_in, source, ring, at + _BAR * stride, count)
                copy(ring, at + _BAR * stride, ring, at + _U * stride, count)
                copy(px_in, source, ring, at + _PX * stride, count)
                copy(py_in, source, ring, at + _PY * stride, count)
                for j in range(0, count, LANES):
                    centre = read(x, source + j, count - j)
                    residual = centre - read(f, source + j, count - j)
                    z = centre - gain * residual / (gamma2 + residual * residual)
                    store(ring, at + _Z * stride + j, z)

            for t in range(n):
                i, below = lead - 1 - t, row
                row = row - size if row > size else (n + 2) * size
                above = row - size if row > size else (n + 2) * size
                if max(halo_top, top - n + t) <= i < halo_bottom:
                    rows = (
                        above if i > halo_top else 0,
                        row,
                        below if i + 1 < halo_bottom else row,
                    )
                    _iterate_row(ring, rows, end - first, count, stride, steps[t])

            for plane in range(end - first if lead - n >= top else 0):
                destination = ((first + plane) * height + lead - n) * width + left
                at = row + plane * _FIELDS * stride + left - halo_left
                copy(ring, at + _U * stride, u_out, destination, right - left)
                copy(ring, at + _PX * stride, px_out, destination, right - left)
                copy(ring, at + _PY * stride, py_out, destination, right - left)
