"""Evaluating a parsed formula with its gradient, and minimising a convex one."""

import math

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import kernel, subroutine
from ibdca.kernels.operations import Op

# A value with its derivatives by u and by v.
Jet = tuple[float, float, float]

_MOST_CUTS = 400
_FARTHEST = 1e7
_EXACT_BITS = 42


@subroutine
def _chain(slope: float, derivative: float) -> float:
    """Multiply two derivatives for the chain rule, with 0·∞ = 0.

    That gives sqrt(u² + v²) the subgradient 0 at its tip.
    """
    return slope * derivative if derivative != 0 else 0.0


@subroutine
def _unary(operation: int, a: float) -> tuple[float, float]:
    if operation == Op.NEGATE:
        return -a, -1.0
    if operation == Op.ABS:
        return abs(a), np.sign(a)
    if operation == Op.SQRT:
        return math.sqrt(a), 0.5 / math.sqrt(a)
    if operation == Op.EXP:
        return math.exp(a), math.exp(a)
    if operation == Op.SIN:
        return math.sin(a), math.cos(a)
    if operation == Op.COS:
        return math.cos(a), -math.sin(a)
    return math.log(a), 1 / a


@subroutine
def _binary(operation: int, a: float, b: float) -> Jet:
    """Return a binary operation's value, and its derivatives by a and by b."""
    if operation == Op.ADD:
        return a + b, 1.0, 1.0
    if operation == Op.SUBTRACT:
        return a - b, 1.0, -1.0
    if operation == Op.MULTIPLY:
        return a * b, b, a
    if operation == Op.DIVIDE:
        return a / b, 1 / b, -a / (b * b)
    if operation == Op.POWER:
        return a**b, _chain(a ** (b - 1), b), a**b * math.log(a)
    if math.isnan(a) or math.isnan(b):
        return math.nan, 0.0, 0.0
    share = 0.5 if a == b else 1.0 if (a > b) == (operation == Op.MAX) else 0.0
    return (a if share else b), share, 1 - share


@subroutine
def evaluate(program: Array, u: float, v: float, stack: Array) -> Jet:
    top = -1
    for line in range(len(program)):
        operation = int(program[line, 0])
        if operation <= Op.V:
            top += 1
            is_u, is_v = operation == Op.U, operation == Op.V
            stack[top, 0] = u if is_u else v if is_v else program[line, 1]
            stack[top, 1], stack[top, 2] = is_u, is_v
        elif operation <= Op.LOG:
            stack[top, 0], slope = _unary(operation, stack[top, 0])
            for axis in (1, 2):
                stack[top, axis] = _chain(slope, stack[top, axis])
        else:
            top -= 1
            a, b = stack[top, 0], stack[top + 1, 0]
            if operation == Op.POWER and b == 2 and stack[top + 1, 1] == stack[top + 1, 2] == 0:
                stack[top, 0], by_a, by_b = a * a, 2 * a, 0.0
            else:
                stack[top, 0], by_a, by_b = _binary(operation, a, b)
            for axis in (1, 2):
                through_a = _chain(by_a, stack[top, axis])
                stack[top, axis] = through_a + _chain(by_b, stack[top + 1, axis])
    return stack[0, 0], stack[0, 1], stack[0, 2]


@kernel
def evaluate_many(program: Array, points: Array) -> Array:
    """Return a row for each point: the formula's value, and its derivatives by u and by v."""
    jets, stack = np.empty((len(points), 3)), np.empty((len(program), 3))
    for i in range(len(points)):
        jets[i, 0], jets[i, 1], jets[i, 2] = evaluate(program, points[i, 0], points[i, 1], stack)
    return jets


@subroutine
def _centre(polygon: Array, corners: int) -> tuple[float, float, float]:
    """Return the polygon's centroid and its extent."""
    area = u = v = extent = mean_u = mean_v = last_u = last_v = 0.0
    for i in range(1, corners):
        du, dv = polygon[i, 0] - polygon[0, 0], polygon[i, 1] - polygon[0, 1]
        triangle = abs(last_u * dv - last_v * du)
        area, u, v = area + triangle, u + triangle * (last_u + du), v + triangle * (last_v + dv)
        mean_u, mean_v, extent = mean_u + du, mean_v + dv, max(extent, abs(du), abs(dv))
        last_u, last_v = du, dv
    if area == 0:
        return polygon[0, 0] + mean_u / corners, polygon[0, 1] + mean_v / corners, extent
    return polygon[0, 0] + u / (3 * area), polygon[0, 1] + v / (3 * area), extent


