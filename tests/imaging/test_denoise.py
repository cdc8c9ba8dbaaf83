import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from skimage import metrics

import ibdca
import truth
from ibdca.algorithms import registry
from ibdca.errors import Cancelled
from ibdca.generators import exhaust
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.pipeline import clean, prepare, solve
from ibdca.imaging.settings import PRESETS, Settings
from ibdca.kernels.tiling import TILE_WIDTH

METHODS = list(registry.METHODS)


def solver_run(noisy, settings):
    plan, start = prepare(measure(make_frame(noisy)), settings)
    return solve(plan, plan.problem.start(start))


@pytest.mark.parametrize("preset", ["auto", "paper-3"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_cleans_and_reports_true_energies(method, preset):
    noisy = truth.speckled()
    before = noisy.copy()
    result = ibdca.denoise(noisy, method, preset)
    gamma, mu = result.parameters["gamma"], result.parameters["mu"]
    (run := solver_run(noisy, Settings(method, preset))).finish()
    solved = run.iterate.x[0] if preset == "auto" else result.image  # There, a filter follows.
    assert result.energies[-1] == pytest.approx(truth.energy(solved, noisy, gamma, mu), 1e-5)
    assert result.energies[-1] < result.energies[0]
    assert len(result.energies) == result.iterations + 1
    assert np.array_equal(noisy, before)
    if result.stop_reason != "line search failed":
        assert truth.psnr(result.image, truth.photograph()) > 24


def test_ibdca_is_monotone_and_needs_far_fewer_iterations_than_dca():
    boosted, plain = (ibdca.denoise(truth.speckled(), m, "paper-3") for m in ("ibdca", "dca"))
    assert (np.diff(boosted.energies) <= 0).all()
    assert boosted.iterations <= 0.4 * plain.iterations


def test_the_descent_guarantee_holds_even_with_one_inner_iteration():
    settings = Settings(preset="paper-3", overrides={"inner_iter": 1, "tol": 0, "max_iter": 300})
    records = [s.record for s in solver_run(truth.speckled(32), settings)]
    assert max(record.inner_iterations for record in records) > 1
    assert all(r.energy_y <= r.energy_x - (1.83 - 15 / 9) * r.d_squared for r in records)


def test_paper_presets_have_the_published_values():
    parameters = ibdca.denoise(truth.speckled(16), preset="paper-5").parameters
    published = {"gamma": 5, "mu": 20, "c": 1.1, "lambda_bar": 10, "beta": 0.5, "tol": 5e-4}
    assert parameters.items() >= {**published, "max_iter": 200, "start": "noisy"}.items()
    assert parameters["alpha"] == pytest.approx(0.27)


def test_c_follows_its_bound_and_reported_parameters_repeat_the_run():
    result = ibdca.denoise(truth.speckled(), preset="paper-3", mu=30)
    assert result.parameters["c"] == pytest.approx(3.66)
    automatic = ibdca.denoise(truth.speckled(), strength=2)
    again = ibdca.denoise(truth.speckled(), **automatic.parameters)
    assert np.array_equal(again.image, automatic.image)


def test_more_strength_smooths_more():
    results = [ibdca.denoise(truth.speckled(), strength=s).image for s in (0.3, 1, 3)]
    roughness = [np.abs(np.diff(image)).mean() for image in results]
    assert roughness[0] > roughness[1] > roughness[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "paper-3", "c": 1.6}, "c must be at least mu/gamma² = 1.66667"),
        ({"lambda_bar": 1}, "strictly between 1 and"),
        ({"beta": 0}, "strictly between 0 and 1"),
        ({"gamma": math.nan}, "gamma must be a number from"),
        ({"mu": "15"}, "mu must be a number"),
        ({"gama": 3}, "no parameter 'gama'"),
        ({"preset": "paper"}, "one of auto"),
        ({"data_range": 0}, "data_range must be a number above 0"),
        ({"channel_axis": -1}, "two axes besides its colours"),
        ({"array": np.zeros((8, 8, 3))}, "pass channel_axis=-1"),
        ({"array": np.zeros((0, 8))}, "empty"),
        ({"array": np.zeros((8, 8), complex)}, "real numbers"),
        ({"array": np.full((8, 8), np.nan)}, "no finite pixel"),
    ],
)
def test_refusals_name_the_cause(options, message):
    with pytest.raises(ibdca.InputError, match=message):
        ibdca.denoise(**{"array": truth.speckled(16), **options})


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (20, 20)])
def test_constant_images_come_back_unchanged(shape, preset):
    result = ibdca.denoise(np.full(shape, 1234, np.uint16), preset=preset)
    np.testing.assert_allclose(result.image, np.full(shape, 1234), atol=1e-3)


