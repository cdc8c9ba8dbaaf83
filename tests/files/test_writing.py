"""`ibdca.write_image`, saving without harm, and the report of a resumed batch."""

import csv
import json

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

import ibdca
import truth
from ibdca.batch.reports import write_reports
from ibdca.batch.tally import Report
from ibdca.files.atomic import atomic_write
from resaving import noise


def test_it_saves_what_the_command_saves(cli, tmp_path):
    header = fits.Header({"OBJECT": "M 31", "BLANK": -99})
    values = truth.speckled(40).astype("i2")
    values[3, 4] = -99
    fits.writeto(path := tmp_path / "a.fits", values, header)
    assert cli("denoise", path, "-o", tmp_path / "command.fits", "--outliers-only")[0] == 0
    image = ibdca.read_image(path)
    result = ibdca.denoise(image.pixels, outliers_only=True, invalid=image.invalid)
    assert ibdca.write_image(tmp_path / "python.fits", result.image, like=image) == ()
    ours, theirs = (
        fits.getdata(tmp_path / f"{name}.fits", do_not_scale_image_data=True)
        for name in ("python", "command")
    )
    assert ours.dtype == ">i2" and np.array_equal(ours, theirs) and ours[3, 4] == -99
    assert fits.getval(tmp_path / "python.fits", "OBJECT") == "M 31"


def test_it_keeps_alpha_clips_and_names_what_is_lost(tmp_path):
    Image.fromarray(rgba := noise(6, 7, 4)).save(tmp_path / "a.png")
    image = ibdca.read_image(tmp_path / "a.png")
    ibdca.write_image(tmp_path / "b.tif", image.pixels * 2.0, like=image)
    expected = np.dstack([np.minimum(rgba[..., :3] * 2.0, 255), rgba[..., 3]])
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif"), expected)
    with pytest.warns(UserWarning, match="transparency"):
        assert ibdca.write_image(tmp_path / "b.bmp", image.pixels, image) == ("transparency",)


def test_rounding_keeps_a_low_dose(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros((40, 40), "u2"))
    like = ibdca.read_image(tmp_path / "a.npy")
    ibdca.write_image(tmp_path / "b.npy", np.full((40, 40), 0.3), like)
    assert np.load(tmp_path / "b.npy").sum() == pytest.approx(480, abs=1)


@pytest.mark.parametrize("shape", [(9,), (5, 6), (5, 6, 1), (2, 5, 6, 3)])
def test_an_array_alone_keeps_its_shape_and_type(tmp_path, shape):
    ibdca.write_image(tmp_path / "a.npy", values := noise(*shape).astype("f4"))
    assert np.array_equal(saved := np.load(tmp_path / "a.npy"), values) and saved.dtype == "f4"


def test_it_refuses_by_name_and_loses_nothing(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", values := noise(5, 6))
    image = ibdca.read_image(path)
    for name, pixels, cause in [
        ("a.tif", values + 1, "already exists"),
        ("b.tif", values[1:], r"\(4, 6\).*\(5, 6\)"),
        ("b.tif", values * np.nan, "NaN"),
    ]:
        with pytest.raises(ibdca.InputError, match=cause):
            ibdca.write_image(tmp_path / name, pixels, like=image)
    assert list(tmp_path.iterdir()) == [path] and np.array_equal(tifffile.imread(path), values)
    path.unlink()
    with pytest.raises(ibdca.InputError, match="changed or gone"):
        ibdca.write_image(tmp_path / "b.tif", values, like=image)


def test_a_file_that_appears_while_writing_is_not_replaced(tmp_path):
    path = tmp_path / "a.tif"
    with pytest.raises(ibdca.InputError, match="exists"), atomic_write(path, False) as file:
        file.write(b"ours")
        path.write_bytes(b"theirs")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"theirs"


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_resumed_batch_keeps_the_rows_of_earlier_runs(tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    for name in ("-a", "b", "c"):
        (tmp_path / name).touch()
    path = tmp_path / f"report{suffix}"
    first = [Report(name, name, signal_change=-0.5) for name in ("-a", "c")]
    write_reports(path, [*first, Report("b", "b", "failed")])
    write_reports(path, [Report("-a", "-a", "skipped"), Report("b", "b", signal_change=0.25)])
    text = path.read_text()
    rows = json.loads(text) if suffix == ".json" else csv.DictReader(text.splitlines())
    found = [(row["status"], float(row["signal_change"])) for row in rows]
    assert found == [("done", -0.5), ("done", 0.25), ("done", -0.5)]


@pytest.mark.parametrize("name", ["report.csv", "report.json"])
def test_a_report_has_each_row_as_its_file_finishes(cli, tmp_path, monkeypatch, name):
    (folder := tmp_path / "in").mkdir()
    for stem in "aéc":
        tifffile.imwrite(folder / f"{stem}.tif", noise(16, 16))
    command = "denoise", folder, "-o", tmp_path / "out", "--report", tmp_path / name

    def rows():
        text = (tmp_path / name).read_text("utf-8-sig")
        return json.loads(text) if "json" in name else list(csv.DictReader(text.splitlines()))

    with monkeypatch.context() as killed:  # A killed batch never gets to its last step.
        killed.setattr("ibdca.cli.denoise.write_reports", lambda *_: None)
        cli(*command)
    assert [row["status"] for row in rows()] == ["done"] * 3
    (tmp_path / "out/c.tif").unlink()
    cli(*command)
    assert [row["status"] for row in rows()] == ["done"] * 3
