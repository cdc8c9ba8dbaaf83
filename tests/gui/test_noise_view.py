"""The Noise view, and the choice to remove grain."""

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPointF
from scipy import ndimage

import ibdca
from driving import choose_menu, click, drag, message, settle
from ibdca.imaging.settings import Settings


@pytest.fixture
def grainy(tmp_path):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 20, (160, 160)), 0.8)
    frame = (np.repeat([80, 180], 80) + noise).astype(np.float32)
    tifffile.imwrite(tmp_path / "a.tif", frame)
    return frame


def open_noise_view(window):
    viewer = window.workspace.viewer
    click(viewer.show_review)
    click(viewer.review.noise)
    settle(window)
    return viewer.review.noise_view


def saved(window, answers, path):
    settle(window)
    answers.give(path)
    choose_menu(window, "Save image…")
    settle(window)
    return tifffile.imread(path)


def test_the_plots_show_the_samples_true_noise(launch, answers, tmp_path):
    view = open_noise_view(window := launch("sample:cells"))
    variances, histogram = (chart.figure for chart, _ in view.plots)
    for series in variances.series:
        shown = np.isfinite(series.x)
        assert series.y[shown] == pytest.approx(8 * (series.x[shown] - 100) + 16, rel=0.3)
    measured, gaussian, cauchy = (series.y for series in histogram.series)
    assert histogram.log_y and [sum(y) for y in (measured, gaussian, cauchy)] == pytest.approx(
        [1] * 3, 1e-3
    )
    assert np.abs(measured - gaussian).sum() < np.abs(measured - cauchy).sum()
    assert "grows with the level" in view.text.text()
    answers.give(tmp_path / "noise.pdf")
    window.workspace.exports()["Noise plots…"]()
    window.opener.open("sample:camera")
    settle(window)
    measured, gaussian, cauchy = (series.y for series in view.plots[1][0].figure.series)
    assert np.abs(measured - gaussian).sum() > np.abs(measured - cauchy).sum()
    assert "far heavier" in view.text.text() and (tmp_path / "noise.pdf").exists()


def test_the_map_shows_where_the_noise_is_stronger(launch, tmp_path):
    frame = np.random.default_rng(0).normal(100, np.repeat([4, 12], 80), (160, 160))
    tifffile.imwrite(tmp_path / "a.tif", frame.astype(np.float32))
    view = open_noise_view(window := launch(tmp_path / "a.tif"))
    image = view.map.pixmap().toImage()
    left, right = (image.pixelColor(n * image.width() // 4, 30).value() for n in (1, 3))
    assert view.map.isVisible() and right / left == pytest.approx(3, rel=0.2)
    window.opener.open("sample:cells")
    settle(window)
    assert not view.map.isVisible()


def test_a_blank_image_has_nothing_to_plot(launch, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.zeros((30, 30), np.uint16))
    assert "No noise" in open_noise_view(launch(tmp_path / "a.tif")).text.text()


def test_one_button_removes_the_grain_and_brings_it_back(launch, grainy, answers, tmp_path):
    panel = (window := launch(tmp_path / "a.tif")).workspace.panel
    assert "Grain was left" in panel.notes.text.text()
    click(panel.notes.offer)
    assert saved(window, answers, tmp_path / "b.tif")[:, :70].std() < grainy[:, :70].std() / 3
    assert "was left" not in panel.notes.text.text()
    click(panel.notes.offer)
    assert np.abs(saved(window, answers, tmp_path / "c.tif") - grainy).mean() < 0.1


def test_a_dragged_box_is_used_stored_and_not_inherited(launch, grainy, answers, tmp_path):
    view = open_noise_view(window := launch(tmp_path / "a.tif"))
    pane = window.workspace.viewer.pane
    click(view.mark)
    for corner in ((15.5, 30.5), (59.5, 99.5)):
        drag(pane, *(pane._to_screen().map(QPointF(*p)).toPoint() for p in ((10.5, 20.5), corner)))
        assert view.grain.isChecked() or "at least 20 pixels" in message(window)
    expected = ibdca.denoise(grainy, noise_region=(10, 20, 50, 80)).image
    assert np.array_equal(saved(window, answers, tmp_path / "b.tif"), expected)
    answers.give(tmp_path / "a.ibdca")
    choose_menu(window, "Save project")
    settle(window)
    assert np.array_equal(
        saved(launch(tmp_path / "a.ibdca"), answers, tmp_path / "c.tif"), expected
    )
    window.opener.open(str(tmp_path / "b.tif"))
    settle(window)
    assert window.session.settings == Settings() and not view.grain.isChecked()
