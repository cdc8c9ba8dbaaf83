"""What belongs to one image goes with it, and a cramped window paints without complaint."""

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from driving import go_to, open_tab, settle


@pytest.fixture
def large_and_small(tmp_path):
    paths = []
    for name, shape in (("large", (150, 200)), ("small", (20, 30))):
        (folder := tmp_path / name).mkdir()
        paths.append(folder / "image.tif")
        tifffile.imwrite(paths[-1], np.random.default_rng(0).normal(100, 9, shape).astype("u1"))
    return paths


def open_image(window, path):
    window.opener.open(str(path))
    settle(window)


def test_the_pointer_does_not_outlive_its_image(launch, large_and_small):
    large, small = large_and_small
    window = launch(large)
    race = go_to(window, "compare").race
    pane = race.grid.panes[0]
    QTest.mouseMove(pane, pane.rect().center())
    assert race.read_out.full_text and all(race.grid.values)
    open_image(window, small)
    assert not race.read_out.full_text and not any(race.grid.values)


def test_the_profile_gets_a_new_line_across_a_smaller_image(launch, large_and_small):
    large, small = large_and_small
    window = launch(large)
    race = go_to(window, "compare").race
    open_tab(race.tabs, "Line profile")
    open_image(window, small)
    noisy, pixels = race.profile.chart.figure.series[0], tifffile.imread(small)
    assert len(noisy.y) > 10
    assert any(
        np.allclose(noisy.y, pixels[10, first:][: len(noisy.y)])
        for first in range(31 - len(noisy.y))
    )


def test_the_profile_leaves_out_the_panes_of_the_last_image(launch, large_and_small):
    large, small = large_and_small
    window = launch(small)
    race = go_to(window, "compare").race
    open_tab(race.tabs, "Line profile")
    go_to(window, "denoise")
    open_image(window, large)
    go_to(window, "compare")
    assert all(len(series.y) > 30 for series in race.profile.chart.figure.series)
    assert len(race.profile.chart.figure.series) == len(race.grid.entries)


def test_a_drag_under_way_ends_with_its_image(launch, large_and_small):
    large, small = large_and_small
    window = launch(large)
    viewer = window.workspace.viewer
    window.workspace.viewport.tool = "brush"
    start = viewer.pane.rect().center() + QPoint(60, 0)
    QTest.mousePress(viewer.pane, Qt.MouseButton.LeftButton, pos=start)
    open_image(window, small)
    QTest.mouseRelease(viewer.pane, Qt.MouseButton.LeftButton, pos=start)
    settle(window)
    assert not window.workspace.viewport.strokes


def test_squeezed_buttons_paint_without_a_warning(window, qtlog):
    for width in (70, 120, 250):
        window.resize(width, 300)
        settle(window)
        window.grab()
    assert not [record.message for record in qtlog.records if "QPainter" in record.message]
