import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ibdca
from ibdca.algorithms.registry import FIRST_IN_THE_PLANE, METHODS
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.kernels.operations import End
from ibdca.problems.catalogue import EXAMPLES
from ibdca.problems.formula import FormulaError
from ibdca.problems.plane import PlaneProblem
from ibdca.stored.setups import PlaneSetup
from ibdca.studies.plane.landscape import contains, survey
from ibdca.studies.plane.many_starts import run_many
from ibdca.studies.plane.paths import trace

BOX = (-3, 3, -3, 3)
SEARCH = LineSearchParameters(3, 0.5, 0.1)


def landscape(name, typed=False):
    example = EXAMPLES[name]
    return survey(PlaneProblem(example.g, example.h) if typed else example.problem(), example.view)


def own_path(name, method, typed=False):
    return trace(
        landscape(name, typed),
        EXAMPLES[name].start,
        method,
        LineSearchParameters(**EXAMPLES[name].search),
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-u^2", -4),
        ("2^-1^2 * 2**3", 4),
        ("u - v - 1", -2),
        ("12 / u / v", 2),
        ("max(u, v, 2.5) − min(.5, 1e-1)", 2.9),
        ("sqrt(abs(u - 11)) + log(exp(v))", 6),
        ("cos(pi) + sin(0) + e", math.e - 1),
        ("|u - v| + ||u| - 7|", 6),
        ("2|u - v||v| - |u - (2|v|)|^2", -10),
        ("2u^2 - 3uv + u^2v", 2),
        ("(u + 1)(v - 1) / 2 + 2sqrt(2u)", 7),
        ("|max(2|u|, v)| + 1e1u", 24),
        ("x^2 + 2xy - |y|", 13),
    ],
)
def test_formulas_mean_what_they_do_on_paper(text, value):
    assert PlaneProblem(text, "0").phi(np.array([2.0, 3.0])) == pytest.approx(value)


@pytest.mark.parametrize(
    ("g", "h", "letters", "sliders", "value"),
    [
        ("x^2 + a*y", "y", {"a": 2}, ["a"], 7),
        ("u^2 + x*v", "y", {}, ["x", "y"], 6),
        ("x^2", "v", {}, ["x"], -2),
        ("x^2", "y", {"x": 5}, ["x", "y"], 24),
    ],
)
def test_x_and_y_are_variables_only_where_they_cannot_be_sliders(g, h, letters, sliders, value):
    setup = PlaneSetup("own", g=g, h=h, letters=letters)
    assert (list(setup.sliders), setup.problem().phi(np.array([2.0, 3.0]))) == (sliders, value)


@given(st.tuples(st.floats(0.2, 2), st.floats(2.1, 4)))
def test_gradients_match_finite_differences(point):
    problem = PlaneProblem(
        "0", "u^v / (1 + sqrt(u*v)) - log(v)*exp(-u) + max(u, v)^3 + sin(u)*cos(abs(v))"
    )
    x = np.array(point)
    expected = [(problem.phi(x - e) - problem.phi(x + e)) / 2e-6 for e in 1e-6 * np.eye(2)]
    assert problem.grad_h(x) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("u2", 1, "an operator"),
        ("1/2u", 3, "two things"),
        ("e^-2u", 4, "two things"),
        ("2tan(u)", 1, "unknown"),
        ("|u + (v|)", 8, "expected a number"),
        ("|u", 2, "expected '\\|'"),
        ("u + (v", 6, "expected '\\)'"),
        ("max(u)", 5, "expected ','"),
        ("__import__('os')", 0, "unknown"),
        ("u.real", 1, "an operator"),
        ("", 0, "the end"),
        ("1e999", 0, "too large"),
        ("(" * 30 + "u" + ")" * 30, 25, "nested at most 24"),
        ("u+" * 200 + "u", 400, "at most 400"),
    ],
)
def test_a_syntax_error_points_to_its_place(text, position, cause):
    with pytest.raises(FormulaError, match=cause) as caught:
        PlaneProblem(text, "0")
    assert caught.value.position == position


