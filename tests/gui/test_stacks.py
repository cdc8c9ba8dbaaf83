"""Looking through a stack, and measuring from it."""

import csv
import threading

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from PySide6.QtCore import QPointF, Qt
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
    named,
    pick,
    press,
    settle,
    type_into,
    unfolded,
    wait_until,
)
from ibdca.studies.stacks import pairs
from ibdca_gui.denoise import stack_model
from ibdca_gui.models.document import Document
from ibdca_gui.shell.batch_dialog import BatchDialog

TIMES, DEPTHS, SIDE = 4, 3, 32


def cells():
    """Two channels, each with a square. The second's lights up at time 2, and only at depth 1."""
    light = np.full((TIMES, DEPTHS, 2, SIDE, SIDE), 50.0)
    light[:, :, 0, 4:12, 4:12] = 500
    light[2:, 1, 1, 18:28, 18:28] = 900
    return np.random.default_rng(0).poisson(light).astype("u2")


@pytest.fixture(autouse=True)
def frames_open_alone(monkeypatch):
    """Cleaning them together takes several times as long."""
    monkeypatch.setattr(Document, "shows_one_scene", lambda *_: False)


@pytest.fixture
def stack_window(launch, tmp_path):
    facts = {"axes": "TZCYX", "TimeIncrement": 0.5, "PhysicalSizeZ": 0.8, "PhysicalSizeX": 0.2}
    channels = {"Name": ["DAPI", "GFP"], "Color": [0x0000FFFF, 0x00FF00FF]}
    tifffile.imwrite(tmp_path / "a.ome.tif", cells(), metadata=facts | {"Channel": channels})
    return launch(tmp_path / "a.ome.tif")


def movie(path, frames):
    """Its brightness tells each frame's number."""
    light = 100 + 20 * np.arange(frames)[:, None, None] + np.zeros((24, 24))
    values = np.random.default_rng(0).poisson(light).astype("u2")
    tifffile.imwrite(path, values, imagej=True, metadata={"axes": "TYX", "finterval": 2})
    return path


def move(window, **places):
    for name, place in places.items():
        named(window.workspace.viewer.frames, name.capitalize())[0].setValue(place)
    settle(window)


def on_screen(pane, x, y):
    return pane._to_screen().map(QPointF(x, y)).toPoint()


def colour_at(pane, x, y):
    return pane.grab().toImage().pixelColor(on_screen(pane, x, y)).getRgb()[:3]


def in_data(pair):
    return [planes[0] * pair.scale.unit + pair.scale.low for planes in (pair.before, pair.after)]


def copied(window):
    choose_menu(window, "Copy as Python")
    exec(QApplication.clipboard().text(), names := {})
    return names


def test_a_single_picture_has_none_of_it(window):
    workspace = window.workspace
    viewer = workspace.viewer
    controls = viewer.show_traces, viewer.show_side_views, viewer.frames, workspace.panel.channels
    assert not any(control.isVisible() for control in controls)
    assert workspace.stack.cache is None and workspace.timeline is None


def test_each_axis_has_a_slider_and_channels_have_their_colours_and_levels(stack_window):
    window, workspace = stack_window, stack_window.workspace
    viewer, channels = workspace.viewer, workspace.panel.channels
    move(window, time=3, depth=1, channel=1)
    assert [text.text() for text in viewer.frames.axes.texts] == [
        "Time 4 of 4: 1.5 s",
        "Depth 2 of 3: 0.8 µm",
        "Channel 2 of 2: GFP",
    ]
    assert np.array_equal(window.session.document.loaded.frame.image.pixels, cells()[3, 1, 1])

    def colours():
        return [np.greater(colour_at(viewer.pane, at, at), 150).tolist() for at in (8, 23)]

    dark, green, blue, red = [0, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0]
    assert colours() == [blue, green]
    click(viewer.levels.toggle)
    pick(viewer.levels.colours, "red")
    assert colours() == [blue, red]
    for _ in range(25):
        QTest.keyClick(viewer.levels.histogram, Qt.Key.Key_Up)
    assert colours() == [blue, dark]
    click(viewer.levels.auto)
    click(channels.rows[0].shown)
    assert colours() == [dark, green]
    click(channels.composite)
    move(window, channel=0)
    assert colours() == [blue, dark]


