import csv
import shlex
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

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
    press,
    settle,
    type_into,
    unfolded,
    wait_until,
)
from ibdca.studies.images import race
from ibdca_gui.shell.experiment_dialog import ExperimentDialog


@pytest.fixture
def compare(launch, tmp_path):
    Image.fromarray(truth.photograph(64)).save(tmp_path / "it's $clean.png")
    window = launch(tmp_path / "it's $clean.png")
    click(unfolded(window.workspace.panel.experiment).noise.adding)
    workspace = go_to(window, "compare")
    click(workspace.tuning.paper)
    settle(window)
    return workspace


def solved(method="ibdca", **overrides):
    return ibdca.denoise(ibdca.add_noise(truth.photograph(64)), method, "paper-3", 255, **overrides)


def shown(compare, method="ibdca"):
    settle(compare.window())
    return next(entry.planes[0] for entry in compare.race.grid.entries if entry.method == method)


def test_each_ticked_method_gets_a_pane_and_a_sortable_row(compare):
    for method in ("bdca", "admm"):
        click(compare.tuning.methods.boxes[method])
    assert np.array_equal(shown(compare, "admm"), solved("admm").image)
    titles = [entry.title for entry in compare.race.grid.entries]
    assert titles == ["Noisy", "Clean", "IBDCA", "DCA", "BDCA", "nmBDCA", "ADMM"]
    assert len({pane.size() for pane in compare.race.grid.panes}) == 1
    open_tab(compare.race.tabs, "Table")
    table = compare.race.table
    assert table.texts[0][1] == f"{truth.psnr(solved().image, truth.photograph(64)):.2f}"
    column = table.columns.index("Iterations")
    header = table.horizontalHeader()
    click(header.viewport(), QPoint(header.sectionPosition(column) + 20, 8))
    counts = [int(row[column]) for row in table.texts]
    assert counts == sorted(counts)


def test_without_a_clean_image_the_scores_are_absent_until_one_is_loaded(launch, answers, tmp_path):
    for name, pixels in (("noisy.png", truth.speckled()), ("clean.png", truth.photograph())):
        Image.fromarray(pixels).save(tmp_path / name)
    window = launch(tmp_path / "noisy.png")
    page = go_to(window, "compare").race
    assert not page.plots.charts["psnr"].isVisible()
    open_tab(page.tabs, "Table")
    assert page.table.columns[:5] == ["Method", "Energy", "Iterations", "Time (s)", "Stop reason"]
    answers.give([tmp_path / "clean.png"])
    choose_menu(window, "Open a clean reference…")
    settle(window)
    assert "SSIM" in page.table.columns


@pytest.mark.parametrize("megabytes", [512, 1, 0])
def test_stepping_scrubbing_and_running_give_the_same_iterates(compare, megabytes):
    window, bar = compare.window(), compare.race.timeline
    window.preferences.history_megabytes = megabytes
    compare.model.restart()
    assert np.array_equal(shown(compare), solved().image)
    click(bar.start)
    for _ in range(4):
        press(window, Qt.Key.Key_Right)
    click(bar.back)
    assert np.array_equal(shown(compare), solved(max_iter=3).image)
    chart = compare.race.plots.charts["gap"]
    click(chart.viewport(), chart.mapFromScene(chart.getViewBox().mapViewToScene(QPointF(70, 9))))
    k = window.session.timeline.position
    assert 68 <= k <= 72
    assert np.array_equal(shown(compare, "dca"), solved("dca", max_iter=k).image)


def test_the_cursor_stays_put_when_new_data_arrives(compare):
    timeline = compare.session.timeline
    compare.race.timeline.slider.setValue(12)
    type_into(compare.tuning.sliders["mu"].box, "13")
    assert np.array_equal(shown(compare), solved(mu=13, max_iter=12).image)
    assert timeline.position == 12
    pick(compare.race.timeline.speed, "100 / s")
    click(compare.race.timeline.play)
    wait_until(lambda: not timeline.playing)
    assert timeline.position == timeline.last


def test_on_a_time_axis_the_panes_show_one_moment(compare):
    pick(compare.race.plots.axis, "by time")
    compare.race.timeline.slider.setValue(10)
    settle(compare.window())
    now = compare.model.cost_at(10) / 1e3
    for method, k in compare.model.snapshot.positions.items():
        samples = compare.model.logs[method].samples
        assert samples[k].seconds <= now + 1e-12
        assert k + 1 == len(samples) or samples[k + 1].seconds > now


