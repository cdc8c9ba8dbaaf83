"""Stepping through a folder, choosing parts, and how FITS and mosaics are drawn."""

import numpy as np
import pytest
import tifffile
import zarr
from astropy.io import fits
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtWidgets import QToolButton

from driving import choose_menu, click, message, press, settle, wait_until
from ibdca.stored.lesson_file import built_in_lessons
from ibdca_gui.shell.batch_dialog import BatchDialog


def sky(seed):
    values = np.random.default_rng(seed).poisson(300, (48, 48)).astype("u2")
    values[30, 20] = 20000
    return values


def colour_at(pane, across, down):
    """At that share of the picture, which is square and in the middle of its pane."""
    side = min(pane.width(), pane.height())
    place = pane.rect().center() + QPoint(int((across - 0.5) * side), int((down - 0.5) * side))
    return pane.grab().toImage().pixelColor(place).getRgb()[:3]


def test_keys_and_buttons_step_with_the_same_settings_and_view(launch, tmp_path):
    for number in (1, 2, 10):
        tifffile.imwrite(tmp_path / f"night{number}.tif", sky(number))
    (tmp_path / "night3.tif").write_bytes(b"II*\0 cut short")
    window = launch(tmp_path / "night1.tif")
    session, view, bar = window.session, window.workspace.viewport, window.workspace.viewer.frames
    session.change("tuning", strength=2.0, spot_size=3)
    view.zoom_by(3, QPointF(10, 12))
    before = session.settings, view.zoom, view.centre

    def name():
        wait_until(lambda: not session.document.loading)
        return session.document.loaded.request.image.name

    assert not bar.previous.isEnabled()
    press(window, Qt.Key.Key_PageDown)
    assert (name(), bar.place.text()) == ("night2.tif", "File 2 of 4")
    click(bar.next)
    assert name() == "night2.tif" and "night3.tif" in message(window)
    click(bar.next)
    assert name() == "night10.tif" and not bar.next.isEnabled()
    assert (session.settings, view.zoom, view.centre) == before
    assert np.array_equal(session.document.loaded.frame.image.pixels, sky(10))
    assert len(window.preferences.recent) == 1

    window.course.begin(built_in_lessons()[0])
    settle(window)
    press(window, Qt.Key.Key_PageDown)
    wait_until(lambda: window.course.index == 1, 10)
    press(window, Qt.Key.Key_PageUp)
    wait_until(lambda: window.course.index == 0, 10)
    assert session.folder.place == 3


def test_a_files_notice_and_pixel_size_go_with_it(launch, tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as tiff:
        for number in range(2):
            tiff.write(sky(number), metadata={"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25})
    tifffile.imwrite(tmp_path / "b.tif", sky(2))
    window = launch(tmp_path / "a.ome.tif")
    facts = window.workspace.panel.facts
    assert "holds 2 images" in message(window) and "Pixels of 0.25 µm\n" in facts.text()
    press(window, Qt.Key.Key_PageDown)
    settle(window)
    assert not message(window) and "Pixels of" not in facts.text()


def test_parts_count_from_0_and_can_all_be_saved(launch, answers, tmp_path):
    units = [fits.ImageHDU(sky(n), name=name) for n, name in enumerate(["A", "VAR", "B"])]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(tmp_path / "a.fits")
    window = launch(tmp_path / "a.fits")
    bar = window.workspace.viewer.frames
    assert bar.parts.currentText() == "Part 0: A" and "part 0, A" in message(window)
    click(bar.all_parts)
    answers.give(tmp_path / "b.fits")
    choose_menu(window, "Save image…")
    settle(window)
    assert [fits.getdata(tmp_path / "b.fits", n).max() > 500 for n in (1, 2, 3)] == [0, 1, 0]


def test_fits_is_drawn_bottom_up_and_its_rows_keep_their_numbers(launch, tmp_path):
    values = sky(0)
    values[:12] += 2000
    fits.writeto(tmp_path / "a.fits", values)
    window = launch(tmp_path / "a.fits")
    pane, view = window.workspace.viewer.pane, window.workspace.viewport
    assert colour_at(pane, 0.3, 0.9)[0] > 200 > 100 > colour_at(pane, 0.3, 0.2)[0]
    view.tool = "brush"
    click(pane, QPoint(pane.width() // 2 - 60, pane.height() - 30))
    (stroke,) = window.session.work.strokes
    assert stroke.points[0][1] < 4


@pytest.mark.parametrize(("pattern", "strongest"), [("RGGB", 0), ("BGGR", 2)])
def test_a_mosaic_can_be_viewed_in_colour(launch, tmp_path, pattern, strongest):
    values = sky(0)
    values[:10:2, 8:22:2] += 1000
    fits.writeto(tmp_path / "a.fits", values, fits.Header({"BAYERPAT": pattern}))
    viewer = launch(tmp_path / "a.fits").workspace.viewer
    assert len(set(colour_at(viewer.pane, 0.3, 0.9))) == 1
    click(next(b for b in viewer.findChildren(QToolButton) if b.accessibleName() == "In colour"))
    colour = colour_at(viewer.pane, 0.3, 0.9)
    assert colour[strongest] > 100 + max(np.delete(colour, strongest))


def test_a_one_dimensional_array_opens_and_saves_as_a_spectrum(launch, answers, tmp_path):
    np.save(tmp_path / "a.npy", spectrum := sky(0).ravel())
    window = launch(tmp_path / "a.npy")
    answers.give(tmp_path / "b.npy")
    choose_menu(window, "Save image…")
    settle(window)
    saved = np.load(tmp_path / "b.npy")
    assert saved.shape == spectrum.shape and saved.max() < 500


def test_a_zarr_folder_opens_and_saves_as_one_image(launch, answers, tmp_path):
    root = zarr.open_group(tmp_path / "a.zarr", mode="w")
    root.create_array("0", data=sky(0))
    root.attrs["ome"] = {"multiscales": [{"axes": ["y", "x"], "datasets": [{"path": "0"}]}]}
    (tmp_path / "b.dm4").write_bytes(bytes(99))
    window = launch(tmp_path / "a.zarr" / "zarr.json")
    answers.give(tmp_path / "c.zarr")
    choose_menu(window, "Save image…")
    settle(window)
    assert 200 < zarr.open_group(tmp_path / "c.zarr", mode="r")["0"][30, 20] < 400
    window.show_batch([tmp_path])
    settle(window)
    dialog = window.findChildren(BatchDialog)[-1]
    assert [source.name for source in dialog.sources] == ["a.zarr", "c.zarr"]
    assert "DM4" in dialog.unread[0].message
    dialog.reject()
