"""Plays each lesson in the window, and checks every claim against what is then on show."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from driving import choose_menu, click, drag, go_to, message, open_tab, pick, settle, type_into
from ibdca.stored.lesson_file import built_in_lessons, read_lesson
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
        "climbs_at_y": lambda: view.slopes[1] > 0,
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


def line_fact(workspace, method, fact):
    view = workspace.line.view
    lines = {series.label: series for figure in view.figures for series in figure.series}
    pull = lines.get("the data's pull")
    return {
        "model_is_above": lambda: (lines["convex model"].y >= lines["φ = g − h"].y - 1e-12).all(),
        "fall": lambda: lines["x"].y[0] - lines["y"].y[1],
        "strongest_pull_from_f": lambda: abs(
            pull.x[pull.y.argmax()] - workspace.line.setup.sliders["f"]
        ),
    }[fact]()


def begin(window, number):
    window.menus.lessons.aboutToShow.emit()
    window.menus.lessons.actions()[number].trigger()


@pytest.mark.parametrize("number", range(5))
def test_a_lesson_claims_only_what_is_true(window, number):
    begin(window, number)
    steps = built_in_lessons()[number].steps
    for step in steps:
        settle(window)
        assert window.lesson_bar.text.text() == step.text
        assert step.claims
        read = {"images": image_fact, "line": line_fact}.get(step.view, plane_fact)
        for claim in step.claims:
            value = read(window.workspace, claim.get("method", step.methods[0]), claim["fact"])
            if "equals" in claim:
                assert value == pytest.approx(claim["equals"], abs=1e-4), claim
            else:
                assert claim.get("above", -np.inf) < value < claim.get("below", np.inf), claim
        if step is not steps[-1]:
            click(window.lesson_bar.next)
    assert not window.projects.unsaved


def test_a_lesson_gives_back_the_image_and_the_settings(window):
    type_into(window.workspace.panel.strength.box, "2")
    session = window.session
    before = session.settings.value, session.plane.value, session.methods
    begin(window, 4)
    for _ in range(3):
        settle(window)
        click(window.lesson_bar.next)
    type_into(window.workspace.tuning.sliders["beta"].box, "0.3")
    assert session.settings.value.overrides == {"mu": 5, "beta": 0.3}
    click(window.lesson_bar.end)
    settle(window)
    assert (session.settings.value, session.plane.value, session.methods) == before
    assert session.document.loaded.request.address == "sample:squares"


def test_writing_saving_and_opening_a_lesson_of_ones_own(launch, answers, tmp_path):
    window, file = launch(), tmp_path / "mine.toml"
    editor, plane = window.lesson_editor, go_to(window, "trajectories")
    pick(plane.panel.problem.example, "Your own problem")
    type_into(plane.panel.problem.formulas["h"], "b*(u^2 + v^2)/2")
    type_into(plane.panel.problem.letters.sliders["b"].box, "0.5")
    settle(window)
    open_tab(plane.paths.tabs, "Algorithm")
    setup = plane.model.setup
    choose_menu(window, "Add this view as a step")
    QTest.keyClicks(editor.text, '<b>First</b> "$x$" &')
    type_into(editor.title, "Week [*] 3")
    go_to(window, "compare")
    click(editor.add)
    QTest.keyClicks(editor.text, "Second")
    click(editor.earlier)
    assert "•" in window.windowTitle()
    answers.give(file)
    click(editor.save)
    settle(window)
    assert [step.view for step in read_lesson(file)[0].steps] == ["images", "algorithm"]

    other = launch(file)
    assert other.windowHandle().title() == "Week [*] 3 — IBDCA"
    assert other.workspace.model.race.scene.image.planes.shape == (1, 256, 256)
    click(other.lesson_bar.next)
    settle(other)
    assert other.lesson_bar.text.text() == '<b>First</b> "$x$" &'
    assert other.workspace.model.setup == setup
    assert (other.workspace.paths.tab, other.session.plane_timeline.cursor) == ("algorithm", 1)
    answers.give(tmp_path / "slides.pdf")
    choose_menu(other, "Export this lesson as slides…")
    settle(other)
    assert b"/Count 2" in (tmp_path / "slides.pdf").read_bytes()


def test_an_unsaved_lesson_is_not_lost_in_silence(window, answers):
    choose_menu(window, "Add this view as a step")
    answers.give("Cancel")
    window.close()
    assert window.isVisible() and answers.questions == ["The lesson has unsaved changes."]


def test_a_mistake_in_a_lesson_is_named_and_changes_nothing(window, tmp_path):
    (file := tmp_path / "bad.toml").write_text('title = "T"\n[[step]]\ntext = "t"\nview = "rate"\n')
    window.opener.open(str(file))
    settle(window)
    assert "line 4: view must be one of" in message(window)
    assert window.tabs.value == "denoise" and not window.lesson_bar.isVisible()


def test_dragging_x_and_stepping_in_one_dimension(window):
    plane = go_to(window, "trajectories")
    click(plane.page.buttons["line"])
    settle(window)
    line, chart = plane.line, plane.line.charts[0]
    drag(chart.viewport(), chart.rect().center(), QPoint(chart.width() // 4, 100))
    settle(window)
    assert line.setup.x < -0.5
    for _ in range(14):
        click(line.step)
        settle(window)
    assert line.setup.x == pytest.approx(np.roots([1, 0, -2, -0.3]).min(), abs=0.02)


def test_a_letter_shrinks_the_steps_and_leaves_the_map(window):
    plane = go_to(window, "trajectories")
    pick(plane.panel.problem.example, "One φ, many splits")
    settle(window)
    heights, step = plane.model.land.heights, plane.model.paths["dca"].steps[0].record.d_norm
    click(plane.present)
    assert "g\xa0=\xa0(u⁴" in plane.formulas.text() and plane.formulas.isVisible()
    type_into(plane.letters.sliders["a"].box, "3")
    settle(window)
    click(plane.present)
    assert np.allclose(plane.model.land.heights, heights) and plane.model.land.critical
    assert plane.model.paths["dca"].steps[0].record.d_norm < step / 2