def test_the_inspector_tells_the_step_under_the_cursor(compare):
    open_tab(compare.race.tabs, "Step")
    compare.race.timeline.slider.setValue(6)
    settle(compare.window())
    record, inspector = compare.model.logs["ibdca"].samples[6].record, compare.race.inspector
    text = inspector.sentence.text().replace("\xa0", " ")
    assert text.startswith("Step k = 5, from x⁵ to x⁶.")
    assert f"accepted λ = {record.lam:g}" in text
    series = {each.label: each for each in inspector.chart.figure.series}
    assert list(series["refused"].x) == [trial.lam for trial in record.trials[:-1]]
    assert series["accepted"].y[0] == pytest.approx(np.diff(solved().energies)[5])


def test_many_quick_changes_end_on_the_last_and_undo_as_one(compare):
    slider = compare.tuning.sliders["mu"]
    for tick in range(300, 500):
        slider.slider.setValue(tick)
        QApplication.processEvents()
    assert np.array_equal(shown(compare), solved(mu=slider.box.value()).image)
    for _ in range(9):
        if slider.box.value() != 15:
            click(compare.tuning.undo)
    assert slider.box.value() == 15
    click(compare.tuning.redo)
    assert slider.box.value() != 15
    click(compare.tuning.reset)
    assert compare.session.settings.overrides == {}


def test_c_follows_its_bound_and_cannot_go_below_it(compare):
    tuning = compare.tuning
    type_into(tuning.sliders["mu"].box, "18")
    assert (tuning.bound.text(), tuning.sliders["c"].box.value()) == ("c ≥ 2", pytest.approx(2.196))
    type_into(tuning.sliders["c"].box, "1")
    assert "c must be at least mu/gamma² = 2" in message(compare.window())
    type_into(tuning.sliders["c"].box, "3")
    assert not tuning.follow.isChecked()
    type_into(tuning.sliders["mu"].box, "36")
    assert tuning.sliders["c"].box.value() == 4


def test_an_exception_in_the_worker_is_shown_and_the_controls_go_on(compare, monkeypatch):
    window = compare.window()
    with monkeypatch.context() as broken:
        broken.setattr(race.Track, "events", lambda self: 1 / 0)
        type_into(compare.tuning.sliders["mu"].box, "12")
        settle(window)
    assert "ZeroDivisionError" in window.failure.text()
    click(next(b for b in window.failure.buttons() if b.text() == "Copy details"))
    assert "Traceback" in QApplication.clipboard().text()
    window.failure = None
    click(compare.race.again)
    assert np.array_equal(shown(compare), solved(mu=12).image)


def test_a_named_preset_survives_a_restart(compare, launch, answers):
    type_into(compare.tuning.sliders["beta"].box, "0.3")
    answers.give("fine / β")
    compare.tuning.preset_menu.actions()[0].trigger()
    settle(compare.window())
    assert compare.tuning.preset.currentText() == "fine / β"
    second = launch()
    pick(go_to(second, "compare").tuning.preset, "fine / β")
    settle(second)
    assert second.session.settings == compare.session.settings


def test_a_pin_keeps_its_picture_and_names_what_differs(compare, answers):
    answers.give("<i>first")
    click(compare.tuning.pins.pin)
    type_into(compare.tuning.sliders["lambda_bar"].box, "4")
    settle(compare.window())
    entry = compare.race.grid.entries[-1]
    assert entry.title == "<i>first"
    assert np.array_equal(entry.planes[0], solved().image)
    assert compare.tuning.pins.differences[0].text() == "IBDCA, λ̄ = 10"
    assert compare.race.plots.charts["psnr"].figure.series[-1].label == "<i>first"


def test_a_pin_of_another_model_has_its_own_gap_and_its_values_in_the_table(compare, answers):
    before = compare.race.plots.charts["gap"].figure.series[0].y
    answers.give("before")
    click(compare.tuning.pins.pin)
    type_into(compare.tuning.sliders["mu"].box, "12")
    settle(compare.window())
    gaps = compare.race.plots.charts["gap"].figure.series[-1].y
    assert np.array_equal(gaps, before)
    open_tab(compare.race.tabs, "Table")
    assert compare.race.table.columns[:3] == ["Method", "μ", "c"]
    assert [row[1] for row in compare.race.table.texts] == ["12", "12", "12", "15"]


def test_read_out_error_view_and_profile(compare):
    grid, noisy = compare.race.grid, ibdca.add_noise(truth.photograph(64))
    pane = grid.panes[0]
    QTest.mouseMove(pane, pane.rect().center() + QPoint(9, 9))
    assert float(grid.values[0]) == pytest.approx(noisy[compare.viewport.pixel()], abs=0.06)
    click(compare.race.mode.buttons["error"])
    error = grid.entries[2].picture.values(slice(None), slice(None))[0]
    assert np.array_equal(error, solved().image - truth.photograph(64))
    open_tab(compare.race.tabs, "Line profile")
    assert np.array_equal(
        compare.race.profile.chart.figure.series[0].y, noisy[32, compare.viewport.visible()[1]]
    )
    drag(pane, pane.rect().center(), pane.rect().center() + QPoint(0, 30))
    assert 2 < len(compare.race.profile.chart.figure.series[0].y) < 30


