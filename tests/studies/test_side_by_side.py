from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import pytest

from ibdca.algorithms.registry import dc_methods
from ibdca.problems.plane import PlaneProblem
from ibdca.stored.setups import PlaneSetup
from ibdca.studies.plane.labels import Label, leader_lines, place_labels
from ibdca.studies.plane.landscape import sketch, survey
from ibdca.studies.plane.map_drawing import basin_path_lines, overlay
from ibdca.studies.plane.parting import find_parting
from ibdca.studies.plane.paths import trace
from ibdca.studies.plane.side_by_side import side_by_side


def traced(methods, example="kink", look=sketch, **changes):
    setup = replace(PlaneSetup().with_example(example), **changes)
    land = look(setup.problem(), setup.box)
    return land, {name: trace(land, setup.start, name, setup.tuning(name)) for name in methods}


@pytest.mark.parametrize(
    ("pair", "changes", "k", "lines"),
    [
        (("ibdca", "bdca"), {}, 0, ["if none passed: x ← y", "if none passed: stuck at y"]),
        (("ibdca", "dca"), {}, 1, ["x ← x + λd", "x ← y"]),
        (("ibdca", "nmbdca"), {}, 0, ["for λ = λ̄,", "for τ = λ̄ − 1"]),
        (("bdca", "nmbdca"), {}, 0, ["if φ(y + τd)", "if φ(y + τd)"]),
        (("ibdca", "bdca-fallback"), {"lambda_bar": 5}, 1, ["for λ = λ̄,", "for τ = λ̄ − 1"]),
    ],
)
def test_where_methods_part_on_example_1(pair, changes, k, lines):
    paths = traced(pair, **changes)[1].values()
    parting = find_parting(*paths)
    assert parting.k == k
    for path, (index,), text in zip(paths, parting.lines, lines, strict=True):
        assert path.method.lines[index].text.strip().startswith(text)


def test_any_two_methods_agree_until_they_part():
    land, paths = traced(dc_methods(), "wells")
    for pair in combinations(paths.values(), 2):
        count = min(len(path.points) for path in pair)
        apart = np.abs(pair[0].points[:count] - pair[1].points[:count]).max(axis=1) > 1e-9
        if not (parting := find_parting(*pair)):
            assert not apart.any()
            continue
        assert parting.k + 1 == apart.argmax()
        shown = side_by_side(land, pair, parting.k + 1, parting.phase)
        assert all(any(line.parts for line in column.lines) for column in shown.columns)


@pytest.mark.parametrize("example", ["kink", "scad", "wells", "ripples"])
def test_what_the_two_rules_guarantee(example):
    """Both descend by ρ‖d‖², and while α ≤ ρ, a boost of BDCA's would pass IBDCA's tests."""
    random, boosts = np.random.default_rng(0), 0
    for _ in range(10):
        start, alpha = tuple(random.uniform(-1.5, 1.5, 2)), random.uniform(0, 0.4)
        land, paths = traced(("bdca-fallback", "ibdca"), example, start=start, alpha=alpha)
        rho, phi = {"kink": 1, "scad": 0.4, "wells": 4, "ripples": 0.5}[example], land.problem.phi
        for step in (step for path in paths.values() for step in path.steps):
            at_x, at_y, after = phi(step.x), phi(step.y), phi(step.after.x)
            assert after <= at_y <= at_x - rho * (step.d @ step.d) + 1e-12
            assert after <= at_x - alpha * step.record.lam * (step.d @ step.d) + 1e-12
        boosts += sum(step.record.lam > 1 for step in paths["bdca-fallback"].steps)
        assert {path.stop_reason for path in paths.values()} == {"critical point"}
    assert boosts


def test_each_path_stays_visible_and_is_marked_once_it_has_stopped():
    land, paths = traced(("ibdca", "dca", "bdca", "nmbdca"), look=survey)
    widths = [line.style.weight for line in overlay(land, paths, 1, None).series[:4]]
    assert all(below > 1.3 * above for below, above in pairwise(widths))
    for position, ended in enumerate(
        ({}, {"BDCA is stuck": [1, 0]}, {"BDCA is stuck": [1, 0], "IBDCA stops": [1.5, 0]})
    ):
        labels = overlay(land, paths, position, None).labels
        assert {label.text: list(label.at) for label in labels} == ended


@pytest.mark.parametrize("point", list(product((2, 150, 298), repeat=2)))
def test_notes_on_one_point_cover_neither_each_other_nor_the_edge(point):
    wanted = [(Label(str(n), np.zeros(2), "red"), (*point, 80, 15)) for n in range(4)]
    covered = np.zeros((300, 300))
    for _, (left, top, width, height) in place_labels(wanted, (300, 300), 6):
        covered[int(top) : int(top + height), int(left) : int(left + width)] += 1
    assert (covered == 1).sum() == 4 * 80 * 15


def test_each_point_with_notes_has_one_leader_line_to_its_own_note():
    points = {"stuck": (100, 100), "stops": (140, 100), "stops too": (140, 100)}
    wanted = [(Label(text, np.zeros(2), "red"), (*at, 80, 15)) for text, at in points.items()]
    placed = place_labels(wanted, (300, 300), 6)
    lines = leader_lines(wanted, placed, 6)
    assert sorted(start for _, start, _ in lines) == [(100, 100), (140, 100)]
    for label, start, (x, y) in lines:
        left, top, width, height = dict(placed)[label]
        assert start == points[label.text] and abs(y - start[1]) >= 12
        assert left <= x <= left + width and top <= y <= top + height


def test_lambda_names_the_same_point_in_both_columns():
    land, paths = traced(("bdca-fallback", "ibdca"), alpha=0.8)
    from_y, from_x = side_by_side(land, list(paths.values()), 2, 3).columns
    assert "τ = 1 (λ = 2), trial 1" in [line.numbers for line in from_y.lines]
    assert "λ = 2, trial 1" in [line.numbers for line in from_x.lines]
    assert "τ = 1 (λ = 2)" in from_y.sentence


@pytest.mark.parametrize("method", ["ibdca", "bdca", "bdca-fallback"])
def test_a_typed_copy_of_the_kink_visits_the_very_same_points(method):
    path, setup = traced((method,))[1][method], PlaneSetup().with_example("kink")
    copy = trace(sketch(PlaneProblem(*setup.formulas), setup.box), setup.start, method, path.tuning)
    assert copy.points.tolist() == path.points.tolist()


def test_rounding_does_not_make_a_typed_copy_converge_finitely():
    setup = PlaneSetup().with_example("kink")
    land = survey(PlaneProblem(*setup.formulas), setup.box)
    assert trace(land, setup.start, "nmbdca", setup.tuning("nmbdca")).rate.kind == "linear"


def test_a_path_over_basins_is_dark_with_a_light_rim():
    rim, ink = basin_path_lines(traced(("bdca-fallback",))[1]["bdca-fallback"])
    assert (rim.style.colour, ink.style.colour) == ("#ffffff", "#000000")
    assert rim.style.weight > ink.style.weight
