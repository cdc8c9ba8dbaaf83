"""Each axis gets its true letter, and an array is saved in the order and shape that it came in."""

import h5py
import mrcfile
import numpy as np
import pydicom
import pytest
import tifffile
from astropy.io import fits

import ibdca
import truth
from ibdca.files import spill
from ibdca.files.formats.base import Plane
from ibdca.files.images import open_image
from ibdca.files.saving import save_image
from resaving import noise

CUBE = noise(5, 6, 7, dtype=np.uint16, top=4000)


def write_hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["data"] = values


def read_hdf5(path):
    with h5py.File(path) as file:
        return file.get("data", file.get("entry/data/data"))[()]


ARRAYS = {
    ".npy": (np.save, np.load),
    ".h5": (write_hdf5, read_hdf5),
    ".fits": (fits.writeto, fits.getdata),
    ".fits.fz": (lambda path, values: fits.CompImageHDU(values).writeto(path), fits.getdata),
    ".mrc": (mrcfile.write, mrcfile.read),
    ".tif": (lambda p, v: tifffile.imwrite(p, v, photometric="minisblack"), tifffile.imread),
}


def add_one(path, suffix, axes=None):
    target = path.with_name(f"out{suffix}")
    with open_image(path, axes=axes) as source:
        planes = map(source.read_plane, range(source.header.frame_count))
        save_image(target, source.header, (Plane(plane.pixels + 1) for plane in planes))
    return target


@pytest.mark.parametrize("shape", [(6, 7, 1), (2, 6, 3, 1)])
@pytest.mark.parametrize("suffix", ARRAYS)
def test_a_last_axis_of_one_is_part_of_the_plane(tmp_path, suffix, shape):
    (write, read), values = ARRAYS[suffix], noise(*shape, dtype=np.uint16, top=99)
    write(path := tmp_path / f"a{suffix}", values)
    assert np.array_equal(ibdca.read_image(path).pixels, values[..., 0])
    assert np.array_equal(read(add_one(path, suffix)), values + 1)


@pytest.mark.parametrize(
    ("axes", "presented", "order"),
    [("EYX", "EYX", (0, 1, 2)), ("yxe", "EYX", (2, 0, 1)), ("SYX", "YXS", (1, 2, 0))],
)
@pytest.mark.parametrize("suffix", ARRAYS)
def test_the_users_axes_override_the_files(tmp_path, suffix, axes, presented, order):
    write, read = ARRAYS[suffix]
    write(path := tmp_path / f"a{suffix}", CUBE)
    image = ibdca.read_image(path, axes=axes)
    assert image.axes == presented and np.array_equal(image.pixels, CUBE.transpose(order))
    assert np.array_equal(read(add_one(path, suffix, axes)), CUBE + 1)


