"""Sound files of the less usual kinds open, and the measurement in them is the one chosen."""

import json
import struct

import h5py
import imagecodecs
import mrcfile
import numpy as np
import pydicom
import pytest
from astropy.io import fits
from pydicom import uid

import ibdca
import truth
from resaving import losses, noise, resave

STACK = noise(4, 10, 12, dtype=np.uint16, top=4000)


def plus_one(pixels):
    return pixels + 1


def test_spe_3_regions_and_frames_come_from_their_own_places(tmp_path):
    small = STACK[:, :3, :5] + 1
    body = b"".join(
        a.tobytes() + b.tobytes() + bytes(24) for a, b in zip(STACK, small, strict=True)
    )
    header = bytearray(4100)
    struct.pack_into("<Q", header, 678, 4100 + len(body))
    struct.pack_into("<f", header, 1992, 3)
    footer = (
        '<SpeFormat xmlns="urn:spe"><DataFormat><DataBlock type="Frame" count="4" stride="294"'
        ' pixelFormat="MonochromeUnsigned16">'
        '<DataBlock type="Region" width="12" height="10" stride="240"/>'
        '<DataBlock type="Region" width="5" height="3" stride="30"/>'
        "</DataBlock></DataFormat></SpeFormat>"
    )
    (path := tmp_path / "a.spe").write_bytes(header + body + footer.encode())
    assert np.array_equal(ibdca.read_image(path).pixels, STACK)
    assert np.array_equal(ibdca.read_image(path, part=1).pixels, small)


@pytest.mark.parametrize("layout", ["whole", "interleaved", "with a gap"])
def test_a_virtual_dataset_in_the_same_file_is_followed(tmp_path, layout):
    virtual, expected = h5py.VirtualLayout((8, 10, 12), "u2"), np.zeros((8, 10, 12), "u2")
    places = {
        "whole": (np.s_[:4], np.s_[4:]),
        "interleaved": (np.s_[::2], np.s_[1::2]),
        "with a gap": (np.s_[:, :4], np.s_[:, 6:]),
    }[layout]
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        for n, place in enumerate(places):
            expected[place] = file[f"m{n}"] = noise(*expected[place].shape, top=99).astype("u2") + n
            virtual[place] = h5py.VirtualSource(".", f"m{n}", expected[place].shape)
        file.create_virtual_dataset("data", virtual)
    assert np.array_equal(ibdca.read_image(path).pixels, expected)
    with h5py.File(resave(path, change=plus_one)) as copy:
        assert copy["data"].is_virtual and np.array_equal(copy["m1"], expected[places[1]] + 1)


def test_a_virtual_dataset_does_not_lead_out_through_a_link(tmp_path):
    virtual = h5py.VirtualLayout(STACK.shape, "u2")
    virtual[...] = h5py.VirtualSource(".", "away/frames", STACK.shape)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["away"], file["flatfield"] = h5py.ExternalLink("b.h5", "/"), STACK[0]
        file.create_virtual_dataset("data", virtual)
    with pytest.raises(ibdca.InputError, match=r"open b\.h5 instead"):
        ibdca.read_image(tmp_path / "a.h5")


def test_the_measurement_is_chosen_over_text_and_calibration(tmp_path):
    text = json.dumps({f"key{n}": n for n in range(400)}).encode().ljust(6000, b"\0")
    with h5py.File(path := tmp_path / "a.h5", "w", userblock_size=1 << 16) as file:
        file["notes"] = np.tile(np.frombuffer(text, "u1")[:, None], 9)
        file["flat_field"], file["scan"] = STACK, STACK[0]
        file["more"] = h5py.ExternalLink("b.h5", "/more")
    image = ibdca.read_image(path)
    assert np.array_equal(image.pixels, STACK[0]) and image.parts == 2
    assert "more (b.h5)" in image.notices[0] and "part 0, scan" in image.notices[1]


def test_velox_stores_its_frames_last(tmp_path):
    with h5py.File(tmp_path / "a.emd", "w") as file:
        file["Data/Image/a/Data"] = np.moveaxis(STACK, 0, -1)
    image = ibdca.read_image(tmp_path / "a.emd")
    assert image.axes == "TYX" and np.array_equal(image.pixels, STACK)


