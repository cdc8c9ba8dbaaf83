import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ibdca
import truth
from ibdca.problems.catalogue import EXAMPLES

PROBLEMS = {name: EXAMPLES[name].problem() for name in ("kink", "scad", "wells")}


def test_it_follows_its_definition():
    problem, alpha, start = PROBLEMS["wells"], 0.3, np.array([0.3, -0.1])

    def ibdca_step(z):
        y = np.array(problem.argmin_g(problem.grad_h(z)))
        d, lam = y - z, 1.5
        while lam > 1 and problem.phi(z + lam * d) > min(
            problem.phi(z) - alpha * lam * d @ d, problem.phi(y)
        ):
            lam *= 0.8
        return z + max(lam, 1) * d, d @ d

    xs, t, restarts = [start], 1, 0
    for _ in range(14):
        next_t = (1 + (1 + 4 * t**2) ** 0.5) / 2
        x, d_squared = ibdca_step(xs[-1] + (t - 1) / next_t * (xs[-1] - xs[-2:][0]))
        if problem.phi(x) > problem.phi(xs[-1]) - alpha * d_squared:
            x, next_t, restarts = ibdca_step(xs[-1])[0], (1 + 5**0.5) / 2, restarts + 1
        xs, t = [*xs, x], next_t
    seen = [start]
    options = {"lambda_bar": 1.5, "beta": 0.8, "alpha": alpha, "max_iter": 14}
    ibdca.solve(problem, start, "aibdca", callback=seen.append, **options)
    assert restarts
    np.testing.assert_allclose(seen, xs, atol=1e-10)


@given(
    st.sampled_from(sorted(PROBLEMS)),
    st.tuples(st.floats(-4, 4), st.floats(-4, 4)),
    st.floats(1.01, 20),
    st.floats(0.01, 0.39),
)
def test_its_energy_never_rises_and_it_ends_at_a_critical_point(name, start, lambda_bar, alpha):
    problem = PROBLEMS[name]
    found = ibdca.solve(problem, start, "aibdca", lambda_bar=lambda_bar, alpha=alpha)
    assert (np.diff(found.energies) <= 1e-14).all()
    np.testing.assert_allclose(problem.argmin_g(problem.grad_h(found.x)), found.x, atol=1e-6)


def test_momentum_that_leaves_the_domain_is_restarted():
    class Fenced:
        phi = staticmethod(lambda x: x[0] ** 2 / 2 if x[0] >= 0 else np.inf)
        grad_h, argmin_g = staticmethod(lambda x: 4 * x), staticmethod(lambda slope: slope / 5)

    found = ibdca.solve(Fenced, [3.1], "aibdca", lambda_bar=4.9)
    assert np.isfinite(found.energies).all() and 0 <= found.x[0] < 1e-6


@pytest.mark.parametrize("options", [{"preset": "paper-3"}, {"blur": "gaussian:1.5"}], ids=str)
def test_on_an_image_it_descends_faster_than_ibdca(options):
    noisy = ibdca.add_noise(truth.photograph(48), blur=options.get("blur"))
    ours, plain = (
        ibdca.denoise(noisy, method, tol=0, max_iter=40, **options).energies
        for method in ("aibdca", "ibdca")
    )
    assert (np.diff(ours) <= 0).all() and ours[:29].min() < plain[-1]
