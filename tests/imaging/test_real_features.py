"""Sharp and long things stay, odd hot pixels go, and harm is measured."""

import json

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import ibdca
from benchmarks import fields
from ibdca.imaging.data import mosaic

DOWN, ACROSS = np.mgrid[:144, :144]
X_TRANS = "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"


def star(row, column, peak, fwhm):
    return peak * np.exp(-2.773 * ((DOWN - row) ** 2 + (ACROSS - column) ** 2) / fwhm**2)


def measured(array, **options):
    return ibdca.denoise(array, outliers_only=True, **options)


@settings(max_examples=12)
@given(st.floats(0, 0.5), st.floats(0, 0.5), st.floats(1.2, 1.8), st.sampled_from([6e2, 3e4]))
def test_a_lone_sharp_star_stays_among_hot_pixels(down, across, fwhm, peak):
    light = star(70 + down, 40 + across, peak, fwhm)
    hot = (DOWN % 20 == 7) & (ACROSS % 30 == 10) & (ACROSS > 60)
    result = measured(np.random.default_rng(0).poisson(60 + light) + 900.0 * hot)
    assert not result.mask[light > 5].any() and result.mask[hot].all()
    assert (result.sources, result.sources_harmed) == (1, 0)
    assert "spot_size" not in " ".join(result.notes)


def test_a_hot_pixel_on_a_faint_dot_is_no_sharp_star():
    light = 4 + 2 * np.maximum(ACROSS - 40, 0) + star(70, 20, 90, 2.5)
    frame = np.random.default_rng(0).poisson(light).astype(float)
    frame[70, 20] += 3000
    assert measured(frame).image[70, 20] < 120


@settings(max_examples=12)
@given(st.floats(0, 180), st.floats(0, 1.5e-3), st.floats(0.7, 1.6), st.sampled_from([3, 7]))
def test_orders_at_any_slant_stay_under_a_largest_spot(angle, bend, width, size):
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    along, off = (ACROSS - 72) * cos + (DOWN - 72) * sin, (DOWN - 72) * cos - (ACROSS - 72) * sin
    off = off - bend * along**2
    orders = sum(np.exp(-((off - at) ** 2) / (2 * width**2)) for at in (-24, 0, 24))
    light = 2000 * orders * (1 + 0.1 * np.sin(along / 2)) * (1 - 0.7 * np.exp(-(along**2) / 6))
    hit = (abs(off - 12) < 1) & (abs(along - 20) < 6)
    frame = np.random.default_rng(0).poisson(80 + light) + 3000.0 * hit
    result = measured(frame, spot_size=size).image
    assert (frame - result)[light > 20].sum() < 0.003 * light.sum()
    assert np.mean(result[hit] < 500) > 0.9


def test_no_size_is_offered_that_would_take_the_few_stars():
    light = star(40.3, 50, 4000, 3) + star(100, 90.5, 2000, 3)
    assert "spot_size" not in " ".join(measured(np.random.default_rng(0).poisson(99 + light)).notes)


@pytest.mark.parametrize(("leak", "gain"), [(0.01, 0), (0.02, 1), (0.035, 1)])
def test_hot_pixels_go_with_their_leak(leak, gain):
    random = np.random.default_rng(0)
    light = sum(star(row, 12, 2000, 2.5) for row in (20.2, 50.5, 90, 120.7))
    clean = random.poisson(300 + light) if gain else random.normal(300 + light, 17)
    hot = (
        (DOWN % 12 == 5)
        * (ACROSS % 12 == 5)
        * (ACROSS > 24)
        * 10 ** random.uniform(2.5, 4.6, DOWN.shape)
    )
    cross = np.array([[0, leak, 0], [leak, 1 - 4 * leak, leak], [0, leak, 0]])
    result = measured(clean + ndimage.convolve(hot, cross))
    assert np.mean(abs(result.image - clean)[hot > 0] < 100) > 0.95
    assert np.percentile(abs(result.image - clean)[ndimage.binary_dilation(hot > 0)], 95) < 75
    assert not result.mask[light > 20].any()


