"""`ibdca.solve`: run a method on the user's own problem."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.driver import Run, Stopping, StopReason
from ibdca.algorithms.registry import OWN_PARAMETERS, dc_methods, method_named
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError, never
from ibdca.problems.plain import PlainProblem, Problem


@dataclass(frozen=True)
class Solution:
    """What `solve` returns.

    Attributes
    ----------
    x : ndarray
        The last point.
    energies : ndarray
        φ at the start and after each iteration.
    iterations : int
    stop_reason : StopReason
    """

    x: Array
    energies: Array
    iterations: int
    stop_reason: StopReason


def first_point(x0: ArrayLike) -> Array:
    try:
        x = np.array(x0, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"x0 must be an array of numbers: {error}") from error
    if x.size == 0 or not np.isfinite(x).all():
        raise InputError("x0 must hold at least one number, and only finite ones")
    return x


def start_run(
    problem: Problem,
    x0: ArrayLike,
    method: str,
    tuning: LineSearchParameters,
    stopping: Stopping,
    cancelled: CancelCheck = never,
) -> Run:
    steps, x, plain = (
        method_named(method, dc_methods()).steps,
        first_point(x0),
        PlainProblem(problem),
    )
    return Run(lambda at: steps(plain, at, tuning), plain.start(x), stopping, cancelled)


def solve(
    problem: Problem,
    x0: ArrayLike,
    method: str = "ibdca",
    *,
    lambda_bar: float = 10.0,
    beta: float = 0.5,
    alpha: float = 0.1,
    nm_power: int = 2,
    inertia: float | None = None,
    tol: float = 0.0,
    step_tol: float = 1e-8,
    max_iter: int = 1000,
    callback: Callable[[Array], object] | None = None,
) -> Solution:
    """Minimise a difference of convex functions, φ = g − h.

    Parameters
    ----------
    problem : Problem
        An object with the methods `phi`, `grad_h` and `argmin_g`.
    x0 : array_like
        The start, of any shape.
    method : {"ibdca", "dca", "bdca", "nmbdca", "adca", "inertial"}, or a registered name
    lambda_bar : float
        The first trial step, above 1, in units of the DCA step.
    beta : float
        The factor, between 0 and 1, that shrinks a refused step.
    alpha : float
        The decrease demanded of a step. Keep it below the strong convexity of g and h.
    nm_power : {1, 2}
        The power of λ in nmBDCA's test.
    inertia : float, optional
        The inertial method's θ, as a share of (ρ_g + ρ_h)/2. Those moduli of strong convexity are
        the problem's `moduli`, if it has that attribute, and else both `alpha`.
    tol : float
        Stop when φ changes by at most this share of itself. 0 turns the test off.
    step_tol : float
        Stop when the DCA step is shorter than this.
    max_iter : int
    callback : callable, optional
        Called with a copy of each new point. Returning True cancels the run.

    Raises
    ------
    InputError
        If a parameter is out of range, or the problem returns NaN or a wrong shape.
    """
    own: dict[str, float] = {"nm_power": nm_power} | (
        {} if inertia is None else {"inertia": inertia}
    )
    for name, value in own.items():
        OWN_PARAMETERS[name].require(value)
    run = start_run(
        problem,
        x0,
        method,
        LineSearchParameters(lambda_bar, beta, alpha, own),
        Stopping(max_iter, tol, step_tol),
    )
    for step in run:
        answer = callback(step.after.x.copy()) if callback else None
        if answer is True or answer is np.True_:
            break
    reason = run.stop_reason or StopReason.CANCELLED
    return Solution(run.iterate.x, np.array(run.energies), run.iterate.k, reason)
