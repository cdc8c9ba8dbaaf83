"""Stars, counts and colours survive, and the result says what changed."""

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import ibdca
import truth
from benchmarks import fields
from ibdca.imaging.data import neighbourhoods
from ibdca.imaging.frame import make_frame
from ibdca.imaging.report.changes import percent

MODES = [{"outliers_only": True}, {}, {"preset": "best"}]
modes = pytest.mark.parametrize("mode", MODES, ids=["only", "auto", "best"])
few = settings(max_examples=12)
seeds = st.integers(0, 1000)


def assert_unharmed(field, mode):
    result = ibdca.denoise(field.frame, **mode).image
    assert fields.stars_harmed(field, result) <= (0.02 if "outliers_only" in mode else 0.05)
    assert not field.hot.any() or fields.hot_gone(field, result) >= 0.8


@few
@given(
    st.floats(1.8, 6),
    st.sampled_from([0, 0.001, 0.01]),
    st.floats(20, 5000),
    seeds,
    st.sampled_from(MODES),
)
def test_generated_stars_keep_their_flux_and_hot_pixels_go(fwhm, hot, sky, seed, mode):
    assert_unharmed(fields.star_field(fwhm, hot, sky, seed=seed), mode)


@modes
def test_a_crowded_field_and_one_of_three_stars(mode):
    assert_unharmed(fields.star_field(2, 0, stars=3000), mode)
    assert_unharmed(fields.star_field(2, 0.003, stars=3), mode)


def test_stars_survive_hot_pixels_so_dense_that_they_are_a_tail():
    field = fields.star_field(2.5, 0.08, stars=600)
    result = ibdca.denoise(field.frame).image
    assert fields.stars_harmed(field, result, away=3) <= 0.05
    assert fields.hot_gone(field, result) >= 0.8


@modes
def test_real_star_fields_also_in_cloud(data, mode):
    hot = tifffile.imread(data / "stars" / "hot_pixels.tif")
    for path in sorted((data / "stars").glob("*.FITS")):
        assert_unharmed(field := fields.Field(ibdca.read_image(path).pixels, hot), mode)
    assert_unharmed(fields.cloudy(field), mode)


def test_undersampled_stars_are_kept_and_it_says_so():
    field = fields.star_field(1.1, 0.003)
    result = ibdca.denoise(field.frame, outliers_only=True)
    assert fields.stars_harmed(field, result.image) <= 0.05
    assert "about one pixel wide" in result.notes[-1]
    assert "one pixel wide" not in str(ibdca.denoise(fields.star_field(2.5).frame).notes)


@pytest.mark.parametrize(("ring", "spots"), [(0, 300), (60, 80)])
def test_spotty_rings_are_kept_until_the_user_says_otherwise(ring, spots):
    random = np.random.default_rng(0)
    radii = np.array([80, 140, 200])
    distance = np.hypot(*(np.mgrid[:512, :512] - 256))
    mean = 50 + ring * np.exp(-((distance[..., None] - radii) ** 2) / 2).sum(axis=-1)
    points = random.choice(radii, spots) * np.exp(2j * np.pi * random.random(spots))
    at = tuple(np.rint([256 + points.real, 256 + points.imag]).astype(int))
    mean[at] += 2000
    frame = random.poisson(mean)
    result = ibdca.denoise(frame)
    assert np.mean(result.image[at] > 1800) > 0.95
    assert any("close together" in note for note in result.notes)
    assert np.mean(ibdca.denoise(frame, strength=2).image[at] < 500) > 0.9


@given(st.floats(0.03, 3), seeds, st.sampled_from([1, 0.37]))
def test_outliers_only_keeps_counts_and_removes_zingers(dose, seed, gain):
    field = fields.sparse_counts(dose, 128, seed)
    result = ibdca.denoise(field.frame * gain, outliers_only=True).image / gain
    real = field.hot == 0
    assert result[real].sum() >= 0.95 * field.frame[real].sum()
    assert (result[~real] < 15).all()


@pytest.mark.parametrize("dose", [0.03, 0.1, 0.45, 0.7, 1, 1.5, 3])
@pytest.mark.parametrize(
    ("dtype", "flags"),
    [
        (np.uint16, ["--outliers-only"]),
        (np.uint16, []),
        (np.int32, ["--preset", "best"]),
        (np.uint8, ["--preset", "best"]),
        (np.float32, []),
        (np.uint8, ["--preset", "paper-5"]),
        (np.uint16, ["--preset", "paper-3"]),
    ],
)
def test_a_saved_low_dose_keeps_its_mean(cli, tmp_path, dose, dtype, flags):
    frame = np.random.default_rng(1).poisson(dose, (128, 160)).astype(dtype)
    tifffile.imwrite(tmp_path / "in.tif", frame)
    assert cli("denoise", tmp_path / "in.tif", "-o", tmp_path / "out.tif", *flags)[0] == 0
    saved = tifffile.imread(tmp_path / "out.tif")
    assert saved.dtype == dtype and saved.min() >= 0
    assert saved.mean() == pytest.approx(frame.mean(), rel=0.02)


