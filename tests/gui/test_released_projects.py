"""The projects that e4af417 wrote, in the window."""

import io

import numpy as np
import pytest

from driving import choose_menu, click, go_to, message, settle
from released import FIXTURES, assert_holds, unzipped

EVERY_KEY, CROPS = FIXTURES / "project-e4af417.ibdca", FIXTURES / "project-e4af417-crops.ibdca"


def test_the_pins_the_target_and_the_sweep_are_on_show(launch):
    window, (index, members) = launch(EVERY_KEY), unzipped(EVERY_KEY)
    compare, page = window.workspace, window.workspace.sweep
    assert "This names relaxed, from a plug-in" in message(window)
    assert [entry.title for entry in compare.race.grid.entries[-2:]] == ["mine", "kept"]
    curves = [list(series.y) for series in compare.race.plots.figures()["psnr"].series]
    for pin in index["pins"]:
        assert any(curve[:10] == pin["curves"]["psnr"][:10] for curve in curves)
    assert compare.race.plots.target.box.value() == 24222
    assert compare.race.timeline.slider.value() == 2
    click(compare.page.buttons["sweep"])
    settle(window)
    assert page.chart.isVisible() and page.sweep.axes == {"c": [0.5, 1, 2], "beta": [0.3, 0.6]}
    assert [bool(cell.refusal) for cell in page.sweep.cells] == [True] * 2 + [False] * 4
    energies = [cell.curves[0].energy for cell in page.sweep.cells[2:]]
    assert np.array_equal(energies, np.load(io.BytesIO(members[-1]))[:, 1])


def test_a_sweep_of_pictures_is_on_show(launch):
    window = launch(CROPS)
    assert window.workspace.panel.outliers_only.isChecked()
    compare = go_to(window, "compare")
    click(compare.page.buttons["sweep"])
    settle(window)
    crops = [cell.crop for cell in compare.sweep.crops.cells.values()]
    assert compare.sweep.crops.isVisible()
    assert np.array_equal(crops, np.load(io.BytesIO(unzipped(CROPS)[1][-1])))


@pytest.mark.parametrize("path", [EVERY_KEY, CROPS], ids=lambda path: path.stem)
def test_saving_again_loses_nothing(launch, answers, tmp_path, path):
    window = launch(path)
    assert window.windowTitle() == f"{path.name} — IBDCA"
    answers.give(tmp_path / "again.ibdca")
    choose_menu(window, "Save project as…")
    settle(window)
    (index, members), (again, kept) = unzipped(path), unzipped(tmp_path / "again.ibdca")
    assert_holds(again, index)
    assert kept == members
