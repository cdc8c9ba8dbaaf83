import threading

import numpy as np
import pytest
import tifffile
from PIL import Image
from PySide6.QtCore import QLocale, QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import ibdca
import truth
from driving import choose_menu, click, drag, message, pick, settle, type_into, unfolded, wait_until
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca_gui.denoise import model as denoise_model

EXPERIMENT = "Save the experiment"


@pytest.fixture
def radiograph(tmp_path):
    pixels = (truth.photograph().astype(np.uint16) * 12 + 900).copy()
    pixels[5::17, 3::13] = 60000
    tifffile.imwrite(tmp_path / "frame.tif", pixels)
    return tmp_path / "frame.tif"


@pytest.fixture
def held(monkeypatch):
    """Holds each solve after its first iteration, until set."""
    release, clean = threading.Event(), denoise_model.clean

    def slowly(analysis, settings, cancelled):
        steps = clean(analysis, settings, cancelled)
        yield next(steps)
        while not (release.wait(0.005) or cancelled()):
            pass
        return (yield from steps)

    def hold():
        monkeypatch.setattr(denoise_model, "clean", slowly)
        return release

    return hold


def test_it_opens_on_a_solved_sample_with_scores(window):
    workspace = window.workspace
    clean = ibdca.read_image("sample:squares").pixels
    psnr = truth.psnr(workspace.model.result.planes[0], clean)
    assert psnr > 32
    assert f"→ {psnr:.2f} dB" in workspace.panel.experiment.scores.text()
    click(workspace.panel.more.heading)
    *solved, _ = workspace.panel.more.chart.figure.series[0].y  # The last is the filter's.
    assert solved == workspace.model.result.energies
    click(unfolded(workspace.panel.experiment).noise.adding)
    settle(window)
    assert not workspace.panel.experiment.scores.isVisible()


def test_open_and_save_16_bits_in_their_own_units(window, answers, radiograph, tmp_path):
    answers.give([radiograph], tmp_path / "out.tif")
    choose_menu(window, "Open…")
    settle(window)
    click(window.workspace.panel.save)
    settle(window)
    saved = tifffile.imread(tmp_path / "out.tif")
    assert saved.dtype == np.uint16
    assert truth.psnr((saved - 900.0) / 12, truth.photograph()) > 35
    assert np.array_equal(saved, ibdca.denoise(tifffile.imread(radiograph)).image.round())
    assert window.workspace.viewport.display.high <= 255
    assert window.preferences.recent == (str(radiograph),)


def test_the_divider_shows_before_on_its_left_and_after_on_its_right(window):
    viewer = window.workspace.viewer
    pane = viewer.pane

    def roughness(x):
        image = pane.grab().toImage()
        return np.abs(np.diff([image.pixelColor(x, y).red() for y in range(20, 300)])).mean()

    x = pane.width() // 2 - 250
    noisy = roughness(x)
    drag(pane, pane.rect().center(), QPoint(x - 30, 300))
    assert roughness(x) < noisy / 3
    click(viewer.mode.buttons["both"])
    assert viewer.second.isVisible()
    click(viewer.mode.buttons["removed"])
    picture, result = pane.sides[0].pictures[0], window.workspace.model.result
    removed = window.session.document.loaded.frame.image.planes - result.planes
    assert np.array_equal(picture.values(slice(None), slice(None)), removed)


def test_strength_takes_the_users_decimal_separator(window):
    QLocale.setDefault(QLocale("de_DE"))
    try:
        type_into(window.workspace.panel.strength.box, "1,5")
    finally:
        QLocale.setDefault(QLocale.c())
    assert window.session.settings.strength == 1.5
    type_into(window.workspace.panel.strength.box, "99")
    assert "strength must be a number from 0.1 to 10" in message(window)
    assert window.workspace.panel.strength.box.value() == 1.5


