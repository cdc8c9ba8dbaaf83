import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPointF, Qt

import ibdca
from driving import (
    choose_menu,
    click,
    drag,
    go_to,
    open_tab,
    pick,
    press,
    settle,
    type_into,
    wait_until,
)
from ibdca.problems.catalogue import EXAMPLES
from ibdca_gui.widgets.base.theme import theme


@pytest.fixture
def plane(window):
    return go_to(window, "trajectories")


def on_map(view, u, v):
    return view.mapFromScene(view.getViewBox().mapViewToScene(QPointF(u, v)))


def test_the_paths_follow_the_start_and_the_parameters(plane):
    assert [row[3] for row in plane.paths.summary.texts[:3]] == [
        "finite",
        "linear ×0.50",
        "line search failed",
    ]
    view = plane.paths.map
    drag(view.viewport(), on_map(view, 0.5, 1), on_map(view, 2, -1))
    type_into(plane.panel.sliders["lambda_bar"].box, "5")
    settle(plane.window())
    start = plane.model.setup.start
    assert start == pytest.approx((2, -1), abs=0.02)
    expected = ibdca.solve(EXAMPLES["kink"].problem(), start, "nmbdca", lambda_bar=5, alpha=0.5)
    assert np.array_equal(plane.model.paths["nmbdca"].energies, expected.energies)
    open_tab(plane.paths.tabs, "Iterates")
    assert plane.paths.iterates.texts[0][1] == f"{start[0]:g}"
    choose_menu(plane.window(), "Undo λ̄  First trial step")
    assert plane.model.setup.lambda_bar == 2
    type_into(plane.panel.sliders["beta"].box, "7")
    settle(window := plane.window())
    # The refusal lies below the workspace, and covers nothing.
    assert window.banner.isVisible() and plane.model.setup.beta == 0.5
    top = window.banner.mapToGlobal(QPointF(0, 0)).y()
    assert top >= plane.mapToGlobal(QPointF(0, plane.height())).y()


def test_a_step_unfolds_in_phases_forwards_and_back(plane):
    window, told = plane.window(), []
    open_tab(plane.paths.tabs, "Step")
    press(window, Qt.Key.Key_Home)
    for _ in range(5):
        press(window, Qt.Key.Key_Right)
        told.append(plane.paths.inspector.sentence.text().replace("\xa0", " "))
    phrases = [
        "convex model",
        "lowest point",
        "descends at x but climbs at y",
        "refused λ = 2",
        "fell back",
    ]
    assert [phrase in text for phrase, text in zip(phrases, told, strict=True)] == [True] * 5
    for method, phrase, mark in (
        ("BDCA", "BDCA is stuck at y", "stuck"),
        ("nmBDCA", "went uphill", "accepted"),
    ):
        pick(plane.paths.inspector.method, method)
        assert phrase in plane.paths.inspector.sentence.text()
        assert plane.paths.inspector.chart.figure.series[-1].label == mark
        assert plane.paths.map.series[-1].label == mark
    press(window, Qt.Key.Key_Left)
    assert "passes" in plane.paths.inspector.sentence.text()


def test_two_methods_unfold_side_by_side(plane):
    window, panel = plane.window(), plane.paths.side_by_side
    open_tab(plane.paths.tabs, "Side by side")
    pick(panel.methods[1], "BDCA→y")
    type_into(plane.panel.sliders["alpha"].box, "0.8")
    settle(window)
    plane.setFocus()

    def lines(flag):
        return [[n for n, x in enumerate(box.lines) if getattr(x, flag)] for box in panel.boxes]

    assert "will part in step k" in panel.summary.text() and lines("parts") == [[], []]
    for phase in range(3):
        press(window, Qt.Key.Key_Right)
        assert (lines("lit"), lines("parts")) == ([[phase]] * 2, [[], []])
    press(window, Qt.Key.Key_Home)
    click(panel.show_parting)
    assert lines("parts") == [[4, 5], [4]]
    assert [box.lines[4].passes for box in panel.boxes] == [True, False]
    press(window, Qt.Key.Key_Right)  # IBDCA's step is whole, and the other still searches.
    assert lines("lit") == [[6], [3, 4]]
    press(window, Qt.Key.Key_End)
    assert "IBDCA stopped at x²" in panel.sentences[0].text()
    assert plane.as_step().methods[:2] == ("ibdca", "bdca-fallback")