def test_a_sweep_fills_in_and_a_click_adopts_a_cell(compare):
    click(compare.page.buttons["sweep"])
    page = compare.sweep
    click(page.run)
    click(page.stop)
    settle(compare.window())
    assert not page.crops.cells
    click(page.run)
    settle(compare.window())
    assert len(page.heat.cells) == 20
    cell = page.heat.cells[1, 2]
    click(page.heat, page.heat.box((1, 2)).center())
    assert compare.session.settings.overrides == cell.values
    assert np.array_equal(shown(compare), cell.crop[0])
    assert cell.scores["psnr"] == pytest.approx(truth.psnr(cell.crop[0], truth.photograph(64)))


def test_a_sweep_exports_its_figure_and_its_table(compare, answers, tmp_path):
    window = compare.window()
    click(compare.page.buttons["sweep"])
    choose_menu(window, "Table of the sweep…")
    assert message(window) == "Run the sweep first."
    click(compare.sweep.run)
    settle(window)
    for action, name in (("Table of the sweep…", "s.csv"), ("Figure of the sweep…", "s.png")):
        answers.give(tmp_path / name)
        choose_menu(window, action)
    settle(window)
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 20
    result = solved(mu=float(rows[7]["μ"]), gamma=float(rows[7]["γ"]))
    expected = truth.psnr(result.image, truth.photograph(64))
    assert float(rows[7]["PSNR (dB)"]) == pytest.approx(expected)
    assert Image.open(tmp_path / "s.png").width == 2040


def test_exports(compare, answers, tmp_path):
    window = compare.window()
    answers.give("=$x_<&")
    click(compare.tuning.pins.pin)
    settle(window)
    wanted = {
        "Plots…": "p.png p.svg p.pdf",
        "Pictures with a zoomed inset…": "i.pdf i.png",
        "Table…": "t.csv t.tex",
        "History as CSV…": "h.csv",
        "Race as animated GIF…": "r.gif",
    }
    for action, names in wanted.items():
        for name in names.split():
            answers.give(tmp_path / name)
            choose_menu(window, action)
    settle(window)
    assert Image.open(tmp_path / "p.png").width == 2040
    assert Image.open(tmp_path / "i.png").width == 2040
    assert ElementTree.parse(tmp_path / "p.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")
    assert r"=\$x\_\ensuremath{<}\&" in (tmp_path / "t.tex").read_text()
    assert (tmp_path / "t.csv").read_text().splitlines()[-1].startswith("'=$x")
    history = list(csv.DictReader((tmp_path / "h.csv").read_text().splitlines()))
    assert [float(row["energy"]) for row in history if row["run"] == "IBDCA"] == list(
        solved().energies
    )
    assert Image.open(tmp_path / "r.gif").n_frames == 60


def test_copied_python_and_command_give_the_same_pixels(compare, cli, tmp_path, monkeypatch):
    click(compare.tuning.advanced.heading)
    type_into(compare.tuning.sliders["gamma"].box, "3.3333")
    type_into(compare.tuning.sliders["max_iter"].box, "30")
    compare.race.grid.method_clicked.emit("nmbdca")
    pixels = shown(compare, "nmbdca")
    choose_menu(compare.window(), "Copy as Python")
    exec(QApplication.clipboard().text(), names := {})
    assert np.array_equal(names["result"].image, pixels)
    choose_menu(compare.window(), "Copy as command")
    monkeypatch.chdir(tmp_path)
    assert cli(*shlex.split(QApplication.clipboard().text())[1:])[0] == 0
    assert np.array_equal(Image.open("it's $clean-denoised.png"), pixels.round().clip(0, 255))


def test_the_papers_experiment_from_the_menu(compare, answers, tmp_path):
    window = compare.window()
    choose_menu(window, "The paper's experiment…")
    dialog = window.findChild(ExperimentDialog)
    answers.give([tmp_path / "it's $clean.png"], tmp_path)
    click(dialog.own)
    for method in ("admm", "aibdca"):
        click(dialog.methods.boxes[method])
    settle(window)
    assert [row[2] for row in dialog.table.texts] == ["DCA", "nmBDCA", "IBDCA", "aIBDCA"] * 2
    assert dialog.methods.note.text() == "aIBDCA is not in the paper."
    assert [series.y[0] for series in dialog.charts[2].figure.series] == [0, 0, 0, 1]
    click(dialog.save)
    settle(window)
    assert len(list((tmp_path / "reproduction").iterdir())) == 15
    dialog.reject()
