"""Plays each lesson in the window, and checks every claim against what is then on show."""

import numpy as np
import pytest

from driving import click, go_to, settle
from ibdca.stored.lessons import lessons
from ibdca.studies.plane.landscape import contains


def plane_fact(workspace, method, fact):
    model = workspace.model
    path, view = model.paths[method], model.step()
    step = path.steps[view.record.k] if view and method == model.inspected else None
    on_map = [point for point in model.land.critical if contains(model.land.box, point.point)]

    def share_at_minimum():
        if not model.census:
            click(workspace.basins.count)
            settle(workspace.window())
        return model.census.counts[method][0] / model.census.starts

    return {
        "minima": lambda: sum(point.is_minimum for point in on_map),
        "critical_points": lambda: len(on_map),
        "model_touches_from_above": lambda: (
            view.model[0] == view.energies[0] and (view.model[1:] > view.energies[1:]).all()
        ),
        "fall_over_guarantee": lambda: (
            (step.record.energy_x - step.record.energy_y) / (view.rho * step.record.d_squared)
        ),
        "monotone": lambda: (np.diff(path.energies) <= 1e-15).all(),
        "iterations": lambda: len(path.steps),
        "iterations_over_dca": lambda: len(path.steps) / len(model.paths["dca"].steps),
        "rate": lambda: path.rate.kind,
        "rate_value": lambda: path.rate.value,
        "climbs_at_y": lambda: view.climbs_at_y,
        "uphill_from_y": lambda: step.record.energy > step.record.energy_y,
        "lam": lambda: step.record.lam,
        "trials": lambda: len(step.record.trials),
        "outcome": lambda: step.record.outcome.name,
        "y": lambda: list(step.y),
        "point": lambda: list(step.after.x),
        "end": lambda: list(path.points[-1]),
        "stop": lambda: path.stop_reason.value,
        "share_at_minimum": share_at_minimum,
    }[fact]()


def image_fact(workspace, method, fact):
    logs, scene = workspace.model.logs, workspace.model.race.scene
    error = np.abs(workspace.model.snapshot.pictures[method] - scene.reference.planes)
    return {
        "median_error": lambda: np.median(error),
        "share_off_by_50": lambda: np.mean(error > 50),
        "psnr": lambda: 10 * np.log10(255**2 / np.mean(error**2)),
        "iterations": lambda: len(logs[method].samples) - 1,
        "iterations_over_dca": lambda: len(logs[method].samples) / len(logs["dca"].samples),
    }[fact]()


@pytest.mark.parametrize("number", range(5))
def test_a_lesson_claims_only_what_is_true(window, number):
    go_to(window, "trajectories").lesson_menu.actions()[number].trigger()
    steps = lessons()[number].steps
    for step in steps:
        settle(window)
        assert window.lesson_bar.text.text() == step.text
        assert step.claims
        read = image_fact if step.view == "images" else plane_fact
        for claim in step.claims:
            value = read(window.workspace, claim.get("method", step.methods[0]), claim["fact"])
            if "equals" in claim:
                assert value == pytest.approx(claim["equals"], abs=1e-4), claim
            else:
                assert claim.get("above", -np.inf) < value < claim.get("below", np.inf), claim
        if step is not steps[-1]:
            click(window.lesson_bar.next)
    assert not window.projects.unsaved
