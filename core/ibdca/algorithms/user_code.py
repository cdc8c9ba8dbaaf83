"""Running a user's generator of points as a method, and blaming its faults on their line."""

import contextlib
import inspect
import itertools
import math
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ibdca.algorithms.step import Outcome, Record, Step
from ibdca.algorithms.tuning import MOST_TRIALS, LineSearchParameters
from ibdca.arrays import Array
from ibdca.errors import Cancelled, InputError, require_number
from ibdca.parameter import Parameter
from ibdca.problems.protocol import DCProblem, Iterate, SubproblemSolution, Unbounded


class PluginError(InputError):
    """A fault in the user's own code."""


def place_of(function: object, line: int | None = None) -> tuple[str, str]:
    """Return the file that defines a function, and "FILE, line N" for `line` or its first."""
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)  # type: ignore[arg-type]
    file = code.co_filename if code else ""
    return file, f"{Path(file).name}, line {line or code.co_firstlineno}" if code else "its code"


@contextlib.contextmanager
def blaming(file: str) -> Iterator[None]:
    """Turn any fault into a `PluginError` that names the last line of `file` that ran."""
    try:
        yield
    except (Cancelled, Unbounded, PluginError):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        frame = next((f for f in reversed(frames) if f.filename == file), frames[-1])
        name, line, cause = frame.filename, frame.lineno, str(error)
        if isinstance(error, SyntaxError) and error.filename == file:
            name, line, cause = file, error.lineno, error.msg
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        raise PluginError(f"{Path(name).name}, line {line}: {kind}{cause}".rstrip(": ")) from error


class Ray:
    """The DCA step d = y − x from a point, with φ along it, as the built-in methods compute them.

    Iterating gives each λ with φ(x + λd), which is computed only as far as it is read.
    """

    def __init__(self, users: "UsersProblem", at: Iterate, lambdas: list[float]) -> None:
        self._users, self._x, self._lambdas = users, at.x, lambdas
        self._found = found = users._solve(at, lambdas)
        self._energies = {1.0: found.energy}
        self.phi_x, self.phi_y, self.d_squared = at.energy, found.energy, found.d_squared

    def __iter__(self) -> Iterator[tuple[float, float]]:
        ahead = self._found.trial_energies
        offsets = [lam - 1 for lam in self._lambdas[len(ahead) :]]
        later = self._users._problem.energies_on_ray(self._x, self._found.y, offsets)
        for lam, energy in zip(self._lambdas, itertools.chain(ahead, later), strict=True):
            self._users._evaluations += 1
            self._energies[lam] = energy
            yield lam, energy

    def point(self, lam: float) -> Array:
        """Return x + λd."""
        users, y = self._users, self._found.y
        point = y if lam == 1 else users._problem.point_on_ray(self._x, y, lam - 1)
        users._known = replace(users._known, x=point, energy=self._energies.get(lam, math.nan))
        return users._point(point)


class UsersProblem:
    """The problem as a user's method gets it.

    Arrays are copies, which the method may change. The copying and checking is off the clock, and
    the inner solver's warm start is carried along.
    """

    def __init__(self, problem: DCProblem, at: Iterate, tuning: LineSearchParameters) -> None:
        self._problem, self._known = problem, at
        self._last: SubproblemSolution | None = None
        self._unclocked = 0.0
        self._solves = self._evaluations = 0
        self._timed_alike = True
        self.lambda_bar, self.beta, self.alpha = tuning.lambda_bar, tuning.beta, tuning.alpha

    def ray(self, x: ArrayLike, lambdas: Iterable[float]) -> Ray:
        trials = list(map(float, itertools.islice(lambdas, MOST_TRIALS)))
        return Ray(self, self._at(self._point(x)), trials)

    def phi(self, x: ArrayLike) -> float:
        self._timed_alike = False
        return self._at(self._point(x)).energy

    def dca_point(self, x: ArrayLike) -> Array:
        self._timed_alike = False
        return self._point(self._solve(self._at(self._point(x)), []).y)

    def _solve(self, at: Iterate, trials: list[float]) -> SubproblemSolution:
        self._last = found = self._problem.propose(at, trials)
        self._solves += 1
        self._evaluations += 1
        self._known = Iterate(self._known.k, found.y, found.energy, found.warm_start)
        return found

    def grad_h(self, x: ArrayLike) -> Array:
        return self._problem.grad_h(self._point(x))

    def argmin_g(self, slope: ArrayLike) -> Array:
        y, warm_start = self._problem.argmin_g(self._point(slope), self._known)
        self._solves += 1
        self._known = Iterate(self._known.k, y, math.nan, warm_start)
        return self._point(y)

    @contextlib.contextmanager
    def _off_the_clock(self) -> Iterator[None]:
        began, before = time.perf_counter(), self._unclocked
        yield
        self._unclocked = before + time.perf_counter() - began

    def _point(self, x: ArrayLike) -> Array:
        with self._off_the_clock():
            like, given = self._known.x, np.asarray(x)
            if given.shape != like.shape or given.dtype.kind not in "iuf":
                found = f"shape {given.shape}" if given.dtype.kind in "iuf" else f"{x!r:.30}"
                raise InputError(f"a point must be real numbers of shape {like.shape}, not {found}")
            with np.errstate(over="ignore"):
                point = given.astype(like.dtype, order="C")
            if not np.isfinite(point).all():
                raise InputError("a point must not hold NaN or infinite values")
            return point

    def _at(self, x: Array) -> Iterate:
        with self._off_the_clock():
            is_known = not math.isnan(self._known.energy) and np.array_equal(x, self._known.x)
        if not is_known:
            self._evaluations += 1
            self._known = replace(self._known, x=x, energy=self._problem.energy(x))
        return self._known


