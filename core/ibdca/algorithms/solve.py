"""`ibdca.solve`: run a method on the user's own problem."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.driver import Run, Stopping, StopReason
from ibdca.algorithms.registry import OWN_PARAMETERS, dc_methods, method_named, with_keys
from ibdca.algorithms.stationarity import measured_steps, rise_in_words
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
    measured: bool = True,
) -> Run:
    """Return the method's run from `x0`. If `measured`, each record has its `dca_norm`."""
    chosen, x, plain = method_named(method, dc_methods()), first_point(x0), PlainProblem(problem)
    steps = partial(measured_steps, chosen) if measured else chosen.steps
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
    **parameters: float,
) -> Solution:
    """Minimise a difference of convex functions, φ = g − h.

    Parameters
    ----------
    problem : Problem
        An object with the methods `phi`, `grad_h` and `argmin_g`.
    x0 : array_like
        The start, of any shape.
    method : {"ibdca", "dca", "bdca", "nmbdca", "adca", "inertial", "aibdca"}, or a registered name
        "aibdca" is this project's own extension of IBDCA, and not the paper's.
    lambda_bar : float
        The first trial step, above 1, in units of the DCA step.
    beta : float
        The factor, between 0 and 1, that shrinks a refused step.
    alpha : float
        The decrease demanded of a step. Keep it below the strong convexity of g and h.
    nm_power : {1, 2}
        The power of the step τ in nmBDCA's test.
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
    **parameters : float
        The parameters that a plug-in's method declared to `register_method`.

    Returns
    -------
    Solution
        The last point, the energies on the way, and why the run stopped.

    Raises
    ------
    InputError
        If a parameter is out of range, or the problem returns NaN or a wrong shape.

    Examples
    --------
    The double well φ = x⁴/4 − x²/2 has its minima at ±1.

    >>> import numpy as np, ibdca
    >>> class DoubleWell:
    ...     phi = staticmethod(lambda x: np.sum(x**4 / 4 - x**2 / 2))
    ...     grad_h = staticmethod(lambda x: x)
    ...     argmin_g = staticmethod(np.cbrt)
    >>> ibdca.solve(DoubleWell(), [0.3], "aibdca", lambda_bar=2).x.round(6).tolist()
    [1.0]
    """
    own: dict[str, float] = {"nm_power": nm_power} | (
        {} if inertia is None else {"inertia": inertia}
    )
    for name, value in own.items():
        OWN_PARAMETERS[name].require(value)
    chosen = method_named(method, dc_methods())
    keyed = with_keys(chosen.parameters, parameters)
    for name in keyed.keys() & parameters.keys():
        raise TypeError(f"solve() got the keyword {name!r}, which {method!r} does not have")
    run = start_run(
        problem,
        x0,
        method,
        LineSearchParameters(lambda_bar, beta, alpha, own | keyed),
        Stopping(max_iter, tol, step_tol),
        measured=False,
    )
    for step in run:
        answer = callback(step.after.x.copy()) if callback else None
        if answer is True or answer is np.True_:
            break
    if rise := rise_in_words(chosen, run.energies):
        warnings.warn(rise, RuntimeWarning, stacklevel=2)
    reason = run.stop_reason or StopReason.CANCELLED
    return Solution(run.iterate.x, np.array(run.energies), run.iterate.k, reason)
