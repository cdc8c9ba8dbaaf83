"""Notes are true, name their frames, and advise nothing that would harm."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data as photographs

import ibdca
from ibdca.imaging.report.changes import AS_FLAGS, HARM, Changes, with_controls
from ibdca.imaging.report.doubts import GRAIN, WIDER_SPOTS

DOWN, ACROSS = np.mgrid[:96, :96]


def test_a_blank_frame_stops_no_stack_and_its_note_names_it():
    stack = np.random.default_rng(0).poisson(100, (4, 64, 64)).astype("f4")
    stack[1], stack[3] = np.nan, 7
    result = ibdca.denoise(stack, axes="CYX")
    assert np.isnan(result.image[1]).all() and result.image[[0, 2]].std() < 3
    assert [note[:20] for note in result.notes] == ["Frame 2: There is no", "Frame 4: No noise co"]


def test_a_texture_is_left_with_a_reason_and_without_the_advice_that_would_ruin_it():
    (note,) = ibdca.denoise(photographs.grass()[:256, :256]).notes
    assert note.startswith("Little was removed") and "noise_region" in note and "grain" not in note


def test_removing_grain_is_not_advised_where_it_is_the_whole_picture():
    beads = ndimage.gaussian_filter(1.0 * (np.random.default_rng(0).random((160, 160)) < 0.04), 1.2)
    (note,) = ibdca.denoise(np.random.default_rng(0).poisson(3e5 * beads + 500)).notes
    assert note.startswith("Little was removed")


def test_no_size_is_offered_that_would_erase_soft_cells():
    cells = sum(
        np.exp(-((((DOWN - row) / 2) ** 2 + ((ACROSS - column) / 3.5) ** 2) ** 2))
        for row, column in [(20, 30), (50, 70), (75, 20)]
    )
    frame = np.random.default_rng(0).poisson(50 + 400 * cells)
    assert ibdca.denoise(frame, spot_size=7).image.max() < 200
    assert "spot_size" not in " ".join(ibdca.denoise(frame).notes)


def test_the_real_calcium_movie_gets_no_advice_that_would_erase_its_cells(data):
    notes = ibdca.denoise(ibdca.read_image(data / "series" / "calcium.tif").pixels[::3]).notes
    assert not any(option in note for note in notes for option in ("spot_size", "grain"))


@pytest.mark.parametrize(("level", "is_told"), [(0, False), (500, True)])
def test_the_total_is_told_of_only_where_it_means_something(level, is_told):
    random = np.random.default_rng(0)
    frame = random.normal(level, 10, DOWN.shape) + 3000 * (random.random(DOWN.shape) < 0.01) * (
        1 if level else -0.3
    )
    assert ("total signal" in " ".join(ibdca.denoise(frame).notes)) == is_told


def test_any_harm_to_stars_is_told_of_first():
    for harmed, sources in ((2, 20), (18, 2500), (0, 9)):
        changes = Changes(1, sources=sources, sources_harmed=harmed, doubts={GRAIN: (1,)})
        assert next(iter(changes.remarks)) == (HARM if harmed else GRAIN)


def test_the_window_names_controls_in_place_of_flags():
    changes = Changes(1, spot_size=7, doubts={WIDER_SPOTS: (1,), GRAIN: (1,)})
    text = with_controls(" ".join(changes.notes(AS_FLAGS)))
    assert "A largest spot of 7 removes" in text and "Remove grain removes" in text