def test_a_channels_strength_is_kept_everywhere(stack_window, launch, answers, cli, tmp_path):
    window, rows = stack_window, stack_window.workspace.panel.channels.rows
    click(window.workspace.panel.together)
    click(rows[0].cleaned)
    type_into(rows[1].strength.box, "2")
    settle(window)
    expected = ibdca.denoise(cells()[:, :, 1], strength=2, axes="TZYX", together=True).image
    result = copied(window)["result"].image
    assert np.array_equal(result[:, :, 0], cells()[:, :, 0])
    assert np.array_equal(result[:, :, 1], expected)
    answers.give(tmp_path / "out.tif")
    choose_menu(window, "Save as 32-bit float…")
    settle(window)
    assert np.array_equal(tifffile.imread(tmp_path / "out.tif"), result)
    assert not window.workspace.model.result.notes
    shown = [in_data(pair)[1] for pair in window.workspace.stack.pairs()[0].values()]
    np.testing.assert_allclose(shown, result[0, 0], atol=0.01)
    choose_menu(window, "Copy as command")
    assert "--channel-strengths 0.0,2.0" in QApplication.clipboard().text()
    answers.give(tmp_path / "work.ibdca")
    choose_menu(window, "Save project")
    settle(window)
    rows = launch(tmp_path / "work.ibdca").workspace.panel.channels.rows
    assert (rows[0].cleaned.isChecked(), rows[1].strength.box.value()) == (False, 2)


def test_colours_can_be_called_channels(launch, tmp_path):
    values = np.moveaxis(cells()[:3, 0, 0], 0, -1)
    tifffile.imwrite(tmp_path / "rgb.tif", values, photometric="rgb")
    window = launch(tmp_path / "rgb.tif")
    section = unfolded(window.workspace.panel.channels)
    pick(section.colours, "separate channels")
    settle(window)
    assert window.workspace.viewer.frames.axes.texts[0].text() == "Channel 1 of 3"
    assert np.array_equal(copied(window)["result"].image, ibdca.denoise(values[..., 0]).image)
    pick(section.colours, "one picture")
    settle(window)
    assert len(window.workspace.model.result.planes) == 3


def test_playing_keeps_before_and_after_in_step_within_a_bounded_cache(
    launch, tmp_path, monkeypatch
):
    monkeypatch.setattr(stack_model, "CACHE_BYTES", 8 * 24 * 24 * pairs.BYTES_PER_VALUE)
    window = launch(movie(tmp_path / "a.tif", 30))
    stack, viewer, seen = window.workspace.stack, window.workspace.viewer, {}
    assert all(stack.cache.get(index) for index in range(6))

    def note():
        (pair,), (before, after) = stack.pairs()[0].values(), viewer.pane.sides
        assert before.pictures[0].planes is pair.before and after.pictures[0].planes is pair.after
        seen[viewer.frames.axes.sliders[0].value()] = [side.mean() for side in in_data(pair)]
        assert len(stack.cache) <= 8
        return max(seen) >= 15

    pick(viewer.frames.speed, "50 / s")
    press(window, Qt.Key.Key_Space)
    wait_until(note)
    shown = stack.player.frame
    click(viewer.frames.axes.buttons[0])
    settle(window)
    assert window.session.document.loaded.request.frame == shown
    assert viewer.frames.axes.texts[0].text() == f"Time {shown + 1} of 30: {2 * shown} s"
    for frame, means in seen.items():
        assert means == pytest.approx([100 + 20 * frame] * 2, abs=4)


@pytest.fixture
def gate(monkeypatch):
    """Holds up the cleaning of the frames from the 15th on, until it is set. It lists them."""
    event, clean_stack = threading.Event(), pairs.clean_stack
    event.cleaned = []

    def held(stack, settings, indices, cancelled):
        frames = clean_stack(stack, settings, indices, cancelled)
        for index in indices:
            while index >= 14 and not (event.wait(0.002) or cancelled()):
                pass
            yield next(frames)
            event.cleaned.append(index)

    monkeypatch.setattr(pairs, "clean_stack", held)
    yield event
    event.set()


def test_playing_skips_the_frames_that_come_too_late(launch, tmp_path, gate):
    window = launch(movie(tmp_path / "a.tif", 4000))
    player, bar = window.workspace.stack.player, window.workspace.viewer.frames
    pick(bar.speed, "100 / s")
    click(bar.axes.buttons[0])
    wait_until(lambda: player.position > 60)
    assert player.frame <= 13
    window.workspace.stack.cache.seconds_to_start = 0  # Or a busy machine would make it wait.
    gate.set()
    wait_until(lambda: player.frame > 60)
    press(window, Qt.Key.Key_Escape)
    assert not player.playing and not set(range(20, 55)) <= set(gate.cleaned)