@pytest.mark.parametrize("method", ["DCA", "BDCA", "nmBDCA", "ADMM"])
def test_every_method_runs_from_the_window(window, method):
    panel = window.workspace.panel
    click(panel.more.heading)
    pick(panel.more.method, method)
    settle(window)
    noisy = ibdca.add_noise(ibdca.read_image("sample:squares").pixels)
    assert np.array_equal(
        window.workspace.model.result.planes[0], ibdca.denoise(noisy, method.lower()).image
    )


@pytest.mark.parametrize("said", [{"outliers_only": True}, {"blur": Blur("disc")}])
def test_a_built_in_preset_keeps_what_was_said_of_the_damage(window, said):
    window.session.change("", strength=2, spot_size=5, **said)
    click(window.workspace.panel.more.heading)
    pick(window.workspace.panel.more.preset, "best")
    settle(window)
    assert window.session.settings == Settings(preset="best", spot_size=5, **said)


def test_best_marks_where_refinement_begins(window):
    workspace = window.workspace
    fast = workspace.model.result
    click(workspace.panel.more.heading)
    click(workspace.panel.quality.buttons["best"])
    settle(window)
    figure = workspace.panel.more.chart.figure
    assert figure.rules[0][0] == fast.iterations
    assert len(figure.series[0].y) == fast.iterations + 6


def test_outliers_only_shows_its_mask_and_count(launch, radiograph):
    window = launch(radiograph)
    click(window.workspace.panel.outliers_only)
    settle(window)
    click(window.workspace.viewer.mode.buttons["mask"])
    side = window.workspace.viewer.pane.sides[0]
    assert side.pictures[0].mask[0, 5::17, 3::13].all()
    assert f"{side.pictures[0].mask.sum()} replaced" in window.workspace.panel.facts.text()


def test_a_file_that_is_no_image_leaves_the_work_as_it_was(window, answers, tmp_path):
    (tmp_path / "<b>notes.png").write_text("not a picture")
    result = window.workspace.model.result
    answers.give([tmp_path / "<b>notes.png"])
    choose_menu(window, "Open…")
    settle(window)
    assert "<b>notes.png: its format is unsupported" in message(window)
    assert window.banner.message.textFormat() == Qt.TextFormat.PlainText
    assert window.workspace.model.result is result
    assert window.workspace.panel.save.isEnabled()
    assert window.workspace.panel.experiment.noise.isEnabled()


def test_a_failed_save_says_why_and_can_be_repeated(window, answers, tmp_path):
    answers.give(EXPERIMENT, tmp_path / "gone" / "out.png", EXPERIMENT, tmp_path / "out.png")
    click(window.workspace.panel.save)
    settle(window)
    assert "out.png: cannot write: no such file or folder" in message(window)
    click(window.workspace.panel.save)
    settle(window)
    assert Image.open(tmp_path / "out.png").size == (256, 256)


def test_losses_are_named_before_saving(launch, answers, radiograph, tmp_path):
    window = launch(radiograph)
    answers.give(tmp_path / "out.jpg", "Cancel")
    click(window.workspace.panel.save)
    settle(window)
    assert "uint16 values" in answers.questions[-1]
    assert not (tmp_path / "out.jpg").exists()


def test_cancel_leaves_no_result_and_save_still_writes_a_finished_one(
    window, answers, held, tmp_path
):
    workspace, release = window.workspace, held()
    type_into(workspace.panel.strength.box, "2")
    wait_until(lambda: workspace.model.iterations)
    click(workspace.panel.cancel)
    settle(window)
    assert workspace.model.result is workspace.model.planes is None
    answers.give(EXPERIMENT, tmp_path / "out.png")
    click(workspace.panel.save)
    settle(window)
    release.set()
    click(workspace.panel.retry)
    settle(window)
    expected = workspace.model.result.planes[0].clip(0, 255)
    assert np.abs(np.asarray(Image.open(tmp_path / "out.png")) - expected).max() <= 1


