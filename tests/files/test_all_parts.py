"""`--part all` cleans every science image into one result, and leaves the rest alone."""

import h5py
import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits


def chip(seed, side=40):
    values = np.random.default_rng(seed).poisson(300, (side, side)).astype("u2")
    values[10 + seed, 20] = 20000
    return values


def is_cleaned(after, before):
    return after.max() < 500 and (after != before).sum() < 5


def clean_all(cli, source, target, *more):
    status, _, notes = cli(
        "denoise", source, "-o", target, "--outliers-only", "--part", "all", *more
    )
    assert status == 0, notes
    return notes


@pytest.mark.parametrize("suffix", [".fits", ".fits.gz", ".fits.fz"])
def test_fits_chips(cli, tmp_path, suffix):
    names = ["SCI", "ERR", "DQ"] * 2
    units = [fits.ImageHDU(chip(n), name=name, ver=n // 3 + 1) for n, name in enumerate(names)]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(tmp_path / "a.fits")
    notes = clean_all(cli, tmp_path / "a.fits", tmp_path / f"b{suffix}", "--save-mask")
    assert "Parts cleaned: 0 (SCI 1), 3 (SCI 2)." in notes
    with fits.open(tmp_path / f"b{suffix}") as result:
        assert [unit.name for unit in result[1:]] == names
        for n, unit in enumerate(result[1:]):
            assert (is_cleaned if unit.name == "SCI" else np.array_equal)(unit.data, chip(n))
    with tifffile.TiffFile(tmp_path / "b-mask.tif") as masks:
        assert [page.asarray()[10:14, 20].argmax() for page in masks.pages] == [0, 3]
    refusal = cli("denoise", tmp_path / "a.fits", "-o", tmp_path / "c.tif", "--part", "all")[2]
    assert "only as FITS" in refusal


def test_hdf5_detectors(cli, tmp_path):
    names = ["left/data", "right/data", "left/data_errors", "variance/data", "left/pixelFlags"]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({name: chip(n) for n, name in enumerate(names)})
        file["motors"] = chip(0)[:, 19:22]
    clean_all(cli, tmp_path / "a.h5", tmp_path / "b.h5")
    with h5py.File(tmp_path / "b.h5") as result:
        for n, name in enumerate(names):
            assert (is_cleaned if n < 2 else np.array_equal)(result[name][()], chip(n))
        assert result["motors"][10, 1] == 20000


@pytest.mark.parametrize("kind", ["plain", "ome", "shaped"])
def test_tiff_pages_of_two_sizes_stay_in_their_order(cli, tmp_path, kind):
    pages = [chip(0), chip(1, 48), chip(2), chip(3, 36)]
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=kind == "ome") as tiff:
        for n, page in enumerate(pages):
            tiff.write(page, subfiletype=int(n == 3), metadata=None if kind == "plain" else {})
    assert "Not kept" not in clean_all(cli, tmp_path / "a.tif", tmp_path / "b.tif")
    data = (tmp_path / "b.tif").read_bytes()
    for n, page in enumerate(pages):
        assert (np.array_equal if n == 3 else is_cleaned)(imagecodecs.tiff_decode(data, n), page)
    with tifffile.TiffFile(tmp_path / "a.tif") as old, tifffile.TiffFile(tmp_path / "b.tif") as new:
        assert [(s.kind, s.shape) for s in new.series] == [(s.kind, s.shape) for s in old.series]


@pytest.mark.parametrize("target", ["b.tif", "b.png"])
def test_a_file_of_one_image_needs_no_other_flag(cli, tmp_path, target):
    tifffile.imwrite(tmp_path / "a.tif", chip(0))
    clean_all(cli, tmp_path / "a.tif", tmp_path / target)
    assert is_cleaned(imagecodecs.imread(tmp_path / target), chip(0))


def test_axes_apply_to_the_parts_that_they_fit(cli, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(movie=np.dstack([chip(0), chip(1)]), still=chip(2))
    clean_all(cli, tmp_path / "a.h5", tmp_path / "b.h5", "--axes", "YXT")
    with h5py.File(tmp_path / "b.h5") as result:
        assert is_cleaned(result["movie"][..., 1], chip(1))
        assert is_cleaned(result["still"][()], chip(2))


def test_each_part_has_a_mask_of_its_own(cli, tmp_path):
    shapes = [(16, 18), (2, 16, 18), (16, 18)]
    units = [fits.ImageHDU(np.full(shape, 9, "i2"), name="SCI") for shape in shapes]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(path := tmp_path / "a.fits")
    assert cli("denoise", path, "-o", tmp_path / "b.fits", "--part", "all", "--save-mask")[0] == 0
    with tifffile.TiffFile(tmp_path / "b-mask.tif") as masks:
        assert [series.shape for series in masks.series] == shapes