def test_side_views_cut_through_the_volume(stack_window):
    window, viewer = stack_window, stack_window.workspace.viewer
    move(window, time=2)
    click(viewer.show_side_views)
    settle(window)
    click(viewer.pane, on_screen(viewer.pane, 24.5, 20.5))
    settle(window)
    sides, volume = viewer.side_views, cells()[2, :, 1]
    both = np.array([volume, ibdca.denoise(volume).image])
    # The slices are four pixels apart.
    for kind, expected in {
        "maximum": both.max(axis=1),
        "Y": both[..., 24].repeat(4, axis=1),
        "X": both[:, :, 20].repeat(4, axis=1),
    }.items():
        click(sides.kind.buttons[kind])
        np.testing.assert_allclose(in_data(sides.pairs[1]), expected, atol=0.01)
    assert colour_at(sides.after, 22, 6)[1] > 150 > colour_at(sides.after, 22, 10)[1]
    click(sides.after, on_screen(sides.after, 22, 10))
    assert viewer.frames.axes.texts[1].text().startswith("Depth 3 of 3")


def test_traces_are_the_means_of_regions(stack_window, answers, tmp_path):
    window, viewer = stack_window, stack_window.workspace.viewer
    move(window, depth=1, channel=1)
    click(viewer.show_traces)
    settle(window)
    for low, high in ((19.5, 26.5), (2.5, 9.5)):
        drag(viewer.pane, on_screen(viewer.pane, low, low), on_screen(viewer.pane, high, high))
    settle(window)
    answers.give(tmp_path / "traces.csv")
    click(viewer.traces.export)
    settle(window)
    names, *rows = csv.reader((tmp_path / "traces.csv").read_text().splitlines())
    assert names[:2] == ["time (s)", "region 1 before (x 19 y 19 width 8 height 8)"]
    both = cells()[:, 1, 1], ibdca.denoise(cells()[:, 1, 1]).image
    means = [each[:, at : at + 8, at : at + 8].mean(axis=(1, 2)) for at in (19, 2) for each in both]
    np.testing.assert_allclose(np.array(rows, float).T, [[0, 0.5, 1, 1.5], *means], atol=0.01)

    chart = viewer.traces.plot[0]
    chart.scrubbed.emit(1.1)
    settle(window)
    assert (viewer.frames.axes.sliders[0].value(), chart._cursor.value()) == (2, 1)
    pick(viewer.traces.axis, "Over depth")
    choose_menu(window, "Undo region 2")
    settle(window)
    before, _ = chart.figure.series
    assert list(before.y) == pytest.approx(cells()[2, :, 1, 19:27, 19:27].mean(axis=(1, 2)), 1e-5)
    answers.give(tmp_path / "traces.svg")
    choose_menu(window, "Traces…")
    settle(window)
    assert "depth (µm)" in (tmp_path / "traces.svg").read_text("utf-8")


def test_a_trace_fills_in_and_can_be_cancelled(launch, tmp_path, gate):
    window = launch(movie(tmp_path / "a.tif", 20))
    viewer, view = window.workspace.viewer, window.workspace.viewer.traces
    click(viewer.show_traces)
    settle(window)
    drag(viewer.pane, on_screen(viewer.pane, 1, 1), on_screen(viewer.pane, 9, 9))

    def drawn():
        return sum(np.isfinite(series.y).sum() for series in view.plot[0].figure.series[1:])

    wait_until(lambda: drawn() == 14)
    click(view.scan.cancel)
    settle(window)
    assert drawn() == 14 and not view.export.isEnabled()
    gate.set()
    click(view.scan.resume)
    settle(window)
    assert drawn() == 20 and view.export.isEnabled() and not view.scan.isVisible()


def test_the_movie_shows_before_and_after(stack_window, answers, tmp_path):
    move(stack_window, depth=1, time=1)
    answers.give(tmp_path / "a.gif")
    choose_menu(stack_window, "Before and after, as a movie…")
    settle(stack_window)
    with Image.open(tmp_path / "a.gif") as gif:
        frames = [gif.seek(n) or np.array(gif.convert("RGB"), float) for n in range(gif.n_frames)]
    before, after = np.split(np.array(frames)[..., 1], 2, axis=2)
    for side in (before, after):
        assert (side[:, 350:470, 325:445].mean(axis=(1, 2)) > 150).tolist() == [0, 0, 1, 1]
    assert after[0, 300:, 20:250].std() < before[0, 300:, 20:250].std() / 2


