"""One history in every workspace, and what Compare may rank and must show."""

import numpy as np
import pytest
import tifffile
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest

import ibdca
import truth
from driving import choose_menu, click, go_to, open_tab, settle, type_into, unfolded
from ibdca.imaging.detect.strokes import Stroke


@pytest.fixture
def window(launch, tmp_path):
    """Has a stack open, with hot pixels and a wide spot in its first frame."""
    clean = truth.photograph(48).astype("f4")
    noisy = clean + np.random.default_rng(0).normal(0, 6, (3, 48, 48)).astype("f4")
    noisy[0, 20:24, 20:24] = noisy[0, 5::13, 9::11] = 900
    tifffile.imwrite(tmp_path / "a.tif", noisy, metadata={"axes": "TYX"}, photometric="minisblack")
    return launch(tmp_path / "a.tif")


def step(window, word):
    (action,) = (a for a in window.findChildren(QAction) if a.text().startswith(f"&{word}"))
    action.trigger()
    settle(window)


def pin(compare, answers):
    answers.give("Kept")
    click(compare.tuning.pins.pin)
    settle(compare.window())


def test_one_history_runs_through_all_workspaces(window, answers):
    session, seen = window.session, [window.session.work]

    def record():
        settle(window)
        seen.append(session.work)

    type_into(window.workspace.panel.strength.box, "2")
    record()
    click(unfolded(window.workspace.panel.experiment).noise.adding)
    record()
    type_into(go_to(window, "trajectories").panel.sliders["beta"].box, "0.3")
    record()
    pin(go_to(window, "compare"), answers)
    record()
    shown_in = ["compare", "trajectories", "denoise", "denoise"]
    for work, workspace in zip(seen[-2::-1], shown_in, strict=True):
        step(window, "Undo")
        assert (session.work, window.workspace_name) == (work, workspace)
    assert session.document.loaded.frame.reference is None
    for work in seen[1:]:
        step(window, "Redo")
        assert session.work == work
    assert window.workspace.race.grid.entries[-1].title == "Kept"


def test_undo_stays_on_the_frame_on_show(window):
    type_into(window.workspace.panel.strength.box, "2")
    window.workspace.viewer.frames.axes.sliders[0].setValue(2)
    choose_menu(window, "Undo strength")
    settle(window)
    assert (window.session.settings.strength, window.session.document.loaded.request.frame) == (
        1,
        2,
    )


def test_a_change_that_cannot_be_loaded_is_taken_back(window):
    before = window.session.work
    window.session.change("naming the axes", axes="TZCYX")
    settle(window)
    assert window.session.work == before
    assert "do not fit" in window.banner.message.text()


CHANGES = {
    "largest spot": lambda session: session.change("spot", spot_size=7),
    "neighbours": lambda session: session.change("neighbours", neighbours=1),
    "strokes": lambda session: session.edit("a", strokes=(Stroke("repair", 3, ((9, 30),)),)),
    "preset": lambda session: session.change("preset", preset="paper-3"),
    "frame": lambda session: session.amend(frame=1),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_pin_is_ranked_only_on_its_own_energy(window, answers, change):
    window.session.set_parameter("model", gamma=8.0, mu=30.0)
    compare = go_to(window, "compare")
    pin(compare, answers)
    type_into(compare.tuning.sliders["lambda_bar"].box, "4")
    settle(window)
    assert all(compare.race.plots.costs.texts[-1])
    CHANGES[change](window.session)
    settle(window)
    assert list(compare.race.plots.costs.texts[-1]) == ["Kept", "other energy", "", "", ""]
    assert "another energy" in compare.tuning.pins.differences[0].text()


@pytest.mark.parametrize(
    "options",
    [{"outliers_only": True}, {"preset": "paper-3", "keep_signal": True}, {"blur": "gaussian:1"}],
    ids=str,
)
def test_compare_shows_and_scores_what_denoise_saves(launch, tmp_path, answers, options):
    from ibdca.imaging.restore.blur import as_blur

    clean = truth.photograph(48).astype("f4")
    noisy = clean + np.random.default_rng(0).normal(0, 9, clean.shape).astype("f4")
    noisy[5::13, 9::11] = 600
    for name, pixels in (("clean", clean), ("noisy", noisy)):
        tifffile.imwrite(tmp_path / f"{name}.tif", pixels)
    window = launch(tmp_path / "noisy.tif")
    answers.give([tmp_path / "clean.tif"])
    choose_menu(window, "Open a clean reference…")
    fields = (
        {"overrides": {"keep_signal": True}, "preset": "paper-3"} if "preset" in options else {}
    )
    fields = fields or options | {"blur": as_blur(options.get("blur"))}
    window.session.change("mode", **fields)
    settle(window)
    denoised, psnr = window.workspace.model.result.planes, window.workspace.model.quality[1].psnr
    model = go_to(window, "compare").model
    assert np.array_equal(model.snapshot.pictures["ibdca"], denoised)
    assert model.logs["ibdca"].samples[-1].psnr == psnr
    error = np.mean((ibdca.denoise(noisy, **options).image - clean) ** 2)
    assert psnr == pytest.approx(10 * np.log10(np.ptp(clean) ** 2 / error), abs=0.01)


def test_a_smaller_image_opens_under_the_pointer_and_the_profile(window, tmp_path):
    tifffile.imwrite(tmp_path / "large.tif", truth.speckled(120))
    race = go_to(window, "compare").race
    open_tab(race.tabs, "Line profile")
    for name, side in (("large", 120), ("a", 48), ("large", 120)):
        QTest.mouseMove(pane := race.grid.panes[1], pane.rect().center() * 1.5)
        window.opener.open(str(tmp_path / f"{name}.tif"))
        settle(window)
        assert {len(series.x) for series in race.profile.chart.figure.series} <= {*range(side + 2)}
        assert {entry.planes.shape for entry in race.grid.entries} == {(1, side, side)}