@modes
def test_mass_cytometry_keeps_every_channel(data, mode):
    stack = ibdca.read_image(data / "detectors" / "E34_imc.tiff").pixels
    for result in (ibdca.denoise(stack, **mode), ibdca.denoise(stack, channel_axis=0, **mode)):
        assert (result.image.sum(axis=(1, 2)) >= 0.95 * stack.sum(axis=(1, 2))).all()


@modes
@pytest.mark.parametrize("mosaic", ["RGGB", None])
def test_a_mosaic_keeps_its_colours_and_stars(mode, mosaic):
    field = fields.star_field(2.5, 0.002, side=255)
    levels = np.tile([[300, 120], [120, 0]], (128, 128))[:255, :255]
    result = ibdca.denoise(field.frame + levels, mosaic=mosaic, **mode)
    for site in (np.s_[i::2, j::2] for i, j in np.ndindex(2, 2)):
        wanted = (field.frame - field.hot + levels)[site].mean()
        assert result.image[site].mean() == pytest.approx(wanted, rel=0.02)
    assert fields.stars_harmed(field, result.image - levels) <= 0.05
    assert fields.hot_gone(field, result.image - levels) >= 0.8
    assert "mosaic" in str(result.notes)


def test_photographs_and_stripes_are_no_mosaic():
    stripes = truth.speckled(200) + np.arange(200) % 2 * 40.0
    for picture in (truth.photograph(300), truth.speckled(300), stripes, stripes.T):
        assert not make_frame(picture).image.is_mosaic


def test_the_real_mosaic(data, cli, tmp_path):
    source = data / "detectors" / "Light_1069.fits"
    assert cli("denoise", source, "-o", tmp_path / "out.fits")[0] == 0
    before, after = ibdca.read_image(source), ibdca.read_image(tmp_path / "out.fits")
    assert after.mosaic == "RGGB"
    for site in (np.s_[i::2, j::2] for i, j in np.ndindex(2, 2)):
        assert after.pixels[site].mean() == pytest.approx(before.pixels[site].mean(), rel=0.01)


def test_like_frames_get_like_treatment_whatever_their_range():
    frames = np.random.default_rng(0).normal(1000, 20, (5, 120, 120))
    frames[:, 40:60, 40:60] += np.array([500, 1500, 3000, 6000, 20000])[:, None, None]
    changes = np.std(ibdca.denoise(frames).image - frames, axis=(1, 2))
    assert changes.max() < 1.3 * changes.min()


def test_the_real_stack_and_radiograph(data):
    stack = ibdca.read_image(data / "formats" / "stacks" / "multiframe.tif").pixels
    changes = np.std(ibdca.denoise(stack).image - stack, axis=(1, 2))
    assert changes.max() < 1.3 * changes.min()
    frame = ibdca.read_image(data / "real" / "edge20mm_0000.tif").pixels.astype(float)
    median = ndimage.median_filter(frame, 5)
    for mode in MODES:
        left = (ibdca.denoise(frame, **mode).image - median)[frame - median > 1000]
        assert np.mean(left > 500) <= 0.12


@modes
def test_the_account_is_true(mode):
    stack = np.stack([fields.star_field(side=96, stars=9, seed=s).frame for s in (0, 1)]).astype(
        int
    )
    stack[1, 40:44] = -1
    result, data = ibdca.denoise(stack, **mode), stack >= 0
    assert result.left_out == 4 * 96
    assert result.replaced_share == pytest.approx(np.mean((result.image != stack)[data]))
    assert result.signal_change == pytest.approx(result.image[data].sum() / stack[data].sum() - 1)
    assert f"The total signal fell by {-100 * result.signal_change:.1f}%" in " ".join(result.notes)


def test_shares_never_round_to_nothing_or_everything():
    shares = (0, 1e-7, 0.0042, 0.055, 0.99999, 1)
    assert [*map(percent, shares)] == ["0%", "under 0.01%", "0.42%", "5.5%", "99.99%", "100%"]


@pytest.mark.parametrize(
    "offsets",
    [neighbourhoods.NEAR, neighbourhoods.RING, neighbourhoods.AROUND, neighbourhoods.SQUARE],
)
def test_ranked_neighbours_match_a_rank_filter(offsets):
    planes = np.random.default_rng(0).random((2, 37, 41), np.float32)
    footprint = np.zeros((1, 7, 7), bool)
    footprint[0, *(offsets + 3).T] = True
    ranked = neighbourhoods.values_at(planes, np.arange(planes.size), offsets, ranked=True)
    for rank, values in enumerate(ranked):
        expected = ndimage.rank_filter(planes, rank, footprint=footprint, mode="mirror")
        assert np.array_equal(values, expected.ravel())


def test_the_cores_of_stars_are_no_outliers_in_a_heavy_tail():
    profile = np.exp(-((np.arange(128) - np.arange(16, 128, 24)[:, None]) ** 2) / 2.25).sum(axis=0)
    stars = 1000 * np.outer(profile, profile)
    noisy = 100 + stars + 3 * np.random.default_rng(0).standard_cauchy(stars.shape)
    result = ibdca.denoise(noisy)
    assert result.noise.heavy_tail == 1
    kept = (result.image - 100)[stars > 300] / stars[stars > 300]
    assert np.mean(np.abs(kept - 1) < 0.1) > 0.9
