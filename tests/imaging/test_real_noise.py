"""Shot noise, a photomultiplier's pulses and a camera's grain go, and the light stays."""

from functools import partial

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import data as photographs

import ibdca
import truth
from benchmarks import pairs
from ibdca.exports.snippets import Recipe, as_command, as_python
from ibdca.imaging.noise.spectrum import Region
from ibdca.imaging.settings import Settings
from ibdca.stored.presets import save_preset

presets = pytest.mark.parametrize("preset", ["auto", "best"])
SOFT = ndimage.gaussian_filter(truth.photograph(200) * 1.0, 1.5)


def error(image, clean):
    return np.sqrt(np.mean((image - clean) ** 2))


@pytest.mark.parametrize("kind", pairs.TARGETS)
def test_the_real_pairs(data, kind):
    fast, best, hot, drift = pairs.scores(kind).T
    assert fast.mean() >= pairs.TARGETS[kind][0] and best.mean() >= pairs.TARGETS[kind][1]
    assert hot.mean() > fast.mean() - 0.5 and drift.max() < 0.01 and (best > fast - 0.1).all()


@presets
def test_shot_noise_goes_at_every_level_and_leaves_no_raw_patch(preset):
    clean = np.repeat([20.0, 5000], 100) * np.ones((200, 1))
    result = ibdca.denoise(np.random.default_rng(0).poisson(clean), preset=preset).image
    left = ndimage.uniform_filter((result - clean) ** 2 / clean, 7)
    assert np.sqrt(left[:, np.r_[:88, 112:200]].max()) < 0.35


def test_blank_fields_come_out_smooth_into_their_corners():
    random = np.random.default_rng(0)
    frames = random.normal(0, 1, (60, 48, 48))
    results = ibdca.denoise(frames).image
    assert np.abs(results[:, ::47, ::47]).max() < 0.8 and results.std() < 0.1


@pytest.mark.parametrize("mode", [{"outliers_only": True}, {}, {"preset": "best"}])
def test_a_photomultipliers_pulses_are_light_and_not_outliers(mode):
    random, photons = np.random.default_rng(0), (SOFT / 160) ** 3 + 0.02
    frame = (3 + random.gamma(2 * random.poisson(photons), 8)).round()
    result = ibdca.denoise(frame, **mode).image
    assert result.mean() == pytest.approx(frame.mean(), rel=0.01)
    if "outliers_only" not in mode:
        clean, dark = 3 + 16 * photons, photons < 0.1
        assert error(result, clean) < 0.8 * error(ndimage.gaussian_filter(frame, 1.5), clean)
        assert result[dark].mean() == pytest.approx(frame[dark].mean(), abs=0.05 * 16)


@presets
def test_unlike_channels_are_each_cleaned_and_a_blank_one_stays_blank(preset):
    random = np.random.default_rng(0)
    clean = np.dstack([SOFT, 20 * SOFT.T, 0 * SOFT])
    noisy = np.dstack([random.poisson(SOFT), 60 * random.poisson(SOFT.T / 3), 0 * SOFT])
    result = ibdca.denoise(noisy, preset=preset, channel_axis=-1).image
    for n in (0, 1):
        assert error(result[..., n], clean[..., n]) < 0.4 * error(noisy[..., n], clean[..., n])
    assert not result[..., 2].any()


@pytest.fixture(scope="module")
def grainy():
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 20, (200, 200)), 0.8)
    clean = SOFT.copy()
    clean[:50, :60] = 120
    return clean, clean + noise


@presets
def test_grain_stays_with_a_note_until_it_is_asked_for(grainy, preset):
    (clean, noisy), denoise = grainy, partial(ibdca.denoise, grainy[1], preset=preset)
    kept = denoise()
    assert error(kept.image, noisy) < 0.5 and "grain=True removes it" in " ".join(kept.notes)
    for result in (denoise(grain=True), denoise(noise_region=(2, 2, 55, 45))):
        assert error(result.image, clean) < 0.65 * error(noisy, clean)
        assert "Grain" not in " ".join(result.notes)


