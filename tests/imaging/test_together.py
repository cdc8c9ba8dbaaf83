"""Cleaning frames together: what it gains, what must survive it, and that every caller agrees."""

import json

import numpy as np
import pytest
import tifffile
from scipy import ndimage

import ibdca
import truth
from ibdca.imaging.data.axes import FrameAxes
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack import Stack
from ibdca.imaging.stack_loop import clean_stack
from ibdca.imaging.together.filtering import haar_basis
from ibdca.imaging.together.noise import measure_noise
from ibdca.imaging.together.series import chunks_around

ROWS, COLUMNS = np.mgrid[:48, :48]


def tissue(seed=0, side=48):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), 1.5)
    return np.clip(12 + 25 * field, 1, None)


def spot(row, column, width=1.3):
    return np.exp(-((ROWS - row) ** 2 + (COLUMNS - column) ** 2) / (2 * width**2))


def exposed(light, seed=0):
    random = np.random.default_rng(seed)
    return (random.poisson(light) + random.normal(0, 1, light.shape)).astype(np.float32)


def still(count, seed=0):
    return np.repeat(tissue(seed)[None], count, 0)


def together(noisy, axes="TYX", **options):
    return ibdca.denoise(noisy, axes=axes, together=True, **options)


def gains(light, noisy=None, axes="TYX", **options):
    """Return each frame's gain over cleaning it alone, in dB."""
    noisy = exposed(light) if noisy is None else noisy
    results = ibdca.denoise(noisy, axes=axes, **options), together(noisy, axes, **options)
    alone, joint = (((r.image - light) ** 2).reshape(len(light), -1).mean(axis=1) for r in results)
    return 10 * np.log10(alone / joint)


@pytest.mark.parametrize("count", [1, 2, 5, 16])
def test_the_haar_basis_is_orthonormal_and_begins_with_the_mean(count):
    basis = haar_basis(count)
    assert np.allclose(basis @ basis.T, np.eye(count)) and np.ptp(basis[0]) == 0


@pytest.mark.parametrize("length", [2, 16, 17, 24, 31, 41])
def test_a_frame_gets_every_chunk_that_holds_it(length):
    chunks = {chunk for at in range(length) for chunk in chunks_around(at, length)}
    assert {len(chunk) for chunk in chunks} == {min(length, 16)}
    for at in range(length):
        assert set(chunks_around(at, length)) == {chunk for chunk in chunks if at in chunk} != set()


def test_the_noise_is_measured_under_any_texture():
    light = np.random.default_rng(0).uniform(0, 60, (96, 96)) + np.linspace(10, 200, 96)
    found = measure_noise(3 * exposed(np.repeat(light[None], 12, 0)), None)
    assert found.gain == pytest.approx(3, rel=0.1)
    assert found.darkest == pytest.approx(3 * found.low + 9, rel=0.1)
    assert found.spectra.mean() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("count", "preset", "least"),
    [(2, "auto", 0.5), (3, "best", 1), (21, "auto", 3), (8, "best", 2)],
)
def test_every_frame_of_a_still_scene_gains(count, preset, least):
    assert gains(still(count), preset=preset).min() > least


CHANGES = {
    "bleaching": lambda: still(10) * np.linspace(2, 0.4, 10)[:, None, None],
    "a jump of the stage": lambda: np.concatenate([still(5), still(5, seed=1)]),
    "drift": lambda: np.array([tissue(side=80)[t : t + 48, 2 * t : 2 * t + 48] for t in range(10)]),
    "unrelated pictures": lambda: np.array([tissue(seed) for seed in range(6)]),
    "slices of a bright volume": lambda: (
        3000
        + 2000 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(10, 48, 48)), 1.2)
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_no_frame_is_worse_than_alone(change):
    assert gains(CHANGES[change]()).min() > -0.1


@pytest.mark.parametrize("preset", ["auto", "best"])
@pytest.mark.parametrize("deviations", [(1, 6), (6, 1, 6, 6, 6), (1, 1, 6, 1, 1)])
def test_a_quiet_frame_is_not_spoilt_by_noisy_ones(deviations, preset):
    light = 20 + np.repeat(truth.photograph(48)[None] / 4, len(deviations), 0)
    noise = np.random.default_rng(0).normal(size=light.shape) * np.reshape(deviations, (-1, 1, 1))
    assert gains(light, light + noise, preset=preset).min() > -0.1


def test_colours_and_heavy_tails_gain_too():
    light = still(6)[..., None] * [1, 0.8, 0.5]
    assert gains(light, axes="TYXS").min() > 1
    light = np.repeat(truth.photograph(48)[None], 8, 0).astype(float)
    noisy = np.array(
        [ibdca.add_noise(each.astype("u1"), 9, seed=n) for n, each in enumerate(light)]
    )
    assert gains(light, noisy).min() > 1


