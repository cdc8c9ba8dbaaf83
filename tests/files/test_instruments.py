"""The formats that instruments write, each against its own library or the bare bytes."""

import gzip
import shutil
import struct
import sys

import h5py
import hdf5plugin
import imagecodecs
import mrcfile
import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

import ibdca
import truth
from resaving import losses, noise, resave

STACK = noise(5, 6, 9, dtype=np.uint16, top=4000)


def plus_one(pixels):
    return pixels + 1


@pytest.mark.parametrize(
    "storage",
    [
        {},
        {"compression": "gzip", "chunks": (4, 3, 5)},
        dict(hdf5plugin.Bitshuffle()),
        {"dtype": ">u2"},
    ],
)
def test_hdf5_changes_the_signal_and_nothing_else(tmp_path, storage):
    with h5py.File(tmp_path / "other.h5", "w") as other:
        other["big"] = np.ones((50, 50))
    untouched = (tmp_path / "other.h5").read_bytes()
    with h5py.File(tmp_path / "a.nxs", "w", userblock_size=512) as file:
        file.create_dataset("entry/detector/frames", data=STACK, **storage).attrs["units"] = (
            "counts"
        )
        file["entry/data/counts"] = h5py.SoftLink("/entry/detector/frames")
        file["entry/data"].attrs["signal"] = "counts"
        file["entry/flat"], file["entry/loop"] = np.ones((40, 40)), file["entry"]
        file["away"] = h5py.ExternalLink("other.h5", "/big")
        file.attrs["points at"] = file["entry/flat"].ref
    image = ibdca.read_image(tmp_path / "a.nxs")
    assert np.array_equal(image.pixels, STACK) and image.parts == 2
    assert "entry/detector/frames" in image.notices[0]
    assert ibdca.read_image(tmp_path / "a.nxs", part=1).pixels.shape == (40, 40)
    with h5py.File(resave(tmp_path / "a.nxs", change=plus_one)) as copy:
        assert np.array_equal(copy["entry/data/counts"], STACK + 1)
        assert copy["entry/data/counts"].attrs["units"] == "counts"
        assert copy[copy.attrs["points at"]][0, 0] == 1
        assert copy.get("away", getlink=True).filename == "other.h5"
    assert (tmp_path / "other.h5").read_bytes() == untouched


@pytest.mark.parametrize("kind", ["link", "virtual", "raw"])
def test_hdf5_values_in_another_file_are_neither_read_nor_written(cli, tmp_path, kind):
    with h5py.File(other := tmp_path / "other.h5", "w") as file:
        file["frames"] = STACK
    with h5py.File(tmp_path / "a.h5", "w") as file:
        group = file.create_group("data")
        group.attrs["NX_class"], file["flatfield"] = "NXdata", np.ones((6, 9))
        if kind == "link":
            group["frames"] = h5py.ExternalLink(other, "frames")
        elif kind == "raw":
            group.create_dataset("frames", (6, 9), "u1", external=[(other, 0, 54)])
        else:
            layout = h5py.VirtualLayout(STACK.shape, STACK.dtype)
            layout[...] = h5py.VirtualSource(other, "frames", STACK.shape)
            group.create_virtual_dataset("frames", layout)
    before = other.read_bytes()
    status, _, error = cli("denoise", tmp_path / "a.h5", "-o", tmp_path / "b.h5")
    assert (status, f"open {other} instead" in error, other.read_bytes()) == (1, True, before)


def test_a_nexus_pixel_mask_is_not_data(cli, tmp_path):
    frame, mask = np.random.default_rng(0).poisson(100, (40, 40)), np.zeros((40, 40), "u4")
    frame[5, 5] = frame[20, 20] = 9000
    mask[5, 5], mask[20, 20] = 2, 1 << 31
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["detector/pixel_mask"], file["detector/data"] = mask, frame
    assert np.argwhere(ibdca.read_image(tmp_path / "a.h5").invalid).tolist() == [[5, 5]]
    assert cli("denoise", tmp_path / "a.h5", "-o", tmp_path / "b.h5")[0] == 0
    with h5py.File(tmp_path / "b.h5") as copy:
        assert (copy["detector/data"][5, 5], copy["detector/data"][20, 20] < 150) == (9000, True)


