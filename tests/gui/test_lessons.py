"""Plays each lesson in the window, and checks every claim against what is then on show.

A claim of cause has a control: `with` changes the named parameters, and holds all the others.
"""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from driving import (
    choose_menu,
    click,
    drag,
    go_to,
    message,
    open_tab,
    pick,
    press,
    settle,
    type_into,
    wait_until,
)
from ibdca.stored.lesson_file import built_in_lessons, read_lesson
from ibdca.stored.lessons import Lesson, LessonStep
from ibdca.stored.project_file import open_project
from ibdca.studies.plane.landscape import contains
from ibdca.studies.plane.parting import find_parting
from ibdca_gui.widgets.base.theme import theme


def plane_fact(workspace, method, fact):
    model = workspace.model
    path, view = model.paths[method], model.step()
    step = path.steps[min(view.record.k, len(path.steps) - 1)] if view else None
    on_map = [point for point in model.land.critical if contains(model.land.box, point.point)]

    def share_at_minimum():
        if not model.census:
            click(workspace.basins.count)
            settle(workspace.window())
        return model.census.counts[method][0] / model.census.starts

    def parting():
        return find_parting(*(model.paths[name] for name in model.pair))

    return {
        "parting_step": lambda: parting().k if parting() else "none",
        "parting_line": lambda: next(
            line.text.strip() for line in workspace.paths.side_by_side.boxes[0].lines if line.parts
        ),
        "never_worse_than_y": lambda: all(
            r.energy <= r.energy_y <= r.energy_x - (model.land.rho - 1e-9) * r.d_squared
            for r in (each.record for each in path.steps)
        ),
        "allowance": lambda: step.record.d_squared / (step.record.k + 1),
        "first_trial_overshoots": lambda: (
            view.lambdas[view.energies.argmin()] < step.record.trials[0].lam
        ),
        "trial_lambdas": lambda: [trial.lam for trial in step.record.trials],
        "rho": lambda: model.land.rho,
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
    logs, scene = workspace.model.logs, workspace.model.race.measurement.frame
    snapshot = workspace.model.snapshot
    error = np.abs(snapshot.pictures[method] - scene.reference.planes)
    return {
        "stop": lambda: logs[method].finish.stop_reason.value,
        "climbs_at_y": lambda: snapshot.step.slopes[1] > 0,
        "rival_outcome": lambda: snapshot.rival_step.record.outcome.name,
        "iterations_apart": lambda: np.ptp([len(log.samples) for log in logs.values()]),
        "psnr_apart": lambda: np.ptp([log.samples[-1].psnr for log in logs.values()]),
        "energy_above_rival": lambda: (
            -np.diff([log.samples[-1].energy for log in logs.values()])[0]
        ),
        "alpha": lambda: workspace.session.parameters()["alpha"],
        "fallbacks": lambda: sum(each.record.lam == 1 for each in logs[method].samples[1:]),
        "median_error": lambda: np.median(error),
        "share_off_by_50": lambda: np.mean(error > 50),
        "psnr": lambda: 10 * np.log10(255**2 / np.mean(error**2)),
        "iterations": lambda: len(logs[method].samples) - 1,
    }[fact]()


def line_fact(workspace, method, fact):
    view = workspace.line.view
    lines = {series.label: series for figure in view.figures for series in figure.series}
    pull = lines.get("the data's pull")
    return {
        "model_is_above": lambda: (lines["convex model"].y >= lines["φ = g − h"].y - 1e-12).all(),
        "h_is_convex": lambda: (np.diff(lines["h"].y, 2) >= 0).all(),
        "trials": lambda: len(view.step.record.trials),
        "lam": lambda: view.step.record.lam,
        "fall": lambda: lines["x"].y[0] - lines["y"].y[1],
        "strongest_pull_from_f": lambda: abs(
            pull.x[pull.y.argmax()] - workspace.line.setup.sliders["f"]
        ),
    }[fact]()


def begin(window, number):
    window.menus.lessons.aboutToShow.emit()
    window.menus.lessons.actions()[number].trigger()


@pytest.mark.parametrize("number", range(len(built_in_lessons())))
def test_a_lesson_claims_only_what_is_true(window, number):
    begin(window, number)
    steps = built_in_lessons()[number].steps
    for step in steps:
        settle(window)
        assert window.lesson_bar.text.text() == step.text
        assert step.claims or step.view == "text"
        assert window.lesson_bar.title.text() == step.title
        kind = step.view.partition("-")[0]
        read = {"images": image_fact, "line": line_fact}.get(kind, plane_fact)
        for claim in sorted(step.claims, key=lambda claim: "with" in claim):
            if "with" in claim:
                example, changed = (
                    claim.get("example", step.example),
                    step.parameters | claim["with"],
                )
                window.workspace.show_step(replace(step, example=example, parameters=changed))
                settle(window)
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
    before = session.settings, session.plane, session.work.methods
    begin(window, 4)
    for _ in range(3):
        settle(window)
        click(window.lesson_bar.next)
    type_into(window.workspace.tuning.sliders["beta"].box, "0.3")
    assert session.settings.overrides == {"mu": 3, "c": 1.83, "alpha": 0.147, "beta": 0.3}
    click(window.lesson_bar.end)
    settle(window)
    assert (session.settings, session.plane, session.work.methods) == before
    assert session.document.address == "sample:squares"


ON_A_SAMPLE = Lesson("T", (LessonStep("images", "Move μ.", "stars", ("dca",), {"max_iter": 2}),))


def test_a_lesson_gives_back_an_open_project_whole(window, answers, tmp_path):
    session, projects, file = window.session, window.projects, tmp_path / "mine.ibdca"
    answers.give("Pinned")
    click(go_to(window, "compare").tuning.pins.pin)
    settle(window)
    session.timeline.seek(1)
    answers.give(file)
    choose_menu(window, "Save project")
    settle(window)
    session.change("strength", strength=2.0, invalid=(0.0,))
    settle(window)
    session.edit("draws", draws=3)
    before, stored = session.project("compare"), file.read_bytes()
    assert before.pins

    window.course.begin(ON_A_SAMPLE)
    settle(window)
    assert session.document.address == "sample:stars" and session.work.draws == 1
    projects.autosave()
    answers.give(tmp_path / "view.ibdca")
    choose_menu(window, "Save project")
    settle(window)
    assert file.read_bytes() == stored and projects.unsaved == ["the settings"]
    assert open_project(tmp_path / "view.ibdca", tmp_path).methods == ("dca",)
    go_to(window, "trajectories")
    click(window.lesson_bar.end)
    settle(window)
    assert (session.project(window.tabs.value), projects.path) == (before, file)
    assert projects.unsaved == ["the settings"]
    choose_menu(window, "Save project")
    settle(window)
    saved = open_project(file, tmp_path)
    assert (saved.settings.strength, len(saved.pins)) == (2, 1)


def test_present_keeps_the_sliders_that_a_step_names(window):
    steps = (LessonStep(text="Lower λ̄."), LessonStep("line", "And β."), *ON_A_SAMPLE.steps)
    window.course.begin(Lesson("T", steps))
    bar, session = window.lesson_bar, window.session
    assert not bar.sliders.isVisible()
    theme().apply(presenting=True)
    try:
        for name, read in (
            ("lambda_bar", lambda: session.plane.lambda_bar / 2),
            ("beta", lambda: session.plane.line.beta * 3),
            ("mu", lambda: session.parameters()["mu"] / 8),
        ):
            settle(window)
            (slider,) = bar.sliders.sliders.values()
            assert slider is bar.sliders.sliders[name] and slider.isVisible()
            type_into(slider.box, {"lambda_bar": "1.5", "beta": "0.25", "mu": "6"}[name])
            assert read() == 0.75
            slider.slider.setFocus()
            press(window, Qt.Key.Key_PageDown)  # It turns the step, and moves no slider.
        assert not window.course.lesson and window.workspaces["trajectories"].page.value == "paths"
    finally:
        theme().apply(presenting=False)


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
    type_into(editor.step_title, "About $b^2$")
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
    assert other.workspace.model.race.measurement.image.planes.shape == (1, 256, 256)
    click(other.lesson_bar.next)
    settle(other)
    assert other.lesson_bar.text.text() == '<b>First</b> "$x$" &'
    assert other.lesson_bar.title.text() == "About $b^2$" and other.lesson_bar.title.is_typeset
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
    assert line.view.step.method.label == "IBDCA"
    pick(line.method, "DCA")
    for _ in range(14):
        wait_until(lambda: not window.session.is_busy())
        click(line.step)
    assert not line.view.step and not line.sliders["beta"].isVisible()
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
