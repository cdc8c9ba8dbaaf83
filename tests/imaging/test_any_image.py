"""The default works on a random family of scenes, and like inputs give like results."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from skimage import data as photographs

import ibdca
import truth
from benchmarks import pairs, scenes
from ibdca.generators import exhaust
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.pipeline import clean
from ibdca.imaging.settings import Settings

DOWN, ACROSS = np.mgrid[:160, :160]
CELLS = scenes.cells(DOWN.shape, np.random.default_rng(0))


def gain(frame, result, clean, where=...):
    before, after = (np.mean((each - clean)[where] ** 2) for each in (frame, result))
    return 10 * np.log10(before / after)


def test_every_scene_under_every_instrument():
    scores = [scenes.score(scenes.draw(seed, (81, 112))) for seed in range(88)]
    assert min(each.gain for each in scores) > -scenes.MOST_LOST
    # A heavy tail has no mean to keep, and no method knows its outliers as the plain filter does.
    scores = [each for each in scores if each.case.trait != "a heavy tail"]
    assert not [str(each) for each in scores if each.is_harmed]
    trailing = [str(each) for each in scores if each.trails]
    # One in twenty may trail, and a sample of this size scatters by two.
    assert len(trailing) <= len(scores) / 20 + 2, trailing


@settings(max_examples=16)
@given(st.sampled_from(scenes.SCENES), st.floats(0.7, 3.3), st.integers(1, 9), st.integers(0, 999))
def test_there_are_no_cliffs(scene, decades, size_of_a_count, seed):
    random = np.random.default_rng(seed)
    light = 10**decades * (0.05 + scene((193, 192), random))
    counts, part = random.poisson(light), np.s_[:192, 48:]
    lit = counts.copy()
    lit[8:28, 4:24] = random.poisson(300 * light.mean(), (20, 20))

    def outcome(counts, by=size_of_a_count):
        frame = counts * by
        result = ibdca.denoise(frame).image
        assert result.sum() == pytest.approx(frame.sum(), rel=0.005)
        return gain(
            *(a[part] / np.sqrt(light[part]) for a in (frame, result, by * light[: len(frame)]))
        )

    usual = outcome(counts[:192])
    for other in (
        outcome(counts),
        outcome(lit[:192]),
        outcome(counts[:192], 1.03 * size_of_a_count),
        outcome(random.poisson(light[:192])),
    ):
        assert other == pytest.approx(usual, abs=1)


@pytest.mark.parametrize("side", [64, 65, 97])
@pytest.mark.parametrize("dose", [0.05, 1])
def test_a_low_dose_keeps_its_light_at_any_size(side, dose):
    frame = np.random.default_rng(side).poisson(dose, (side, side))
    assert ibdca.denoise(frame).image.mean() == pytest.approx(frame.mean(), rel=0.01)


def test_a_few_grey_levels_are_smoothed_and_a_map_of_labels_is_not():
    level = 2 + 2 * CELLS
    frame = np.random.default_rng(0).normal(level, 0.3).round()
    assert gain(frame, ibdca.denoise(frame).image, level) > 8
    labels = ndimage.label(CELLS > 0.5)[0] % 4
    assert np.abs(ibdca.denoise(labels).image - labels).max() < 0.05


@pytest.mark.parametrize("photons", [30, 600])
def test_a_smooth_pattern_with_no_flat_place_is_cleaned(photons):
    light = photons * (0.1 + (1 + np.cos(0.7 * DOWN)) * (1 + np.cos(0.7 * ACROSS)) / 3)
    frame = np.random.default_rng(0).poisson(light)
    assert gain(frame, ibdca.denoise(frame).image, light) > 3


UNEVEN = {
    "swelling": 5 + 10 * np.exp(-((DOWN - 80) ** 2 + (ACROSS - 80) ** 2) / 2000),
    "tiles": np.where((DOWN < 70) ^ (ACROSS < 90), 15.0, 5),
}


@pytest.mark.parametrize("name", UNEVEN)
def test_noise_that_varies_with_place_goes_everywhere(name):
    deviation, level = UNEVEN[name], 100 + 100 * CELLS
    frame = np.random.default_rng(0).normal(level, deviation)
    result = ibdca.denoise(frame).image
    for where in (deviation > 12, deviation < 7):
        assert gain(frame, result, level, where) > 7
    frame[8::16, 8::16] += 150
    assert (ibdca.denoise(frame, outliers_only=True).mask != (frame - level > 90)).mean() < 0.001


def test_a_part_of_an_uneven_frame_is_cleaned_as_the_whole_is():
    frame = make_frame(np.random.default_rng(0).normal(100 * CELLS, UNEVEN["tiles"]))
    whole = measure(frame)
    part = measure(frame.crop(slice(40, 140), slice(60, 160)), whole.statistics)
    whole, part = (exhaust(clean(each, Settings())).planes[0] for each in (whole, part))
    assert np.std(part - whole[40:140, 60:]) < 2


def test_a_fine_pattern_or_texture_is_not_taken_for_a_noisier_place():
    random, grass = np.random.default_rng(0), photographs.grass()[:160, :160] - 120.0
    for texture in (30 * np.sin(1.9 * DOWN + 1.7 * ACROSS), grass):
        level = 100 + texture * (ACROSS > 110)
        result = ibdca.denoise(random.normal(level, 6)).image
        assert np.std((result - level)[:, 115:]) < 6.5


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_masked_zeros_stay_and_leak_into_nothing(dtype):
    inside = np.hypot(DOWN - 80, ACROSS - 80) < 60
    frame = (np.random.default_rng(0).poisson(100 + 50 * CELLS) * inside).astype(dtype)
    result = ibdca.denoise(frame)
    assert np.array_equal(result.image, ibdca.denoise(frame, invalid=~inside).image)
    assert not result.image[~inside].any() and result.left_out == np.count_nonzero(~inside)
    assert ibdca.denoise(frame, invalid=False).left_out == 0


def test_shadows_and_an_empty_background_are_no_mask():
    random = np.random.default_rng(0)
    for frame in (
        random.poisson(300 * CELLS),
        random.poisson(0.02, CELLS.shape),
        9 * (CELLS > 0.5),
    ):
        assert ibdca.denoise(frame, outliers_only=True).left_out == 0


def test_transparent_pixels_stay_and_leak_into_nothing(cli, tmp_path):
    random, is_seen, results = np.random.default_rng(0), ACROSS[:64, :64] > 20, []
    noisy = random.poisson(100, (64, 64, 3))
    for hidden in (random.integers(0, 256, noisy.shape), 255):
        pixels = np.where(is_seen[..., None], noisy, hidden)
        Image.fromarray(np.dstack([pixels, 255 * is_seen]).astype("u1")).save(tmp_path / "a.png")
        assert cli("denoise", tmp_path / "a.png", "-o", tmp_path / "b.png", "--overwrite")[0] == 0
        results.append(saved := ibdca.read_image(tmp_path / "b.png").pixels)
        assert np.array_equal(saved[~is_seen], pixels[~is_seen]) and saved[is_seen].std() < 3
    assert np.array_equal(*(each[is_seen] for each in results))
    image = ibdca.read_image(tmp_path / "a.png")
    assert (
        ibdca.denoise(image.pixels, channel_axis=-1, invalid=image.invalid).left_out == 3 * 21 * 64
    )


def test_a_cameras_grain_goes_by_default_and_stays_on_request():
    scene = ndimage.gaussian_filter(photographs.astronaut()[:160, 150:310] * 0.8 + 25, (1, 1, 0))
    noisy = scene + ndimage.gaussian_filter(
        np.random.default_rng(0).normal(0, 20, scene.shape), (1, 1, 0)
    )
    result, kept = (ibdca.denoise(noisy, channel_axis=-1, grain=g) for g in (None, False))
    assert gain(noisy, result.image, scene) > 3 and "grain=False keeps it" in result.notes[0]
    assert truth.psnr(kept.image, noisy) > 50 and "grain=True removes it" in kept.notes[0]


def test_the_real_photographs_by_default(data):
    results = ((scenes.by_default(frame), mean) for frame, mean in pairs.pairs("camera"))
    assert np.mean([truth.psnr(*each) for each in results]) >= 36.5


@pytest.mark.parametrize("width", [0, 0.8])
def test_removing_grain_leaves_hills_their_slopes(width):
    random = np.random.default_rng(0)
    hills = 100 * ndimage.gaussian_filter(random.normal(0, 40, CELLS.shape), 12)
    noise = ndimage.gaussian_filter(random.normal(size=hills.shape), width)
    frame = hills + 5 * noise / noise.std()
    assert gain(frame, ibdca.denoise(frame, grain=True).image, hills) > 3


@pytest.mark.parametrize("hot_share", [0, 0.03, 0.1])
def test_a_sharp_star_stays_on_every_draw_however_dense_the_outliers(hot_share):
    for random in map(np.random.default_rng, range(12)):
        squares = ((np.mgrid[:96, :96] - random.uniform(47.5, 48.5, (2, 1, 1))) ** 2).sum(axis=0)
        light = 11_000 * (np.exp(-2 * squares) + 0.12 * np.exp(-0.4 * squares))
        is_hot = (random.random(light.shape) < hot_share) & (squares > 30)
        frame = random.normal(light, np.sqrt(3600 + light))
        frame += is_hot * 600 * (1 + random.pareto(1, light.shape))
        mask = ibdca.denoise(frame, outliers_only=True).mask
        assert not mask[squares < 4].any() and mask[is_hot].sum() >= 0.9 * is_hot.sum()


def test_the_real_sharp_star_on_many_draws(data):
    frame, box = ibdca.read_image(data / "stars" / "hubble_star.tif").pixels, np.s_[149:158, 24:33]
    for seed, deviation in enumerate(np.linspace(0, 100, 12)):
        read = np.random.default_rng(seed).normal(frame, deviation)
        assert ibdca.denoise(read, outliers_only=True).image[box].sum() > 0.98 * read[box].sum()


def test_a_saturated_stars_bleed_trail_stays():
    light = 400 + 1e5 * np.exp(-((DOWN - 80) ** 2 + (ACROSS - 80) ** 2) / 3)
    frame = np.random.default_rng(0).poisson(light).clip(0, 4095)
    frame[80:86, 80] = frame[20, 20] = 4095
    mask = ibdca.denoise(frame, outliers_only=True).mask
    assert mask[20, 20] and not mask[70:90, 70:90].any()
