"""For any array that a format can hold, reading what was written gives the same again."""

import tempfile
from dataclasses import replace
from pathlib import Path

import h5py
import imagecodecs
import mrcfile
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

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
FORMATS = {
    ".tif": (ALL_TYPES, "TZCE", [*COLOUR, (1, True), (4, False), (5, False)], tifffile.imread),
    ".ome.tif": (ALL_TYPES[:-6], "TZC", COLOUR, tifffile.imread),
    ".h5": (ALL_TYPES, "TZCE", COLOUR, from_hdf5),
    ".fits": (ALL_TYPES, "TZCE", GREY, lambda path: fits.getdata(path, memmap=False)),
    ".fits.fz": (ALL_TYPES[:-6], "TZCE", GREY, lambda path: fits.getdata(path, memmap=False)),
    ".mrc": ("i1 u2 i2 f4", "Z", GREY, mrcfile.read),
    ".npy": (ALL_TYPES, "Q", COLOUR[:2], np.load),
    ".png": ("u1 u2", "", [*COLOUR, (1, True)], imagecodecs.imread),
    ".jp2": ("u1 u2", "", COLOUR, imagecodecs.imread),
}


@st.composite
def images(draw, suffix):
    types, letters, samples, _ = FORMATS[suffix]
    axes = "".join(draw(st.permutations(letters))[: draw(st.integers(0, 3))])
    # OME and MRC cannot tell an axis of length 1 from none.
    least = 2 if suffix in (".ome.tif", ".mrc") else 1
    frames = tuple(draw(st.integers(least, 4)) for _ in axes)
    # With no names for its axes, an array that ends in 1, 3 or 4 is taken to end in samples.
    sides = draw(st.integers(2, 6)), draw(st.integers(5 if suffix == ".npy" else 2, 7))
    dtype = np.dtype(draw(st.sampled_from(types.split())))
    header = Header(*sides, dtype, *draw(st.sampled_from(samples)), frames=frames, frame_axes=axes)
    if suffix == ".ome.tif":
        steps = {
            a: Step(draw(st.floats(1e-3, 1e3)), "s" if a == "T" else "µm")
            for a in axes.replace("C", "") + "YX"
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
            assert np.array_equal(FORMATS[suffix][-1](saved), values)
            if suffix == ".ome.tif":
                channels = valid_ome(saved).images[0].pixels.channels
                assert [c.name for c in channels] == [c.name for c in header.calibration.channels]