def test_the_k_on_show_is_the_k_of_the_formulas(plane):
    open_tab(plane.paths.tabs, "Step")
    pick(plane.paths.inspector.method, "nmBDCA")
    told = plane.paths.inspector.sentence.text().replace("\xa0", " ")
    # ‖d‖² is 1.25 in the step from (0.5, 1) to y = (1, 0).
    assert told.startswith("Step k = 0, from x⁰ to x¹") and "(k + 1), here 1.25" in told
    assert plane.paths.timeline.text.text().startswith("k = 0 → 1")
    open_tab(plane.paths.tabs, "Iterates")
    assert plane.paths.iterates.texts[0] == ["0", "0.5", "1", "0.875", "1.5", "1.1"]


def test_x_and_y_become_variables_despite_an_earlier_slider(plane):
    problem = plane.panel.problem
    pick(problem.example, "Your own problem")
    type_into(problem.formulas["g"], "x^2 + 2y^2 + |x - 1|")
    type_into(problem.letters.sliders["x"].box, "2")
    assert problem.mixed.isVisible()
    type_into(problem.formulas["h"], "y")
    settle(plane.window())
    assert not problem.letters.sliders and not problem.mixed.isVisible()
    assert plane.model.paths["dca"].points[-1] == pytest.approx((0.5, 0.25), abs=1e-6)


def test_basins_a_click_and_the_count(plane):
    window, page = plane.window(), plane.basins
    pick(plane.panel.problem.example, EXAMPLES["scad"].title)
    click(plane.panel.methods.boxes["bdca"])
    click(plane.page.buttons["basins"])
    settle(window)
    assert (plane.model.basins["ibdca"].destinations == 0).all()
    view = page.maps["dca"]
    assert np.ravel(view.viewRange()) == pytest.approx(plane.model.land.box, abs=0.05)
    click(view.viewport(), on_map(view, 2.6, 2.6))
    settle(window)
    assert (view.series[0].x[-1], view.series[0].y[-1]) == pytest.approx((2, 2))
    click(page.count)
    click(page.stop)
    assert not plane.model.counting
    click(page.count)
    wait_until(lambda: not plane.model.counting)
    assert page.table.texts[0][:2] == ["IBDCA", "1,000,000"]


def test_own_problem_errors_warnings_and_unboundedness(plane):
    window, panel = plane.window(), plane.panel
    click(panel.problem.edit_copy)
    type_into(panel.problem.formulas["g"], "u^2 + * v")
    assert "g, at character 7" in panel.problem.warnings.text()
    assert panel.problem.formulas["g"].selectedText() == "*"
    type_into(panel.problem.formulas["g"], "u^2 + v^2")
    type_into(panel.problem.formulas["h"], "abs(u - 1) + 2*v^2")
    settle(window)
    assert "h is not smooth at (1, 0)" in panel.problem.warnings.text()
    assert {row[3] for row in plane.paths.summary.texts} == {"unbounded"}


def test_exports(plane, answers, tmp_path):
    window = plane.window()
    for method in ("dca", "bdca", "nmbdca"):
        click(plane.panel.methods.boxes[method])
    open_tab(plane.paths.tabs, "Step")
    settle(window)

    def export(action, name):
        answers.give(tmp_path / name)
        choose_menu(window, action)
        settle(window)
        return tmp_path / name

    assert export("Map…", "map.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in export("Plots…", "step.svg").read_text()
    rows = export("Table…", "t.csv").read_text().splitlines()
    assert rows[-2:] == ["1,1.0,0.0,-1.0,2.0,0.25", "2,1.5,0.0,-1.125,,"]
    assert Image.open(export("Paths as animated GIF…", "p.gif")).n_frames >= 9
    click(plane.page.buttons["basins"])
    settle(window)
    assert Image.open(export("Basin maps…", "basins.png")).width == 1200


def test_presentation_mode_has_large_type_and_thick_lines(plane):
    height, width = plane.present.fontMetrics().height(), theme().line_width
    click(plane.present)
    assert plane.present.fontMetrics().height() > 1.3 * height
    assert theme().line_width == 2 * width
    press(plane.window(), Qt.Key.Key_Escape)
    assert (theme().line_width, plane.present.isChecked()) == (width, False)


def test_the_timeline_slider_stays_long_beside_two_algorithms(plane):
    plane.window().resize(1366, 768)
    open_tab(plane.paths.tabs, "Side by side")
    settle(plane.window())
    assert plane.paths.timeline.slider.width() >= 120