def test_the_stars_of_every_frame_are_exported_and_leave_the_picture_its_room(
    launch, answers, tmp_path
):
    y, x = np.mgrid[:48, :48]
    light = [100 + 3000 * np.exp(-((x - at) ** 2 + (y - 20) ** 2) / 4) for at in (12, 22, 32)]
    values = np.random.default_rng(0).poisson(light).astype("u2")
    tifffile.imwrite(tmp_path / "a.tif", values, imagej=True, metadata={"axes": "TYX"})
    window = launch(tmp_path / "a.tif")
    viewer = window.workspace.viewer
    for button in (viewer.levels.toggle, viewer.show_review, viewer.review.stars):
        click(button)
    settle(window)
    assert min(viewer.pane.width(), viewer.pane.height()) > 420
    answers.give(tmp_path / "stars.csv")
    click(viewer.review.stars_view.export)
    settle(window)
    rows = csv.DictReader((tmp_path / "stars.csv").read_text().splitlines())
    assert [(row["time"], row["x"]) for row in rows] == [("1", "12"), ("2", "22"), ("3", "32")]


@pytest.mark.parametrize(
    ("answer", "dtype"), [("Save as 32-bit float", "f4"), ("Round to uint16", "u2")]
)
def test_saving_dim_data_offers_floats(launch, answers, tmp_path, answer, dtype):
    values = np.random.default_rng(0).poisson(1.5, (48, 48)).astype("u2")
    tifffile.imwrite(tmp_path / "dim.tif", values)
    window = launch(tmp_path / "dim.tif")
    answers.give(answer, tmp_path / "out.tif")
    click(window.workspace.panel.save)
    settle(window)
    assert "rounding" in answers.questions[0]
    assert tifffile.imread(tmp_path / "out.tif").dtype == dtype


def test_a_batchs_row_opens_its_file_with_the_batchs_settings(window, tmp_path):
    for name in "ab":
        tifffile.imwrite(tmp_path / f"{name}.tif", truth.speckled(32).astype("u2"))
    window.show_batch([tmp_path])
    settle(window)
    dialog = window.findChild(BatchDialog)
    pick(dialog.preset, "paper-5")
    click(dialog.floats)
    click(dialog.start)
    settle(window)
    assert tifffile.imread(tmp_path / "denoised" / "b.tif").dtype == "f4"
    table = dialog.table
    place = table.visualRect(table.model().index(1, 1)).center()
    click(table.viewport(), place)
    QTest.mouseDClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)
    settle(window)
    session = window.session
    assert (session.work.image.name, session.settings.preset) == ("b.tif", "paper-5")
    assert not dialog.isVisible() and "Ctrl+B" in message(window)
    click(window.batch)
    assert dialog.isVisible() and table.texts[1][1] == "done"
    dialog.reject()


def test_all_parts_are_kept_in_projects_and_in_python(launch, answers, tmp_path):
    planes = dict(zip(("A", "VAR", "B"), cells()[0, :, 0], strict=True))
    units = [fits.ImageHDU(values, name=name) for name, values in planes.items()]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(tmp_path / "a.fits")
    window = launch(tmp_path / "a.fits")
    click(window.workspace.viewer.frames.all_parts)
    results = copied(window)["results"]
    assert list(results) == [0, 2]
    assert np.array_equal(results[2].image, ibdca.denoise(planes["B"]).image)
    answers.give(tmp_path / "work.ibdca")
    choose_menu(window, "Save project")
    settle(window)
    assert launch(tmp_path / "work.ibdca").workspace.viewer.frames.all_parts.isChecked()


def test_a_fits_image_is_exported_and_sharpened_as_it_is_drawn(launch, answers, tmp_path):
    values = np.random.default_rng(0).poisson(300, (32, 32)).astype("u2")
    values[:16] += 2000
    fits.writeto(tmp_path / "a.fits", values)
    window = launch(tmp_path / "a.fits")
    control = unfolded(window.workspace.panel.sharpen).control
    pick(control.kind, "Motion: a shake")
    type_into(control.angle.box, "45")
    kernel = window.session.settings.blur.kernel
    # On screen it rises to the right, and there the rows count upwards.
    assert np.trace(kernel) > 0.9 and control.angle.box.value() == 45
    pick(control.kind, "Off")
    go_to(window, "compare")
    answers.give(tmp_path / "a.gif")
    next(act for text, act in window.workspace.exports().items() if "nimat" in text)()
    settle(window)
    with Image.open(tmp_path / "a.gif") as gif:
        greys = np.array(gif.convert("L"))
    assert greys[300, 100] > 200 > 50 > greys[60, 100]


def test_the_folded_status_tells_of_a_stall(window):
    section = unfolded(window.workspace.panel.more)
    settle(window)
    assert section.status.text().startswith("Converged")
    window.session.change("", preset="paper-3", method="dca", overrides={"c": 5.0})
    settle(window)
    assert window.workspace.model.result.stop_reason == "converged"
    assert section.status.text().startswith("Stalled")