@pytest.mark.parametrize("preset", ["auto", "best"])
def test_a_flash_stays_and_a_fast_particle_leaves_no_ghost(preset):
    light = still(10) + np.array([40 * spot(36, 4 + 4 * t) for t in range(10)])
    light[5] += 40 * spot(12, 24)
    extra = together(exposed(light), preset=preset).image - still(10)

    def share(frame, shape):
        return (extra[frame] * shape).sum() / (40 * shape**2).sum()

    assert share(5, spot(12, 24)) > 0.75
    assert abs(share(4, spot(12, 24))) < 0.1 and abs(share(6, spot(12, 24))) < 0.1
    assert np.mean([share(t, spot(36, 4 + 4 * t)) for t in range(10)]) > 0.8
    assert abs(np.mean([share(t, spot(36, 12 + 4 * t)) for t in range(8)])) < 0.05


def test_a_regions_mean_over_time_is_unbiased():
    noisy = exposed(np.repeat((3 + 9 * (np.hypot(ROWS - 24, COLUMNS - 24) < 8))[None], 16, 0))
    result = together(noisy).image
    for region in (np.s_[:, 19:30, 19:30], np.s_[:, :12]):
        assert result[region].mean() == pytest.approx(noisy[region].mean(), rel=0.01)


def test_flags_stay_and_hot_pixels_go_in_a_mosaic():
    light = 20 * still(6) * np.tile([[1.0, 3.0], [3.0, 2.0]], (24, 24))
    noisy = np.random.default_rng(0).poisson(light).astype(np.int32)
    noisy[:, :, 30:32], noisy[:, 10, 11] = -1, 30000
    result = together(noisy, mosaic="RGGB").image
    assert (result[:, :, 30:32] == -1).all() and result[:, 10, 11].max() < 3 * light[0, 10, 11]
    assert np.abs(result - light)[..., :8].mean() < 0.7 * np.abs(noisy - light)[..., :8].mean()


def test_a_hot_pixel_that_passes_for_a_star_in_one_frame_goes_too():
    light = still(8)
    light[3] += 500 * spot(20, 20, 1.0)
    noisy = exposed(light)
    noisy[:, 20, 20] += 300
    assert ibdca.denoise(noisy[3]).image[20, 20] > light[3, 20, 20] + 200
    assert together(noisy).image[3, 20, 20] < light[3, 20, 20] + 50


def test_channels_that_take_turns_are_each_cleaned_as_a_series_of_their_own():
    noisy = np.stack([exposed(still(5, seed), seed) for seed in (0, 1)], axis=1)
    result = together(noisy, "TCYX").image
    assert np.array_equal(result[:, 1], together(noisy[:, 1]).image)
    assert np.array_equal(together(noisy[:, 0], "ZYX").image, result[:, 0])


def test_progress_is_full_only_when_the_last_frame_comes():
    noisy, settings, told = exposed(still(6)), Settings(together=True), [0]
    stack = Stack(
        FrameAxes("TC", (3, 2)),
        False,
        lambda at: (noisy[at], None),
        lambda _: settings.data_rules(),
    )
    done = [told[-1] for _ in clean_stack(stack, settings, range(6), progress=told.append)]
    assert told == sorted(told)
    assert done[-2] < done[-1] == 1


@pytest.mark.parametrize(
    ("axes", "options"),
    [("TYX", {"outliers_only": True}), ("CYX", {}), ("TYX", {"preset": "paper-3"})],
)
def test_where_it_changes_nothing_it_says_so(axes, options):
    noisy = exposed(still(2))
    result = together(noisy, axes, **options)
    assert np.array_equal(result.image, ibdca.denoise(noisy, axes=axes, **options).image)
    assert any("together changes nothing" in note for note in result.notes)


def test_it_is_offered_only_for_one_scene_and_says_when_it_cannot_help():
    def notes(noisy, **options):
        return " ".join(ibdca.denoise(noisy, axes="TYX", **options).notes)

    assert "together=True" in notes(exposed(still(2)))
    assert "together" not in notes(exposed(CHANGES["unrelated pictures"]()[:2]))
    assert "Cleaned alone" in notes(exposed(still(1)).repeat(3, 0), together=True)


def test_a_stack_a_folder_a_resumed_one_and_a_cluster_agree(cli, tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.chdir(tmp_path)
    noisy, names = exposed(still(19))[:, :24, :24], [f"t{n}.tif" for n in range(19)]
    (tmp_path / "in").mkdir()
    for name, frame in zip(names, noisy, strict=True):
        tifffile.imwrite(f"in/{name}", frame)
    tifffile.imwrite("stack.tif", noisy, metadata={"axes": "TYX"})
    expected = together(noisy).image

    def folder(name, *flags):
        status, out, _ = cli("denoise", "in", "-o", name, "--together", "--json", *flags)
        assert status == 0
        assert np.array_equal([tifffile.imread(f"{name}/{each}") for each in names], expected)
        return [report["status"] for report in json.loads(out)].count("done")

    assert cli("denoise", "stack.tif", "-o", "out.tif", "--together")[0] == 0
    assert np.array_equal(tifffile.imread("out.tif"), expected)
    assert folder("out") == 19
    for name in (names[2], *names[11:]):
        (tmp_path / "out" / name).unlink()
    assert folder("out") == 9
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as dask:
        assert folder("remote", "--scheduler", dask.scheduler_address) == 19
    status, _, error = cli("denoise", "in", "-o", "in", "--together", "--overwrite")
    assert status and "also an input" in error
