"""Other image models in Compare, and experiments made from its race."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PySide6.QtWidgets import QApplication

import truth
from driving import choose_menu, click, go_to, message, pick, settle, type_into, unfolded
from ibdca.algorithms import plugins
from ibdca.stored.project_file import open_project
from ibdca.studies.images import reproduce
from ibdca_gui.shell.experiment_dialog import ExperimentDialog

PLUGIN = """
import ibdca

def relaxed(problem, x, k):
    while True:
        yield (x := x + k * (problem.dca_point(x) - x))

ibdca.register_method("relaxed", relaxed, parameters={"k": (1.2, 1, 2)})
ibdca.register_model(
    "own", lambda u, f, k: k * (u - f) ** 2, lambda u, f, k: 2 * k * (u - f), lambda f, k: 2 * k,
    label="Mine", parameters={"k": (0.02, 0.001, 1)},
)
"""


@pytest.fixture
def compare(launch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("clean.tif", np.uint8(truth.photograph(48)))
    window = launch(tmp_path / "clean.tif")
    click(unfolded(window.workspace.panel.experiment).noise.adding)
    return go_to(window, "compare")


def choose_model(compare, label):
    pick(compare.tuning.model.picker, label)
    settle(compare.window())


def forget_plugins():
    del plugins.METHODS["relaxed"], plugins.MODELS["own"]


def assert_copies_give(compare, cli, before=lambda: None):
    scale = compare.session.document.loaded.frame.image.scale
    shown = compare.model.snapshot.pictures[compare.model.inspected][0] + scale.low
    texts = []
    for kind in ("Python", "command"):
        choose_menu(compare.window(), f"Copy as {kind}")
        texts.append(QApplication.clipboard().text())
    before()
    exec(texts[0], names := {})
    assert names["result"].image == pytest.approx(shown, abs=1e-3)
    before()
    assert cli(*shlex.split(texts[1])[1:], "--overwrite")[0] == 0
    assert tifffile.imread("clean-denoised.tif") == pytest.approx(shown.clip(0, 255), abs=0.51)


def test_each_model_gets_its_damage_its_sliders_and_its_copies(compare, cli):
    for label, kind, slider, value in (
        ("Speckle", "speckle", "speckle.floor", "40"),
        ("Inpainting", "missing", "mu", "2"),
        ("Fourier sampling", "fourier", "mu", "2"),
        ("Cauchy with MCP", "cauchy", "cauchy-mcp.theta", "200"),
        ("Your own formula", "cauchy", "formula.s", "25"),
    ):
        choose_model(compare, label)
        first = compare.model.snapshot.pictures["ibdca"]
        type_into(compare.tuning.sliders[slider].box, value)
        settle(compare.window())
        assert compare.session.work.noise.kind == kind and not message(compare.window())
        assert not np.array_equal(first, compare.model.snapshot.pictures["ibdca"])
        for run in compare.model.results():
            assert run.curves.psnr[-1] > compare.session.document.loaded.noisy_psnr, label
        assert_copies_give(compare, cli)
        compare.window().banner.hide()
    type_into(compare.tuning.model.formula, "m*abs(u - f)")
    assert "must be smooth" in compare.tuning.model.fault.text()
    type_into(compare.tuning.model.formula, "m*log(k + (u - f)^2)")
    assert [name for name in compare.tuning.sliders if "." in name] == ["formula.m", "formula.k"]


def test_pins_sweeps_and_a_method_that_does_not_apply(compare, answers):
    window = compare.window()
    choose_model(compare, "Speckle")
    answers.give("Pinned")
    click(compare.tuning.pins.pin)
    click(compare.page.buttons["sweep"])
    for axis in (compare.sweep.across, compare.sweep.down):
        type_into(axis.steps, "2")
    click(compare.sweep.run)
    settle(window)
    assert list(compare.sweep.sweep.axes) == ["mu", "speckle.floor"]
    assert len({cell.scores["psnr"] for cell in compare.sweep.sweep.cells}) == 4
    click(compare.page.buttons["race"])
    choose_model(compare, "Fourier sampling")
    click(compare.tuning.methods.boxes["admm"])
    settle(window)
    assert "ADMM does not apply" in message(window)
    assert "does not apply" in [entry.detail for entry in compare.race.grid.entries]
    assert "model speckle" in compare.tuning.pins.differences[0].text()
    answers.give(Path("mine.ibdca"))
    choose_menu(window, "Save project as…")
    settle(window)
    Path("store").mkdir()
    stored = open_project(Path("mine.ibdca"), Path("store"))
    assert (stored.settings.model, stored.noise.kind) == ("fourier", "fourier")
    assert (stored.pins[0].model, stored.pins[0].parameters["speckle.floor"]) == ("speckle", 30)
    denoise = go_to(window, "denoise")
    click(denoise.panel.quality.buttons["best"])
    assert window.session.settings.is_cauchy


def test_a_plug_ins_model_is_copied_with_its_file_and_never_loads_itself(compare, answers, cli):
    window = compare.window()
    Path("mine.py").write_text(PLUGIN)
    answers.give([Path("mine.py")])
    choose_menu(window, "Load a plug-in…")
    settle(window)
    choose_model(compare, "Mine")
    type_into(compare.tuning.sliders["own.k"].box, "0.03")
    compare.model.inspect("relaxed")
    settle(window)
    assert "cannot be compared" in compare.race.plots.remark.full_text
    assert_copies_give(compare, cli, forget_plugins)
    forget_plugins()
    window.session.notify("plugins")
    settle(window)
    assert "load that first" in message(window)
    assert compare.tuning.model.picker.currentText() == "own (not loaded)"


def test_an_experiment_repeats_the_race_and_its_file_reruns(compare, answers, cli, monkeypatch):
    window = compare.window()
    choose_model(compare, "Inpainting")
    type_into(compare.tuning.sliders["mu"].box, "2")
    settle(window)
    raced = compare.model.results()
    choose_menu(window, "Make an experiment of this race…")
    dialog = window.findChild(ExperimentDialog)
    type_into(dialog.levels, "70 30")
    type_into(dialog.seeds, "2")
    answers.give(Path("e.toml"))
    click(dialog.keep)
    settle(window)
    assert [r.curves.energy for r in dialog.cases[0].seeds[0]] == [r.curves.energy for r in raced]
    for name in ("save_figures", "save_image_figure"):
        monkeypatch.setattr(reproduce, name, lambda *_: None)
    rows = json.loads(cli("reproduce", "--experiment", "e.toml", "--json")[1])
    assert [row["noise"] for row in rows] == ["missing-70"] * 3 + ["missing-30"] * 3
    at = 3 + any(row.get("parameters") for row in rows)
    assert [f"{row['psnr']:.2f}" for row in rows] == [row[at] for row in dialog.table.texts]
    dialog.reject()


def test_a_registered_problem_has_a_tolerance_and_a_cap(window):
    choose_menu(window, "Load the example plug-in")
    workspace = go_to(window, "trajectories")
    (named,) = plugins.PROBLEMS.values()
    pick(workspace.panel.problem.example, named.label)
    page = workspace.problem
    for box, text, ending in ((page.cap, "3", "iteration limit"), (page.tol, "1e3", "stalled")):
        type_into(box, text)
        settle(window)
        assert page.table.texts[1][-1] in (ending, "critical point")
        assert page.table.texts[1][2] == ("3" if box is page.cap else "1")
