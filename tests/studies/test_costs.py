"""Races are fair: costs are counted, stalls are named, and no gap dives."""

import math
from collections import Counter
from dataclasses import replace
from inspect import signature

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ibdca
import truth
from ibdca.algorithms.driver import Stopping
from ibdca.algorithms.parameters import PARAMETERS
from ibdca.algorithms.plugins import TAKEN_KEYWORDS
from ibdca.algorithms.registry import METHODS, SHARED_KEYWORDS, dc_methods
from ibdca.algorithms.solve import start_run
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.exports.figure_export import save_figures
from ibdca.exports.ticks import tick_labels
from ibdca.generators import exhaust
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.problems.catalogue import EXAMPLES
from ibdca.stored.project import Curves
from ibdca.studies.costs import choose_target, costs_to_target, performance_profile
from ibdca.studies.curves import curve_figure
from ibdca.studies.images.race import Race
from ibdca.studies.results import RunResult, formatted, table
from ibdca.style import Style

WELLS, SEARCH = EXAMPLES["wells"].problem(), LineSearchParameters(6, 0.5, 0.3)


def race(methods, preset="paper-3", **overrides):
    scene = make_frame(truth.photograph(64), noise=Noise())
    running = Race(measure(scene), Settings(preset=preset, overrides=overrides), methods, 0)
    return running, exhaust(running.results())


def run_with(energies, stop_reason="converged", **fields):
    counts, blank = tuple(range(len(energies))), (None,) * len(energies)
    curves = Curves(counts[-1], counts, tuple(energies), blank, blank, blank, counts, counts)
    return RunResult("", Style(), curves, stop_reason, method="dca", **fields)


def boosted(problem, x, reach):
    while True:
        y = problem.dca_point(x)
        far = x + reach * (y - x)
        x, lam = (far, reach) if problem.phi(y) > problem.phi(far) else (y, 1)
        yield x, lam


@pytest.mark.parametrize("method", [*dc_methods(), "mine"])
def test_the_counted_costs_are_the_calls_that_the_problem_gets(method):
    def mine(problem, x):
        while True:
            x = problem.dca_point(x)
            problem.phi(2 * x), problem.phi(x)
            yield x

    ibdca.register_method("mine", mine)
    calls = Counter()

    class Counting:
        def __getattr__(self, name):
            function = getattr(WELLS, name)
            return function and (lambda x: (calls.update([name]), function(x))[1])

    run = start_run(Counting(), [0.3, -0.1], method, SEARCH, Stopping(8), measured=False)
    records = [step.record for step in run]
    assert sum(record.solves for record in records) == calls["argmin_g"]
    assert sum(record.evaluations for record in records) == calls["phi"] - 1


@pytest.mark.parametrize("method", [*dc_methods(), "boosted"])
def test_d_is_the_dca_step_from_the_iterate_for_every_method(method):
    ibdca.register_method("boosted", boosted, parameters={"reach": (3, 1, 9)})
    x = np.array([0.3, -0.1])
    for step in start_run(WELLS, x, method, SEARCH, Stopping(6)):
        expected = np.linalg.norm(WELLS.argmin_g(WELLS.grad_h(x)) - x)
        assert step.record.dca_norm == pytest.approx(expected)
        x = step.after.x


def test_on_an_image_every_method_starts_with_the_same_d():
    lengths = [run.curves.d_norm[1] for run in race(list(METHODS), max_iter=2)[1]]
    assert lengths == pytest.approx([lengths[0]] * len(METHODS))


def test_a_stall_is_named_and_keeps_its_released_reason():
    runs = race(["dca", "ibdca"], c=5)[1]
    assert [run.stop_reason for run in runs] == ["converged"] * 2
    assert [row[-1] for row in table(runs, True)[1]] == ["stalled", "converged"]
    assert [each.label for each in curve_figure(runs, "gap").series] == ["DCA (stalled)", "IBDCA"]
    assert runs[0].curves.psnr[-1] < runs[1].curves.psnr[-1] - 5
    costs = costs_to_target(runs, choose_target(runs))
    assert (costs[0][0], costs[1][0]) == (math.inf, runs[1].curves.iterations)
    assert formatted(["Solves to target"], [[math.inf]]) == [["not reached"]]


