"""The estimate finds the noise that was put in, and the transform evens it out."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data as photographs

import ibdca
import truth
from ibdca.imaging.noise.estimate import estimate_noise
from ibdca.imaging.noise.model import QUARTILE, PoissonGaussian
from ibdca.imaging.noise.stabilise import Stabiliser

HILLS = (np.sin(np.arange(256) / 30)[:, None] * np.cos(np.arange(256) / 45) + 1.02) / 2


def estimate(image):
    return estimate_noise(np.asarray(image, np.float32)[None])


@settings(max_examples=20)
@given(st.floats(0.1, 30), st.floats(20, 5000), st.floats(0, 3), st.floats(-500, 500))
def test_gain_variance_and_share_are_those_put_in(gain, photons, read, offset):
    random = np.random.default_rng(0)
    frame = gain * random.normal(random.poisson(photons * HILLS), read) + offset
    frame[random.random(frame.shape) < 0.01] += 5 * gain * (photons + 30)
    noise = ibdca.denoise(frame, outliers_only=True).noise
    assert noise.gain == pytest.approx(gain, rel=0.15)
    assert noise.variance == pytest.approx(
        gain**2 * (photons * np.median(HILLS) + read**2), rel=0.12
    )
    assert noise["outlier_share"] == pytest.approx(0.01, abs=0.004)
    assert noise.heavy_tail == 0 and noise.plain_share > 0.9


@pytest.mark.parametrize("dose", [0.03, 0.3, 1])
def test_sparse_counts_give_the_size_of_a_count(dose):
    frame = 0.37 * np.random.default_rng(0).poisson(dose, (256, 256))
    noise = ibdca.denoise(frame).noise
    assert (noise.gain, noise.heavy_tail) == (pytest.approx(0.37, rel=0.2), 0)


@pytest.mark.parametrize("scale", [3, 9, 25])
def test_clipped_cauchy_noise_has_its_scale_a_heavy_tail_and_no_gain(scale):
    noise = estimate(truth.cauchy(photographs.camera(), scale))
    assert QUARTILE * noise.sigma == pytest.approx(scale, rel=0.2)
    assert (noise.density, noise.heaviness, noise.cores[0].gain) == (1, 1, 0)


def test_the_share_and_side_of_hot_pixels():
    random = np.random.default_rng(0)
    noisy = photographs.moon() + random.normal(0, 5, (512, 512))
    noise = estimate(np.where(random.random(noisy.shape) < 0.02, 300, noisy))
    assert noise.outlier_share == pytest.approx(0.02, abs=0.005)
    assert noise.sigma == pytest.approx(5, rel=0.1)
    assert noise.below.clipped < 0.001 < noise.above.clipped


def test_a_dark_frames_dense_hot_pixels_are_not_taken_for_counts():
    random = np.random.default_rng(0)
    hot = (random.random((256, 256)) < 0.2) * 20 * random.pareto(1, (256, 256))
    result = ibdca.denoise(random.normal(100, 4, hot.shape) + hot, outliers_only=True)
    assert result.mask[hot > 60].mean() > 0.85


def test_a_drawing_has_no_noise():
    board = photographs.checkerboard()
    result = ibdca.denoise(board)
    assert result.noise.variance == 0 and np.abs(result.image - board).max() < 0.5


def test_every_level_of_every_plane_gets_one_deviation():
    random, levels = np.random.default_rng(0), np.array([8, 40, 200, 1000.0])[:, None]
    planes = np.float32([gain * random.poisson(levels / gain, (4, 20_000)) for gain in (0.5, 1, 2)])
    stabiliser = Stabiliser([PoissonGaussian(100 * gain, gain, 100, 8) for gain in (0.5, 1, 2)])
    assert stabiliser.forward(planes).std(axis=2) == pytest.approx(np.full((3, 4), 10), rel=0.03)


@given(st.floats(0.01, 100), st.floats(0, 20), st.floats(-100, 300), st.floats(0, 100))
def test_the_transform_rises_inverts_and_keeps_the_units(variance, gain, level, below):
    stabiliser = Stabiliser([PoissonGaussian(variance, gain, level, level - below)])
    values = np.sort(np.r_[level, level + 1e-6, np.linspace(-1e4, 1e4, 99) + 0.123])
    mapped = stabiliser.forward_values(values, 0)
    assert (np.diff(mapped) > 0).all()
    assert stabiliser.inverse_values(mapped, 0) == pytest.approx(values, abs=1e-4)
    near = stabiliser.forward_values(np.array([level, level + 1e-6]), 0)
    assert (near[0], np.diff(near)[0]) == (pytest.approx(level), pytest.approx(1e-6, rel=1e-3))


def test_grain_is_told_from_white_noise():
    white = np.random.default_rng(0).normal(0, 8, HILLS.shape)
    plain, grainy = (
        estimate(200 * HILLS + n) for n in (white, ndimage.gaussian_filter(white, 0.7))
    )
    assert (plain.has_grain, grainy.has_grain, grainy.plain_share) == (False, True, 0)


def test_the_command_reports_the_same_numbers(cli, tmp_path):
    report = json.loads(cli("denoise", "sample:cells", "-o", tmp_path / "a.tif", "--json")[1])
    noise = ibdca.denoise(ibdca.read_image("sample:cells").pixels).noise
    assert report["noise"] == dict(noise) and noise.gain == pytest.approx(8, rel=0.1)
