"""Spots, tracks, hits in stacks, bad-pixel maps and the record of what was done."""

import json

import h5py
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import ibdca
from benchmarks import fields
from ibdca.batch.planning import neighbouring_files, series_of_files
from ibdca.imaging.detect.morphology import extreme, grown

MODES = [{"outliers_only": True}, {}, {"preset": "best"}]
DOWN, ACROSS = np.mgrid[:160, :160]


@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 5), st.booleans())
def test_extremes_are_scipys(height, width, reach, greatest):
    f = np.random.default_rng(0).random((1, height, width), np.float32)
    theirs = (ndimage.maximum_filter if greatest else ndimage.minimum_filter)(
        f[0], 2 * reach + 1, mode="nearest"
    )
    assert np.array_equal(extreme(f, -reach, reach, greatest)[0], theirs)


@pytest.mark.parametrize("steps", [1, 4, 70])
def test_seeds_on_a_plateau_grow_into_squares(steps):
    seeds = np.random.default_rng(steps).random((2, 700, 40)) < 0.02 / steps**1.5
    mask = grown(np.flatnonzero(seeds), np.ones(seeds.shape, np.float32), 0.5, steps)
    assert np.array_equal(mask, ndimage.maximum_filter(seeds, (1, *[2 * steps + 1] * 2)))
    assert 0 < mask.mean() < 1


@pytest.mark.parametrize("mode", MODES)
@settings(max_examples=4)
@given(st.integers(0, 99))
def test_spots_and_tracks_go_while_lines_edges_and_broad_things_stay(mode, seed):
    random = np.random.default_rng(seed)
    broad = 1500 * np.exp(-((DOWN - 120) ** 2 + (ACROSS - 40) ** 2) / 72)
    clean = 200 + 600 * (DOWN + 0.2 * ACROSS < 50) + 900 * (abs(ACROSS - 100) <= 1) + broad
    damage = (abs(DOWN - ACROSS + 10) <= 1) & (abs(ACROSS - 100) < 18)
    for row, column in [(44, 30), *random.integers((70, 120), (150, 150), (3, 2))]:
        damage |= np.hypot(DOWN - row, ACROSS - column) < 2.6
    frame = random.poisson(clean) + 3000.0 * damage
    result = ibdca.denoise(frame, spot_size=7, **mode)
    assert np.mean(abs(result.image - clean)[damage] < 150) > 0.93
    for kept in ((abs(ACROSS - 100) <= 1) & ~damage, broad > 100):
        assert result.image[kept].sum() == pytest.approx(frame[kept].sum(), rel=0.01)
    assert result.mask is None or result.mask[~damage].mean() < 0.01


def test_by_default_a_wide_spot_stays_and_the_flag_is_named(cli, tmp_path):
    frame = np.random.default_rng(0).poisson(200, (160, 160)) + 3000 * (
        np.hypot(DOWN - 80, ACROSS - 80) < 3.2
    )
    tifffile.imwrite(tmp_path / "a.tif", frame.astype("u2"))
    assert (
        "--spot-size 7 removes them"
        in cli("denoise", tmp_path / "a.tif", "-o", tmp_path / "b.tif")[1]
    )
    assert tifffile.imread(tmp_path / "b.tif")[80, 80] > 3000
    assert not ibdca.denoise(ibdca.add_noise(ibdca.read_image("sample:camera").pixels)).notes[1:]


@pytest.mark.parametrize("mode", MODES)
def test_the_real_spots_and_tracks(data, mode):
    frame = ibdca.read_image(data / "real" / "edge20mm_0002.tif").pixels.astype("f4")
    result = ibdca.denoise(frame, spot_size=7, **mode)
    left, changed = fields.radiograph_score(frame)(result.image)
    assert left <= 0.01 and (result.mask is None or changed <= 0.05)
    frame, variance, sky = (fits.getdata(data / "real" / "gmos.fits", n) for n in (1, 2, 3))
    assert "spot_size=3 removes" in ibdca.denoise(frame, **mode).notes[-1]
    result = ibdca.denoise(frame, spot_size=3, **mode)
    left, changed = fields.track_score(frame, sky, variance**0.5)(result.image)
    assert left <= 0.1 and (result.mask is None or changed <= 0.01)
    np.testing.assert_allclose(result.image[:35].mean(axis=0), frame[:35].mean(axis=0), rtol=0.03)


@settings(max_examples=4)
@given(st.floats(1.8, 4), st.floats(0, 2), st.integers(0, 99))
def test_neighbours_tell_hits_from_stars(fwhm, drift, seed):
    night = fields.drifting_night(fwhm, drift, seed=seed)
    left, flux = night.score(ibdca.denoise(night.frames, neighbours=2, outliers_only=True).image)
    assert left <= 0.04 and flux >= 0.99


