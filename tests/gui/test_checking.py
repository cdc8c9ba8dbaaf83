"""The tools that remove wide damage, and those that check what was removed."""

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPoint, QPointF, Qt

from benchmarks import fields
from driving import choose_menu, click, drag, pick, press, settle, type_into
from ibdca_gui.denoise.bad_pixel_dialog import BadPixelDialog
from ibdca_gui.shell.batch_dialog import BatchDialog


@pytest.fixture
def frame():
    values = np.random.default_rng(0).poisson(200, (160, 160)).astype("u2")
    values[78:84, 78:84] += 3000
    values[20, 30], values[120, 40] = 9000, 5000
    return values


@pytest.fixture
def denoise(launch, frame, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", frame)
    window = launch(tmp_path / "a.tif")
    click(window.workspace.panel.outliers_only)
    settle(window)
    return window.workspace


def saved(workspace, answers, path, item="Save image…"):
    settle(workspace.window())
    answers.give(path)
    choose_menu(workspace.window(), item)
    settle(workspace.window())
    return tifffile.imread(path)


def at(pane, x, y):
    return pane._to_screen().map(QPointF(x, y)).toPoint()


def test_one_click_removes_the_wider_spots_and_the_mask_shows_them(
    denoise, frame, answers, tmp_path
):
    click(denoise.panel.notes.offer)
    result = saved(denoise, answers, tmp_path / "b.tif")
    assert result.max() < 300 and not denoise.panel.notes.offer.isVisible()
    mask = saved(denoise, answers, tmp_path / "m.tif", "Save the mask of replaced pixels…")
    assert np.array_equal(mask > 0, result != frame)


def test_the_brush_protects_repairs_undoes_and_is_stored(denoise, frame, launch, answers, tmp_path):
    window, spots, pane = denoise.window(), denoise.panel.spots, denoise.viewer.pane
    click(spots.heading)
    click(denoise.viewer.mode.buttons["removed"])
    for kind, start, end in (
        ("protect", (30, 20), (32, 20)),
        ("repair", (78, 81), (84, 81)),
        ("protect", (40, 120), (41, 120)),
    ):
        click(spots.brush.buttons[kind])
        drag(pane, at(pane, *start), at(pane, *end))
        settle(window)
    choose_menu(window, "Undo stroke 3")
    result = saved(denoise, answers, tmp_path / "b.tif")
    assert (result[20, 30], result[78:84, 78:84].max() < 300, result[120, 40] < 300) == (
        9000,
        True,
        True,
    )
    answers.give(tmp_path / "a.ibdca")
    choose_menu(window, "Save project")
    settle(window)
    assert np.array_equal(
        saved(launch(tmp_path / "a.ibdca").workspace, answers, tmp_path / "c.tif"), result
    )


def test_a_saved_stack_has_the_strokes_in_every_frame(launch, frame, answers, tmp_path):
    tifffile.imwrite(tmp_path / "stack.tif", np.stack([frame, frame + 1]))
    window = launch(tmp_path / "stack.tif")
    denoise = window.workspace
    spots, pane = denoise.panel.spots, denoise.viewer.pane
    click(denoise.panel.outliers_only)
    click(spots.heading)
    click(denoise.viewer.mode.buttons["removed"])
    for kind, start, end in (("protect", (30, 20), (32, 20)), ("repair", (78, 81), (84, 81))):
        click(spots.brush.buttons[kind])
        settle(window)
        drag(pane, at(pane, *start), at(pane, *end))
    result = saved(denoise, answers, tmp_path / "b.tif")
    assert result[:, 20, 30].tolist() == [9000, 9001]
    assert result[:, 78:84, 78:84].max() < 300 and result[:, 120, 40].max() < 300


def test_the_keys_visit_the_largest_changes_and_blink(denoise):
    window, viewer, visited = denoise.window(), denoise.viewer, []
    for _ in range(2):
        press(window, Qt.Key.Key_N)
        settle(window)
        visited.append(denoise.viewport.pixel())
    assert visited == [(20, 30), (120, 40)] and "5000 →" in viewer.review.text.text()
    badges = [viewer.pane.sides[0].badge]
    press(window, Qt.Key.Key_B)
    assert [*badges, viewer.pane.sides[0].badge] == ["Before", "After"]


def test_a_region_gives_its_figures_before_and_after(denoise, frame, answers, tmp_path):
    viewer, pane = denoise.viewer, denoise.viewer.pane
    click(viewer.show_review)
    click(viewer.review.region)
    settle(denoise.window())
    drag(pane, at(pane, 25.5, 15.5), at(pane, 34.5, 24.5))
    before, after = (a[15:25, 25:35] for a in (frame, saved(denoise, answers, tmp_path / "b.tif")))
    text = viewer.review.text.text()
    assert f"mean {before.mean():.5g} →" in text and f"spread {before.std():.4g} →" in text
    light = [
        float(side.split()[at]) for side, at in zip(text.split("→ ")[-2:], (-1, 0), strict=True)
    ]
    assert light[0] == pytest.approx(9000 - np.median(frame), abs=400)
    assert light[0] - light[1] == pytest.approx(int(before.sum()) - int(after.sum()), abs=1)


def test_levels_stretch_and_colours_change_the_view_alone(denoise):
    viewer, view, result = denoise.viewer, denoise.viewport, denoise.model.result
    click(viewer.levels.toggle)
    settle(denoise.window())
    histogram, before = viewer.levels.histogram, view.display
    middle = (before.low + before.high) / 2
    drag(histogram, *(QPoint(round(histogram.x_of(level)), 9) for level in (before.high, middle)))
    assert view.display.high == pytest.approx(middle, abs=(before.high - before.low) / 100)
    pick(viewer.levels.stretch, "log")
    pick(viewer.levels.colours, "viridis")
    colour = viewer.pane.grab().toImage().pixelColor(at(viewer.pane, 30.5, 20.5))
    assert colour.getRgb()[:3] == (253, 231, 36) and denoise.model.result is result
    click(viewer.levels.auto)
    assert view.display == before


def test_a_notice_covers_nothing(denoise):
    denoise.session.told.emit("Something.", True)
    settle(window := denoise.window())
    banner, page = (w.rect().translated(w.mapToGlobal(QPoint())) for w in (window.banner, denoise))
    assert window.banner.isVisible() and not banner.intersects(page)


def test_neighbouring_files_are_found_and_go_into_the_project(launch, answers, tmp_path):
    night = fields.drifting_night(side=128)
    for number, frame in enumerate(night.frames):
        tifffile.imwrite(tmp_path / f"f{number}.tif", frame)
    window = launch(tmp_path / "f4.tif")
    click(window.workspace.panel.spots.heading)
    type_into(window.workspace.panel.spots.neighbours, "2")
    result = saved(window.workspace, answers, tmp_path / "out.tif")
    assert (night.frames[4] - result.astype(int)).flat[night.hits[4].argmax()] > 0.8 * night.hits[
        4
    ].max()
    answers.give(tmp_path / "a.ibdca")
    choose_menu(window, "Save project")
    settle(window)
    for file in tmp_path.glob("f*.tif"):
        file.unlink()
    assert np.array_equal(
        saved(launch(tmp_path / "a.ibdca").workspace, answers, tmp_path / "again.tif"), result
    )


def test_a_map_is_shown_and_only_then_becomes_the_mask(denoise, frame, answers, tmp_path):
    click(denoise.panel.data.heading)
    answers.give([tmp_path / "a.tif"], tmp_path / "bad.tif")
    click(denoise.panel.data.find_bad)
    settle(denoise.window())
    dialog, document = denoise.findChild(BadPixelDialog), denoise.session.document
    assert (
        dialog.pane.sides[0].pictures[0].mask[0, 20, 30] and "hot pixels" in dialog.summary.text()
    )
    assert document.loaded.request.mask is None
    click(dialog.use)
    settle(denoise.window())
    assert document.loaded.frame.image.holes.filled[0, 20, 30]


def test_a_batch_uses_the_strokes_and_remembers_its_files(denoise, tmp_path):
    window, spots, pane = denoise.window(), denoise.panel.spots, denoise.viewer.pane
    click(spots.heading)
    click(spots.brush.buttons["protect"])
    drag(pane, at(pane, 30, 20), at(pane, 32, 20))
    settle(window)
    for inputs in ([tmp_path], []):
        window.show_batch(inputs)
        settle(window)
        dialog = window.findChildren(BatchDialog)[-1]
        click(dialog.overwrite)
        click(dialog.start)
        settle(window)
        result = tifffile.imread(dialog.reports[0].output)
        assert result[20, 30] == 9000 and result[120, 40] < 300
        dialog.reject()