def test_an_enormous_extended_header_is_refused_unread(tmp_path):
    mrcfile.write(path := tmp_path / "a.mrc", STACK)
    with path.open("r+b") as file:
        file.seek(92)
        file.write(struct.pack("<i", 2**31 - 8))
    with pytest.raises(ibdca.InputError, match="truncated"):
        ibdca.read_image(path)


def compressed_dicom(path, syntax, stream, shape, **elements):
    image = pydicom.dcmread(truth.write_dicom(path, np.zeros(shape[:2], "u1")))
    image.file_meta.TransferSyntaxUID = syntax
    image.PixelData = pydicom.encaps.encapsulate([bytes(stream)])
    image.update(elements)
    image.save_as(path)
    return path


@pytest.mark.parametrize("syntax", [uid.JPEGLSLossless, uid.JPEGLosslessSV1, uid.JPEG2000Lossless])
def test_dicom_ybr_keeps_its_colours(tmp_path, syntax):
    rgb = noise(10, 12, 3)
    ybr = pydicom.pixels.convert_color_space(rgb, "RGB", "YBR_FULL")
    stream = {
        uid.JPEGLSLossless: imagecodecs.jpegls_encode(ybr),
        uid.JPEGLosslessSV1: imagecodecs.jpeg8_encode(ybr, lossless=True),
        uid.JPEG2000Lossless: imagecodecs.jpeg2k_encode(ybr, codecformat="j2k", mct=False),
    }[syntax]
    facts = {
        "SamplesPerPixel": 3,
        "PlanarConfiguration": 0,
        "PhotometricInterpretation": "YBR_FULL",
    }
    path = compressed_dicom(tmp_path / "a.dcm", syntax, stream, rgb.shape, **facts)
    assert np.abs(pydicom.dcmread(resave(path)).pixel_array - rgb.astype(int)).max() <= 2


def test_12_bit_jpeg_opens_alone_and_in_dicom(tmp_path):
    stream = imagecodecs.jpeg8_encode(STACK[0], bitspersample=12, level=100)
    (tmp_path / "a.jpg").write_bytes(stream)
    facts = {"BitsAllocated": 16, "BitsStored": 12, "HighBit": 11}
    compressed_dicom(tmp_path / "a.dcm", uid.JPEGExtended12Bit, stream, (10, 12), **facts)
    for name in ("a.jpg", "a.dcm"):
        assert np.abs(ibdca.read_image(tmp_path / name).pixels - STACK[0].astype(int)).max() <= 3
    assert "rescaled" in losses(tmp_path / "a.jpg", ".jpg")


def test_signed_dicom_is_clipped_to_its_stored_bits(tmp_path):
    values = np.array([[-2048, -1500, 5, 1500]], "i2")
    path = truth.write_dicom(tmp_path / "a.dcm", values, BitsStored=12, HighBit=11)
    assert pydicom.dcmread(resave(path, change=lambda v: v * 2.0)).pixel_array.tolist() == [
        [-2048, -2048, 10, 2047]
    ]


def test_a_compressed_icon_is_unpacked_with_the_image(tmp_path):
    small = noise(4, 6)
    icon = pydicom.dcmread(truth.write_dicom(tmp_path / "icon.dcm", small))
    image = pydicom.dcmread(truth.write_dicom(path := tmp_path / "a.dcm", STACK[0]))
    for each in (icon, image):
        each.compress(uid.RLELossless)
    image.IconImageSequence = [icon.group_dataset(0x28)]
    image.IconImageSequence[0].add(icon["PixelData"])
    image.save_as(path)
    saved = pydicom.dcmread(resave(path)).IconImageSequence[0]["PixelData"]
    assert (saved.is_undefined_length, saved.value) == (False, small.tobytes())


def test_64_bit_integers_are_not_tiled(tmp_path):
    fits.writeto(path := tmp_path / "a.fits", values := STACK.astype("i8") << 40)
    with fits.open(resave(path, ".fits.fz")) as copy:
        assert len(copy) == 1 and np.array_equal(copy[0].data, values)
    assert "CFITSIO" in losses(path, ".fz")
