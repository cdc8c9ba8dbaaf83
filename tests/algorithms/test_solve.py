import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import ibdca
from ibdca.algorithms.driver import Stopping
from ibdca.algorithms.registry import dc_methods
from ibdca.algorithms.solve import start_run
from ibdca.algorithms.step import Outcome
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.problems.catalogue import EXAMPLES

KINK, SCAD = EXAMPLES["kink"].problem(), EXAMPLES["scad"].problem()


def steps(problem, x0, method, search):
    run = start_run(problem, x0, method, search, Stopping(500, step_tol=1e-8))
    return list(run), run.stop_reason


class Quartic:
    def phi(self, x):
        return np.sum(x**4 / 4 - x**2 / 2)

    def grad_h(self, x):
        return x

    def argmin_g(self, slope):
        return np.cbrt(slope)


def test_example_1_ibdca():
    (first, second), reason = steps(KINK, (0.5, 1), "ibdca", LineSearchParameters(2, 0.5, 0.5))
    assert first.y.tolist() == first.after.x.tolist() == [1, 0]
    assert first.record.outcome is Outcome.FELL_BACK
    assert "The test φ ≤ φ(y)" in first.record.trials[0].refusal
    assert (second.y.tolist(), second.after.x.tolist()) == ([1.25, 0], [1.5, 0])
    assert (second.record.energy, reason) == (-1.125, "critical point")


@pytest.mark.parametrize(("alpha", "lam"), [(1, 2), (1.01, 1)])
def test_example_1_step_passes_only_for_alpha_up_to_1(alpha, lam):
    assert steps(KINK, (1, 0), "ibdca", LineSearchParameters(2, 0.5, alpha))[0][0].record.lam == lam


def test_example_1_bdca_fails_at_y():
    result = ibdca.solve(KINK, (0.5, 1), "bdca", lambda_bar=2)
    assert (result.x.tolist(), result.stop_reason) == ([1, 0], "line search failed")
    assert result.energies.tolist() == [0.875, -1]


def test_example_1_dca_halves_its_distance():
    path = [
        step.after.x for step in steps(KINK, (0.5, 1), "dca", LineSearchParameters(2, 0.5, 0.5))[0]
    ]
    assert [1.5 - point[0] for point in path[:20]] == [0.5**k for k in range(1, 21)]


def test_example_1_nmbdca_goes_uphill_and_still_arrives():
    path, _ = steps(KINK, (0.5, 1), "nmbdca", LineSearchParameters(2, 0.5, 0.5))
    assert path[0].record.energy > path[0].record.energy_y
    np.testing.assert_allclose(path[-1].after.x, (1.5, 0), atol=1e-6)


@pytest.mark.parametrize(("method", "end"), [("dca", (2, 0)), ("ibdca", (0, 0))])
def test_example_2(method, end):
    result = ibdca.solve(SCAD, (2.2, 0.4), method, lambda_bar=3, beta=0.7, alpha=0.2)
    np.testing.assert_allclose(result.x, end, atol=1e-7)


@given(st.floats(-4, 4))
def test_scad_matches_its_definition(t):
    def g(s):
        return abs(s) + s**2 / 5 + max(abs(s) - 2, 0) ** 2

    def h(s):
        a = abs(s)
        return s**2 / 5 + (0 if a <= 1 else (a - 1) ** 2 / 2 if a < 2 else a - 1.5)

    x = np.array([t, 0.0])
    assert SCAD.phi(x) == pytest.approx(g(t) - h(t), abs=1e-12)
    assert SCAD.grad_h(x)[0] == pytest.approx((h(t + 1e-6) - h(t - 1e-6)) / 2e-6, abs=1e-5)
    best = minimize_scalar(lambda s: g(s) - t * s, bounds=(-9, 9), options={"xatol": 1e-9})
    assert SCAD.argmin_g(x)[0] == pytest.approx(best.x, abs=1e-5)


@given(
    st.sampled_from([(KINK, 1, -1.125), (SCAD, 0.4, 0)]),
    st.tuples(st.floats(-4, 4), st.floats(-4, 4)),
    st.builds(
        LineSearchParameters, st.floats(1.01, 20), st.floats(0.1, 0.9), st.floats(0.01, 0.39)
    ),
)
def test_ibdca_guarantees(example, start, search):
    problem, rho, least = example
    records = [step.record for step in steps(problem, start, "ibdca", search)[0]]
    for record in records:
        assert record.energy <= record.energy_y <= record.energy_x - rho * record.d_squared + 1e-12
    assert (
        sum(r.d_squared for r in records)
        <= (problem.phi(np.array(start, float)) - least) / rho + 1e-12
    )


@pytest.mark.parametrize("method", dc_methods())
def test_every_method_solves_a_smooth_problem_of_any_shape(method):
    result = ibdca.solve(Quartic(), [[0.3, 2.0], [1.5, 0.9]], method, lambda_bar=2)
    np.testing.assert_allclose(np.abs(result.x), np.ones((2, 2)), atol=1e-6)
    assert result.stop_reason is ibdca.StopReason.CRITICAL_POINT
    assert len(result.energies) == result.iterations + 1


def test_each_way_of_stopping_has_its_name():
    class Falling(Quartic):
        def phi(self, x):
            return -np.sum(x**2) / 4

        def argmin_g(self, slope):
            return 2 * slope

    assert ibdca.solve(Falling(), [1.0]).stop_reason == "unbounded"
    assert ibdca.solve(Quartic(), [9.0], "dca", max_iter=2).stop_reason == "iteration limit"
    assert ibdca.solve(Quartic(), [9.0], "dca", tol=1e-3).stop_reason == "converged"
    cancelled = ibdca.solve(Quartic(), [9.0], callback=lambda x: True)
    assert (cancelled.stop_reason, cancelled.iterations) == ("cancelled", 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lambda_bar": 1}, "lambda_bar must be a number strictly between 1 and"),
        ({"beta": 1}, "beta must be a number strictly between 0 and 1"),
        ({"alpha": math.nan}, "alpha must be a number of at least 0, not nan"),
        ({"tol": math.inf}, "tol must be"),
        ({"max_iter": 2.5}, "whole number"),
        ({"method": "admm"}, "one of ibdca, dca, bdca, nmbdca"),
        ({"x0": [math.nan]}, "finite"),
        ({"problem": object()}, "has no phi"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises(ibdca.InputError, match=message):
        ibdca.solve(**{"problem": Quartic(), "x0": [2.0], **options})


@pytest.mark.parametrize(("returned", "message"), [([1, 2], "shape"), ([math.nan], "NaN")])
def test_a_faulty_problem_is_named(returned, message):
    problem = Quartic()
    problem.argmin_g = lambda slope: returned
    with pytest.raises(ibdca.InputError, match=f"argmin_g returned {message}"):
        ibdca.solve(problem, [2.0])
