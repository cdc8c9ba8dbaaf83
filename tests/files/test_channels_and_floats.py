"""Channels stay separate measurements, and results can be saved without rounding."""

import csv
import json

import h5py
import mrcfile
import numpy as np
import pytest
import tifffile
from astropy.io import fits

import ibdca
from ibdca.files.images import open_image
from ibdca.imaging.settings import Settings
from ibdca.stored.presets import save_preset


def counts(mean, shape, seed=0):
    return np.random.default_rng(seed).poisson(mean, shape).astype("u2")


@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("is_declared", [False, True])
def test_channels_stored_as_rgb_are_each_cleaned_alone(cli, tmp_path, planar, is_declared):
    values = counts(200, (40, 40, 3))
    values[10:20, 10:20, 0] += 300
    source, stored = tmp_path / "a.tif", np.moveaxis(values, -1, 0) if planar else values
    description = "ImageJ=1.53c\nchannels=3\nmode=composite\n" * is_declared
    layout = "separate" if planar else "contig"
    tifffile.imwrite(
        source,
        stored,
        photometric="rgb",
        planarconfig=layout,
        description=description,
        metadata=None,
    )
    flags = [] if is_declared else ["--axes", "CYX" if planar else "YXC"]
    alone = np.dstack([ibdca.denoise(values[..., n]).image for n in range(3)])
    for name in ("b.tif", "b.png"):
        assert cli("denoise", source, "-o", tmp_path / name, *flags)[0] == 0
        assert np.abs(ibdca.read_image(tmp_path / name).pixels - alone).max() < 1
    assert ("channels" in "".join(ibdca.read_image(source).notices)) == is_declared


def test_a_preset_keeps_the_channels_strengths_for_a_batch(cli, tmp_path):
    values = counts(200, (2, 32, 32)).astype("f4")
    values[0, 5, 5], values[0, 9, 9] = np.nan, 1e4
    tifffile.imwrite(tmp_path / "a.tif", values, imagej=True, metadata={"axes": "CYX"})
    save_preset("two", Settings(strength=2.0, channel_strengths=(0.0, 0.25)))
    out, report = tmp_path / "out", tmp_path / "report.csv"
    assert cli("denoise", tmp_path, "-o", out, "--preset", "two", "--report", report)[0] == 0
    expected = [values[0], ibdca.denoise(values[1], strength=0.5).image]
    np.testing.assert_array_equal(tifffile.imread(out / "a.tif"), expected)
    (row,) = csv.DictReader(report.read_text().splitlines())
    assert "strength=2 channel_strengths=(0.0, 0.25)" in row["settings"]


@pytest.mark.parametrize(
    ("strengths", "cause"),
    [("1,1,1", "for 3 channels, but the image has 1"), ("1,x", "such as"), ("-1", "from 0.1")],
)
def test_strengths_that_do_not_fit_are_refused(cli, tmp_path, strengths, cause):
    flag = f"--channel-strengths={strengths}"
    status, _, error = cli("denoise", "sample:squares", "-o", tmp_path / "a.tif", flag)
    assert status == 1 and cause in error


def test_the_report_counts_the_outliers_that_the_mask_marks(cli, tmp_path):
    values = counts(100, (3, 64, 64))
    for frame, at in enumerate((10, 30, 50)):
        values[frame, at : at + 2, 20:26] += 3000
    tifffile.imwrite(tmp_path / "a.tif", values, imagej=True, metadata={"axes": "TYX"})
    flags = "--outliers-only", "--neighbours", "1", "--save-mask", "--json"
    report = json.loads(cli("denoise", tmp_path / "a.tif", "-o", tmp_path / "b.tif", *flags)[1])
    changed = tifffile.imread(tmp_path / "b.tif") != values
    assert report["replaced"] == changed.sum() >= 36
    assert np.array_equal(tifffile.imread(tmp_path / "b-mask.tif") > 0, changed)


def write_hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["data"] = values