@pytest.mark.parametrize("on_sites", [True, False])
def test_dots_of_one_colour_go_only_if_they_lie_on_a_cameras_sites(on_sites):
    random = np.random.default_rng(0)
    stars = sum(star(row, 9.4, 120, 2.6) for row in np.arange(9.3, 140, 16))
    clean = random.normal(40 + stars[..., None], 2.5, (144, 144, 3))
    dots = np.zeros(clean.shape)
    for n, (row, column) in enumerate(np.mgrid[10:140:24, 30:140:24].reshape(2, -1).T):
        colour = n % 2 * 2
        site = (colour // 2,) * 2 if on_sites else random.integers(0, 2, 2)
        dots[row + site[0], column + site[1], colour] = 40
    dots = ndimage.convolve(dots, np.outer([1, 2, 1], [1, 2, 1])[..., None])
    result = measured(clean + dots, channel_axis=-1)
    assert (result.image - clean).sum() / dots.sum() == pytest.approx(1 - on_sites, abs=0.05)
    assert not result.mask[stars > 5].any()
    assert ("one pure colour" in " ".join(result.notes)) != on_sites


@given(st.integers(2, 6), st.integers(6, 20), st.integers(6, 20))
def test_a_mosaics_sites_join_again(period, height, width):
    planes = np.arange(height * width, dtype="f4").reshape(1, height, width)
    sites = mosaic.split(planes, period)
    assert np.array_equal(mosaic.join(sites, planes.shape), planes)
    assert np.isin(sites[-1], planes[0, period - 1 :: period, period - 1 :: period]).all()


@pytest.mark.parametrize("cell", [X_TRANS, "RRGGRRGGGGBBGGBB", "GRBG"], ids=len)
def test_any_mosaic_is_found_and_loses_its_hot_pixels_but_not_a_glint(cell):
    random, period = np.random.default_rng(0), mosaic.period_of(cell)
    gains = np.reshape([{"R": 2, "G": 1, "B": 0.3}[c] for c in cell], (period, period))
    glint = star(70.2, 71.6, 5000, 2.2)
    clean = random.poisson((900 + 3 * DOWN + glint) * gains[DOWN % period, ACROSS % period])
    hot = (random.random(clean.shape) < 0.003) & (glint < 1)
    assert mosaic.find_period(clean) == period
    result = measured(clean + 2500 * hot)
    assert result.mask[hot].mean() > 0.95 and result.mask[~hot].mean() < 1e-3
    assert (result.image - clean)[glint > 1].sum() > -0.02 * glint.sum()


@pytest.mark.parametrize("mode", [{"outliers_only": True}, {}, {"preset": "best"}])
@pytest.mark.parametrize(("paper", "ink"), [(255, 0), (0, 1)])
def test_a_two_level_scan_loses_only_its_specks(mode, paper, ink):
    strokes = (DOWN % 24 < 2) | ((ACROSS + DOWN) % 30 == 0) | ((DOWN % 24 > 20) & (ACROSS % 9 < 3))
    strokes |= (DOWN > 110) & (ACROSS > 100) & (DOWN % 3 == 0) & (ACROSS % 3 == 0)
    far = ~ndimage.maximum_filter(strokes, 7) & ((DOWN < 100) | (ACROSS < 90))
    specks = far & (DOWN % 8 == 3) & (ACROSS % 17 == 3)
    scan = np.where(strokes | specks, ink, paper).astype("u1")
    assert np.array_equal(ibdca.denoise(scan, **mode).image, np.where(strokes, ink, paper))


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("mode", [{"outliers_only": True}, {}])
def test_filling_a_column_keeps_the_star_on_it(width, mode):
    light = star(60, 70.2, 3000, 3)
    bad = (ACROSS >= 70) & (70 + width > ACROSS)
    frame = np.where(bad, 0, np.random.default_rng(0).poisson(200 + light))
    result = ibdca.denoise(frame, invalid=bad, missing="fill", **mode).image
    assert (result - 200)[light > 1].sum() == pytest.approx(light.sum(), rel=0.04)


def test_harm_is_counted_above_the_background_and_told_first(cli, tmp_path):
    field = fields.star_field(sky=3000, stars=60)
    tifffile.imwrite(source := tmp_path / "a.tif", field.frame)
    safe, rash = (
        json.loads(
            cli(
                "denoise",
                source,
                "-o",
                tmp_path / f"{n}.tif",
                "--outliers-only",
                "--spot-size",
                n,
                "--json",
            )[1]
        )
        for n in (1, 5)
    )
    assert 50 <= safe["sources"] <= 66 and safe["sources_harmed"] <= 1
    # The faintest sources are lower than any spot must be, and stay.
    assert rash["sources_harmed"] > 0.8 * safe["sources"]
    assert rash["notes"].startswith("Most stars lost their light.")


def test_a_photograph_under_cauchy_noise_is_no_star_field():
    noisy = ibdca.add_noise(ibdca.read_image("sample:camera").pixels, scale=25)
    assert ibdca.denoise(noisy).sources == 0
