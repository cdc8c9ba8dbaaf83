"""DC problems in the plane, and the four methods run from many starts at once.

A problem is (form, program of g, program of h). The closed forms here are those of the formulas
in `problems/catalogue.py`.
"""

import math

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.formula import evaluate, minimise
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.operations import End, Form, Rule

Problem = tuple[int, Array, Array]
Point = tuple[float, float]

_MOST_CORNERS = 64


@kernel
def _workspace(problem: Problem) -> Array:
    return np.empty((3, max(len(problem[1]), len(problem[2]), _MOST_CORNERS), 3))


@helper
def _shrink(t: float, amount: float) -> float:
    return math.copysign(max(abs(t) - amount, 0.0), t) + 0.0


@helper
def _scad(t: float) -> float:
    t = abs(t)
    return t - max(t - 1, 0.0) ** 2 / 2 if t < 2 else 1.5 + (t - 2) ** 2


@helper
def _phi(problem: Problem, u: float, v: float, work: Array) -> float:
    form = problem[0]
    if form == Form.SCAD:
        return _scad(u) + _scad(v)
    if form == Form.KINK:
        return -2.5 * u + (u * u + v * v) / 2 + abs(u) + abs(v)
    if form == Form.WELLS:
        return (u**4 + v**4) / 4 - (u * u + v * v) / 2 - 0.3 * u * v
    if form == Form.RIPPLES:
        bowl = (u * u + v * v) / 10 + (abs(u) + abs(v)) / 5
        return bowl + 1 - (math.cos(3 * u) + math.cos(3 * v)) / 2
    if form == Form.FLAT:
        return (u**4 + v**4) / 4
    return evaluate(problem[1], u, v, work[0])[0] - evaluate(problem[2], u, v, work[0])[0]


@helper
def _grad_h(problem: Problem, u: float, v: float, work: Array) -> Point:
    form = problem[0]
    if form == Form.SCAD:
        return 0.4 * u + (_shrink(u, 1) - _shrink(u, 2)), 0.4 * v + (_shrink(v, 1) - _shrink(v, 2))
    if form == Form.KINK:
        return u, v
    if form == Form.WELLS:
        return 5 * u + 0.3 * v, 5 * v + 0.3 * u
    if form == Form.RIPPLES:
        return 5 * u - 1.5 * math.sin(3 * u), 5 * v - 1.5 * math.sin(3 * v)
    if form == Form.FLAT:
        return 4 * u, 4 * v
    return evaluate(problem[2], u, v, work[0])[1:]


@helper
def _scad_argmin(slope: float) -> float:
    excess = abs(_shrink(slope, 1))
    return math.copysign(min(excess / 0.4, (excess + 4) / 2.4), slope) + 0.0


@helper
def _quartic_argmin(slope: float) -> float:
    """Return the real root of y³ + 4y = slope."""
    return 4 / math.sqrt(3) * math.sinh(math.asinh(slope * 3 * math.sqrt(3) / 16) / 3)


@helper
def _argmin_g(problem: Problem, slope: Point, near: Point, work: Array) -> Point:
    form, (s, t) = problem[0], slope
    if form == Form.SCAD:
        return _scad_argmin(s), _scad_argmin(t)
    if form == Form.KINK:
        return _shrink(s + 2.5, 1) / 2, _shrink(t, 1) / 2
    if form == Form.WELLS or form == Form.FLAT:
        return _quartic_argmin(s), _quartic_argmin(t)
    if form == Form.RIPPLES:
        return _shrink(s, 0.2) / 5.2, _shrink(t, 0.2) / 5.2
    return minimise(problem[1], slope, near, work)


@kernel
def phi(problem: Problem, u: float, v: float) -> float:
    return _phi(problem, u, v, _workspace(problem))


@kernel
def grad_h(problem: Problem, u: float, v: float) -> Point:
    return _grad_h(problem, u, v, _workspace(problem))


@kernel
def argmin_g(problem: Problem, slope: Point, near: Point) -> Point:
    return _argmin_g(problem, slope, near, _workspace(problem))


@helper
def _passes(
    method: int,
    rule: tuple[float, int],
    k: int,
    lam: float,
    d_squared: float,
    energies: tuple[float, float, float],
) -> bool:
    (alpha, power), (at_x, at_y, energy) = rule, energies
    if method == Rule.IBDCA:
        return energy - at_x <= -alpha * lam * d_squared and energy <= at_y
    t = lam - 1
    if method == Rule.BDCA or method == Rule.BDCA_FALLBACK:
        return energy - at_y <= -alpha * t * d_squared
    return energy - at_y <= (1 / (k + 1) - alpha * (t * t if power == 2 else t)) * d_squared


@kernel
def run_many(
    problem: Problem,
    starts: Array,
    method: int,
    lambdas: Array,
    rule: tuple[float, int],
    stopping: tuple[int, float, float],
) -> tuple[Array, Array, Array]:
    """Run a method from every start, and return the end points, iteration counts and `End` codes.

    A test checks that it agrees with `ibdca.algorithms`.

    `rule` is (α, nmBDCA's power). `stopping` is (max_iter, step_tol, BDCA's rounding allowance).
    """
    max_iter, step_tol, rounding = stopping
    work = _workspace(problem)
    ends, counts = np.empty_like(starts), np.empty(len(starts), np.int32)
    reasons = np.empty(len(starts), np.int8)
    for index in range(len(starts)):
        u, v = starts[index, 0], starts[index, 1]
        at_x, k, reason = _phi(problem, u, v, work), 0, End.ITERATION_LIMIT.value
        while k < max_iter and reason == End.ITERATION_LIMIT:
            yu, yv = _argmin_g(problem, _grad_h(problem, u, v, work), (u, v), work)
            at_y, du, dv = _phi(problem, yu, yv, work), yu - u, yv - v
            d_squared = du * du + dv * dv
            if not math.isfinite(at_x + at_y + d_squared):
                reason = End.UNBOUNDED.value
                break
            if d_squared == 0:
                reason = End.CRITICAL_POINT.value
                break
            u, v, at_next, found = yu, yv, at_y, False
            for lam in lambdas:
                tu, tv = yu + (lam - 1) * du, yv + (lam - 1) * dv
                energy = _phi(problem, tu, tv, work)
                if _passes(method, rule, k, lam, d_squared, (at_x, at_y, energy)):
                    u, v, at_next, found = tu, tv, energy, True
                    break
            at_x, k = at_next, k + 1
            if math.sqrt(d_squared) < step_tol:
                reason = End.CRITICAL_POINT.value
            elif method == Rule.BDCA and not found and d_squared > rounding * max(abs(at_y), 1):
                reason = End.LINE_SEARCH_FAILED.value
        ends[index, 0], ends[index, 1], counts[index], reasons[index] = u, v, k, reason
    return ends, counts, reasons
