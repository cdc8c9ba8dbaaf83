"""The tick box that cleans a stack's frames together."""

import numpy as np
import tifffile

import ibdca
import truth
from driving import choose_menu, click, go_to, settle
from ibdca.imaging.output import to_data


def stack_at(path, pictures):
    noisy = np.random.default_rng(0).poisson(np.array(pictures) / 8).astype("f4")
    tifffile.imwrite(path, noisy, metadata={"axes": "TYX"}, photometric="minisblack")
    return noisy


def test_a_movie_opens_ticked_and_shows_and_saves_the_librarys_result(launch, answers, tmp_path):
    noisy = stack_at(tmp_path / "a.tif", [truth.photograph(40)] * 6)
    expected = ibdca.denoise(noisy, axes="TYX", together=True).image
    window = launch(tmp_path / "a.tif")
    denoise = window.workspace
    assert denoise.panel.together.isChecked() and not window.projects.unsaved
    window.session.amend(frame=4)
    settle(window)
    assert np.array_equal(to_data(denoise.model.result), expected[4])
    for name, item in (("b.tif", "Save image…"), ("a.ibdca", "Save project")):
        answers.give(tmp_path / name)
        choose_menu(window, item)
        settle(window)
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif"), expected)
    click(denoise.panel.together)
    settle(window)
    assert np.array_equal(to_data(denoise.model.result), ibdca.denoise(noisy[4]).image)
    answers.give("Discard")
    window.opener.open(str(tmp_path / "a.ibdca"))
    settle(window)
    assert denoise.panel.together.isChecked()
    assert "this frame alone" in go_to(window, "compare").tuning.also.text()


def test_unrelated_pictures_open_unticked_and_one_picture_has_no_box(window, tmp_path):
    box = window.workspace.panel.together
    assert not box.isVisible()
    stack_at(tmp_path / "a.tif", [np.rot90(truth.photograph(64), turn) for turn in range(4)])
    for address, is_ticked in ((tmp_path / "a.tif", False), ("sample:flashes", True)):
        window.opener.open(str(address))
        settle(window)
        assert box.isVisible() and box.isChecked() == is_ticked
