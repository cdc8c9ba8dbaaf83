"""The target, the panels, and sweeps that show curves."""

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QPoint

import ibdca
import truth
from driving import click, drag, go_to, open_tab, pick, settle, type_into

NOISY = ibdca.add_noise(truth.photograph(64))


@pytest.fixture
def compare(launch, tmp_path):
    Image.fromarray(truth.photograph(64)).save(tmp_path / "clean.png")
    window = launch(tmp_path / "clean.png")
    click(window.workspace.panel.noise.adding)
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
