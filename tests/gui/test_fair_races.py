"""The target, the panels, and sweeps that show curves."""

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint

import ibdca
import truth
from driving import (
    choose_menu,
    click,
    drag,
    go_to,
    message,
    open_tab,
    pick,
    settle,
    type_into,
    unfolded,
)
from ibdca.algorithms import plugins
from ibdca.stored.lessons import Lesson, LessonStep

PLUGIN = """import ibdca
def relaxed(problem, x, reach):
    while True:
        x = x + reach * (problem.dca_point(x) - x)
        yield x, reach
ibdca.register_method("relaxed", relaxed, parameters={"reach": (1.5, 1, 2)})
"""
NOISY = ibdca.add_noise(truth.photograph(64))


@pytest.fixture
def compare(launch, tmp_path):
    Image.fromarray(truth.photograph(64)).save(tmp_path / "clean.png")
    window = launch(tmp_path / "clean.png")
    click(unfolded(window.workspace.panel.experiment).noise.adding)
    workspace = go_to(window, "compare")
    click(workspace.tuning.paper)
    settle(window)
    return workspace


def first_at(energy, method, **overrides):
    energies = ibdca.denoise(NOISY, method, "paper-3", 255, **overrides).energies
    return int(np.flatnonzero(energies <= energy)[0])


def test_the_target_is_dragged_and_the_panels_are_picked(compare):
    plots = compare.race.plots
    assert [name for name, chart in plots.charts.items() if chart.isVisible()] == ["gap", "psnr"]
    chart, before = plots.charts["gap"], plots.target.box.value()
    grip = QPoint(chart.width() // 2, chart.target_height())
    drag(chart.viewport(), grip, grip - QPoint(0, 25))
    energy = plots.target.box.value()
    assert energy > before and compare.session.timeline.cursor is None
    expected = [str(first_at(energy, method)) for method in ("ibdca", "dca", "nmbdca")]
    assert [row[1] for row in plots.costs.texts] == expected
    for name in ("psnr", "lam"):
        plots.panel_actions[name].trigger()
    pick(plots.axis, "by evaluations")
    figures = plots.figures()
    trials = sum(
        len(sample.record.trials) + 1 for sample in compare.model.logs["ibdca"].samples[1:]
    )
    assert (list(figures), figures["gap"].series[0].x[-1]) == (["gap", "lam"], trials)
    open_tab(compare.race.tabs, "Table")
    table = compare.race.table
    assert [row[table.columns.index("Solves to target")] for row in table.texts] == expected
    type_into(compare.tuning.sliders["c"].box, "5")
    settle(compare.window())
    assert table.texts[1][table.columns.index("Stop reason")] == "stalled"
    assert not table.horizontalHeader().highlightSections()
    ticks = chart.getAxis("bottom").tickValues(0, 3, 600)
    assert sorted(tick for _, some in ticks for tick in some) == [0, 1, 2, 3]


def test_a_project_keeps_the_target_for_its_model(compare, launch, answers, tmp_path):
    target = compare.race.plots.target
    energy = round(1.1 * target.box.value())
    type_into(target.box, str(energy))
    answers.give(tmp_path / "a.ibdca")
    choose_menu(compare.window(), "Save project")
    settle(compare.window())
    again = go_to(launch(tmp_path / "a.ibdca"), "compare")
    assert again.race.plots.target.box.value() == pytest.approx(energy)
    type_into(again.tuning.sliders["mu"].box, "12")
    settle(again.window())
    assert not again.model.has_chosen_target


def test_a_sweep_of_c_shows_curves_and_stalls_and_a_project_keeps_it(
    compare, launch, answers, tmp_path
):
    window, page = compare.window(), compare.sweep
    click(compare.page.buttons["sweep"])
    pick(page.method, "DCA")
    pick(page.across.parameter, "c  Damping")
    type_into(page.across.steps, "3")
    click(page.run)
    settle(window)
    assert page.chart.isVisible() and not page.crops.isVisible()
    first, _, last = page.sweep.cells
    assert page.heat.heats[last.place].text == "stalled"
    count = first_at(page.target.energy + 1e-6, "dca", **first.values)
    assert page.heat.heats[first.place].text.split()[0] == str(count)
    answers.give(tmp_path / "a.ibdca", tmp_path / "s.pdf")
    choose_menu(window, "Save project")
    choose_menu(window, "Figure of the sweep…")
    settle(window)
    again = launch(tmp_path / "a.ibdca").workspaces["compare"].sweep
    assert (again.heat.heats, again.across.values()) == (page.heat.heats, page.sweep.axes)
    assert np.array_equal(again.chart.figure.series[0].y, page.chart.figure.series[0].y)
    assert (tmp_path / "s.pdf").exists()
    window.course.begin(Lesson("T", (LessonStep("images", "", "squares"),)))
    settle(window)
    assert page.sweep is None
    window.course.end()
    settle(window)
    assert page.heat.heats == again.heat.heats


def test_a_plug_ins_parameter_has_a_slider_is_swept_and_is_kept(compare, launch, answers, tmp_path):
    window, page = compare.window(), compare.sweep
    (tmp_path / "mine.py").write_text(PLUGIN)
    answers.give([tmp_path / "mine.py"], tmp_path / "a.ibdca")
    choose_menu(window, "Load a plug-in…")
    settle(window)
    box = compare.tuning.plugin_controls.sliders["relaxed.reach"].box
    type_into(box, "3")
    assert "from 1 to 2" in message(window)
    type_into(box, "1.25")
    settle(window)
    expected = ibdca.denoise(NOISY, "relaxed", "paper-3", 255, reach=1.25).image
    assert np.array_equal(compare.model.snapshot.pictures["relaxed"][0], expected)
    click(compare.page.buttons["sweep"])
    pick(page.down.parameter, "reach (relaxed)")
    for axis in (page.across, page.down):
        type_into(axis.steps, "2")
    click(page.run)
    settle(window)
    choose_menu(window, "Save project")
    settle(window)
    expected = ibdca.denoise(NOISY, "relaxed", "paper-3", 255, reach=2, mu=7.5).image
    del plugins.METHODS["relaxed"]
    again = launch(tmp_path / "a.ibdca")
    assert again.session.settings.overrides == {"relaxed.reach": 1.25}
    assert np.array_equal(again.workspaces["compare"].sweep.crops.cells[0, 1].crop[0], expected)
    page = again.workspaces["compare"].sweep
    click(again.workspaces["compare"].page.buttons["sweep"])
    assert page.across.values() == {"mu": [7.5, 30]}
    answers.give([tmp_path / "mine.py"])
    choose_menu(again, "Load a plug-in…")
    settle(again)
    assert (page.method.value, page.down.values()) == ("relaxed", {"relaxed.reach": [1, 2]})
    assert "identical" not in page.status.text()
    pick(page.method, "IBDCA")
    click(page.run)
    settle(again)
    assert "IBDCA gives identical results at every value of reach." in page.status.text()