@pytest.mark.parametrize("dtype", ["i1", ">i2", "u2", "f2", "f4"])
def test_mrc_keeps_its_headers_and_updates_its_statistics(tmp_path, dtype):
    volume = (STACK % 99).astype(dtype)
    with mrcfile.new(tmp_path / "a.mrc", volume) as mrc:
        mrc.voxel_size, mrc.header.exttyp = (1.5, 2, 3), b"SERI"
        mrc.set_extended_header(np.arange(12, dtype="u1"))
    assert np.array_equal(ibdca.read_image(tmp_path / "a.mrc").pixels, volume)
    with mrcfile.open(copy := resave(tmp_path / "a.mrc", change=plus_one)) as mrc:
        assert np.array_equal(mrc.data, volume + 1)
        assert (mrc.voxel_size.item(), mrc.extended_header.tobytes()) == (
            (1.5, 2, 3),
            bytes(range(12)),
        )
        assert (mrc.header.dmax, mrc.header.rms) == pytest.approx(
            (volume.max() + 1, volume.std(dtype=float))
        )
    assert dtype == "f2" or mrcfile.validate(copy)  # It sums halves too coarsely.


def test_imod_bytes_without_the_stamp_of_mrc(tmp_path):
    with mrcfile.new(path := tmp_path / "a.st", noise(6, 9).view("i1")):
        pass
    contents = bytearray(path.read_bytes())
    contents[152:156], contents[208:212] = b"IMOD", bytes(4)
    path.write_bytes(contents)
    assert np.array_equal(ibdca.read_image(resave(path)).pixels, noise(6, 9))


@pytest.mark.parametrize("packing", ["none", "rle", "deflated", "lossless JPEG", "JPEG-LS"])
def test_dicom_becomes_a_derived_image(tmp_path, packing):
    uid, stored = pydicom.uid, STACK.astype("i2") - 500
    facts = {"RescaleSlope": 2, "RescaleIntercept": -1024, "PatientID": "7"}
    path = truth.write_dicom(
        tmp_path / "a.dcm", stored, ImageType=["ORIGINAL", "PRIMARY", "AXIAL"], **facts
    )
    old = pydicom.dcmread(path)
    old.add_new("PixelPaddingValue", "SS", -2000)
    old.private_block(0x0011, "us", create=True).add_new(1, "OB", bytes(1 << 17))
    old.preamble = b"II*\0".ljust(128, b"\1")
    if packing == "rle":
        old.compress(uid.RLELossless)
    elif packing == "deflated":
        old.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    elif "JPEG" in packing:
        is_ls = packing == "JPEG-LS"
        encode = imagecodecs.jpegls_encode if is_ls else imagecodecs.ljpeg_encode
        old.PixelData = pydicom.encaps.encapsulate([bytes(encode(f)) for f in stored.view("u2")])
        old.file_meta.TransferSyntaxUID = uid.JPEGLSLossless if is_ls else uid.JPEGLosslessSV1
    old.save_as(path)
    image = ibdca.read_image(path)
    assert np.array_equal(image.pixels, stored) and image.invalid == (-2000,)
    new = pydicom.dcmread(resave(path, change=plus_one))
    assert np.array_equal(new.pixel_array, stored + 1)
    assert ({name: new.get(name) for name in facts}, len(new[0x00111001].value)) == (facts, 1 << 17)
    assert new.ImageType == ["DERIVED", "SECONDARY", "AXIAL"]
    assert new.file_meta.MediaStorageSOPInstanceUID == new.SOPInstanceUID != old.SOPInstanceUID
    assert "slope and intercept" in losses(path, ".tif")