def _point_and_lambda(yielded: Any, shape: tuple[int, ...]) -> tuple[Any, float | None]:
    """Split what a method yielded into its point and its λ.

    A point in the plane may be a pair too, but of mere numbers.
    """
    if isinstance(yielded, tuple) and len(yielded) == 2 and np.shape(yielded[0]) == shape:
        require_number("its λ", yielded[1], 0, 1e12)
        return yielded[0], float(yielded[1])
    return yielded, None


def point_at_lambda_one(x: Array, after: Array, lam: float) -> Array:
    """Return the y for which `after` is x + λ(y − x)."""
    return after if lam in (0, 1) else x + (after - x) / lam


def _step_to(problem: DCProblem, at: Iterate, after: Iterate, lam: float | None) -> Step:
    """Return the step between two of a plug-in's points."""
    y = point_at_lambda_one(at.x, after.x, lam or 1)
    record = Record(
        k=at.k,
        energy_x=at.energy,
        energy_y=after.energy if y is after.x else problem.energy(y),
        energy=after.energy,
        d_squared=float(np.square(y - at.x).sum(dtype=float)),
        lam=1.0 if lam is None else lam,
        trials=(),
        outcome=Outcome.PLAIN,
        inner_iterations=0,
        lam_is_known=lam is not None,
    )
    return Step(record, at.x, y, Iterate(at.k + 1, after.x, after.energy))


def steps_of(
    points: Callable[..., Iterator[Any]],
    parameters: Mapping[str, Parameter],
    problem: DCProblem,
    at: Iterate,
    tuning: LineSearchParameters,
) -> Iterator[Step]:
    """Run a user's generator, which takes `parameters` by keyword, as a method's steps."""
    users, (file, place) = UsersProblem(problem, at, tuning), place_of(points)
    try:
        for parameter in parameters.values():
            parameter.require(tuning[parameter])
        keywords = {name: float(tuning[parameter]) for name, parameter in parameters.items()}
        if keywords:
            inspect.signature(points).bind(users, at.x, **keywords)
    except (InputError, TypeError) as error:
        raise PluginError(f"{place}: {error}") from error
    with blaming(file):
        generator = points(users, users._point(at.x), **keywords)
    if not inspect.isgenerator(generator):
        raise PluginError(f"{place}: a method must yield its points")
    for number in itertools.count():
        with blaming(file):
            try:
                yielded = next(generator)
            except StopIteration:
                return
        # The stopping rule needs one value of φ, whether or not the method asked for it.
        solves, evaluations = users._solves, users._evaluations
        with users._off_the_clock():
            try:
                x, lam = _point_and_lambda(yielded, at.x.shape)
                after = users._at(users._point(x))
                if not math.isfinite(after.energy):
                    raise InputError(f"φ is {after.energy} there")
            except (ValueError, TypeError) as error:
                line = generator.gi_frame and generator.gi_frame.f_lineno
                raise PluginError(
                    f"{place_of(points, line)[1]}: it yielded a bad point: {error}"
                ) from error
            step = _step_to(problem, at, after, lam)
        stood_still = step.record.d_squared == 0
        if stood_still and users._last and users._last.d_squared == 0:
            return
        if stood_still and number == 0:  # It yields its start first.
            continue
        timed_alike = users._timed_alike and users._evaluations == evaluations
        record = replace(
            step.record, solves=solves, evaluations=max(evaluations, 1), timed_alike=timed_alike
        )
        step = replace(step, record=record, unclocked=users._unclocked)
        users._unclocked, users._solves, users._evaluations = 0.0, 0, 0
        yield step
        at = step.after
