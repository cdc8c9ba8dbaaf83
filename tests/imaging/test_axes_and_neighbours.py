"""Named axes, which frames count as neighbours, and spectra."""

import re

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import ibdca
from benchmarks import fields
from ibdca.batch.planning import neighbouring_files, series_of_files
from ibdca.imaging.frame import Neighbours, make_frame
from ibdca.imaging.measurement import measure

DOWN, ACROSS = np.mgrid[:128, :128]


def spots(seed, count=15, shift=(0, 0)):
    places = np.random.default_rng(seed).uniform(12, 116, (count, 2)) + shift
    return sum(900 * np.exp(-((DOWN - i) ** 2 + (ACROSS - j) ** 2) / 4) for i, j in places)


def exposed(light, seed=0):
    return np.random.default_rng(seed).poisson(150 + np.asarray(light)).astype("f4")


def measured(array, **options):
    return ibdca.denoise(array, outliers_only=True, **options)


@settings(max_examples=6)
@given(st.permutations("TCYX"))
def test_the_order_of_the_axes_does_not_matter(order):
    stack = exposed([[spots(c)[:40, :48] for c in range(2)]] * 3)
    stack[1, 0, 20:23, 5:8] += 900
    usual = measured(stack, axes="TCYX", neighbours=1)
    turn = ["TCYX".index(letter) for letter in order]
    result = measured(stack.transpose(turn), axes="".join(order).lower(), neighbours=1)
    assert np.array_equal(result.image, usual.image.transpose(turn))
    assert np.array_equal(result.mask, usual.mask.transpose(turn))


@pytest.mark.parametrize("axes", ["YX", "TTX", "TCZ", "TZYX"])
def test_axes_that_do_not_fit_are_named_with_the_shape(axes):
    with pytest.raises(ibdca.InputError, match=rf"{axes} .*\(2, 8, 9\)"):
        ibdca.denoise(np.zeros((2, 8, 9)), axes=axes)


def test_a_last_axis_of_one_is_one_image():
    frame = exposed(spots(0))
    frame[5, 7] = 9000
    assert np.array_equal(measured(frame[..., None]).image[..., 0], measured(frame).image)


@pytest.mark.parametrize(("axes", "is_removed"), [("TYX", True), ("ZYX", False), ("CYX", False)])
def test_only_other_times_are_neighbours(axes, is_removed):
    stack = exposed([spots(0)] * 3)
    stack[1] += spots(9, 1)
    result = measured(stack, axes=axes, neighbours=1)
    assert (result.image[1] - stack[1]).sum() / spots(9, 1).sum() == pytest.approx(
        -is_removed, abs=0.1
    )
    assert any("name their axis T" in note for note in result.notes) != is_removed


@pytest.mark.parametrize("count", [1, 3, 25])
def test_another_field_is_left_out_and_named_even_with_the_same_hot_pixels(count):
    hot = 5000 * (np.random.default_rng(0).random(DOWN.shape) < 0.005)
    stack = exposed([spots(seed, count) + hot for seed in range(3)])
    result = measured(stack, neighbours=1)
    assert np.array_equal(result.image, measured(stack).image)
    assert "not used: frame 2, frame 3, frame 1." in " ".join(result.notes)


@settings(max_examples=5)
@given(st.floats(-9, 9), st.floats(-9, 9))
def test_a_neighbour_is_aligned_to_a_fraction_of_a_pixel(down, across):
    others = {"moved": exposed(spots(0, shift=(down, across)), 1), "other": exposed(spots(1))}
    scene = make_frame(exposed(spots(0)), neighbours=Neighbours(others))
    moved, other = measure(scene).neighbours
    assert moved.planes is not None and other.planes is None
    np.testing.assert_allclose(moved.shift, (-down, -across), atol=0.35)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("cell_t{0:02}_ch{1:02}.tif", ["cell_t00_ch01.tif", "cell_t02_ch01.tif"]),
        ("run_s{1}_t{0}.tif", ["run_s1_t0.tif", "run_s1_t2.tif"]),
        ("z{1}-{0}.tif", ["z1-0.tif", "z1-2.tif"]),
    ],
)
def test_file_names_tell_times_from_channels_depths_and_fields(tmp_path, pattern, expected):
    for time, other in np.ndindex(3, 3):
        tifffile.imwrite(tmp_path / pattern.format(time, other), np.zeros((4, 4), "u1"))
    middle = tmp_path / pattern.format(1, 1)
    assert [
        name for name, *_ in neighbouring_files(series_of_files([middle])[middle], middle.name, 1)
    ] == expected


def test_one_neighbour_with_many_hits_of_its_own_spares_the_stars():
    stack = exposed([spots(0, 8) + spots(1, 3), spots(0, 8) + spots(2, 14)])
    change = measured(stack, neighbours=1).image[0] - stack[0]
    assert change.sum() == pytest.approx(-spots(1, 3).sum(), rel=0.35)


def test_a_star_that_flares_stays():
    stack = exposed([spots(0) + gain * spots(5, 1) for gain in (0.2, 0.2, 3, 0.2, 0.2)])
    change = measured(stack, neighbours=2).image[2] - stack[2]
    assert abs(change.sum()) < 0.02 * spots(5, 1).sum()


