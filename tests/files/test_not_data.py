"""Each format's ways of saying that a value is not data, and of saying what a value means."""

import h5py
import mrcfile
import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits

import ibdca
from resaving import losses, noise, resave, valid_ome


def spot(*place, shape=(12, 14)):
    mask = np.zeros(shape, bool)
    mask[place] = True
    return mask


def nexus(path, data, linked=True, **detectors):
    with h5py.File(path, "w") as file:
        file["entry/data/data"] = data
        file["entry/data"].attrs.update(NX_class="NXdata", signal="data")
        for name, fields in detectors.items():
            group = file.create_group(f"entry/instrument/{name}")
            group.attrs["NX_class"] = "NXdetector"
            group.update(fields)
        if linked:
            file["entry/instrument/own/data"] = file["entry/data/data"]
    return ibdca.read_image(path)


def test_nexus_masks_add_up_and_belong_to_their_detector(tmp_path):
    path, data = tmp_path / "a.nxs", noise(3, 12, 14)
    other = {"pixel_mask": spot(0, 0)}
    assert nexus(path, data, own={}, other=other).invalid == ()
    each_frame = spot(1, 5, 5, shape=data.shape)
    own = {"pixel_mask": spot(1, 1) + spot(9, 9) * 2**31, "pixel_mask_2": spot(2, 2)}
    image = nexus(path, data, own=own | {"data_mask": each_frame}, other=other)
    assert np.array_equal(image.invalid, spot(1, 1) | spot(2, 2) | each_frame)
    assert "no data, by data_mask and pixel_mask and pixel_mask_2" in losses(path, ".tif")
    turned = ibdca.read_image(path, axes="YXE").invalid
    assert np.array_equal(turned, np.moveaxis(image.invalid, -1, 0))


def test_frames_outside_any_detector_get_the_only_ones_mask(tmp_path):
    path, data, own = tmp_path / "a.nxs", noise(12, 14), {"detectorSpecific/pixel_mask": spot(1, 1)}
    assert np.array_equal(nexus(path, data, False, own=own).invalid, spot(1, 1))
    with h5py.File(path, "r+") as file:
        file.create_group("later").attrs["NX_class"] = "NXentry"
        file.move("entry/instrument", "later/instrument")
    assert ibdca.read_image(path).invalid == ()
    unsure = nexus(path, data, False, own=own, other={})
    assert unsure.invalid == () and "which detector" in " ".join(unsure.notices)


@pytest.mark.parametrize("shape", [(1, 12, 14), (168,)])
def test_a_mask_may_be_flat_or_have_an_axis_more(tmp_path, shape):
    own = {"pixel_mask": spot(1, 2).reshape(shape), "pixel_mask_2": np.ones((5, 5))}
    image = nexus(tmp_path / "a.nxs", noise(3, 12, 14), own=own)
    assert np.array_equal(image.invalid, spot(1, 2))
    assert "pixel_mask_2 is not used" in image.notices[0]


def test_counts_beyond_a_detectors_limits_are_not_data(tmp_path):
    data, own = noise(12, 14), {"saturation_value": 200, "underload_value": 10}
    image = nexus(tmp_path / "a.nxs", data, own=own, other={"saturation_value": 50})
    assert np.array_equal(image.invalid, (data < 10) | (data > 200))
    assert nexus(tmp_path / "a.nxs", data, own={"saturation_value": 0}).invalid == ()


