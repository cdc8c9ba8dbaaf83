import shlex

import numpy as np
import tifffile

import ibdca
from driving import choose_menu, click, go_to, message, pick, settle, type_into, unfolded
from ibdca_gui.widgets.base.theme import application


def test_the_blurred_sample_is_sharpened_and_the_next_image_is_not(launch):
    window = launch("sample:blurred")
    panel = window.workspace.panel
    assert panel.sharpen.control.picture.isVisible() and "gaussian:1.5" in panel.notes.text.text()
    choose_menu(window, "Squares")
    settle(window)
    assert window.workspace.model.result.choices.settings.blur is None


def test_a_measured_blur_in_the_window_in_python_and_on_the_command_line(
    window, answers, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("point.tif", np.array([[0, 2, 1], [1, 5, 2]], np.uint16))
    panel = window.workspace.panel
    click(unfolded(panel.experiment).noise.blurring)
    answers.give([tmp_path / "point.tif"])
    pick(panel.sharpen.control.kind, "Measured, from a file…")
    settle(window)
    shown, script = window.workspace.model.result.planes[0], {}
    choose_menu(window, "Copy as Python")
    exec(application().clipboard().text(), script)
    assert np.allclose(script["result"].image, shown, atol=1e-3)
    choose_menu(window, "Copy as command")
    words = shlex.split(application().clipboard().text())
    cli(*words[1:])
    assert np.abs(ibdca.read_image(words[4]).pixels - shown.clip(0, 255)).max() <= 1


def test_compare_races_and_sweeps_a_blur(window):
    click(unfolded(window.workspace.panel.experiment).noise.blurring)
    compare = go_to(window, "compare")
    click(compare.tuning.methods.boxes["admm"])
    settle(window)
    assert "ADMM cannot sharpen" in message(window)
    assert compare.model.logs["ibdca"].finish and not compare.model.logs["admm"].samples
    click(compare.page.buttons["sweep"])
    pick(compare.sweep.across.parameter, "Blur width")
    pick(compare.sweep.down.parameter, "nothing")
    type_into(compare.sweep.across.steps, "3")
    click(compare.sweep.run)
    settle(window)
    scores = {
        cell.values["blur_width"]: cell.scores["psnr"]
        for cell in compare.sweep.crops.cells.values()
    }
    assert list(scores) == [1, 1.5, 2.25] and scores[1.5] > scores[1] + 1


def test_outliers_only_comes_back_after_sharpening(window):
    panel = window.workspace.panel
    click(panel.outliers_only)
    pick(panel.sharpen.control.kind, "Disc: out of focus")
    assert not panel.outliers_only.isChecked() and "Outliers only" in message(window)
    pick(panel.sharpen.control.kind, "Off")
    assert panel.outliers_only.isChecked()