def test_the_marked_region_decides_what_is_noise(grainy):
    noisy = grainy[1].copy()
    noisy[-40:, -40:] = 90
    assert error(ibdca.denoise(noisy, noise_region=(165, 165, 30, 30)).image, noisy) < 0.5
    outside = ibdca.denoise(noisy, noise_region=(190, 0, 30, 30))
    assert np.array_equal(outside.image, ibdca.denoise(noisy, grain=True).image)
    assert "lies outside" in " ".join(outside.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise_region": (0, 0, 5, 50)}, "region's width must be a whole number from 20"),
        ({"noise_region": (0, 0, 50)}, "x, y, width and height"),
        ({"noise_region": 7}, "x, y, width and height"),
        ({"grain": "yes"}, "grain must be one of"),
    ],
)
def test_refusals_name_the_cause(options, cause):
    with pytest.raises(ibdca.InputError, match=cause):
        ibdca.denoise(SOFT, **options)


def test_flags_presets_and_copied_code_agree_on_the_region(cli, grainy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("in.tif", grainy[1].astype("f4"))
    settings = Settings(grain=True, noise_region=Region(2, 2, 55, 45))
    recipe, names = Recipe("in.tif", 0, (), None, 255, settings, "a.tif"), {}
    exec(as_python(recipe), names)
    save_preset("lab", settings)
    assert cli(*as_command(recipe).split()[1:])[0] == 0
    assert cli("denoise", "in.tif", "-o", "batch/", "--preset", "lab")[0] == 0
    for path in ("a.tif", "batch/in.tif"):
        assert np.array_equal(tifffile.imread(path), names["result"].image)
    out = cli("denoise", "in.tif", "-o", "b.tif", "--preset", "lab", "--no-grain")[1]
    assert "--grain removes it" in out
    assert "four whole numbers" in cli("denoise", "in.tif", "-o", "c.tif", "--noise-region", "a")[2]


@pytest.mark.parametrize("name", ["mu", "gamma"])
def test_moving_mu_or_gamma_shows_in_the_result(name):
    noisy = np.random.default_rng(0).poisson(truth.photograph(128))
    usual = ibdca.denoise(noisy).parameters[name]
    results = [ibdca.denoise(noisy, **{name: usual * by}).image for by in (0.5, 1, 2)]
    steps = np.diff([error(result, noisy) for result in results])
    assert (steps * {"mu": -1, "gamma": 1}[name] > 0.5).all()


def test_sharpening_follows_the_noise_at_each_level():
    clean = 4.0 * truth.photograph(128)
    noisy = 3 * np.random.default_rng(0).poisson(ndimage.gaussian_filter(clean, 1.5) / 3)
    sharp, plain = (ibdca.denoise(noisy, blur=blur).image for blur in ("gaussian:1.5", None))
    assert error(sharp, clean) < 0.85 * error(plain, clean)
    assert sharp.mean() == pytest.approx(noisy.mean(), rel=0.005)


RANDOM = np.random.default_rng(0)
AWKWARD = {
    "zeros": np.zeros((64, 64), np.uint16),
    "one lit pixel": np.pad([[9]], 32),
    "no flat area": photographs.gravel()[:96, :96],
    "a chequerboard": np.indices((64, 64)).sum(axis=0) // 3 % 2 * 200.0,
    "a ramp": np.add.outer(np.arange(64.0), np.arange(70)),
    "four levels": (truth.photograph() // 64).astype(np.uint8),
    "half saturated": RANDOM.poisson(3 * SOFT).clip(0, 255).astype(np.uint8),
    "clipped at black": RANDOM.normal(SOFT - 100, 10).clip(0),
    "one row": RANDOM.poisson(50, (1, 300)),
}


@presets
@pytest.mark.parametrize("grain", [False, True])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_images_give_a_sane_result(name, grain, preset):
    image = AWKWARD[name]
    result = ibdca.denoise(image, preset=preset, grain=grain)
    assert np.isfinite([*result.noise.values()]).all()
    assert image.min() - 1e-3 <= result.image.min() <= result.image.max() <= image.max() + 1e-3
    assert result.notes or result.image.mean() == pytest.approx(image.mean(), rel=0.01)
    assert grain or error(result.image, image) <= 0.25 * np.ptp(image)


def test_an_image_with_no_noise_stays_and_says_so():
    for name in ("zeros", "a ramp"):
        result = ibdca.denoise(AWKWARD[name])
        assert error(result.image, AWKWARD[name]) < 0.01 and "No noise" in result.notes[0]