@subroutine
def _cut(
    polygon: Array,
    corners: int,
    through: tuple[float, float],
    normal: tuple[float, float],
    kept: Array,
) -> int:
    """Clip the polygon to a half-plane, into `kept`, and return the number of corners.

    The side that `normal` points away from is kept.
    """
    count = 0
    for i in range(corners):
        j = i + 1 if i + 1 < corners else 0
        here = normal[0] * (polygon[i, 0] - through[0]) + normal[1] * (polygon[i, 1] - through[1])
        there = normal[0] * (polygon[j, 0] - through[0]) + normal[1] * (polygon[j, 1] - through[1])
        if here <= 0 and count < len(kept):
            kept[count, 0], kept[count, 1] = polygon[i, 0], polygon[i, 1]
            count += 1
        if (here < 0 < there or there < 0 < here) and count < len(kept):
            for axis in (0, 1):
                step = polygon[j, axis] - polygon[i, axis]
                kept[count, axis] = polygon[i, axis] + here / (here - there) * step
            count += 1
    return count


@subroutine
def _minimise_in_box(
    g: Array, slope: tuple[float, float], near: tuple[float, float], reach: float, work: Array
) -> tuple[float, float]:
    """Minimise g − ⟨slope, ·⟩ in a box by the centre-of-gravity method.

    A subgradient rules out a half-plane, at a kink as anywhere else, and each cut removes at least
    4/9 of the area.
    """
    stack, polygon, kept, corners = work[0], work[1], work[2], 4
    for i in range(4):
        # Lopsided, so that the first cuts do not lie along an axis of symmetry.
        polygon[i, 0] = near[0] + reach * (1.1 if i in (1, 2) else -1)
        polygon[i, 1] = near[1] + reach * (1.03 if i >= 2 else -1)
    u, v = near
    for _ in range(_MOST_CUTS):
        u, v, extent = _centre(polygon, corners)
        if extent <= 1e-14 * (1 + abs(u) + abs(v)):
            break
        value, by_u, by_v = evaluate(g, u, v, stack)
        if not math.isfinite(value + by_u + by_v):
            # Outside g's domain: cut at its rim, on the way back to `near`.
            inside, outside = 0.0, 1.0
            for _ in range(50):
                t = (inside + outside) / 2
                jet = evaluate(g, near[0] + t * (u - near[0]), near[1] + t * (v - near[1]), stack)
                is_defined = math.isfinite(jet[0] + jet[1] + jet[2])
                inside, outside = (t, outside) if is_defined else (inside, t)
            u, v = near[0] + inside * (u - near[0]), near[1] + inside * (v - near[1])
            value, by_u, by_v = evaluate(g, u, v, stack)
        size = max(abs(by_u - slope[0]), abs(by_v - slope[1]))
        if not size > 0:
            break
        normal = ((by_u - slope[0]) / size, (by_v - slope[1]) / size)
        corners = _cut(polygon, corners, (u, v), normal, kept)
        if corners == 0:
            break
        polygon, kept = kept, polygon
    return u, v


@subroutine
def _without_rounding(
    g: Array, u: float, v: float, near: tuple[float, float], stack: Array
) -> tuple[float, float]:
    """Round off the last bits of a minimiser, which are the search's noise.

    Values such as 0 and 1.5 are then exact, and a run that has arrived at `near` finds d = 0.
    """
    unit = 2.0 ** (math.floor(math.log2(1 + abs(u) + abs(v))) - _EXACT_BITS)
    if max(abs(u - near[0]), abs(v - near[1])) < unit:
        return near
    exact_u, exact_v = np.rint(u / unit) * unit + 0.0, np.rint(v / unit) * unit + 0.0  # Never −0.
    value, by_u, by_v = evaluate(g, exact_u, exact_v, stack)
    return (exact_u, exact_v) if math.isfinite(value + by_u + by_v) else (u, v)


@subroutine
def minimise(
    g: Array, slope: tuple[float, float], near: tuple[float, float], work: Array
) -> tuple[float, float]:
    """Return argmin g − ⟨slope, ·⟩, or infinity if there is none.

    `work` is three scratch arrays, each shaped like the evaluation stack.
    """
    reach = 4 * (1 + abs(near[0]) + abs(near[1]))
    while reach < _FARTHEST * 100:
        u, v = _minimise_in_box(g, slope, near, reach, work)
        if max(abs(u), abs(v)) > _FARTHEST:
            break
        if max(abs(u - near[0]), abs(v - near[1])) < 0.9 * reach:
            return _without_rounding(g, u, v, near, work[0])
        reach *= 30
    return math.inf, math.inf