def test_a_batch_of_dicom_slices_is_one_new_series(cli, tmp_path):
    (tmp_path / "in").mkdir()
    for seed in range(2):
        truth.write_dicom(tmp_path / "in" / f"IM{seed}", truth.speckled(40, seed))
    assert cli("denoise", tmp_path / "in", "-o", tmp_path / "out")[0] == 0
    first, second = (pydicom.dcmread(tmp_path / "out" / f"IM{seed}.dcm") for seed in range(2))
    assert first.SeriesInstanceUID == second.SeriesInstanceUID != "1.2.3"
    assert (
        "only an image from DICOM" in cli("denoise", "sample:squares", "-o", tmp_path / "a.dcm")[2]
    )


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "f4"])
@pytest.mark.parametrize(
    "route",
    [".fits .fits.fz", ".fits.fz .fits.fz", ".fits.fz .fits", ".fits.gz .fits.gz", ".fits .fits"],
)
def test_compressed_fits(tmp_path, route, dtype):
    (source, target), cube = route.split(), (STACK % 200).astype(dtype)
    header, table = (
        fits.Header({"CRVAL1": 31.04}),
        fits.BinTableHDU.from_columns([fits.Column("a", "J", array=[7])]),
    )
    if source == ".fits.fz":
        image = fits.CompImageHDU(
            cube, header, compression_type="GZIP_1" if dtype == "f4" else "RICE_1", quantize_level=0
        )
    else:
        image = fits.ImageHDU(cube, header)
    fits.HDUList([fits.PrimaryHDU(), image, table]).writeto(tmp_path / f"a{source}", checksum=True)
    copy = resave(tmp_path / f"a{source}", target, change=plus_one)
    assert copy.read_bytes().startswith(b"\x1f\x8b") == (target == ".fits.gz")
    with fits.open(copy) as units:
        assert isinstance(units[1], fits.CompImageHDU) == (target == ".fits.fz")
        assert np.array_equal(units[1].data, cube + 1)
        assert (units[1].header["CRVAL1"], units[2].data["a"][0]) == (31.04, 7)
    with fits.open(copy, disable_image_compression=True, do_not_scale_image_data=True) as units:
        assert [(u.verify_datasum(), u.verify_checksum()) for u in units] == [(1, 1)] * 3


def test_lossy_tiles_are_announced_and_not_made_worse(tmp_path):
    values = np.random.default_rng(0).normal(size=(40, 40)).astype("f4")
    values[3, 3] = np.nan
    fits.CompImageHDU(values).writeto(tmp_path / "a.fits")
    image = ibdca.read_image(tmp_path / "a.fits")
    assert "lossy" in image.notices[0] and np.isnan(image.pixels[3, 3])
    with fits.open(resave(tmp_path / "a.fits")) as copy:
        assert isinstance(copy[1], fits.CompImageHDU)
        np.testing.assert_array_equal(copy[1].data, image.pixels)


@pytest.mark.parametrize("suffix", [".fits", ".fits.gz", ".fits.fz"])
def test_blank_survives_every_kind_of_fits(tmp_path, suffix):
    frame = STACK[0].astype("i2")
    frame[2, 2] = -99
    fits.writeto(tmp_path / "a.fit", frame, fits.Header({"BLANK": -99}))
    again = resave(resave(tmp_path / "a.fit", suffix), ".fts")
    assert np.argwhere(np.isnan(ibdca.read_image(again).pixels)).tolist() == [[2, 2]]
    assert np.array_equal(fits.getdata(again, do_not_scale_image_data=True), frame)


