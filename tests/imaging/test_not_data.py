"""Flags and nodata influence nothing, and come back bit for bit."""

import csv
import json

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from hypothesis import given, settings
from hypothesis import strategies as st

import ibdca
import truth
from ibdca.imaging.data.validity import DataRules
from ibdca.imaging.frame import make_frame
from ibdca.imaging.simulate.added_noise import Noise

OPTIONS = [
    {"outliers_only": True},
    {},
    {"preset": "best"},
    {"preset": "paper-3"},
    {"method": "admm"},
]


def detector(seed=0, level=50):
    random = np.random.default_rng(seed)
    frame = random.poisson(level, (64, 80))
    frame[5::19, 7::23] += 3000
    gap = np.zeros(frame.shape, bool)
    gap[30:35] = gap[:, 50:52] = True
    return frame, gap


@settings(max_examples=25)
@given(
    st.sampled_from(
        [("u4", 2**32 - 1), ("i4", 2**31 - 1), ("i4", -1), ("i2", -2), ("u2", 65535), ("u2", 0)]
    ),
    st.sampled_from(OPTIONS),
    st.integers(0, 99),
)
def test_conventional_flags_are_as_a_mask_over_anything(flag, options, seed):
    frame, gap = detector(seed)
    flagged = np.where(gap, flag[1], frame).astype(flag[0])
    other = np.where(gap, np.random.default_rng(0).integers(0, 9999, gap.shape), frame)
    result = ibdca.denoise(flagged, **options)
    masked = ibdca.denoise(other.astype(flag[0]), invalid=gap, **options)
    assert np.array_equal(result.image[gap], flagged[gap])
    assert np.array_equal(masked.image[gap], other[gap])
    assert np.array_equal(result.image[~gap], masked.image[~gap])
    assert np.median(result.image[~gap]) == pytest.approx(50, abs=1)
    assert (result.left_out, result.missing) == (gap.sum(), 0)


def test_what_only_looks_like_a_flag_is_data():
    random = np.random.default_rng(0)
    salted = np.where(random.random((64, 64)) < 0.1, random.choice([0, 65535], (64, 64)), 900)
    boxed = np.pad(truth.photograph().astype(np.uint16) + 1, 10)
    signed, sparse = random.integers(-5, 50, (64, 64)), random.poisson(0.01, (64, 64))
    for frame in (salted.astype(np.uint16), boxed, signed, sparse):
        assert ibdca.denoise(frame).left_out == 0


@pytest.mark.parametrize("method", ["ibdca", "admm"])
def test_flagged_pixels_have_no_term_in_the_energy(method):
    noisy, gap = truth.speckled(64), detector()[1][:, :64]
    result = ibdca.denoise(noisy, method, "paper-3", invalid=gap, missing="fill")
    u = result.image.astype(float)
    variation = truth.lengths(*truth.gradient(u), False).sum()
    expected = variation + 7.5 * np.log(9 + (u - noisy)[~gap] ** 2).sum()
    assert result.energies[-1] == pytest.approx(expected, rel=1e-4)


def test_keep_fill_and_off():
    frame, gap = detector()
    flagged = np.where(gap, -1, frame)
    filled = ibdca.denoise(flagged, missing="fill", outliers_only=True)
    assert np.abs(filled.image[gap] - 50).max() < 25
    assert filled.missing == gap.sum() and filled.mask[gap].all()
    assert ibdca.denoise(flagged, invalid=False).left_out == 0
    holed = np.where(gap, np.nan, frame)
    holed[0, 0] = np.inf
    assert np.isfinite(ibdca.denoise(holed).image).all()
    assert np.array_equal(np.isnan(ibdca.denoise(holed, invalid=np.nan).image), gap)
    assert ibdca.denoise(holed, missing="keep").image[0, 0] == np.inf
    assert (ibdca.denoise(np.full((9, 9), 7), invalid=[7]).image == 7).all()


def test_masks_fit_stacks_and_colours():
    stack = np.stack([truth.speckled(40, seed) for seed in range(6)]).reshape(2, 3, 40, 40)
    plane = np.eye(40, dtype=bool)
    for mask in (plane, np.broadcast_to(plane, stack.shape), np.stack([plane] * 2)):
        result = ibdca.denoise(stack, channel_axis=1, invalid=mask)
        assert np.array_equal(result.image[..., plane], stack[..., plane])
        assert result.left_out == 6 * 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"invalid": np.eye(5, dtype=bool)}, r"shape \(5, 5\), which does not fit"),
        ({"invalid": "gaps"}, "invalid must be numbers"),
        ({"missing": "drop"}, "missing must be one of"),
        ({"mosaic": "RGB"}, "mosaic must be one of"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ibdca.InputError, match=message):
        ibdca.denoise(truth.speckled(16), **options)


