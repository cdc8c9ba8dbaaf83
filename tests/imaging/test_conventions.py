"""Signs, directions and thresholds that a result would hide if they were wrong."""

import numpy as np
import pytest
from scipy import ndimage

import ibdca
from ibdca.imaging.restore.blur import as_blur
from ibdca.problems.cauchy_tv import CauchyTV, Weights


def test_inertia_pushes_an_image_onwards():
    """A flat image has no total variation, so the subproblem's solution is (∇H(x) + push)/c."""
    flat = np.full((1, 16, 16), 100, np.float32)
    problem = CauchyTV(flat, Weights(3, 15, 2.0, inner_iter=200))
    solution = problem.propose(problem.start(flat), push=np.full_like(flat, 0.5))
    np.testing.assert_allclose(solution.y, 100 + 0.5 / 2.0, atol=0.01)


def test_the_inertial_method_goes_further_along_its_last_step():
    noisy = ibdca.add_noise(ibdca.read_image("sample:squares").pixels[::8, ::8], 5, seed=0)

    def after(method, steps):
        options = {"preset": "paper-5", "c": 4.0, "max_iter": steps, "tol": 1e-12}
        return ibdca.denoise(noisy, method, **options).image

    last_step = after("dca", 2) - after("dca", 1)
    assert np.vdot(after("inertial", 3) - after("dca", 3), last_step) > 0


@pytest.mark.parametrize("angle", [30, 120])
def test_a_motion_blur_turns_anticlockwise_from_the_right(angle):
    kernel = as_blur(f"motion:21,{angle}").kernel
    rows, columns = (
        np.indices(kernel.shape) - np.array(ndimage.center_of_mass(kernel))[:, None, None]
    )
    # Rows count downwards. Squaring doubles a direction's angle, so that its two ends agree.
    moment = (kernel * (columns - 1j * rows) ** 2).sum()
    assert np.degrees(np.angle(moment)) / 2 % 180 == pytest.approx(angle, abs=1)


def test_a_lone_pixel_five_deviations_high_is_an_outlier():
    frame = np.random.default_rng(0).normal(100, 5, (192, 192))
    frame[8::16, 8::16], frame[::16, ::16] = 100 + 5 * 5, 100 + 3 * 5
    mask = ibdca.denoise(frame, outliers_only=True).mask
    assert mask[8::16, 8::16].mean() > 0.8 and mask[::16, ::16].mean() < 0.05