def test_opening_and_closing_in_mid_solve(window, answers, held, radiograph):
    model, release = window.workspace.model, held()
    model.solve()
    wait_until(lambda: model.iterations)
    window.opener.open(str(radiograph))
    wait_until(lambda: window.session.document.loaded.header.width == 96)
    release.set()
    settle(window)
    assert model.result.planes.shape == (1, 96, 96)
    release.clear()
    model.solve()
    wait_until(lambda: model.iterations)
    assert window.close()


def test_drop_and_paste(window, radiograph):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(radiograph)])
    window.dropEvent(
        QDropEvent(
            QPointF(),
            Qt.DropAction.CopyAction,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
    )
    settle(window)
    assert window.windowTitle() == "frame.tif — IBDCA"
    pixels = np.ascontiguousarray(truth.speckled()[:, :50])
    # A copy, as the clipboard outlives the interpreter and would crash on freeing its memory.
    QApplication.clipboard().setImage(
        QImage(pixels.data, 50, 96, 50, QImage.Format.Format_Grayscale8).copy()
    )
    choose_menu(window, "Paste image")
    settle(window)
    assert np.array_equal(window.session.document.loaded.frame.image.pixels, pixels)


def test_a_stack_is_tuned_on_one_frame_and_saved_whole(launch, answers, tmp_path):
    stack = np.stack([truth.speckled(40, seed) for seed in range(4)]).astype(np.float32)
    stack[0, 3, 3] = np.nan
    tifffile.imwrite(tmp_path / "z.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    window = launch(tmp_path / "z.tif")
    assert "1 NaN or infinite values" in message(window)
    QTest.keyClick(window.workspace.viewer.frames.axes.sliders[0], Qt.Key.Key_End)
    type_into(window.workspace.panel.strength.box, "2")
    settle(window)
    assert np.array_equal(window.session.document.loaded.frame.image.pixels, stack[3])
    answers.give(tmp_path / "out.tif")
    click(window.workspace.panel.save)
    settle(window)
    assert np.array_equal(
        tifffile.imread(tmp_path / "out.tif"), ibdca.denoise(stack, strength=2, together=True).image
    )


def test_a_large_image_shows_a_marked_preview_of_the_view_first(window, monkeypatch):
    monkeypatch.setattr(denoise_model, "_PREVIEW_ABOVE", 1000)
    workspace, seen = window.workspace, []
    workspace.viewport.zoom_by(4, QPointF(40, 40))
    workspace.model.changed.connect(
        lambda: seen.append((workspace.model.preview, workspace.viewer.pane.sides[1].badge))
    )
    type_into(workspace.panel.strength.box, "1.2")
    settle(window)
    preview, badge = next(each for each in seen if each[0])
    assert (badge, preview.rows.stop) == ("Preview", workspace.viewport.visible()[0].stop)
    assert (
        truth.psnr(preview.planes, workspace.model.result.planes[:, preview.rows, preview.columns])
        > 40
    )
    assert seen[-1] == (None, "After")


def test_a_preview_has_the_noise_estimate_of_the_whole_image(launch, monkeypatch, tmp_path):
    monkeypatch.setattr(denoise_model, "_PREVIEW_ABOVE", 1000)
    frame = np.random.default_rng(0).normal(100, 2, (192, 192))
    frame[56:136, 56:136] = np.random.default_rng(1).normal(100, 20, (80, 80))
    tifffile.imwrite(tmp_path / "a.tif", frame.astype("f4"))
    window = launch(tmp_path / "a.tif")
    model, previews = window.workspace.model, []
    window.workspace.viewport.zoom_by(5, QPointF(96, 96))
    model.changed.connect(lambda: previews.append(model.preview))
    type_into(window.workspace.panel.strength.box, "1.2")
    settle(window)
    preview = next(filter(None, previews))
    assert all(56 <= part.start < part.stop <= 136 for part in (preview.rows, preview.columns))
    # Seen alone, this patch of texture would be all noise.
    whole = model.result.planes[:, preview.rows, preview.columns]
    assert preview.planes.std() == pytest.approx(whole.std(), rel=0.05)