@pytest.mark.parametrize(
    ("pixels", "bits"), [(noise(9, 9, 3), 8), (STACK[0], 12), (noise(9, 9, 3, dtype="u2"), 16)]
)
def test_jpeg_2000_keeps_every_bit(tmp_path, pixels, bits):
    (tmp_path / "a.jp2").write_bytes(
        imagecodecs.jpeg2k_encode(pixels, reversible=True, bitspersample=bits)
    )
    copy = resave(tmp_path / "a.jp2")
    assert np.array_equal(ibdca.read_image(copy).pixels, pixels)
    if bits < 16:  # Pillow fills the type, and has no 16-bit colour.
        assert np.array_equal(Image.open(copy), pixels << (8 * pixels.itemsize - bits))


def write_spe(path, frames):
    header = bytearray(4100)
    for at, layout, value in [(42, "H", 9), (108, "h", 3), (656, "H", 6), (1446, "i", 5)]:
        struct.pack_into("<" + layout, header, at, value)
    path.write_bytes(header + frames.tobytes())


def test_spe_opens_and_a_batch_saves_it_as_tiff(cli, tmp_path):
    write_spe(tmp_path / "a.SPE", STACK)
    assert np.array_equal(ibdca.read_image(tmp_path / "a.SPE").pixels, STACK)
    out = cli("denoise", tmp_path, "-o", tmp_path / "out")[1]
    assert "Not kept: the SPE header" in out
    assert tifffile.imread(tmp_path / "out" / "a.tif").shape == STACK.shape
    write_spe(tmp_path / "a.SPE", STACK[:3])
    with pytest.raises(ibdca.InputError, match="truncated"):
        ibdca.read_image(tmp_path / "a.SPE")


@pytest.mark.parametrize(
    "contents", [gzip.compress(b"text", mtime=0), b"BM is no bitmap, but only text", b"%PDF-1.4"]
)
def test_another_format_is_called_unsupported(tmp_path, contents):
    (tmp_path / "a.tif").write_bytes(contents)
    with pytest.raises(ibdca.InputError, match=r"unsupported.*reads BMP, CZI, DICOM"):
        ibdca.read_image(tmp_path / "a.tif")


@pytest.mark.parametrize(
    ("suffix", "package"), [(".h5", "h5py"), (".mrc", "mrcfile"), (".fits", "astropy.io.fits")]
)
def test_a_missing_extra_is_one_line(cli, tmp_path, monkeypatch, suffix, package):
    assert cli("denoise", "sample:squares", "-o", tmp_path / f"a{suffix}")[0] == 0
    monkeypatch.setitem(sys.modules, package, None)
    status, _, error = cli("denoise", tmp_path / f"a{suffix}", "-o", tmp_path / "b.tif")
    assert (status, error.count("\n")) == (1, 1)
    assert error.endswith(f"pip install {package.partition('.')[0]}\n")


def dataset(name):
    def read(path):
        with h5py.File(path) as file:
            return file[name][()]

    return read


SECOND_READERS = {
    "tooth.h5": dataset("exchange/data"),
    "AgBehenate_228.hdf5": dataset("entry/data/data"),
    "HAADFscan.mrc": mrcfile.read,
    "CT_small.dcm": lambda path: pydicom.dcmread(path).pixel_array,
    "solved.fits.fz": fits.getdata,
    "CeO2_PI_CCD_Mo.SPE": lambda path: np.fromfile(path, "<u2", offset=4100).reshape(1042, -1),
}


@pytest.mark.parametrize(("name", "read"), SECOND_READERS.items())
def test_real_files_in_and_out(data, cli, tmp_path, name, read):
    path = shutil.copy(data / "instruments" / name, tmp_path)
    pixels = ibdca.read_image(path).pixels
    assert np.array_equal(pixels, read(path))
    assert cli("denoise", path, "-o", f"{tmp_path}/out/", "--outliers-only")[0] == 0
    (result,) = (tmp_path / "out").iterdir()
    saved = (tifffile.imread if name.endswith(".SPE") else read)(result)
    expected = ibdca.denoise(pixels, outliers_only=True).image
    assert saved.dtype == pixels.dtype and np.abs(saved - expected).max() <= 0.5