def test_added_noise_and_scores_leave_flags_out():
    clean, gap = truth.photograph(80)[:64].astype(np.int16), detector()[1]
    scene = make_frame(np.where(gap, -999, clean), 255, Noise(), rules=DataRules((-999,)))
    noisy = scene.image.pixels
    assert (noisy[gap] == -999).all()
    expected = truth.psnr(noisy[~gap], clean[~gap])
    assert scene.reference.psnr(scene.image.planes) == pytest.approx(expected, abs=1e-3)


@pytest.fixture
def run(cli, tmp_path):
    def denoise(source, *flags):
        target = tmp_path / f"out{source.suffix}"
        status, out, err = cli("denoise", source, "-o", target, "--json", "--overwrite", *flags)
        assert status == 0, err
        return target, json.loads(out)

    return denoise


@pytest.mark.parametrize(
    ("dtype", "nodata"), [("i2", -32768), ("i2", 50), ("f4", -3.4028235e38), ("f4", np.nan)]
)
def test_declared_nodata_stays_and_no_measurement_becomes_it(run, tmp_path, dtype, nodata):
    frame, gap = detector()
    frame = np.where(gap, nodata, np.where(frame == 50, 51, frame)).astype(dtype)
    tifffile.imwrite(tmp_path / "in.tif", frame, extratags=[(42113, "s", 0, str(nodata), True)])
    target, report = run(tmp_path / "in.tif")
    saved = tifffile.imread(target)
    assert saved[gap].tobytes() == frame[gap].tobytes()
    assert (saved[~gap] != nodata).all() and np.abs(saved[~gap] - 50).max() < 20
    assert report["left_out"] == gap.sum()
    assert report["replaced_share"] == pytest.approx(np.mean((saved != frame)[~gap]))
    assert report["signal_change"] == pytest.approx(saved[~gap].sum() / frame[~gap].sum() - 1, 1e-4)


@pytest.mark.parametrize("zero", [0, 32768])
def test_fits_blank(run, tmp_path, zero):
    frame, gap = detector()
    stored = np.where(gap, -32768, frame - zero).astype(np.int16)
    unit = fits.PrimaryHDU(stored)
    unit.header.update(BLANK=-32768, BZERO=zero, BSCALE=1)
    unit.writeto(tmp_path / "in.fits")
    target, report = run(tmp_path / "in.fits")
    saved, cards = fits.getdata(target, header=True, do_not_scale_image_data=True)
    assert (cards["BLANK"], cards["BITPIX"], report["left_out"]) == (-32768, 16, gap.sum())
    assert np.array_equal(saved == -32768, gap)
    image = ibdca.read_image(tmp_path / "in.fits")
    assert np.array_equal(image.pixels, np.where(gap, np.nan, frame), equal_nan=True)
    assert ibdca.denoise(image.pixels, invalid=image.invalid).left_out == gap.sum()


def test_the_flags_of_the_command_line(run, cli, tmp_path):
    frame, gap = detector()
    source, mask = tmp_path / "in.tif", tmp_path / "mask.tif"
    tifffile.imwrite(source, np.where(gap, -1, frame).astype(np.int32))
    tifffile.imwrite(mask, (frame > 1000).astype(np.uint8))
    assert run(source, "--invalid", "none")[1]["left_out"] == 0
    assert run(source, "--invalid", "none", "--invalid", "-1,-3e9")[1]["left_out"] == gap.sum()
    assert np.array_equal(tifffile.imread(run(source, "--invalid", mask)[0]) > 1000, frame > 1000)
    saved = tifffile.imread(run(source, "--invalid", mask, "--missing", "fill")[0])
    assert 20 < saved.min() < saved.max() < 80
    assert "mosaic" in run(source, "--mosaic", "GRBG")[1]["notes"]
    tifffile.imwrite(mask, np.ones((5, 6), np.uint8))
    for word, cause in ((mask, "the mask is 6×5 pixels"), ("gaps", "is no number, no file")):
        status, _, err = cli("denoise", source, "-o", tmp_path / "x.tif", "--invalid", word)
        assert status == 1 and cause in err


@pytest.mark.parametrize("flags", [[], ["--outliers-only"]])
def test_real_detectors(data, cli, tmp_path, flags):
    known = {
        "eiger_crop.tif": [2**32 - 1],
        "elev.tif": [-32768],
        "Fe3O4C_M1_map_1_P1_E1_001.tif": [-1, -2],
    }
    sources = [data / "detectors" / name for name in known]
    assert cli("denoise", *sources, "-o", tmp_path, "--report", tmp_path / "r.csv", *flags)[0] == 0
    rows = csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines())
    left_out = {row["input"]: int(row["left_out"]) for row in rows}
    for source in sources:
        before, after = tifffile.imread(source), tifffile.imread(tmp_path / source.name)
        flagged = np.isin(before, known[source.name])
        assert np.array_equal(np.isin(after, known[source.name]), flagged)
        assert np.array_equal(after[flagged], before[flagged])
        assert after[~flagged].mean() == pytest.approx(before[~flagged].mean(), rel=0.005)
        assert left_out[str(source)] == flagged.sum()
