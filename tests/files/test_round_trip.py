"""For any array that a format can hold, reading what was written gives the same again."""

import tempfile
from dataclasses import replace
from pathlib import Path

import h5py
import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
import zarr
from astropy.io import fits
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ibdca import InputError
from ibdca.files.formats.base import Header
from ibdca.files.formats.calibration import Calibration, Channel, Step
from ibdca.files.formats.values import split_alpha
from ibdca.files.images import open_image, read_image
from ibdca.files.saving import plan, save_image
from resaving import resave, valid_ome

ALL_TYPES = "u1 i1 u2 i2 u4 i4 f4 f8 u8 i8"


def from_hdf5(path):
    with h5py.File(path) as file:
        return file["entry/data/data"][()]


# The types, the frames' letters, the samples (colours and alpha) and a second reader of each.
GREY, COLOUR = [(1, False)], [(1, False), (3, False), (3, True)]
ANY_SAMPLES = [*COLOUR, (1, True), (4, False), (5, False)]
FORMATS = {
    ".tif": (ALL_TYPES, "TZCE", ANY_SAMPLES, tifffile.imread),
    ".ome.tif": (ALL_TYPES[:-6], "TZCEQI", COLOUR, tifffile.imread),
    ".h5": (ALL_TYPES, "TZCE", [*COLOUR, (4, False)], from_hdf5),
    ".fits": (ALL_TYPES, "TZCE", GREY, lambda path: fits.getdata(path, memmap=False)),
    ".fits.fz": (ALL_TYPES[:-6], "TZCE", GREY, lambda path: fits.getdata(path, memmap=False)),
    ".mrc": ("i1 u2 i2 f4", "Z", GREY, mrcfile.read),
    ".npy": (ALL_TYPES, "Q", COLOUR[:2], np.load),
    ".png": ("u1 u2", "", [*COLOUR, (1, True)], imagecodecs.imread),
    ".jp2": ("u1 u2 i2", "", ANY_SAMPLES, imagecodecs.imread),
}


@st.composite
def images(draw, suffix):
    types, letters, samples, _ = FORMATS[suffix]
    axes = "".join(draw(st.permutations(letters))[: draw(st.integers(0, 3))])
    least = 2 if suffix == ".mrc" else 1  # MRC cannot tell an axis of length 1 from none.
    frames = tuple(draw(st.integers(least, 4)) for _ in axes)
    # With no names for its axes, an array that ends in 1, 3 or 4 is taken to end in samples.
    sides = draw(st.integers(2, 6)), draw(st.integers(5 if suffix == ".npy" else 2, 7))
    dtype = np.dtype(draw(st.sampled_from(types.split())))
    header = Header(*sides, dtype, *draw(st.sampled_from(samples)), frames=frames, frame_axes=axes)
    if suffix == ".ome.tif":
        steps = {
            a: Step(draw(st.floats(1e-3, 1e3)), "s" if a == "T" else "µm")
            for a in set(axes) & set("TZ") | set("YX")
        }
        names = st.text('aé<&" 漢;', min_size=1, max_size=5).filter(
            lambda name: name == name.strip()
        )
        channel = st.builds(Channel, names, st.tuples(*[st.integers(0, 255)] * 3))
        channels = [draw(channel) for _ in range(frames[axes.index("C")] if "C" in axes else 1)]
        header = replace(header, calibration=Calibration(steps, tuple(channels)))
    if suffix in (".tif", ".ome.tif", ".h5"):
        header = replace(header, nodata=draw(st.sampled_from([(), (7,)])))
    finite = {"min_value": -1e6, "max_value": 1e6} if dtype.kind == "f" else None
    return header, draw(arrays(dtype, header.interleaved_shape, elements=finite))


@pytest.mark.parametrize("suffix", FORMATS)
@settings(max_examples=15, phases=[Phase.generate])
@given(st.data())
def test_what_is_written_is_read_again(suffix, chosen):
    header, values = chosen.draw(images(suffix))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"a{suffix}")
        assert plan(header, path)[1] == []
        planes = (split_alpha(values[at], header.has_alpha) for at in np.ndindex(header.frames))
        save_image(path, header, planes)
        for saved in (path, resave(path)):
            image = read_image(saved)
            with open_image(saved) as source:
                found = source.header
            assert (image.axes, image.pixels.dtype) == (header.axes, header.dtype)
            assert (found.nodata, found.calibration) == (header.nodata, header.calibration)
            assert (found.interleaved_shape, found.has_alpha) == (values.shape, header.has_alpha)
            pixels = values[..., :-1] if header.has_alpha else values
            assert np.array_equal(image.pixels.ravel(), pixels.ravel())
            assert image.alpha is None or np.array_equal(image.alpha, values[..., -1])
            other = FORMATS[suffix][-1](saved)
            if suffix == ".ome.tif":  # Other readers leave out its axes of length 1.
                other = other.reshape(values.shape) if other.shape == values.squeeze().shape else 0
            assert np.array_equal(other, values)
            if suffix == ".ome.tif":
                channels = valid_ome(saved).images[0].pixels.channels
                assert [c.name for c in channels] == [c.name for c in header.calibration.channels]