def read_hdf5(path):
    with h5py.File(path) as file:
        return file["entry/data/data"][()]


GREYS = np.tile(np.arange(256, dtype="u2") * 257, (3, 1))
KINDS = {
    "a.ome.tif": (lambda p, v: tifffile.imwrite(p, v, metadata={"axes": "TYX"}), tifffile.imread),
    "palette.tif": (
        lambda p, v: tifffile.imwrite(p, v.astype("u1"), imagej=True, colormap=GREYS),
        tifffile.imread,
    ),
    "white.tif": (lambda p, v: tifffile.imwrite(p, v, photometric="miniswhite"), tifffile.imread),
    "12.tif": (lambda p, v: tifffile.imwrite(p, v, bitspersample=12), tifffile.imread),
    "a.fits": (fits.writeto, fits.getdata),
    "a.mrc": (mrcfile.write, mrcfile.read),
    "a.h5": (write_hdf5, read_hdf5),
    "a.npy": (np.save, np.load),
}


@pytest.mark.filterwarnings("ignore:.*not kept")
@pytest.mark.parametrize("name", KINDS)
def test_floats_are_saved_unrounded(cli, tmp_path, name):
    (write, read), source = KINDS[name], tmp_path / name
    write(source, counts(1.5, (2, 32, 32)))
    assert "--dtype float32" in cli("denoise", source, "-o", tmp_path / f"whole-{name}")[1]
    status, text, _ = cli("denoise", source, "-o", tmp_path / f"b-{name}", "--dtype", "float32")
    assert status == 0 and "--dtype" not in text
    image = ibdca.read_image(source)
    ibdca.write_image(tmp_path / f"c-{name}", ibdca.denoise(image.pixels).image, image, dtype="f4")
    for result in (read(tmp_path / f"{each}-{name}") for each in "bc"):
        assert result.dtype.newbyteorder("=") == "f4"
        # Whole numbers are at least 0.5 from the truth.
        assert np.sqrt(np.mean((result - 1.5) ** 2)) < 0.3
    if "ome" in name:
        assert 'Type="float"' in tifffile.tiffcomment(tmp_path / f"b-{name}")


def test_floats_keep_blanks_and_are_refused_where_they_do_not_fit(cli, tmp_path):
    values = counts(50, (32, 32)).astype("i2")
    values[3, 4] = -999
    fits.writeto(tmp_path / "a.fits", values, fits.Header({"BLANK": -999}))
    assert cli("denoise", tmp_path / "a.fits", "-o", tmp_path / "b.fits", "--dtype=float32")[0] == 0
    assert np.argwhere(np.isnan(fits.getdata(tmp_path / "b.fits"))).tolist() == [[3, 4]]
    with pytest.raises(ibdca.InputError, match="PNG cannot be saved as 32-bit float"):
        ibdca.write_image(tmp_path / "a.png", values, dtype=np.float32)
    with pytest.raises(ibdca.InputError, match="dtype must be"):
        ibdca.write_image(tmp_path / "a.tif", values, dtype="uint8")


def test_imagejs_units_names_and_colours_are_read(tmp_path):
    tables = [np.outer(colour, np.arange(256)).astype("u1") for colour in ((1, 0, 0), (0, 1, 1))]
    facts = {"axes": "TZCYX", "finterval": 3, "tunit": "min", "spacing": 0.5, "unit": "micron"}
    facts |= {"LUTs": tables, "Labels": ["Actin", "Nuclei"] * 4}
    values = counts(5, (2, 2, 2, 8, 8))
    tifffile.imwrite(tmp_path / "a.tif", values, imagej=True, resolution=(4, 4), metadata=facts)
    with open_image(tmp_path / "a.tif") as source:
        found = source.header.calibration
    assert found.steps == {"T": (3, "min"), "Z": (0.5, "µm"), "Y": (0.25, "µm"), "X": (0.25, "µm")}
    assert found.channels == (("Actin", (255, 0, 0)), ("Nuclei", (0, 255, 255)))
