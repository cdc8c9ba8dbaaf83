import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.restoration import denoise_tv_chambolle

import truth
from ibdca.arrays import BufferPool
from ibdca.imaging.data.working import median3
from ibdca.kernels.tiling import TILE_WIDTH
from ibdca.problems.cauchy_tv import CauchyTV, Weights

# Single pixels, rows around a vector's length, and several tiles each way.
SHAPES = [(1, 1, 1), (1, 1, 40), (1, 40, 1), (1, 7, 16), (2, 9, 17), (3, 33, 47), (1, 300, 70)]
SHAPES += [(1, 140, TILE_WIDTH + 30), (3, 131, TILE_WIDTH + 3)]


def random_planes(shape, seed=0):
    return np.random.default_rng(seed).uniform(0, 255, shape).astype(np.float32)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_two_subproblems_match_numpy(shape, coupled):
    f, x = random_planes(shape), random_planes(shape, 1)
    problem = CauchyTV(f, Weights(3, 15, 1.83, inner_iter=7, coupled=coupled))
    z = x - 15 / 1.83 * (x - f) / (9 + (x - f) ** 2)
    actual = (x, *problem.start(x).warm_start)
    expected = tuple(array.astype(float) for array in actual)
    for _ in range(2):
        actual = problem.smooth(z, 0.05, actual)
        expected = truth.primal_dual(z, 0.05, *expected, 7, 2 / 0.05, coupled)
        for got, wanted in zip(actual, expected, strict=True):
            # The projection's square root is good to 14 bits, and τ = 40 magnifies that.
            np.testing.assert_allclose(got, wanted, atol=0.02)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_energies_on_a_ray_match_numpy_and_the_stored_point(shape, coupled):
    f, x, y = (random_planes(shape, seed) for seed in range(3))
    problem = CauchyTV(f, Weights(3, 15, 1.83, coupled=coupled))
    offsets = [9, 4, 1.5, 0.25, 0, -1]
    for t, energy in zip(offsets, problem.energies_on_ray(x, y, offsets), strict=True):
        assert energy == pytest.approx(truth.energy(y + t * (y - x), f, 3, 15, coupled), rel=1e-6)
        assert energy == pytest.approx(problem.energy(problem.point_on_ray(x, y, t)), rel=1e-6)
    d_squared = problem.proposal(x, y, 1, ()).d_squared
    assert d_squared == pytest.approx(np.sum((y.astype(float) - x) ** 2), rel=1e-6)


@pytest.mark.parametrize(("gamma", "level"), [(1e-4, 0), (3, 1e9), (1e6, 1e9)])
def test_energy_neither_overflows_nor_underflows(gamma, level):
    f, u = np.full((1, 130, 1000), level, np.float32), np.zeros((1, 130, 1000), np.float32)
    energy = CauchyTV(f, Weights(gamma, 2, 1)).start(u).energy
    assert energy == pytest.approx(truth.energy(u, f, gamma, 2), rel=1e-6)


def test_converged_subproblem_matches_scikit_image():
    f = truth.speckled(48).astype(np.float32)[None]
    x = median3(f)
    problem = CauchyTV(f, Weights(10, 30, 0.35, inner_iter=500))
    z = x - 30 / 0.35 * (x - f) / (100 + (x - f) ** 2)
    expected = denoise_tv_chambolle(z[0].astype(float), 1 / 0.35, eps=0, max_num_iter=20000)
    np.testing.assert_allclose(problem.propose(problem.start(x)).y[0], expected, atol=0.03)


@pytest.mark.parametrize("shape", SHAPES)
def test_median_matches_scipy(shape):
    f = random_planes(shape)
    assert np.array_equal(median3(f), ndimage.median_filter(f, (1, 3, 3), mode="nearest"))


@given(penalty=st.floats(0.02, 5), seed=st.integers(0, 99))
def test_admm_data_step_finds_a_local_minimum_even_where_not_convex(penalty, seed):
    f, u, v = (random_planes((1, 5, 21), seed + n) / 8 for n in range(3))
    w = np.ones_like(f)
    next_v, next_w = CauchyTV(f, Weights(3, 15, 1.83)).fit_data(penalty, u, v, w)

    def objective(value):
        return 7.5 * np.log(9 + (value - f) ** 2) + penalty / 2 * (value - u - w) ** 2

    found = next_v.astype(float)
    assert (objective(found) <= np.minimum(objective(found + 0.05), objective(found - 0.05))).all()
    np.testing.assert_allclose(next_w, w + u - next_v, atol=1e-4)


def test_a_pooled_buffer_is_reused_only_when_its_last_view_is_gone():
    pool = BufferPool((4, 4))
    first = pool.take()
    address, view = first.ctypes.data, first[1:][1:]
    del first
    second = pool.take()
    assert not np.shares_memory(second, view)
    del view
    assert pool.take().ctypes.data == address
