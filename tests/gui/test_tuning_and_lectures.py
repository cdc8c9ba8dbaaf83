"""Finding the best setting, looking closely at a race, and putting a lecture together."""

import json
import shlex

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QApplication

import ibdca
import truth
from driving import choose_menu, click, go_to, pick, press, settle, type_into
from ibdca.cli import main
from ibdca.exports.figures import Figure, Series
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.experiments import read_experiment
from ibdca.stored.lesson_file import read_lesson
from ibdca.stored.presets import load_preset
from ibdca.studies.images.sweep_storage import load_sweep
from ibdca.style import Style
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.plots.chart import Chart

CLEAN = truth.photograph(64).astype("u1")


@pytest.fixture
def compare(launch, tmp_path):
    tifffile.imwrite(tmp_path / "own.tif", CLEAN)
    window = launch(tmp_path / "own.tif")
    window.session.edit("noise", noise=Noise(), settings=Settings(preset="paper-3"))
    return go_to(window, "compare")


def test_a_sweep_averages_draws_extends_zooms_and_finds_the_best(compare, capsys):
    window, page = compare.window(), compare.sweep
    type_into(compare.tuning.draws, "2")
    click(compare.page.buttons["sweep"])
    pick(page.down.parameter, "nothing")
    for box, text in ((page.across.low, "1"), (page.across.high, "2"), (page.across.steps, "2")):
        type_into(box, text)
    for button in (page.run, page.extend):
        click(button)
        settle(window)
    assert page.sweep.axes == {"mu": [1, 2, 4, 8]}
    draws = (ibdca.add_noise(CLEAN, 9, seed=n, data_range=255) for n in (0, 1))
    results = [ibdca.denoise(each, preset="paper-3", mu=4, data_range=255) for each in draws]
    mean = np.mean([truth.psnr(result.image, CLEAN) for result in results])
    assert page.sweep.cells[2].scores["psnr"] == pytest.approx(mean, abs=0.02)
    click(page.heat, page.heat.box((1, 0)).center())
    click(page.zoom)
    settle(window)
    assert page.sweep.axes["mu"][::3] == [1, 4]

    click(page.find_best)
    click(page.stop)
    assert not page.finder.is_running
    choose_menu(window, "Copy Find best as command")
    click(page.find_best)
    settle(window)
    assert page.heat.trials and page.heat.axes["mu"][-1] > 4
    click(page.finder.use)
    main([*shlex.split(QApplication.clipboard().text())[1:], "--json"])
    assert json.loads(capsys.readouterr().out)["best"] == compare.session.settings.overrides

    pick(page.across.parameter, "β  Backtracking")
    click(page.run)
    settle(window)
    stored = load_sweep(compare.session.store, compare.session.work.sweep)
    assert len(stored.references) == 2 and {len(cell.curves) for cell in stored.cells} == {2}


def test_a_tall_log_plot_has_labels(qtbot):
    qtbot.addWidget(chart := Chart("Gap"))
    chart.show_figure(Figure("", "", [Series("", [0, 1], [1, 300], Style())], log_y=True))
    assert [v for _, some in chart.getAxis("left").tickValues(0, 2.3, 600) for v in some][:3] == [
        0,
        1,
        2,
    ]


def test_present_has_large_whole_pictures_and_keys_to_look_closer(compare):
    window, grid = compare.window(), compare.race.grid
    compare.session.edit("methods", methods=("ibdca", "dca", "nmbdca", "admm"))

    def after(key):
        press(window, key)
        settle(window)
        return {e.title: p for e, p in zip(grid.entries, grid.panes, strict=True) if p.isVisible()}

    try:
        panes = after(Qt.Key.Key_F5)
        assert len(panes) >= 4 and all(min(p.size().toTuple()) >= 250 for p in panes.values())
        assert compare.viewport.visible() == (slice(0, 64, 1),) * 2
        first, second = after(Qt.Key.Key_F), after(Qt.Key.Key_F)
        assert [*first, *second] == ["IBDCA", "DCA"] and second["DCA"].height() > 400
        assert after(Qt.Key.Key_E).keys() == panes.keys()
        chart = compare.race.plots.charts["psnr"]
        QCursor.setPos(chart.mapToGlobal(chart.rect().center()))
        after(Qt.Key.Key_E)
        assert compare.large_plot.chart.figure is chart.figure
        assert compare.large_plot.chart.height() > 2 * chart.height()
        after(Qt.Key.Key_Escape)
        press(window, Qt.Key.Key_F11)
        compare.model.restart()
        after(Qt.Key.Key_Escape)
        assert not (theme().presenting or window.isFullScreen() or compare.large_plot.isVisible())
    finally:
        theme().apply(presenting=False)


def test_a_lecture_of_picked_steps_words_and_an_own_image(compare, answers, tmp_path):
    window, file = compare.window(), tmp_path / "week 1.toml"
    editor, noisy = window.lesson_editor, compare.session.document.loaded.frame.image.planes
    choose_menu(window, "New lecture")
    type_into(editor.step_title, r"On $\lambda \le 1$ & 5%")
    assert window.word_slide.isVisible() and window.word_slide.title.is_typeset
    go_to(window, "compare")
    click(editor.add)
    editor.menu.aboutToShow.emit()
    choose_menu(window, "5  Where BDCA and IBDCA part")
    click(editor.earlier)
    for action, path in (
        ("Save this lesson…", file),
        ("Export as Beamer source…", tmp_path / "b.tex"),
    ):
        answers.give(path)
        choose_menu(window, action)
        settle(window)
    steps, source = read_lesson(file)[0].steps, (tmp_path / "b.tex").read_text()
    assert [step.view for step in steps] == ["title", "side-by-side", "images"]
    assert r"On $\lambda \leq 1$ \& 5\%" in source
    assert "Home" in steps[1].prompt and "Home" not in source
    assert {path.name for path in (tmp_path / "b-figures").iterdir()} == {
        "step-2.pdf",
        "step-3.pdf",
    }

    (tmp_path / "own.tif").unlink()
    click(editor.play)
    window.opener.open(str(file))
    for _ in range(2):
        settle(window)
        press(window, Qt.Key.Key_PageDown)
    settle(window)
    assert window.course.index == 2 and not window.session.document.address
    assert np.array_equal(compare.model.race.measurement.image.planes, noisy)


def test_every_method_is_tuned_on_several_images_and_kept(compare, answers, tmp_path):
    window, page, other = compare.window(), compare.sweep, tmp_path / "other.tif"
    tifffile.imwrite(other, CLEAN[:32, :32])
    compare.session.edit("methods", methods=("ibdca", "nmbdca"))
    click(compare.page.buttons["sweep"])
    pick(page.down.parameter, "nothing")
    answers.give([other])
    for control in (page.finder.all_methods, page.finder.more_images, page.find_best):
        click(control)
    settle(window)
    best = {method: trial.values for method, trial in page.finder.search.best.items()}
    answers.give(tmp_path / "race.toml", "Tuned")
    for action in ("Save as an experiment…", "Save as a preset…"):
        choose_menu(window, action)
        settle(window)
    experiment = read_experiment(tmp_path / "race.toml")
    assert len(best) == len(experiment.images) == 2 and load_preset("Tuned").per_method == best
    assert {each.name: each.parameters for each in experiment.method} == best