@pytest.mark.parametrize("suffix", [".npy", ".h5", ".fits", ".tif"])
def test_a_large_cube_is_reordered_on_disk_and_keeps_its_meaning(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(spill, "_MOST_BYTES_IN_MEMORY", 0)
    np.save(tmp_path / "a.npy", cube := CUBE[..., :4])
    saved = add_one(tmp_path / "a.npy", suffix, "YXE")
    image = ibdca.read_image(saved, axes="YXE" if suffix == ".npy" else None)
    assert image.axes == "EYX" and np.array_equal(image.pixels, np.moveaxis(cube + 1, -1, 0))


@pytest.mark.parametrize("axes", ["YX", "TTX", "TYW", "TZC", "E"])
def test_axes_that_do_not_fit_are_named_with_the_shape(tmp_path, axes):
    np.save(tmp_path / "a.npy", CUBE)
    with pytest.raises(ibdca.InputError, match=rf"'{axes}'.*\(5, 6, 7\)"):
        ibdca.read_image(tmp_path / "a.npy", axes=axes)


@pytest.mark.parametrize("suffix", [".npy", ".h5", ".fits", ".fits.fz"])
def test_one_spectrum(tmp_path, suffix):
    (write, read), spectrum = ARRAYS[suffix], CUBE.ravel()
    write(path := tmp_path / f"a{suffix}", spectrum)
    with open_image(path, axes="E") as source:
        assert source.header.is_spectrum and source.read_plane(0).pixels.shape == (1, 210)
    assert np.array_equal(ibdca.read_image(path, axes="E").pixels, spectrum)
    assert np.array_equal(read(add_one(path, suffix, "E")), spectrum + 1)
    with pytest.raises(ibdca.InputError, match="give the axes as E"):
        ibdca.read_image(path)


@pytest.mark.parametrize(
    ("types", "axes", "first"),
    [
        ("RA---TAN DEC--TAN WAVE-LOG", "EYX", 5),
        ("GLON-CAR GLAT-CAR VRAD", "EYX", 5),
        ("AWAV RA---TAN DEC--TAN", "EYX", 7),
        ("WAVE LINEAR UTC", "TYX", 5),
        ("X Y STOKES", "CYX", 5),
        ("X Y RGB", "CYX", 5),
        ("LINEAR LINEAR LINEAR", "QYX", 5),
    ],
)
def test_fits_names_its_axes(tmp_path, types, axes, first):
    cards = {f"CTYPE{n}": name for n, name in enumerate(types.split(), 1)}
    fits.writeto(tmp_path / "a.fits", CUBE, fits.Header(cards))
    image = ibdca.read_image(tmp_path / "a.fits")
    assert (image.axes, len(image.pixels)) == (axes, first)
    assert np.array_equal(fits.getdata(add_one(tmp_path / "a.fits", ".fits")), CUBE + 1)


@pytest.mark.parametrize("convention", ["nexus", "old nexus", "labels", "scales", "hyperspy"])
@pytest.mark.parametrize(
    ("names", "axes", "first"),
    [("time y x", "TYX", 5), ("y x energy", "EYX", 7), ("theta y x", "QYX", 5)],
)
def test_hdf5_names_its_axes(tmp_path, convention, names, axes, first):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        data = file.create_dataset("data", data=CUBE)
        if convention == "nexus":
            file["plot/counts"] = h5py.SoftLink("/data")
            file["plot"].attrs.update(signal="counts", axes=names.split())
        elif convention == "old nexus":
            data.attrs["axes"] = names.replace(" ", ":")
        for axis, name in enumerate(names.split()):
            if convention == "labels":
                data.dims[axis].label = name
            elif convention == "scales":
                file[name] = np.arange(CUBE.shape[axis])
                file[name].make_scale()
                data.dims[axis].attach_scale(file[name])
            elif convention == "hyperspy":
                file.create_group(f"axis-{axis}").attrs["name"] = name.title()
    image = ibdca.read_image(tmp_path / "a.h5")
    assert (image.axes, len(image.pixels)) == (axes, first)
    assert np.array_equal(read_hdf5(add_one(tmp_path / "a.h5", ".h5")), CUBE + 1)


def test_an_mrc_stack_is_not_a_volume(tmp_path):
    with mrcfile.new(tmp_path / "stack.mrc", CUBE) as mrc:
        mrc.set_image_stack()
    mrcfile.write(tmp_path / "volume.mrc", CUBE)
    found = [ibdca.read_image(tmp_path / f"{name}.mrc").axes for name in ("stack", "volume")]
    assert found == ["IYX", "ZYX"]


@pytest.mark.parametrize(
    ("name", "value", "axes"),
    [("FrameTime", 40, "TYX"), ("GridFrameOffsetVector", [0, 1, 2, 3, 4], "ZYX")],
)
def test_dicom_names_its_frames(tmp_path, name, value, axes):
    facts = {name: value, "FrameIncrementPointer": pydicom.tag.Tag(name)}
    assert ibdca.read_image(truth.write_dicom(tmp_path / "a.dcm", CUBE, **facts)).axes == axes
