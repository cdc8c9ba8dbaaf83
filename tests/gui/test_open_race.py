"""Plug-ins, and comparisons that a paper could print."""

import csv

import numpy as np
import pytest
from PIL import Image

import ibdca
import truth
from driving import choose_menu, click, go_to, message, named, open_tab, pick, settle, type_into
from ibdca.algorithms import plugins
from ibdca.imaging.settings import Settings

MINE = """import ibdca
def plain(problem, x):
    while True:
        x = problem.dca_point(x)
        yield x
ibdca.register_method("mine", plain)
"""


@pytest.fixture
def compare(window):
    return go_to(window, "compare")


def load(window, answers, path, text=MINE):
    path.write_text(text)
    answers.give([path])
    choose_menu(window, "Load a plug-in…")
    settle(window)


def rows(compare):
    open_tab(compare.race.tabs, "Table")
    settle(compare.window())
    table = compare.race.table
    return {row[0]: dict(zip(table.columns, row, strict=True)) for row in table.texts}


def test_a_sample_races_from_its_noise_and_denoise_keeps_its_own_settings(window, compare):
    assert np.array_equal(
        *(
            compare.model.race.measurement.image.planes,
            compare.model.race.tracks["dca"].history.at_or_before(0).x,
        )
    )
    assert 2 * int(rows(compare)["IBDCA"]["Iterations"]) < int(rows(compare)["DCA"]["Iterations"])
    assert not window.projects.unsaved
    assert not any(compare.tuning.methods.boxes[name].isVisible() for name in ("adca", "inertial"))
    go_to(window, "denoise")
    assert window.session.settings == Settings()


def test_a_plug_in_races_everywhere_and_reloads(window, compare, answers, tmp_path):
    window.preferences.history_megabytes = 0
    load(window, answers, tmp_path / "mine.py")
    compare.race.timeline.slider.setValue(7)
    settle(window)
    assert np.array_equal(*(compare.model.snapshot.pictures[name] for name in ("mine", "dca")))
    paths = go_to(window, "trajectories").model.paths
    assert np.array_equal(paths["mine"].points, paths["dca"].points)
    (tmp_path / "mine.py").write_text(MINE.replace("yield x", "yield x[0]"))
    choose_menu(window, "Reload the plug-ins")
    go_to(window, "compare")
    assert "mine.py, line 5" in message(window) and "line 5" in rows(compare)["mine"]["Stop reason"]
    assert rows(compare)["DCA"]["Stop reason"] == "converged"


def test_a_project_that_names_an_absent_method_opens_whole(launch, answers, tmp_path):
    window = launch()
    load(window, answers, tmp_path / "mine.py")
    compare = go_to(window, "compare")
    compare.race.grid.method_clicked.emit("mine")
    answers.give("kept", tmp_path / "a.ibdca")
    click(compare.tuning.pins.pin)
    settle(window)
    choose_menu(window, "Save project")
    settle(window)
    del plugins.METHODS["mine"]
    again = launch(tmp_path / "a.ibdca")
    assert "names mine, from a plug-in that is not loaded" in message(again)
    assert "mine" not in plugins.METHODS and list(rows(again.workspace))[-2:] == ["nmBDCA", "kept"]
    load(again, answers, tmp_path / "mine.py")
    assert "mine" in rows(again.workspace)


def test_the_example_problem_races_with_plots_and_a_table(window, answers, tmp_path):
    choose_menu(window, "Load the example plug-in")
    plane = go_to(window, "trajectories")
    pick(plane.panel.problem.example, "Sparse regression (SCAD)")
    settle(window)
    assert [row[0] for row in plane.problem.table.texts] == [
        "IBDCA",
        "DCA",
        "BDCA",
        "nmBDCA",
        "Overshoot",
    ]
    answers.give(tmp_path / "a.svg")
    choose_menu(window, "Plots…")
    settle(window)
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_one_method_gets_its_own_step_and_draws_give_a_spread(window, compare, answers, tmp_path):
    assert not compare.tuning.scope.isVisible()
    click(compare.tuning.advanced.heading)
    pick(compare.tuning.scope, "IBDCA alone")
    type_into(compare.tuning.sliders["lambda_bar"].box, "4")
    type_into(compare.tuning.draws, "3")
    clean = ibdca.read_image("sample:squares").pixels
    runs = [
        ibdca.denoise(
            ibdca.add_noise(clean, seed=seed), preset="paper-3", data_range=255, lambda_bar=4
        )
        for seed in range(3)
    ]
    scores, table = [truth.psnr(run.image, clean) for run in runs], rows(compare)
    assert (table["IBDCA"]["λ̄"], table["nmBDCA"]["λ̄"]) == ("4", "10")
    assert table["IBDCA"]["PSNR (dB)"] == f"{np.mean(scores):.2f} ± {np.std(scores, ddof=1):.2f}"
    line = compare.race.plots.figures()["psnr"].series[0]
    assert line.band[0][-1] < line.y[-1] == pytest.approx(np.mean(scores), abs=1e-4)
    answers.give(tmp_path / "t.csv")
    choose_menu(window, "Table…")
    settle(window)
    first = next(csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))
    assert float(first["SD of PSNR (dB)"]) == pytest.approx(np.std(scores, ddof=1), abs=1e-4)


def test_pins_keep_their_gap_differ_in_look_and_come_back(window, compare, answers):
    for method in ("dca", "ibdca"):
        compare.race.grid.method_clicked.emit(method)
        answers.give(method)
        click(compare.tuning.pins.pin)
        settle(window)
    before = compare.race.plots.figures()["gap"].series
    type_into(compare.tuning.sliders["mu"].box, "12")
    click(named(compare.tuning.pins, "Remove")[-1])
    window.projects.autosave()
    settle(window)
    assert np.array_equal(compare.race.plots.figures()["gap"].series[-1].y, before[-2].y)
    assert len({series.style.colour for series in before}) == 5
    click(compare.tuning.undo)
    assert (window.session.store / window.session.work.pins[1].picture).exists()


def test_saving_from_compare_takes_the_selected_method(window, compare, answers, tmp_path):
    compare.race.grid.method_clicked.emit("dca")
    settle(window)
    shown = compare.model.snapshot.pictures["dca"][0]
    answers.give("Save the experiment", tmp_path / "a.png")
    choose_menu(window, "Save image…")
    settle(window)
    assert np.array_equal(Image.open(tmp_path / "a.png"), shown.round().clip(0, 255))


def test_ties_and_the_jump_under_best_are_explained(window, compare):
    for preset, words in (("auto", "so near the answer"), ("best", "Best refines")):
        pick(compare.tuning.preset, preset)
        settle(window)
        assert words in compare.race.plots.remark.full_text


def test_a_sweep_with_no_clean_image_stars_a_good_cell(launch, tmp_path):
    Image.fromarray(truth.speckled(128)).save(tmp_path / "a.png")
    compare = go_to(window := launch(tmp_path / "a.png"), "compare")
    click(compare.page.buttons["sweep"])
    click(compare.sweep.run)
    settle(window)
    cells = list(compare.sweep.heat.cells.values())
    quality = {cell: truth.psnr(cell.crop[0], truth.photograph(128)) for cell in cells}
    assert compare.sweep.score.currentText() == "Hidden-pixel loss"
    assert quality[min(cells, key=lambda cell: cell.scores["hidden"])] > max(quality.values()) - 1
