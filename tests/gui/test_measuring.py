"""What someone who measures from their images sees, and is protected from."""

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import ibdca
import truth
from benchmarks import fields
from driving import choose_menu, click, message, pick, settle, type_into
from ibdca.imaging.report.changes import percent
from ibdca_gui.shell.batch_dialog import BatchDialog


@pytest.fixture
def gapped(tmp_path):
    frame = fields.star_field(side=128, stars=40).frame.astype(np.int32)
    frame[54:74] = -1
    tifffile.imwrite(tmp_path / "frame.tif", frame)
    return tmp_path / "frame.tif"


def saved(window, answers, path):
    answers.give(path)
    click(window.workspace.panel.save)
    settle(window)
    return tifffile.imread(path)


def colour_in_the_middle(pane, share):
    x = pane.width() // 2 + round(share * min(pane.width(), pane.height()))
    return pane.grab().toImage().pixelColor(x, pane.height() // 2).getRgb()[:3]


def test_the_account_under_the_name_is_that_of_the_saved_file(launch, answers, gapped, tmp_path):
    window = launch(gapped)
    before, after = tifffile.imread(gapped), saved(window, answers, tmp_path / "out.tif")
    data, facts = before >= 0, window.workspace.panel.facts.text()
    assert np.array_equal(after == -1, ~data)
    assert f"\n{percent(np.mean((after != before)[data]))} changed" in facts
    assert f"total signal {percent(after[data].sum() / before[data].sum() - 1, True)}" in facts
    assert "2,560 kept" in facts


def test_flags_have_their_own_colour_until_they_are_filled_or_ignored(launch, gapped):
    window = launch(gapped)
    pane, section = window.workspace.viewer.pane, window.workspace.panel.data

    def blue(share):
        red, _, blue = colour_in_the_middle(pane, share)
        return blue > red + 100

    assert blue(-0.3) and blue(0.3)
    click(section.heading)
    pick(section.missing, "Fill all")
    settle(window)
    assert blue(-0.3) and not blue(0.3)
    click(section.detect)
    settle(window)
    assert not blue(-0.3)
    type_into(section.values, "-1; 7")
    settle(window)
    assert blue(-0.3)
    type_into(section.values, "gaps")
    assert "not a list of numbers" in message(window)
    assert section.values.text() == "-1; 7"


def test_a_mask_is_used_copied_as_code_and_kept_in_the_project(launch, answers, gapped, tmp_path):
    tifffile.imwrite(tmp_path / "bad.tif", np.eye(128, dtype=np.uint8))
    window = launch(gapped)
    section = window.workspace.panel.data
    click(section.heading)
    answers.give([tmp_path / "bad.tif"])
    click(section.choose_mask)
    settle(window)
    type_into(section.values, "100")
    settle(window)
    before, after = tifffile.imread(gapped), saved(window, answers, tmp_path / "out.tif")
    assert np.array_equal(after.diagonal(), before.diagonal())
    assert np.array_equal(after == 100, before == 100)
    choose_menu(window, "Copy as Python")
    exec(QApplication.clipboard().text(), names := {})
    assert np.abs(names["result"].image - after).max() < 1.5
    answers.give(tmp_path / "work.ibdca")
    choose_menu(window, "Save project")
    settle(window)
    (tmp_path / "bad.tif").unlink()
    again = launch(tmp_path / "work.ibdca")
    assert np.array_equal(again.workspace.model.result.planes, window.workspace.model.result.planes)


def test_locking_gives_every_frame_the_parameters_of_the_one_on_show(launch, answers, tmp_path):
    stack = np.stack([truth.cauchy(truth.photograph(), s) * 10 for s in (3, 20)]).astype("f4")
    tifffile.imwrite(tmp_path / "z.tif", stack)
    window = launch(tmp_path / "z.tif")
    click(window.workspace.panel.together)
    settle(window)
    frames, first = window.workspace.viewer.frames, window.workspace.model.result
    span = window.session.document.loaded.frame.image.scale.span
    click(frames.lock)
    settle(window)
    np.testing.assert_allclose(window.workspace.model.result.planes, first.planes, atol=1e-3)
    QTest.keyClick(frames.axes.sliders[0], Qt.Key.Key_End)
    settle(window)
    fixed = {name: first.choices.parameters[name] for name in ("gamma", "mu")}
    expected = ibdca.denoise(stack, data_range=span, **fixed).image
    assert np.array_equal(saved(window, answers, tmp_path / "out.tif"), expected)
    assert "Over all frames" in message(window)
    click(frames.lock)
    settle(window)
    assert window.workspace.model.result.choices.parameters["gamma"] > 2 * fixed["gamma"]


def test_locking_keeps_the_strength(launch, answers, tmp_path):
    stack = np.stack([truth.cauchy(truth.photograph(48), s) * 10 for s in (3, 20)]).astype("f4")
    tifffile.imwrite(tmp_path / "z.tif", stack)
    window = launch(tmp_path / "z.tif")
    click(window.workspace.panel.together)
    settle(window)
    type_into(window.workspace.panel.strength.box, "2")
    settle(window)
    click(window.workspace.viewer.frames.lock)
    settle(window)
    locked, free = saved(window, answers, tmp_path / "out.tif"), ibdca.denoise(stack, strength=2)
    np.testing.assert_allclose(locked[0], free.image[0], atol=0.1)
    assert np.abs(locked[1] - free.image[1]).mean() > 10


def test_saving_simulated_noise_asks_first(window, answers):
    answers.give("Cancel")
    click(window.workspace.panel.save)
    assert len(answers.questions) == 1 and "simulated noise" in answers.questions[0]


def test_a_batch_overwrites_its_inputs_only_after_naming_their_number(window, answers, tmp_path):
    frames = [truth.speckled(40, seed) for seed in range(2)]
    for number, frame in enumerate(frames):
        tifffile.imwrite(tmp_path / f"{number}.tif", frame)
    window.show_batch([tmp_path])
    dialog = window.findChild(BatchDialog)
    settle(window)
    dialog.output.setText(str(tmp_path / "."))
    click(dialog.overwrite)
    click(dialog.lock)
    for answer, intact in (("Cancel", True), ("Overwrite 2 original files", False)):
        answers.give(answer)
        click(dialog.start)
        settle(window)
        assert "overwrite 2 original files" in answers.questions[-1]
        assert np.array_equal(tifffile.imread(tmp_path / "1.tif"), frames[1]) == intact
    locked = window.workspace.model.result.choices.parameters["gamma"]
    assert [report.parameters["gamma"] for report in dialog.reports] == [locked] * 2
    assert dialog.table.texts[1][3] == percent(dialog.reports[1].replaced_share)
    dialog.reject()