def test_unlike_or_absent_neighbours_are_not_used_and_that_is_said():
    pictures = np.stack(
        [ibdca.read_image(f"sample:{n}").pixels[:200, :200] for n in ("camera", "coins", "brick")]
    )
    result = ibdca.denoise(pictures, neighbours=1)
    assert np.array_equal(result.image, ibdca.denoise(pictures).image)
    assert "show something else" in " ".join(result.notes)
    assert "no neighbouring frame" in " ".join(ibdca.denoise(pictures[0], neighbours=1).notes)


def test_a_folder_in_natural_order_is_the_same_as_its_stack(cli, tmp_path):
    frames = fields.drifting_night(side=96).frames
    (tmp_path / "in").mkdir()
    for number, frame in enumerate(frames, 6):
        tifffile.imwrite(tmp_path / "in" / f"f{number}.tif", frame)
    tifffile.imwrite(tmp_path / "in" / "dark.tif", frames[0] * 0)
    tifffile.imwrite(tmp_path / "stack.tif", frames)
    ninth = tmp_path / "in" / "f9.tif"
    assert [
        path.stem
        for _, path, _ in neighbouring_files(series_of_files([ninth])[ninth], ninth.name, 2)
    ] == [
        "f7",
        "f8",
        "f10",
        "f11",
    ]
    for source in ("in", "stack.tif"):
        assert (
            cli(
                "denoise",
                tmp_path / source,
                "-o",
                f"{tmp_path}/out/",
                "--neighbours",
                2,
                "--outliers-only",
                "--save-mask",
            )[0]
            == 0
        )
    stack = tifffile.imread(tmp_path / "out" / "stack.tif")
    assert np.array_equal(
        [tifffile.imread(tmp_path / "out" / f"f{n}.tif") for n in range(6, 15)], stack
    )
    assert np.array_equal(
        tifffile.imread(tmp_path / "out" / "stack-mask.tif"), 255 * (stack != frames)
    )


@pytest.mark.parametrize("is_dark", [False, True])
def test_a_bad_pixel_map_has_the_steady_ones_and_feeds_invalid(cli, tmp_path, is_dark):
    random = np.random.default_rng(1)
    hot = random.random((128, 128)) < 0.003
    frames = (
        random.poisson(20, (128, 128))
        if is_dark
        else fields.drifting_night(drift=0, side=128).frames
    )
    tifffile.imwrite(tmp_path / "a.tif", (frames + 400 * hot).astype("u2"))
    assert cli("bad-pixels", tmp_path / "a.tif", "-o", tmp_path / "map.fits")[0] == 0
    found = fits.getdata(tmp_path / "map.fits") > 0
    assert found[hot].mean() > 0.93 and found[~hot].sum() <= 3
    out = cli(
        "denoise",
        tmp_path / "a.tif",
        "-o",
        tmp_path / "b.tif",
        "--invalid",
        tmp_path / "map.fits",
        "--json",
    )[1]
    assert json.loads(out)["left_out"] == found.sum() * (1 if is_dark else 9)


def history_of(path):
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return file["entry/data/data"].attrs["ibdca_history"]
    if path.suffix == ".fits":
        return " ".join(fits.getheader(path)["HISTORY"])
    with tifffile.TiffFile(path) as tiff:
        return tiff.pages[0].tags[37395].value


@pytest.mark.parametrize("suffix", [".fits", ".tif", ".h5"])
def test_each_result_adds_to_its_files_history(cli, tmp_path, suffix):
    first, second = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    cli("denoise", "sample:squares", "-o", first, "--spot-size", 3)
    cli("denoise", first, "-o", second, "--preset", "paper-3")
    assert history_of(second).startswith(history_of(first))
    for words in (f"IBDCA {ibdca.__version__} method=ibdca", "spot_size=3", "gamma=3 mu=15"):
        assert words in history_of(second)


def test_a_frame_of_better_seeing_keeps_its_stars():
    sharp = fields.drifting_night(fwhm=2, drift=0, side=128).stars[0]
    stars = np.stack([ndimage.gaussian_filter(sharp, blur) for blur in (1.5, 1.2, 0, 1.2, 1.5)])
    frames = np.random.default_rng(0).poisson(100 + stars).astype(np.uint16)
    change = ibdca.denoise(frames, neighbours=2, outliers_only=True).image[2] - frames[2]
    assert abs(change[sharp > 3].sum()) < 0.01 * sharp.sum()


def test_neighbours_spare_the_stars_of_a_real_night(data):
    frames = np.stack([ibdca.read_image(path).pixels for path in sorted(data.glob("stars/*.FITS"))])
    hot = ibdca.read_image(data / "stars" / "hot_pixels.tif").pixels
    results = ibdca.denoise(frames, neighbours=2, outliers_only=True).image
    for frame, result in zip(frames, results, strict=True):
        assert fields.stars_harmed(fields.Field(frame, hot), result) < 0.02