@given(
    arrays.arrays(
        st.sampled_from([bool, np.uint8, np.int16, np.int64, np.float16, np.float32, np.float64]),
        arrays.array_shapes(min_dims=2, max_dims=2, max_side=20),
    ),
    st.sampled_from(PRESETS),
)
def test_any_array_gives_finite_pixels_or_a_clear_error(array, preset):
    try:
        image = ibdca.denoise(array, preset=preset, max_iter=5).image
    except ibdca.InputError as error:
        assert "finite" in str(error) or "range" in str(error)
    else:
        assert image.shape == array.shape
        assert np.isfinite(image).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_missing_pixels_are_filled_and_do_not_spread(preset):
    noisy = truth.speckled().astype(np.float32)
    holed = noisy.copy()
    holed[10, 10], holed[12, 20], holed[4:8, 30:34] = np.nan, np.inf, np.nan
    result, intact = (ibdca.denoise(a, preset=preset) for a in (holed, noisy))
    assert result.missing == 18
    assert (
        truth.psnr(result.image, truth.photograph())
        > truth.psnr(intact.image, truth.photograph()) - 0.3
    )


def test_colour_axis_and_frames_may_lie_anywhere():
    colour = np.dstack([truth.speckled(40, seed) for seed in range(3)])
    expected = ibdca.denoise(colour, channel_axis=-1).image
    first = ibdca.denoise(colour.transpose(2, 0, 1), channel_axis=0).image
    assert np.array_equal(first.transpose(1, 2, 0), expected)
    stack = ibdca.denoise(np.stack([colour[::-1], colour]), channel_axis=3)
    assert np.array_equal(stack.image[1], expected)
    assert len(stack.energies) == stack.iterations + 1


def test_added_noise_has_the_stated_scale_and_seed():
    flat = np.full((300, 300), 128, np.uint8)
    noisy = ibdca.add_noise(flat, 9, seed=4, clip=False)
    assert np.median(np.abs(noisy - 128)) == pytest.approx(9, rel=0.02)
    assert np.array_equal(ibdca.add_noise(flat, 9, seed=4), noisy.clip(0, 255))
    assert not np.array_equal(ibdca.add_noise(flat, 9, seed=5, clip=False), noisy)


def test_metrics_match_scikit_image():
    known = truth.photograph(300).astype(np.uint16) * 10 + 500
    scene = make_frame(truth.speckled(300).astype(np.uint16) * 10 + 500, 2550, reference=known)
    noisy, quality = scene.image.pixels, scene.reference.quality(scene.image.planes)
    assert quality.psnr == pytest.approx(
        metrics.peak_signal_noise_ratio(known, noisy, data_range=2550)
    )
    assert quality.reerr == pytest.approx(metrics.normalized_root_mse(known, noisy))
    expected = metrics.structural_similarity(known - 500, noisy - 500, data_range=2550)
    assert quality.ssim == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_cancelled_solve_gives_no_result(preset):
    seen = []
    with pytest.raises(Cancelled):
        steps = clean(
            measure(make_frame(truth.speckled())), Settings(preset=preset), lambda: bool(seen)
        )
        exhaust(steps, seen.append)
    assert len(seen) == 1


@pytest.mark.parametrize("preset", PRESETS)
def test_results_do_not_depend_on_threads_or_callers(preset, monkeypatch):
    noisy = np.tile(truth.speckled(300)[:150], (1, TILE_WIDTH // 300 + 1))

    def solve(threads):
        monkeypatch.setenv("IBDCA_THREADS", str(threads))
        return ibdca.denoise(noisy, preset=preset, max_iter=6).image

    expected = solve(1)
    assert np.array_equal(solve(3), expected)
    with ThreadPoolExecutor(3) as callers:
        assert all(np.array_equal(image, expected) for image in callers.map(solve, [2, 2, 2]))


def test_concurrent_callers_under_the_workqueue_layer_and_after_a_fork():
    script = """
import multiprocessing, numpy as np, ibdca
from concurrent.futures import ThreadPoolExecutor
def work(seed):
    return float(ibdca.denoise(np.random.default_rng(0).random((400, 400))).image.sum())
sums = list(ThreadPoolExecutor(4).map(work, range(4)))
if "fork" in multiprocessing.get_all_start_methods():
    sums += multiprocessing.get_context("fork").Pool(1).map(work, [0])
assert len(set(sums)) == 1
"""
    environment = {**os.environ, "NUMBA_THREADING_LAYER": "workqueue"}
    assert (
        subprocess.run([sys.executable, "-c", script], env=environment, timeout=120).returncode == 0
    )