TOKENS = st.sampled_from([*"uvx|()+-*/^,.0 ²٣", "max(", "abs(", "log(", "9e9", "pi"])
FORMULAS = st.recursive(
    st.sampled_from(["u", "v", "0", "2", "1e300"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "({}+{})",
                "({}-{})",
                "{}*{}",
                "{}/{}",
                "({})^{}",
                "max({},{})",
                "log({})",
                "sqrt({})",
                "exp({})",
                "abs({})",
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=6,
)


@given(st.text() | st.lists(TOKENS).map("".join))
def test_any_text_parses_or_is_refused_at_a_place(text):
    try:
        assert isinstance(PlaneProblem(text, "0").phi(np.ones(2)), float)
    except FormulaError as error:
        assert 0 <= error.position <= len(text)


@pytest.mark.filterwarnings("error")
@given(FORMULAS, FORMULAS)
def test_any_problem_stops_with_a_reason_or_a_clear_error(g, h):
    try:
        result = ibdca.solve(PlaneProblem(g, h), (0.7, 1.3), max_iter=5)
    except ibdca.InputError as error:
        assert "phi is" in str(error) or "NaN" in str(error)
    else:
        assert np.isfinite(result.energies).all()


@pytest.mark.parametrize("name", EXAMPLES)
def test_closed_forms_match_their_formulas(name):
    closed, typed = EXAMPLES[name].problem(), PlaneProblem(EXAMPLES[name].g, EXAMPLES[name].h)
    for x in np.random.default_rng(0).uniform(-4, 4, (200, 2)):
        assert closed.phi(x) == pytest.approx(typed.phi(x), abs=1e-12)
        assert closed.grad_h(x) == pytest.approx(slope := typed.grad_h(x), abs=1e-12)
        assert closed.argmin_g(slope) == pytest.approx(typed.argmin_g(slope), abs=1e-7)


@pytest.mark.parametrize(
    ("g", "slope", "expected"),
    [
        ("u^2 + v^2 + 3*abs(u - v)", (1, 3), (1, 1)),
        ("u^2 + v^2 + 5*sqrt((u - 1)^2 + (v - 2)^2)", (1, 1), (1, 2)),
        ("u^2 + v^2 - log(u) - log(v)", (1, -1), (1, 0.5)),
        ("(u - 900)^2 + exp(v)", (0, 1), (900, 0)),
    ],
)
def test_typed_subproblems_at_slanted_kinks_tips_barriers_and_afar(g, slope, expected):
    problem = PlaneProblem(g, "0")
    problem.grad_h(np.array([0.3, 2.0]))
    assert problem.argmin_g(np.array(slope, float)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("method", FIRST_IN_THE_PLANE)
def test_example_1_typed_in_gives_the_built_in_iterates(method):
    typed, closed = own_path("kink", method, typed=True), own_path("kink", method)
    shared = min(len(typed.points), len(closed.points))
    np.testing.assert_allclose(typed.points[:shared], closed.points[:shared], atol=1e-6)
    np.testing.assert_allclose(typed.points[-1], closed.points[-1], atol=1e-6)
    assert typed.stop_reason == closed.stop_reason


@pytest.mark.parametrize("method", [n for n, m in METHODS.items() if m.compiled is not None])
@pytest.mark.parametrize("name", [*EXAMPLES, "typed"])
@pytest.mark.parametrize("power", [1, 2])
def test_the_compiled_runs_equal_the_one_definition_start_by_start(name, method, power):
    problem = (
        EXAMPLES[name].problem()
        if name in EXAMPLES
        else PlaneProblem("u^2 + v^2 + abs(u - v)", "u*v/2 + u")
    )
    search = {"lambda_bar": 3, "beta": 0.7, "alpha": 0.2, "nm_power": power}
    starts = np.random.default_rng(0).uniform(-3, 3, (100 if name == "scad" else 10, 2))
    for start, *compiled in zip(
        starts,
        *run_many(problem, starts, METHODS[method], LineSearchParameters(3, 0.7, 0.2, search)),
        strict=True,
    ):
        result = ibdca.solve(
            problem, start, method, step_tol=problem.step_tol, max_iter=problem.max_iter, **search
        )
        assert [list(compiled[0]), compiled[1], End(compiled[2]).name] == [
            list(result.x),
            result.iterations,
            result.stop_reason.name,
        ]


def test_a_million_starts(cli):
    status, out, _ = cli("basins", "--example", "scad", "--starts", 1_000_000, "--json")
    shares = {
        m: {tuple(e["point"]): e["count"] / 1e6 for e in ends}
        for m, ends in json.loads(out).items()
    }
    assert status == 0
    assert shares["dca"] == pytest.approx(
        {(2, 2): 1 / 9, (0, 2): 2 / 9, (2, 0): 2 / 9, (0, 0): 4 / 9}, abs=0.003
    )
    assert shares["ibdca"] == {(0, 0): 1}
    assert 0.97 < shares["nmbdca"][0, 0] < 1


def test_critical_points_and_kinks_are_found_and_classified():
    land = landscape("scad")
    on_map = {c.point: c.is_minimum for c in land.critical if contains(land.box, c.point)}
    assert on_map == {(0, 0): True, (0, 2): False, (2, 0): False, (2, 2): False}
    assert np.abs(land.kinks).min(axis=1).max() < 1e-6
    assert land.rho == pytest.approx(0.4, abs=1e-6)
    wells = landscape("wells")
    minima = sorted(abs(c.point[0]) for c in wells.critical if c.is_minimum)
    assert minima == pytest.approx(np.sqrt([0.7, 0.7, 1.3, 1.3]))
    assert (len(wells.critical), len(wells.kinks)) == (9, 0)
    assert sum(c.is_minimum for c in landscape("ripples").critical) == 25


@pytest.mark.parametrize(
    ("name", "method", "kind", "value"),
    [
        ("kink", "ibdca", "finite", 0),
        ("kink", "dca", "linear", 0.5),
        ("scad", "dca", "linear", 1 / 6),
        ("flat", "dca", "sublinear", -0.5),
    ],
)
def test_fitted_rates_are_those_of_the_theory(name, method, kind, value):
    rate = own_path(name, method).rate
    assert (rate.kind, rate.value) == (kind, pytest.approx(value, abs=0.03))


@pytest.mark.parametrize(
    ("g", "h", "flaw", "shows_it"),
    [
        ("u^4 - u^2 + v^2", "0", "g is not convex", lambda u, v: 12 * u**2 < 2),
        ("u^2 + v^2", "u^3/9", "h is not convex", lambda u, v: u < 0),
        ("u^2 + v^2", "max(u, v + 1)", "h is not smooth", lambda u, v: abs(u - v - 1) < 1e-6),
        ("u^2 + v^2", "sqrt(u^2 + v^2)", "h is not smooth", lambda u, v: abs(u) + abs(v) < 1e-6),
    ],
)
def test_a_broken_assumption_comes_with_a_witness(g, h, flaw, shows_it):
    found = survey(PlaneProblem(g, h), BOX).flaws[0]
    assert found.text.startswith(flaw)
    assert shows_it(*found.witness)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_meet_the_assumptions(name):
    assert landscape(name, typed=True).flaws == ()


@pytest.mark.parametrize(
    ("g", "h"), [("u^2 + v^2", "2*u^2"), ("u + v^2", "0"), ("u^2 + v^2", "u^2 + u")]
)
def test_an_unbounded_problem_stops_with_that_reason(g, h):
    path = trace(survey(PlaneProblem(g, h), BOX), (1, 1), "dca", SEARCH)
    assert (path.stop_reason, path.rate.kind) == ("unbounded", "none")