@pytest.mark.parametrize("preset", ["paper-3", "auto"])
def test_sound_runs_are_not_called_stalled(preset):
    assert not any(run.stalled for run in race(list(METHODS), preset)[1])


def test_a_run_that_starts_near_the_answer_has_not_stalled():
    (run,) = race(["dca"], "auto", tol=0.05)[1]
    first, last = run.curves.energy[0], run.lowest_energy
    (longer,) = race(["dca"], "auto", tol=0, max_iter=20)[1]
    assert last - longer.lowest_energy > 0.1 * (first - last)  # Its own fall is no yardstick.
    assert run.ending == "converged"


def test_a_plug_in_that_gives_up_has_stalled():
    ibdca.register_method("once", lambda problem, x: (problem.dca_point(x) for _ in "1"))
    (run,) = race(["once"])[1]
    assert (run.stop_reason, run.ending) == ("critical point", "stalled")


def test_the_lowest_runs_gap_does_not_dive():
    running, runs = race(["ibdca", "dca", "aibdca"])
    reference = exhaust(running.reference_energy())
    referenced = [
        RunResult(r.label, r.style, r.curves, "", reference_energy=reference) for r in runs
    ]
    for shown, title in ((referenced, "Energy gap"), (runs, "Energy gap, estimated")):
        figure = curve_figure(shown, "gap")
        assert figure.title == title
        assert all(series.y[-1] > 0.5 * series.y[-2] for series in figure.series)


def test_without_a_reference_a_linear_rate_is_still_a_straight_line():
    gaps = 0.7 ** np.arange(20)
    (series,) = curve_figure([run_with(5 + gaps)], "gap").series
    np.testing.assert_allclose(series.y, gaps, rtol=1e-6)


def test_costs_are_those_of_the_first_iterate_at_the_target_under_its_own_model():
    runs = [
        run_with([9, 5, 6, 2]),
        run_with([9, 8, 7, 6, 4]),
        run_with([1, 0], energy_key="another"),
    ]
    assert choose_target(runs).energy == pytest.approx(4)
    for energy, expected in ((None, [3, 4, None]), (5, [1, 4, None]), (3, [3, math.inf, None])):
        assert [row[0] for row in costs_to_target(runs, choose_target(runs, energy))] == expected


def test_the_performance_profile_counts_problems_within_each_factor():
    def reaching_in(k):
        return run_with([*range(9, 9 - k, -1), 0]) if k else run_with([9, 8], stalled=True)

    problems = [[reaching_in(k) for k in counts] for counts in ((2, 4), (3, 2), (1, 1), (5, 0))]
    first, second = performance_profile(problems, "solves").series
    for series, shares in ((first, [0.75, 1, 1]), (second, [0.5, 0.5, 0.75])):
        assert np.interp([1.2, 1.7, 2.1], series.x, series.y).tolist() == shares


def test_nmbdca_does_not_climb_under_auto():
    noisy = truth.photograph(64) + np.random.default_rng(0).normal(0, 5, (64, 64))
    scaled, unscaled = (
        ibdca.denoise(noisy, "nmbdca", **own).energies for own in ({}, {"nm_allowance": 1})
    )
    assert scaled.max() == scaled[0] < unscaled.max()


