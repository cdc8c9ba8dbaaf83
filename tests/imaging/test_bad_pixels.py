"""Bad-pixel maps from darks, with the number of each kind."""

import numpy as np
import pytest
import tifffile

from ibdca.imaging.bad_pixels.mapping import Kind, find_bad_pixels
from ibdca.imaging.data.validity import DataRules


def darks(count=12, seed=0):
    """With a drifting bias, amplifier glow, a step between amplifiers, and cosmic rays."""
    random, (down, across) = np.random.default_rng(seed), np.mgrid[:128, :160]
    level = 600 + 80 * np.exp(-np.hypot(down, across) / 40) + 60 * (across >= 80)
    frames = random.normal(level + random.normal(0, 9, (count, 1, 1)), 6)
    return frames + 3000 * (random.random(frames.shape) < 2e-4 * (count > 2))


def mapped(frames, **options):
    frames = list(frames.round().astype("u2"))
    return find_bad_pixels(frames[:15], frames, DataRules(), **options)


def test_every_kind_is_found_and_counted():
    frames, bad = darks(), np.zeros((128, 160), bool)
    for where, excess in [
        (np.s_[:, 30], 25),
        (np.s_[70:, 120], -200),
        (np.s_[100, :], 150),
        (np.s_[20:22, 50:53], 900),
        (np.s_[50:55, 90:95], 300),
        (np.s_[10:60:20, 140], 90),
        (np.s_[40, 10:16:5], -400),
    ]:
        frames[:, *where] += excess
        bad[where] = True
    frames[:, 80, 60] += 5000
    frames[:, [79, 81, 80, 80], [60, 60, 59, 61]] += 100
    frames[:, 115, 10] = 603
    frames[::3, 115, 60] += 120
    bad[[80, 79, 81, 80, 80, 115, 115], [60, 60, 60, 59, 61, 10, 60]] = True
    found = mapped(frames)
    assert (
        found.is_from_darks and (found.kinds > 0)[bad].all() and (found.kinds > 0)[~bad].sum() < 4
    )
    assert found.counts == {
        Kind.HOT: 4,
        Kind.DEAD: 2,
        Kind.STUCK: 1,
        Kind.CLUSTER: 2,
        Kind.ROW: 1,
        Kind.COLUMN: 2,
        Kind.FLICKERING: 1,
    }


@pytest.mark.parametrize("count", [1, 2, 5, 40])
def test_a_good_detector_has_an_empty_map(count):
    assert not mapped(darks(count)).counts


@pytest.mark.parametrize("with_beam", [False, True])
def test_sparse_counts_are_judged_by_their_sum(with_beam):
    down, across = np.mgrid[:96, :96]
    hot = np.zeros((96, 96))
    hot[[5, 15, 80, 90], [70, 9, 20, 88]] = 0.7, 2, 9, 300
    beam = 25 * (np.hypot(down - 48, across - 48) < 7) * with_beam
    found = mapped(np.random.default_rng(0).poisson(0.02 + beam + hot, (60, 96, 96)))
    assert np.array_equal(found.kinds > 0, hot > 0) and found.is_from_darks != with_beam


def test_the_command_says_how_many_of_each_kind(cli, tmp_path):
    frames = darks(6)
    frames[:, :, 44] += 300
    frames[:, 9, 9] += 300
    tifffile.imwrite(tmp_path / "a.tif", frames.astype("u2"), photometric="minisblack")
    said = cli("bad-pixels", tmp_path / "a.tif", "-o", tmp_path / "map.tif")[1]
    assert "129 bad pixels, from 6 dark frames: 1 hot pixel, 1 column." in said
    assert np.count_nonzero(tifffile.imread(tmp_path / "map.tif") == 255) == 129


def test_many_stuck_pixels_are_found_under_offsets_that_hide_their_level():
    random = np.random.default_rng(0)
    stuck = random.random((100, 100)) < 0.05
    frames = random.normal(random.uniform(3000, 14000, stuck.shape), 12, (6, *stuck.shape))
    frames = list(np.where(stuck, 16383, frames).astype(np.uint16))
    assert np.array_equal(find_bad_pixels(frames, frames, DataRules()).kinds > 0, stuck)
