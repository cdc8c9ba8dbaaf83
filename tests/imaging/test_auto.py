import numpy as np
import pytest
import skimage.data
from scipy import ndimage
from skimage import data as photographs

import ibdca
import truth

BLIND = ["auto", "best"]


@pytest.mark.parametrize("preset", BLIND)
@pytest.mark.parametrize("name", ["camera", "grass", "gravel", "text", "chelsea"])
def test_clean_photographs_come_back_almost_untouched(name, preset):
    clean = getattr(photographs, name)()
    result = ibdca.denoise(clean, preset=preset, channel_axis=-1 if clean.ndim == 3 else None)
    assert truth.psnr(result.image, clean) >= 40


def test_a_lone_hot_pixel_goes_and_a_thin_line_stays():
    frame = np.random.default_rng(0).normal(1000, 10, (200, 200))
    frame[:, 50] += 800
    frame[120, 140] += 800
    result = ibdca.denoise(frame).image
    assert abs(result[120, 140] - 1000) < 40
    assert result[:, 50].min() > 1740


@pytest.mark.parametrize("preset", BLIND)
@pytest.mark.parametrize(("factor", "offset"), [(257, 0), (1e-6, 3), (16, -5000)])
def test_units_and_offset_make_no_difference(preset, factor, offset):
    noisy = truth.speckled(128) // 2 + 40
    expected = ibdca.denoise(noisy, preset=preset).image
    actual = ibdca.denoise(noisy.astype(float) * factor + offset, preset=preset).image
    assert truth.psnr((actual - offset) / factor, expected) > 60


@pytest.mark.parametrize("preset", BLIND)
def test_enormous_outliers_do_no_more_harm_than_clipped_ones(preset):
    clean = truth.photograph(256)
    noisy = clean + 9 * np.random.default_rng(1).standard_cauchy(clean.shape)
    noisy[::40, ::40], noisy[20::40, 20::40] = 1e6, -1e6
    scores = [
        truth.psnr(ibdca.denoise(f, preset=preset).image, clean)
        for f in (noisy, noisy.clip(0, 255))
    ]
    assert scores[0] > scores[1] - 0.3


def test_best_beats_auto_which_beats_a_median():
    clean, noisy = truth.photograph(200), truth.speckled(200)
    results = [
        ndimage.median_filter(noisy, 3),
        *(ibdca.denoise(noisy, preset=p).image for p in BLIND),
    ]
    assert (np.diff([truth.psnr(result, clean) for result in results]) > [1.5, 0.3]).all()


def test_shared_edges_beat_separate_channels():
    clean = photographs.astronaut()[:200, 120:320]
    noisy = truth.cauchy(clean)
    coupled = ibdca.denoise(noisy, channel_axis=-1).image
    separate = np.dstack([ibdca.denoise(noisy[..., channel]).image for channel in range(3)])
    assert truth.psnr(coupled, clean) > truth.psnr(separate, clean) + 0.2


@pytest.mark.parametrize("dtype", [np.uint16, np.float32, np.float64, np.int32])
def test_outliers_only_keeps_every_other_value_bit_for_bit(dtype):
    noise = np.random.default_rng(0).normal(0, 9, (96, 96))
    frame = (truth.photograph() * 7.3 + 100 + noise).astype(dtype)
    hot = np.zeros(frame.shape, bool)
    hot[4::11, 6::9] = True
    frame[hot] = 30000
    result = ibdca.denoise(frame, outliers_only=True)
    assert result.mask[hot].all()
    assert result.mask[~hot].mean() < 0.005
    assert np.array_equal(result.image[~result.mask], frame[~result.mask])
    assert result.image.max() < 2200


@pytest.mark.parametrize("preset", BLIND)
def test_the_radiograph_loses_its_spots_and_keeps_its_edge_and_levels(data, preset):
    frame = ibdca.read_image(data / "real" / "edge20mm_0000.tif").pixels.astype(float)
    result = ibdca.denoise(frame, preset=preset).image
    before, after = (image - ndimage.median_filter(image, 5) for image in (frame, result))
    assert np.count_nonzero(after[150:450, 120:480] > 1500) < 0.03 * np.count_nonzero(
        before[150:450, 120:480] > 1500
    )
    slopes = [np.median(np.diff(image[200:400, 500:570]).max(axis=1)) for image in (frame, result)]
    assert slopes[1] > 0.95 * slopes[0]
    for flat in (np.s_[250:350, 250:350], np.s_[10:50, 100:400]):
        quiet = before[flat] < 4 * np.median(np.abs(before[flat]))
        assert result[flat][quiet].mean() == pytest.approx(frame[flat][quiet].mean(), rel=0.01)


@pytest.mark.parametrize("preset", BLIND)
def test_spectral_lines_keep_their_heights(data, preset):
    frame = ibdca.read_image(data / "real" / "gmos.fits").pixels
    result = ibdca.denoise(frame, preset=preset).image
    before, after = np.median(frame, axis=0), np.median(result, axis=0)
    assert after[before > 100].sum() == pytest.approx(before[before > 100].sum(), rel=0.005)
    # One column's median is itself uncertain by about 1%.
    scatter = np.median(np.abs(frame - before), axis=0) / 0.6745
    assert (np.abs(after - before) < 4 * 1.25 * scatter / np.sqrt(len(frame))).all()


def _decibels(image, clean):
    return -10 * np.log10(np.mean((image - clean) ** 2))


@pytest.mark.parametrize("name", ["grass", "gravel"])
def test_best_keeps_texture_as_well_as_auto(name):
    clean, random = getattr(skimage.data, name)()[:192, :192] * 1.0, np.random.default_rng(0)
    noisy = np.where(random.random(clean.shape) < 0.01, 255, random.normal(clean, 5).clip(0, 255))
    auto, best = (_decibels(ibdca.denoise(noisy, preset=p).image, clean) for p in ("auto", "best"))
    assert best > auto - 0.1


def test_most_pixels_may_hold_random_values():
    clean, random = skimage.data.camera()[::4, ::4] * 1.0, np.random.default_rng(0)
    noisy = np.where(random.random(clean.shape) < 0.7, random.integers(0, 256, clean.shape), clean)
    best, median = ibdca.denoise(noisy, preset="best").image, ndimage.median_filter(noisy, 5)
    assert _decibels(best, clean) > _decibels(median, clean) + 2


def test_an_equalised_texture_is_not_taken_for_random_values():
    grass = skimage.data.grass()[:192, :192]
    equalised = (
        grass.ravel().argsort(kind="stable").argsort().reshape(grass.shape) * 255 / grass.size
    )
    assert ibdca.denoise(equalised, outliers_only=True).replaced_share < 0.02
