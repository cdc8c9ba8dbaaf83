import numpy as np
import pytest
from scipy import ndimage

import ibdca
from ibdca.algorithms.registry import dc_methods
from ibdca.imaging.restore.blur import as_blur
from ibdca.problems.blurred import BlurredCauchyTV
from ibdca.problems.blurring import Blurring
from ibdca.problems.cauchy_tv import Weights

RANDOM = np.random.default_rng(0)
KERNELS = {
    "lopsided": as_blur(RANDOM.random((3, 6))).kernel,
    "separable": as_blur("gaussian:2").kernel,
    "motion": as_blur("motion:9,30").kernel,
    "through the FFT": as_blur(RANDOM.random((21, 17))).kernel,
}
BLUR = "gaussian:1.5"


def psnr(image, clean):
    return 10 * np.log10(255**2 / np.mean((image - clean) ** 2))


@pytest.fixture(scope="module")
def case():
    clean = ibdca.read_image("sample:camera").pixels[64:192, 160:288].astype(float)
    return clean, ibdca.add_noise(clean, 3, blur=BLUR, data_range=255)


@pytest.mark.parametrize("shape", [(2, 23, 31), (1, 30, 700)])
@pytest.mark.parametrize("name", KERNELS)
def test_the_blur_is_scipys_and_its_adjoint_is_true(name, shape):
    blur, (x, y) = (
        Blurring(KERNELS[name]),
        np.random.default_rng(1).normal(size=(2, *shape)).astype("f4"),
    )
    assert np.allclose(blur(x), ndimage.convolve(x, KERNELS[name][None], mode="reflect"), atol=1e-5)
    assert np.vdot(blur(x), y) == pytest.approx(np.vdot(x, blur.adjoint(y)), abs=1e-3)


def test_the_norm_bounds_that_of_the_matrix():
    blur = Blurring(KERNELS["lopsided"])
    matrix = blur(np.eye(120, dtype="f4").reshape(120, 10, 12)).reshape(120, 120)
    assert 1 <= blur.squared_norm((1, 10, 12)) / np.linalg.norm(matrix, 2) ** 2 < 1.15


@pytest.mark.parametrize("name", KERNELS)
def test_the_gradient_of_h_matches_finite_differences(name):
    f, x, d = np.random.default_rng(2).normal(100, 8, (3, 1, 24, 24)).astype("f4")
    problem = BlurredCauchyTV(f, Weights(6, 60, 2), KERNELS[name])

    def h(u):
        residual = ndimage.convolve(u, KERNELS[name][None], mode="reflect") - f
        return problem.weights.c / 2 * np.sum(u**2) - 30 * np.log(36 + residual**2).sum()

    x64, d = x.astype(float), d - 100.0
    expected = (h(x64 + 1e-4 * d.astype(float)) - h(x64 - 1e-4 * d.astype(float))) / 2e-4
    assert np.vdot(problem.grad_h(x).astype(float), d) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("kernel", [[[2.0]], np.pad([[1.0]], 2)])
def test_a_one_pixel_kernel_is_plain_denoising(case, kernel):
    assert np.array_equal(ibdca.denoise(case[1], blur=kernel).image, ibdca.denoise(case[1]).image)


@pytest.mark.parametrize("method", list(dc_methods()))
def test_every_dc_method_sharpens(case, method):
    clean, damaged = case
    sharp, plain = (ibdca.denoise(damaged, method=method, blur=b).image for b in (BLUR, None))
    assert psnr(sharp, clean) > psnr(plain, clean) + 1.5


@pytest.mark.parametrize("preset", ["auto", "best"])
@pytest.mark.parametrize("width", [1.2, 1.8])
def test_a_wrong_width_still_helps_also_at_the_border(case, preset, width):
    clean, damaged = case
    sharp, plain = (
        ibdca.denoise(damaged, preset=preset, blur=b).image for b in (f"gaussian:{width}", None)
    )
    rim = ~np.pad(np.ones((120, 120), bool), 4)
    assert psnr(sharp, clean) > psnr(plain, clean) + 0.3
    assert psnr(sharp[rim], clean[rim]) > psnr(plain[rim], clean[rim]) - 0.5


@pytest.mark.parametrize("preset", ["auto", "best"])
def test_an_outlier_leaves_no_ring(preset):
    flat = np.random.default_rng(3).normal(100, 2, (64, 64))
    hit = flat.copy()
    hit[30, 30] = 255
    with_it, without = (
        ibdca.denoise(f, preset=preset, blur=BLUR, data_range=255).image for f in (hit, flat)
    )
    assert np.abs(with_it - without)[22:39, 22:39].max() < 2


@pytest.mark.parametrize("preset", ["auto", "best"])
def test_the_stronger_noise_of_a_bright_area_is_not_sharpened(preset):
    clean = np.full((96, 128), 20.0)
    clean[:, 80:] = 400
    counts = np.random.default_rng(0).poisson(ndimage.gaussian_filter(clean, 1.5))
    bright = np.s_[8:-8, 92:-8]
    sharp = ibdca.denoise(counts, preset=preset, blur=BLUR).image
    assert sharp[bright].std() < counts[bright].std() / 4


@pytest.mark.parametrize("preset", ["auto", "best"])
def test_colour_stacks_and_what_is_not_data(case, preset):
    frames = np.stack([np.dstack([case[1]] * 3)] * 2)
    frames[0, 40:50, 40:60], frames[1, 40:50, 40:60] = -999, 1e6
    result = ibdca.denoise(
        frames, preset=preset, blur=BLUR, invalid=[-999, 1e6], channel_axis=-1
    ).image
    data = frames[0] != -999
    assert np.array_equal(result[:, ~data], frames[:, ~data])
    assert np.array_equal(result[0][data], result[1][data])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"blur": np.empty((0, 3))}, "empty"),
        ({"blur": [[1, np.nan]]}, "not finite"),
        ({"blur": [[1, -1]]}, "sums to zero"),
        ({"blur": np.ones((131, 3))}, "larger than the image"),
        ({"blur": np.ones((300, 300))}, "too large"),
        ({"blur": "gauss:2"}, "gaussian:SIGMA"),
        ({"blur": "disc:-1"}, "radius"),
        ({"blur": BLUR, "method": "admm"}, "ADMM cannot sharpen"),
        ({"blur": BLUR, "outliers_only": True}, "cannot sharpen"),
    ],
)
def test_refusals_name_their_cause(case, options, cause):
    with pytest.raises(ibdca.InputError, match=cause):
        ibdca.denoise(case[1], **options)