@pytest.mark.parametrize("suffix", [*FORMATS, ".pnm", ".j2k", ".tga"])
@settings(max_examples=10, phases=[Phase.generate])
@given(st.data())
def test_what_another_format_does_not_keep_is_named(suffix, chosen):
    header, values = chosen.draw(images(".ome.tif"))
    with tempfile.TemporaryDirectory() as folder:
        try:
            lost = "; ".join(plan(header, path := Path(folder, f"a{suffix}"))[1])
        except InputError as refusal:
            assert "cannot hold" in str(refusal)
            return
        planes = (split_alpha(values[at], header.has_alpha) for at in np.ndindex(header.frames))
        save_image(path, header, planes)
        with open_image(path) as source:
            found = source.header
    named = [axes.replace("I", "Q") for axes in (found.frame_axes, header.frame_axes)]
    is_same = (found.frames, named[0]) == (header.frames, named[1])
    assert is_same or any(words in lost for words in ("the axes", "become frames", "fourth sample"))
    assert found.has_alpha == header.has_alpha or "transparency" in lost
    assert found.calibration == header.calibration or ("pixel size" in lost and "names" in lost)
    assert found.nodata == header.nodata or "no data" in lost or suffix.startswith(".fits")


def write_nifti(path, values, axes):
    volume = nibabel.Nifti1Image(values.T, np.diag([1, 2, 3, 1]), dtype=values.dtype)
    nibabel.save(volume, path)


def read_nifti(path):
    volume = nibabel.load(path, mmap=False)
    return np.asarray(volume.dataobj).T, volume.affine.tolist()


def write_zarr(path, values, axes):
    group = zarr.open_group(path, mode="w", zarr_format=2)
    pyramid = {"axes": [{"name": axis} for axis in axes.lower()], "datasets": [{"path": "0"}]}
    group.attrs["multiscales"] = [pyramid]
    group.create_array("0", data=values, chunks=(2,) * values.ndim)


def read_zarr(path):
    group = zarr.open_group(path, mode="r")
    return group["0"][...], dict(group.attrs)


def write_dicom(path, values, axes):
    image = pydicom.examples.ct
    del image.PixelPaddingValue
    image.set_pixel_data(values, "MONOCHROME2", 8 * values.itemsize)
    image.save_as(path)


def read_dicom(path):
    image = pydicom.dcmread(path)
    return image.pixel_array, (image.PixelSpacing, image.RescaleIntercept)


# Only an image from one of these can be saved as it, so a second writer makes the original.
FROM_THEMSELVES = {
    ".nii": (ALL_TYPES, ["", "Z", "TZ", "CTZ"], write_nifti, read_nifti),
    ".nii.gz": (ALL_TYPES, ["Z", "TZ"], write_nifti, read_nifti),
    ".zarr": (ALL_TYPES, ["", "T", "ZC", "TCZ"], write_zarr, read_zarr),
    ".dcm": ("u1 i1 u2 i2", ["", "Q"], write_dicom, read_dicom),
}


@pytest.mark.parametrize("suffix", FROM_THEMSELVES)
@settings(max_examples=10, phases=[Phase.generate])
@given(st.data())
def test_a_format_that_is_saved_as_itself_keeps_values_and_axes(suffix, chosen):
    types, orders, write, read = FROM_THEMSELVES[suffix]
    axes, dtype = (chosen.draw(st.sampled_from(each)) for each in (orders, types.split()))
    frames = [chosen.draw(st.integers(1 + (suffix == ".dcm"), 3)) for _ in axes]
    shape = (*frames, chosen.draw(st.integers(2, 5)), chosen.draw(st.integers(2, 5)))
    finite = {"min_value": -1e6, "max_value": 1e6} if dtype[0] == "f" else None
    values = chosen.draw(arrays(dtype, shape, elements=finite))
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"a{suffix}"), values, axes + "YX")
        saved = resave(path, change=lambda pixels: pixels[::-1])
        image, (other, facts) = read_image(saved), read(saved)
        assert (image.axes, image.pixels.dtype, facts) == (axes + "YX", dtype, read(path)[1])
        assert np.array_equal(image.pixels, values[..., ::-1, :])
        assert np.array_equal(other, image.pixels)
