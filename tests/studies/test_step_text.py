"""Every sentence is held to finite differences of φ, computed here from the formulas."""

import numpy as np
import pytest

from ibdca.algorithms.method import StepPart
from ibdca.stored.lessons import LessonStep
from ibdca.stored.setups import LineSetup, PlaneSetup
from ibdca.studies.one_dimension import line_view
from ibdca.studies.plane.landscape import sketch, survey
from ibdca.studies.plane.paths import error_figures, summary, trace, view_step
from ibdca.studies.step_text import pseudocode, sentence

G = "a*u^2 + b*v^2 + c*abs(u - v) + d*abs(v)"
H = "p*sqrt(u^2 + v^2 + 0.01) + q*(u^2 + v^2) + r*u"


def phi(point, a, b, c, d, p, q, r):
    u, v = point
    g = a * u**2 + b * v**2 + c * abs(u - v) + d * abs(v)
    return g - p * np.sqrt(u**2 + v**2 + 0.01) - q * (u**2 + v**2) - r * u


@pytest.mark.parametrize("method", ["bdca", "bdca-fallback", "nmbdca", "ibdca"])
def test_what_is_said_of_a_step_is_true(method):
    random, said = np.random.default_rng(0), set()
    for _ in range(60):
        values = random.uniform([1, 1, -2, -2, 0, 0, -3], [2, 2, 2, 2, 3, 0.8, 3])
        letters = dict(zip("abcdpqr", np.maximum(values, [0] * 6 + [-3]).tolist(), strict=True))
        setup = PlaneSetup("own", g=G, h=H, letters=letters, alpha=random.uniform(0.05, 2))
        land = sketch(setup.problem(), setup.box)
        path = trace(land, tuple(random.uniform(-3, 3, 2)), method, setup.tuning(method))
        for k, step in enumerate(path.steps[:4], 1):
            if step.record.d_norm < 1e-2:
                break
            view = view_step(land, path, k)
            at_x, at_y = (
                (phi(at + 2e-4 * step.d, **letters) - phi(at + 1e-4 * step.d, **letters)) / 1e-4
                for at in (step.x, step.y)
            )
            text = f"{sentence(view, StepPart.DIRECTION)} {sentence(view)}"
            slack, end = 2e-3 * step.record.d_squared, phi(step.after.x, **letters)
            claims = {
                "descends at x": at_x < slack,
                "climbs at x": at_x > -slack,
                "descends at y": at_y < slack,
                "climbs at y": at_y > -slack,
                "is level at y": abs(at_y) < slack,
                "is too large": -at_y < setup.alpha * step.record.d_squared + slack,
                "went uphill": end > phi(step.y, **letters),
                "lowered φ": end < phi(step.x, **letters),
            }
            said |= (made := {claim for claim in claims if claim in text})
            assert all(claims[claim] for claim in made), (text, letters)
            for line in pseudocode(path.method, view):
                if line.passes is not None:
                    left, right = map(float, line.numbers.replace("−", "-").split(" ≤ "))
                    assert line.passes == (left <= right)
    assert {"descends at y", "climbs at y", "lowered φ"} <= said


def own(g, h, start, method):
    setup = PlaneSetup("own", start, g=g, h=h)
    land = survey(setup.problem(), setup.box)
    return land, trace(land, start, method, setup.tuning(method))


def test_a_search_that_fails_for_alpha_is_not_blamed_on_the_slope():
    land, path = own("u^2+v^2", "2*sqrt(u^2+v^2+0.01)", (1.89, -0.84), "bdca")
    text = sentence(view_step(land, path, 1))
    assert "α = 0.5 is too large" in text and "climbs" not in text


def test_no_run_converges_on_an_unbounded_problem():
    land, path = own("u^2+v^2", "2*u^2+v^2", (0.5, 1), "dca")
    assert error_figures(land, [path])[0].title == "φ, which has no minimum"
    assert path.rate.kind == "none"


def test_a_trapped_run_levels_off():
    setup = PlaneSetup().with_example("scad")
    land = survey(setup.problem(), setup.box)
    path = trace(land, setup.start, "dca", setup.tuning("dca"))
    assert error_figures(land, [path])[0].series[0].y[-1] == pytest.approx(1.5)
    assert summary(land, [path])[1][0][-1].startswith("not the minimum")


@pytest.mark.parametrize("x", [-4.0, 3.0, 10.0, 12.0, 20.0])
def test_one_pixels_step_is_a_soft_threshold(x):
    z = x - 15 / 1.83 * (x - 12) / (9 + (x - 12) ** 2)
    expected = np.sign(z) * max(abs(z) - 3.41 / 1.83, 0)
    assert line_view(LineSetup("pixel", x)).y == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("c", "is_convex"), [(1.7, True), (1.2, False)])
def test_h_is_called_not_convex_only_below_the_bound(c, is_convex):
    assert ("not convex" not in line_view(LineSetup("pixel", 12.0, {"c": c})).sentence) == is_convex


@pytest.mark.parametrize(
    ("g", "h", "words"),
    [
        ("x", "0", "no lowest point"),
        ("x^2", "log(x)", "no finite value"),
        ("1/0", "0", "no finite"),
    ],
)
def test_a_broken_problem_on_the_line_says_so(g, h, words):
    view = line_view(LineSetup("own", -1.0, g=g, h=h))
    assert view.y is None and words in view.sentence


@pytest.mark.parametrize(("method", "tried"), [("ibdca", [4, 2]), ("bdca", [4, 2.5]), ("dca", [])])
def test_the_line_shows_each_trial_where_it_lies(method, tried):
    # φ = x²/2, and the DCA step from 2 halves x.
    setup = LineSetup("own", 2.0, {}, "x^2", "x^2/2", method=method, lambda_bar=4, beta=0.5)
    view = line_view(setup)
    marks = [s for s in view.figures[0].series if s.label in ("refused", "accepted")]
    places = np.concatenate([[], *(mark.x for mark in marks)])
    assert places == pytest.approx([2 - lam for lam in tried], abs=1e-5)
    assert np.concatenate([[], *(mark.y for mark in marks)]) == pytest.approx(places**2 / 2)
    assert view.next_x == pytest.approx(2 - (tried or [1])[-1], abs=1e-5)


def test_a_stored_lesson_on_the_line_still_shows_dca():
    assert line_view(LessonStep("line").line()).step is None
