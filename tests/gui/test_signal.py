"""Axes, neighbours, spectra, the list of stars, and what a new image inherits."""

import csv
import re

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QPointF

from benchmarks import fields
from driving import click, pick, settle, type_into
from ibdca.imaging.settings import Settings
from ibdca_gui.widgets.base.theme import application


def test_a_largest_spot_says_at_once_that_stars_went_and_lists_them(launch, answers, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", fields.star_field(side=128, stars=25, hot_share=0).frame)
    window = launch(tmp_path / "a.tif")
    denoise, review = window.workspace, window.workspace.viewer.review
    click(denoise.panel.spots.heading)
    type_into(denoise.panel.spots.largest.box, "5")
    click(denoise.viewer.show_review)
    click(review.stars)
    settle(window)
    assert denoise.panel.notes.text.text().startswith("Most stars lost their light.")
    table = review.stars_view.table
    click(table.viewport(), table.visualRect(table.model().index(1, 0)).center())
    assert denoise.viewport.pixel() == tuple(map(int, table.texts[1][1::-1]))
    answers.give(tmp_path / "stars.csv")
    click(review.stars_view.export)
    settle(window)
    rows = list(csv.DictReader((tmp_path / "stars.csv").read_text().splitlines()))
    kept = [float(row["flux_after"]) / float(row["flux_before"]) for row in rows]
    assert len(rows) == len(table.texts) > 20 and kept[:15] == sorted(kept[:15])


def test_the_neighbours_are_listed_with_their_shifts(launch, tmp_path):
    frames = fields.drifting_night(side=128, drift=2).frames[:3]
    frames[2] = fields.drifting_night(side=128, seed=1).frames[0]
    for number, frame in enumerate(frames):
        tifffile.imwrite(tmp_path / f"f{number}.tif", frame)
    window = launch(tmp_path / "f1.tif")
    click(window.workspace.panel.spots.heading)
    type_into(window.workspace.panel.spots.neighbours, "1")
    settle(window)
    used, other = window.workspace.panel.spots.alignments.text().splitlines()
    shift = re.fullmatch(r"f0.tif: used, moved by x (\S+), y (\S+)", used).groups()
    assert list(map(float, shift)) == pytest.approx([2, 1], abs=0.4)
    assert other == "f2.tif: left out, another scene"


def test_a_cube_is_named_plotted_and_copied_with_its_axes(launch, tmp_path):
    cube = np.random.default_rng(0).poisson(300, (16, 18, 24)).astype("u2")
    cube[5, 7, 12] += 4000
    np.save(tmp_path / "a.npy", cube)
    window = launch(tmp_path / "a.npy")
    denoise, viewer = window.workspace, window.workspace.viewer
    assert not viewer.spectrum.isVisible()
    click(denoise.panel.outliers_only)
    pick(viewer.axes.picker, "rows of a map of spectra")
    settle(window)
    denoise.viewport.point_at(QPointF(7.5, 5.5))
    before, after = (series.y for series in viewer.spectrum.plot[0].figure.series)
    assert np.array_equal(before, cube[5, 7]) and np.flatnonzero(before != after).tolist() == [12]
    denoise.exports()["Copy as Python"]()
    exec(application().clipboard().text(), names := {})
    assert names["result"].image[:, 5, 7] == pytest.approx(after, abs=0.5)


def test_a_new_image_starts_from_the_defaults_and_offers_the_last_settings(window, tmp_path):
    session, panel = window.session, window.workspace.panel
    tifffile.imwrite(tmp_path / "a.tif", fields.star_field(side=64).frame)
    click(panel.outliers_only)
    session.change("tuning", spot_size=7, neighbours=2, overrides={"mu": 20.0})
    tuned = session.settings
    (tmp_path / "bad.tif").write_text("not an image")
    for name, expected in (("bad.tif", tuned), ("a.tif", Settings(outliers_only=True))):
        window.opener.open(str(tmp_path / name))
        settle(window)
        assert session.settings == window.workspace.model.result.choices.settings == expected
    click(panel.notes.offer)
    assert session.settings == tuned and not panel.notes.offer.isVisible()


def test_the_numbers_of_outliers_only_agree_under_simulated_noise(window):
    click(window.workspace.panel.outliers_only)
    settle(window)
    count, share = re.search(
        r"([\d,]+) replaced \(([\d.]+)%", window.workspace.panel.facts.text()
    ).groups()
    mask = window.workspace.model.result.mask
    assert int(count.replace(",", "")) == pytest.approx(mask.sum(), rel=0.01)
    assert float(share) == pytest.approx(100 * mask.mean(), abs=0.15)


def test_one_note_shows_at_a_time_and_next_change_keeps_side_by_side(launch, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", fields.star_field(side=128, stars=25).frame)
    window = launch(tmp_path / "a.tif")
    notes, viewer = window.workspace.panel.notes, window.workspace.viewer
    window.session.change("largest spot", spot_size=5)
    settle(window)
    assert notes.next.text() == "1/2"
    click(notes.offer)
    assert viewer.review.stars_view.isVisible()
    click(notes.next)
    assert notes.text.text().startswith("The total signal fell") and not notes.offer.isVisible()
    click(viewer.mode.buttons["both"])
    window.workspace.go_to_change(1)
    settle(window)
    assert viewer.second.isVisible()
    assert [pane.sides[0].badge for pane in (viewer.pane, viewer.second)] == ["Before", "After"]