@pytest.mark.parametrize(
    "shape",
    [
        lambda by: abs(ACROSS - 60 - by) + abs(DOWN - 64) < 40,
        lambda by: (abs(ACROSS - 50 - by + 0.2 * DOWN) < 1.5) | (DOWN > 100),
        lambda by: np.hypot(ACROSS - 64, DOWN - 64) > 30 + by / 2,
    ],
    ids=["corners", "wire", "growing disc"],
)
def test_what_moves_stays_and_the_spots_go(shape):
    clean = exposed(
        [2e3 + 2e4 * ndimage.gaussian_filter(1.0 * shape(2 * n), 1.3) for n in range(5)]
    )
    seeds = np.random.default_rng(0).random(clean.shape) < 4e-4
    hits, near = (ndimage.maximum_filter(seeds, (1, side, side)) for side in (3, 9))
    error = measured(clean + 8000 * hits, neighbours=2).image - clean
    assert abs(error[~near]).max() < 3000 and np.mean(error[hits] > 4000) < 0.15


def test_faint_hits_as_wide_as_the_stars_go():
    night = fields.drifting_night(hits=(80, 6), pixels_per_star=1500)
    left, flux = night.score(measured(night.frames, neighbours=2).image)
    assert left <= 0.03 and flux > 0.995


def spectrum(random, width):
    at = np.arange(900)
    lines = sum(
        height * np.exp(-2.773 * ((at - centre) / width) ** 2)
        for centre, height in zip(
            np.arange(30, 900, 60) + random.random(15), np.geomspace(150, 5e4, 15), strict=True
        )
    )
    return lines, random.poisson(200 + at / 2 + 400 * (at > 615) + lines).astype(float)


@settings(max_examples=6)
@given(st.floats(2, 9), st.integers(0, 99), st.booleans())
def test_a_spectrum_loses_its_spikes_and_nothing_else(width, seed, outliers_only):
    lines, clean = spectrum(random := np.random.default_rng(seed), width)
    spikes = np.zeros(900)
    for n, at in enumerate(range(0, 900, 60)):
        spikes[at : at + 1 + n % 2] = random.uniform(1500, 9000, 1 + n % 2)
    result = ibdca.denoise(clean + spikes, axes="E", outliers_only=outliers_only)
    assert abs(result.image - clean)[spikes > 0].max() < 200
    np.testing.assert_allclose(result.image[lines > 5], clean[lines > 5], rtol=1e-5)
    assert np.count_nonzero(abs(result.image - clean)[spikes == 0] > 0.01) <= 2


@pytest.mark.parametrize("mode", [{"outliers_only": True}, {}])
def test_a_cube_keeps_particles_and_narrow_lines_in_any_order_of_axes(mode):
    random, at = np.random.default_rng(0), np.arange(40)
    band = np.zeros((20, 20, 40))
    band[3::6, 3::6] = 1200 * np.exp(-((at - 12) ** 2) / 6)
    line = 3000.0 * (at == 30) * random.uniform(0.7, 1.3, (20, 20, 1))
    clean = random.poisson(200 + band + line).astype("f4")
    spikes = (random.random(clean.shape) < 2e-3) & (band < 10) & (abs(at - 30) > 3)
    result = ibdca.denoise(clean + 3000 * spikes, axes="YXE", **mode).image
    assert abs(result - clean)[spikes].max() < 150
    assert (result - 200)[band > 20].sum() == pytest.approx(band.sum(), rel=0.04)
    assert abs(result - clean)[..., 30].max() < 300


def test_a_file_of_one_spectrum_goes_through_the_command(cli, tmp_path):
    clean = spectrum(np.random.default_rng(0), 3)[1]
    np.save(tmp_path / "a.npy", clean + 5000 * (np.arange(900) == 300))
    assert cli("denoise", tmp_path / "a.npy", "-o", tmp_path / "b.npy", "--axes", "E")[0] == 0
    assert abs(np.load(tmp_path / "b.npy") - clean).max() < 100


def test_a_cubes_empty_channels_stay_empty():
    cube = exposed(np.zeros((12, 16, 16)))
    cube[:2] = np.nan
    assert np.array_equal(np.isnan(measured(cube, axes="EYX").image), np.isnan(cube))


def test_particles_that_wander_among_still_spots_stay():
    random = np.random.default_rng(0)
    paths = random.uniform(20, 108, (8, 2)) + random.normal(0, 2.5, (6, 8, 2)).cumsum(axis=0)
    moving = np.array(
        [
            sum(700 * np.exp(-((DOWN - i) ** 2 + (ACROSS - j) ** 2) / 4) for i, j in at)
            for at in paths
        ]
    )
    stack = exposed(spots(0, 25) + moving)
    assert (stack - measured(stack, neighbours=2).image).sum() < 0.03 * moving.sum()


def test_one_erased_flash_among_many_stars_is_told():
    stack = exposed([spots(0, 45)] * 3)
    stack[1] += 900 * np.exp(-((DOWN - 5) ** 2 + (ACROSS - 60) ** 2) / 4)
    assert re.match(r"1 of \d{3} star-like", measured(stack, neighbours=1).notes[0])
