"""The filters' kernels against plain NumPy versions of their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

import truth
from ibdca.errors import never
from ibdca.imaging.data.pyramid import add_doubled, halved
from ibdca.imaging.restore.patch_filters import PatchGroups, sliding_dct

TAPER = np.outer(*[np.kaiser(8, 2)] * 2)
VARIANCES = np.random.default_rng(0).uniform(100, 600, (8, 8))


@pytest.mark.parametrize("wiener", [False, True])
@pytest.mark.parametrize("shape", [(9, 11), (140, 21), (20, 270)])
def test_the_sliding_dct(shape, wiener):
    noisy, pilot = (
        np.float32(f(300)[: shape[0], : shape[1]]) for f in (truth.speckled, truth.photograph)
    )
    data, guide = (np.pad(values.astype(float), 8, "reflect") for values in (noisy, pilot))
    total, weights = np.zeros((2, *data.shape))
    for i, j in np.ndindex(shape[0] + 8, shape[1] + 8):
        if j % 4 == 3 * i % 4:
            place = np.s_[i : i + 8, j : j + 8]
            own, known = (fft.dctn(values[place], norm="ortho") for values in (data, guide))
            variances = VARIANCES * 2 ** ((not 8 <= i <= shape[0]) + (not 8 <= j <= shape[1]))
            odds = known**2 / VARIANCES if wiener else (own**2 / variances) ** 4
            gain = odds / (1 + odds)
            gain[0, 0] = 1
            total[place] += TAPER * fft.idctn(gain * own, norm="ortho") / np.sum(gain**2)
            weights[place] += TAPER / np.sum(gain**2)
    actual = sliding_dct(noisy[None], VARIANCES[None], pilot[None] if wiener else None, never)[0]
    np.testing.assert_allclose(actual[0], total[8:-8, 8:-8] / weights[8:-8, 8:-8], atol=5e-3)


def test_block_matching_finds_the_nearest_patches():
    guide = np.random.default_rng(0).random((50, 70), np.float32)
    rows, columns, groups = PatchGroups(guide, never)._grid
    patches = np.lib.stride_tricks.sliding_window_view(guide, (8, 8))
    for a, b in np.ndindex(groups.shape[:2]):
        i, j = rows[a], columns[b]
        top, left = np.clip([i - 16, j - 16], 0, np.array(guide.shape) - 39)
        distances = np.square(patches[top : top + 32, left : left + 32] - patches[i, j]).sum((2, 3))
        found = distances[*(groups[a, b] + [i - top, j - left]).T]
        assert np.sort(found) == pytest.approx(np.sort(distances, axis=None)[:64], rel=1e-4)


def test_in_a_blank_area_each_group_still_holds_its_own_patch():
    groups = PatchGroups(np.zeros((50, 70), np.float32), never)._grid[2]
    assert (groups == 0).all(axis=3).any(axis=2).all()


def test_the_group_filter():
    noisy, pilot = truth.speckled(44).astype(np.float32), truth.photograph(44).astype(np.float32)
    found = PatchGroups(pilot, never)
    basis = np.kron(*[fft.dct(np.eye(8), axis=0, norm="ortho")] * 2)
    noise = basis.T @ np.diag(VARIANCES.ravel()) @ basis
    (total, weights), (rows, columns, groups) = np.zeros((2, 44, 44)), found._grid
    for a, b in np.ndindex(groups.shape[:2]):
        places = [np.s_[i : i + 8, j : j + 8] for i, j in groups[a, b] + [rows[a], columns[b]]]
        data, guide = (np.array([x[p].ravel() for p in places], float) for x in (noisy, pilot))
        covariance = np.cov(guide.T, bias=True)
        wiener = np.linalg.solve(covariance + noise, covariance)
        weight = 1 / (1 + np.trace(wiener) * 63 / 64)
        for place, patch in zip(places, data.mean(0) + (data - data.mean(0)) @ wiener, strict=True):
            total[place] += weight * TAPER * patch.reshape(8, 8)
            weights[place] += weight * TAPER
    actual = found.filter(noisy[None], VARIANCES.reshape(1, 64), pilot[None])[0][0]
    np.testing.assert_allclose(actual, total / weights, atol=0.05)


@given(st.integers(1, 30), st.integers(1, 30))
def test_halving_and_doubling_keep_sums_and_slopes(height, width):
    values = np.random.default_rng(0).random((2, 2 * height, 2 * width), np.float32)
    add_doubled(again := np.zeros_like(values), halved(values))
    assert again.sum(axis=(1, 2)) == pytest.approx(values.sum(axis=(1, 2)), rel=1e-4)
    slope = np.float32([np.add.outer(np.arange(height), 2 * np.arange(width))])
    add_doubled(again := np.zeros_like(slope), halved(slope))
    assert again[:, 2:-3, 2:-3] == pytest.approx(slope[:, 2:-3, 2:-3], abs=1e-4)