@given(st.integers(-12, 12), st.integers(-30, 30), st.sampled_from([1, 2, 2.5, 5]))
def test_ticks_share_one_notation_and_read_back(exponent, first, step):
    digits = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")
    linear = [(first + n) * step * 10.0**exponent for n in range(5)]
    for values, logarithmic in (
        (linear, False),
        (step * 10.0 ** np.arange(exponent, exponent + 3), True),
    ):
        labels = tick_labels(values, logarithmic)
        is_power = {text[-1] in "⁰¹²³⁴⁵⁶⁷⁸⁹" for text in labels if text != "0"}
        if is_power == {True}:
            labels = [("1×" * ("×" not in t and t != "0") + t).replace("×10", "e") for t in labels]
        assert len(is_power) == 1
        assert [float(text.translate(digits)) for text in labels] == pytest.approx(
            values, rel=1e-9, abs=0
        )


def test_a_plug_in_gets_its_parameters_and_reports_its_lambda():
    ibdca.register_method("boosted", boosted, parameters={"reach": (3, 1, 9)})
    x = np.array([0.3, -0.1])
    d = WELLS.argmin_g(WELLS.grad_h(x)) - x
    for given_values, reach in (({}, 3), ({"reach": 2}, 2)):
        found = ibdca.solve(WELLS, x, "boosted", max_iter=1, **given_values)
        np.testing.assert_allclose(found.x, x + reach * d)
    assert set(race(["boosted"], **{"boosted.reach": 2.5})[1][0].curves.lam) - {1} == {None, 2.5}
    with pytest.raises(ibdca.InputError, match="reach must be a number from 1 to 9, not 10"):
        ibdca.denoise(truth.speckled(16), "boosted", reach=10)
    with pytest.raises(TypeError, match="'reach', which 'dca' does not have"):
        ibdca.solve(WELLS, x, "dca", reach=2)


def test_a_pair_of_numbers_is_a_point_and_not_a_point_with_its_lambda():
    ibdca.register_method("pair", lambda problem, x: (point for point in [(1.0, 2.0)]))
    assert ibdca.solve(WELLS, [0.3, -0.1], "pair").x.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"beta": (0.5, 0, 1)}, "built-in parameter"),
        ({"a b": (0.5, 0, 1)}, "Python name"),
        ({"reach": 3}, "default, least, most"),
        ({"reach": (3, 0, 1)}, "the default reach must be"),
        ({"reach": (1, 1, 1)}, "the most reach must be"),
        ({"other": (1, 0, 2)}, "line .*(other|reach)"),
    ],
)
def test_a_bad_parameter_is_refused_with_its_cause(parameters, cause):
    with pytest.raises(ibdca.InputError, match=cause):
        ibdca.register_method("boosted", boosted, parameters=parameters)
        ibdca.solve(WELLS, [0.3, -0.1], "boosted")


def test_plots_with_nothing_to_show_still_export(tmp_path):
    run = run_with([9, 5, 4])
    old_pin = replace(run, curves=replace(run.curves, solves=(), evaluations=()))
    figures = [
        curve_figure(runs, "gap", "solves", True, True, choose_target([old_pin]))
        for runs in ([], [old_pin])
    ]
    save_figures(tmp_path / "a.pdf", figures)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_no_plug_in_parameter_can_take_the_name_of_a_keyword():
    keywords = {*signature(ibdca.denoise).parameters, *signature(ibdca.solve).parameters}
    keywords |= PARAMETERS.keys()
    assert keywords - {"overrides", "parameters"} <= TAKEN_KEYWORDS | SHARED_KEYWORDS


@pytest.mark.parametrize("name", ["together", "model", "channel_strengths"])
def test_a_plug_in_keeps_a_parameter_whose_name_denoise_took_later(name):
    given = []

    def points(problem, x, **own):
        given.append(own[name])
        yield problem.dca_point(x)

    ibdca.register_method("old", points, parameters={name: (0.5, 0, 2)})
    pixels = ibdca.read_image("sample:squares").pixels[:32, :32]
    for keywords in ({}, {name: 1}):
        ibdca.denoise(pixels, "old", "paper-3", **keywords)
    assert given == [0.5, 1]