def netcdf(path, values, fill=None, **attributes):
    with h5py.File(path, "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file.create_dataset("sea", data=values, fillvalue=fill).attrs.update(attributes)
    return ibdca.read_image(path)


def test_netcdfs_default_fill_is_no_data_except_among_bytes(tmp_path):
    assert netcdf(tmp_path / "a.nc", noise(9, 9, dtype="i2"), -32767).invalid == (-32767,)
    assert netcdf(tmp_path / "a.nc", noise(9, 9, dtype="i1"), -127).invalid == ()


def test_netcdfs_unsigned_values_and_their_actual_range(tmp_path):
    values = np.array([[100, 40000], [65535, 60000]], "u2")
    packed = {"_FillValue": np.int16(-1), "valid_range": np.array([0, 50000]).astype("i2")}
    packed |= {"_Unsigned": "true", "scale_factor": 0.5, "actual_range": [50.0, 20000.0]}
    image = netcdf(path := tmp_path / "a.nc", values.view("i2"), **packed)
    assert np.array_equal(image.pixels, values) and np.array_equal(image.invalid, values > 50000)
    with h5py.File(resave(path, change=lambda pixels: pixels | 2)) as saved:
        assert np.array_equal(saved["sea"][()].view("u2"), values | 2)
        assert saved["sea"].attrs["actual_range"].tolist() == [51, 20001]


def test_four_channels_do_not_become_rgba_in_hdf5(tmp_path):
    np.save(tmp_path / "a.npy", values := noise(8, 9, 4))
    assert np.array_equal(ibdca.read_image(resave(tmp_path / "a.npy", ".h5")).pixels, values)


def test_cfs_coordinates_and_flags_are_not_cleaned(cli, tmp_path):
    values = noise(16, 16, dtype="i2", top=9)
    values[8, 8] = 999
    netcdf(path := tmp_path / "a.nc", values, coordinates="xc", ancillary_variables="/spread")
    with h5py.File(path, "r+") as file:
        file.update(dict.fromkeys(("xc", "spread", "cloud"), values))
        file["cloud"].attrs["flag_meanings"] = "clear thin thick"
    assert cli("denoise", tmp_path, "-o", tmp_path / "out", "--part", "all")[0] == 0
    with h5py.File(tmp_path / "out/a.nc") as saved:
        assert [name for name in saved if saved[name][8, 8] != 999] == ["sea"]


def write_dicom(path, values, space="MONOCHROME2", **elements):
    image = pydicom.Dataset()
    image.file_meta = pydicom.dataset.FileMetaDataset()
    image.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    image.SOPClassUID, image.SOPInstanceUID = pydicom.uid.ParametricMapStorage, "1.2.3"
    if values.dtype.kind == "f":
        image.Rows, image.Columns = values.shape
        image.update(
            {"SamplesPerPixel": 1, "BitsAllocated": 32, "FloatPixelData": values.tobytes()}
        )
        image.PhotometricInterpretation = space
    else:
        image.set_pixel_data(values, space, 12)
    image.update(elements)
    image.save_as(path, enforce_file_format=True)


@pytest.mark.parametrize(
    "dtype, declared",
    [
        ("f4", {"missing_value": [900, 2000, 3000]}),
        ("f4", {"valid_range": [0, 500]}),
        ("f4", {"valid_max": 500}),
        ("i2", {"valid_range": [10.0, 15.0], "scale_factor": 0.01, "add_offset": 10.0}),
        ("u2", {"PixelPaddingValue": 3000, "PixelPaddingRangeLimit": 900}),
        ("f4", {"FloatPixelPaddingValue": 900, "FloatPixelPaddingRangeLimit": 3000}),
    ],
)
def test_what_is_declared_not_data_is_saved_bit_for_bit(cli, tmp_path, dtype, declared):
    values = np.random.default_rng(0).normal(280, 3, (32, 32)).astype(dtype)
    values[holes := ([5, 15, 25], [20, 9, 12])] = 900, 2000, 3000
    values[28, 28] = 480
    path = tmp_path / ("a.dcm" if "Pixel" in next(iter(declared)) else "a.h5")
    if path.suffix == ".dcm":
        write_dicom(path, values, **declared)
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("sea", data=values).attrs.update(declared)
    status, _, said = cli("denoise", path, "-o", tmp_path / "b.tif", "--outliers-only")
    result = tifffile.imread(tmp_path / "b.tif")
    assert status == 0 and result[holes].tolist() == [900, 2000, 3000] and result[28, 28] < 300
    assert "no data" in said


def test_nodata_survives_in_other_formats(tmp_path):
    values = np.array([[1, -3.4e38], [-99, 4]], "f4")
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file.create_dataset("a", data=values).attrs["missing_value"] = [-3.4e38, -99]
    assert np.array_equal(np.isnan(fits.getdata(resave(path, ".fits"))), values < 0)
    assert "further values that mean no data (-99)" in losses(path, ".tif")


def test_a_tiffs_mask_page_marks_what_is_not_data(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as tiff:
        tiff.write(noise(12, 14), metadata=None)
        tiff.write(~spot(3, 4), photometric="mask", subfiletype=4, metadata=None)
    assert np.array_equal(ibdca.read_image(path).invalid, spot(3, 4))
    assert "mask page" in losses(path, ".tif")


def test_monochrome1_looks_the_same_and_keeps_its_stored_values(tmp_path):
    values = noise(6, 7, dtype="u2", top=4096)
    write_dicom(path := tmp_path / "a.dcm", values, "MONOCHROME1", PixelPaddingValue=0)
    image = ibdca.read_image(path)
    assert np.array_equal(image.pixels, 4095 - values) and image.invalid == (4095,)
    assert np.array_equal(pydicom.dcmread(resave(path)).pixel_array, values)
    assert np.array_equal(fits.getdata(resave(path, ".fits")), values)
    with tifffile.TiffFile(resave(path, ".tif")) as tiff:
        assert np.array_equal(tiff.asarray(), values) and tiff.pages.first.photometric == 0
        assert tiff.pages.first.tags.valueof("GDAL_NODATA") == "0"
    assert ibdca.read_image(path.with_name("copy.tif")).invalid == (4095,)
    assert "inverted" in losses(path, ".png")


@pytest.mark.parametrize(
    "least, greatest, dtype, unsure",
    [(3, 200, "u1", False), (-56, 3, "i1", False), (0, 0, "i1", True)],
)
def test_old_mrc_bytes_follow_their_statistics(tmp_path, least, greatest, dtype, unsure):
    values = np.array([[3, 200], [3, 3]], "u1")
    with mrcfile.new(tmp_path / "a.mrc", values.view("i1")) as mrc:
        mrc.header.nversion, mrc.header.dmin, mrc.header.dmax = 0, least, greatest
    image = ibdca.read_image(tmp_path / "a.mrc")
    assert np.array_equal(image.pixels, values.view(dtype)) and bool(image.notices) == unsure
    dimmed = ibdca.read_image(resave(tmp_path / "a.mrc", change=lambda pixels: pixels // 2)).pixels
    assert dimmed.dtype == dtype and np.array_equal(dimmed, image.pixels // 2)


def test_an_mrcs_columns_may_run_along_any_side_of_its_cell(tmp_path):
    with mrcfile.new(path := tmp_path / "a.mrc", noise(4, 5, 6, dtype="i2")) as mrc:
        mrc.voxel_size = 1, 2, 3
        mrc.header.mapc, mrc.header.mapr, mrc.header.maps = 3, 1, 2
    pixels = valid_ome(resave(path, ".ome.tif")).images[0].pixels
    assert (pixels.physical_size_x, pixels.physical_size_y, pixels.physical_size_z) == (3, 1, 2)


@pytest.mark.parametrize(
    "cards, pattern",
    [({"XBAYROFF": 1}, "GRBG"), ({"YBAYROFF": 3}, "GBRG"), ({"BAYOFFX": 1, "BAYOFFY": 1}, "BGGR")],
)
def test_a_bayer_pattern_is_shifted_by_its_offsets(tmp_path, cards, pattern):
    fits.writeto(
        path := tmp_path / "a.fits", noise(6, 8), fits.Header({"BAYERPAT": "RGGB"} | cards)
    )
    assert ibdca.read_image(path).mosaic == ibdca.read_image(resave(path, ".tif")).mosaic == pattern
    assert "mosaic" in losses(path, ".png")


@pytest.mark.parametrize("first", [0, 1])
def test_emds_axes_count_from_0_or_from_1(tmp_path, first):
    with h5py.File(tmp_path / "a.emd", "w") as file:
        file["scan/data"] = noise(9, 10, 11)
        for axis, name in enumerate(["Rx", "Ry", "energy"]):
            file.create_dataset(f"scan/dim{first + axis}", data=[0, 1]).attrs["name"] = name
    image = ibdca.read_image(tmp_path / "a.emd")
    assert (image.axes, image.pixels.shape) == ("EYX", (11, 9, 10))
