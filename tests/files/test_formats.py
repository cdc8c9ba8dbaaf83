"""One small generated file for each trap in reading and writing images."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, ImageCms, ImageOps, PngImagePlugin

import ibdca
from ibdca.imaging.output import quantise
from resaving import losses, noise, resave


@pytest.mark.parametrize("samples", [1, 2, 3, 4])
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_16_bit_png_keeps_every_bit_and_its_alpha_apart(tmp_path, samples, suffix):
    data = noise(5, 7, samples, dtype=np.uint16)
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(data))
    image = ibdca.read_image(tmp_path / "a.png")
    assert np.array_equal(image.pixels, data[..., :3] if samples > 2 else data[..., 0])
    assert np.array_equal(image.alpha, None if samples % 2 else data[..., -1])
    assert np.array_equal(imagecodecs.imread(resave(tmp_path / "a.png", suffix)), data.squeeze())


def test_png_transparency_and_text(tmp_path):
    grey, text = noise(4, 4, top=3), PngImagePlugin.PngInfo()
    text.add_text("Author", "Å")
    Image.fromarray(grey).save(tmp_path / "a.png", transparency=1, pnginfo=text)
    assert np.array_equal(ibdca.read_image(tmp_path / "a.png").alpha, np.where(grey == 1, 0, 255))
    assert Image.open(resave(tmp_path / "a.png")).text == {"Author": "Å"}
    assert "transparency" in losses(tmp_path / "a.png", ".jpg")


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", [".jpg", ".webp", ".png", ".tif"])
def test_orientation_is_applied_once(tmp_path, suffix, orientation):
    exif, path = Image.Exif(), tmp_path / f"a{suffix}"
    exif[274] = orientation
    Image.fromarray(noise(6, 9, 3)).save(path, exif=exif)
    with path.open("rb") as file:
        expected = np.asarray(ImageOps.exif_transpose(Image.open(file)))
    assert np.array_equal(ibdca.read_image(path).pixels, expected)
    assert np.array_equal(ImageOps.exif_transpose(Image.open(resave(path, ".png"))), expected)


@pytest.mark.parametrize("route", [".jpg", ".png", ".tif", ".tif .jpg", ".png .tif"])
def test_resolution_profile_and_exif_travel_between_formats(tmp_path, route):
    exif, path = Image.Exif(), tmp_path / "a.jpg"
    exif[271], exif[34665], exif[34853] = (
        "Maker",
        {34855: 800, 36867: "2020:01:02 03:04:05"},
        {1: "N"},
    )
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(noise(6, 9, 3)).save(path, exif=exif, dpi=(300, 150), icc_profile=profile)
    for suffix in route.split():
        path = resave(path, suffix)
    copy = Image.open(path)
    assert tuple(map(float, copy.info["dpi"])) == pytest.approx((300, 150), abs=0.02)
    assert copy.info["icc_profile"] == profile
    assert (copy.getexif()[271], copy.getexif().get_ifd(34665)[34855]) == ("Maker", 800)
    assert copy.getexif().get_ifd(34853)[1] == "N"


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk_becomes_rgb_with_a_notice(tmp_path, suffix):
    Image.new("CMYK", (8, 8), (255, 0, 0, 51)).save(tmp_path / f"a{suffix}")
    image = ibdca.read_image(tmp_path / f"a{suffix}")
    np.testing.assert_allclose(image.pixels[0, 0], (0, 204, 204), atol=1)
    assert (image.alpha, image.notices) == (None, ("CMYK was converted to RGB.",))


GREY, RGB = noise(6, 9), noise(6, 9, 3)
PALETTE = noise(3, 256).astype(np.uint16) * 257


@pytest.mark.parametrize(
    ("stored", "options", "expected", "axes"),
    [
        (GREY, {"photometric": "miniswhite"}, 255 - GREY, "YX"),
        (GREY >> 4, {"photometric": "miniswhite", "bitspersample": 4}, 15 - (GREY >> 4), "YX"),
        (GREY > 99, {"photometric": "minisblack"}, np.uint8(255) * (GREY > 99), "YX"),
        (GREY * np.uint16(16), {"bitspersample": 12}, GREY * np.uint16(16), "YX"),
        (GREY, {"colormap": PALETTE}, (PALETTE.T[GREY] // 257).astype(np.uint8), "YXS"),
        (GREY, {"colormap": PALETTE, "imagej": True}, GREY, "YX"),
        (RGB.transpose(2, 0, 1), {"photometric": "rgb", "planarconfig": "separate"}, RGB, "YXS"),
        (
            RGB.transpose(2, 0, 1),
            {"photometric": "minisblack", "metadata": None},
            RGB.transpose(2, 0, 1),
            "IYX",
        ),
        (RGB, {"compression": "lzw", "tile": (16, 16)}, RGB, "YXS"),
        (
            GREY.astype(">i2") - 99,
            {"byteorder": ">", "bigtiff": True},
            GREY.astype(np.int16) - 99,
            "YX",
        ),
        (GREY * 1e-20, {}, GREY * 1e-20, "YX"),
        (
            noise(2, 3, 6, 9),
            {"imagej": True, "truncate": True, "metadata": {"axes": "TZYX"}},
            noise(2, 3, 6, 9),
            "TZYX",
        ),
    ],
)
def test_kinds_of_tiff_in_and_out(tmp_path, stored, options, expected, axes):
    tifffile.imwrite(tmp_path / "a.tif", stored, **options)
    for path in (tmp_path / "a.tif", resave(tmp_path / "a.tif")):
        image = ibdca.read_image(path)
        assert (image.axes, image.pixels.dtype) == (axes, expected.dtype)
        assert np.array_equal(image.pixels, expected)


def test_fax_and_jpeg_inside_tiff(tmp_path):
    Image.fromarray(GREY > 99).save(tmp_path / "fax.tif", compression="group4")
    assert np.array_equal(ibdca.read_image(tmp_path / "fax.tif").pixels > 0, GREY > 99)
    tifffile.imwrite(
        tmp_path / "j.tif", np.full((16, 16, 3), (200, 40, 90), np.uint8), compression="jpeg"
    )
    np.testing.assert_allclose(
        ibdca.read_image(tmp_path / "j.tif").pixels[8, 8], (200, 40, 90), atol=2
    )


def test_imagej_and_ome_axes_and_calibration_survive(tmp_path):
    stack = noise(2, 3, 4, 6, 9, dtype=np.uint16)
    facts = {"axes": "TZCYX", "spacing": 0.5, "unit": "um", "finterval": 2.5, "Info": "lens = 40×"}
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, resolution=(4, 4), metadata=facts)
    with tifffile.TiffFile(resave(tmp_path / "a.tif")) as copy:
        assert (copy.imagej_metadata | {"axes": copy.series[0].axes}).items() >= facts.items()
        assert copy.pages[0].resolution == (4, 4)
    facts = {
        "axes": "CTZYX",
        "PhysicalSizeX": 0.25,
        "PhysicalSizeXUnit": "µm",
        "Channel": {"Name": ["a", "b"]},
    }
    tifffile.imwrite(tmp_path / "b.ome.tif", stack, photometric="minisblack", metadata=facts)
    with tifffile.TiffFile(resave(tmp_path / "b.ome.tif", ".ome.tif")) as copy:
        pixels = tifffile.xml2dict(copy.ome_metadata)["OME"]["Image"]["Pixels"]
        assert (pixels["PhysicalSizeX"], pixels["PhysicalSizeXUnit"]) == (0.25, "µm")
        assert (copy.series[0].axes, pixels["Channel"][1]["Name"]) == ("CTZYX", "b")
        assert np.array_equal(copy.asarray(), stack)
    assert "ImageJ metadata" in losses(tmp_path / "a.tif", ".npy")
    with pytest.raises(ibdca.InputError, match="PNG cannot hold 24 frames"):
        losses(tmp_path / "a.tif", ".png")


def test_pages_of_other_sizes_are_announced_and_can_be_read(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(GREY, metadata=None)
        tiff.write(GREY.T, metadata=None)
    assert "2 images" in ibdca.read_image(tmp_path / "a.tif").notices[0]
    assert np.array_equal(ibdca.read_image(tmp_path / "a.tif", part=1).pixels, GREY.T)
    assert "other images" in losses(tmp_path / "a.tif", ".tif")


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        (b"P5 # note\n2 1\n4095\n\x0f\xff\x00\x01", np.array([[4095, 1]], np.uint16)),
        (b"P6\n1 1\n65535\n\x01\x02\x03\x04\x05\x06", np.array([[[258, 772, 1286]]], np.uint16)),
        (b"P2\n2 1\n255\n7 200\n", np.array([[7, 200]], np.uint8)),
        (b"P4\n2 2\n\x80\x40", np.array([[0, 255], [255, 0]], np.uint8)),
    ],
)
def test_netpbm_keeps_its_own_values(tmp_path, contents, expected):
    (tmp_path / "a.pnm").write_bytes(contents)
    for path in (tmp_path / "a.pnm", resave(tmp_path / "a.pnm")):
        np.testing.assert_array_equal(ibdca.read_image(path).pixels, expected, strict=True)


def test_a_plain_netpbm_longer_than_one_read(tmp_path):
    values = noise(200, 300)
    rows = (" ".join(map(str, row)) + " # 12 34\n" * (n % 2) for n, row in enumerate(values))
    (tmp_path / "a.pgm").write_text("P2 300 200 255\n" + " ".join(rows))
    assert np.array_equal(ibdca.read_image(tmp_path / "a.pgm").pixels, values)


def test_gifs_have_sensible_axes(tmp_path):
    frames = [Image.fromarray(plane) for plane in noise(3, 6, 9)]
    frames[0].save(tmp_path / "one.gif")
    frames[0].save(tmp_path / "many.gif", save_all=True, append_images=frames[1:], duration=70)
    assert np.array_equal(ibdca.read_image(tmp_path / "one.gif").pixels, frames[0])
    assert np.array_equal(ibdca.read_image(resave(tmp_path / "many.gif")).pixels, noise(3, 6, 9))
    assert Image.open(tmp_path / "copy.gif").info["duration"] == 70


@pytest.mark.parametrize("dtype", [np.uint8, np.int8, np.int16, np.uint16, np.uint32, np.float32])
@pytest.mark.parametrize("extension", [False, True])
def test_fits_keeps_values_header_and_other_extensions(tmp_path, dtype, extension):
    cube = noise(2, 6, 9, dtype=dtype, top=999 if dtype is np.float32 else None)
    unit = (fits.ImageHDU if extension else fits.PrimaryHDU)(cube)
    unit.header["OBJECT"] = "M31"
    units = [fits.PrimaryHDU()] * extension + [unit, fits.ImageHDU(GREY, name="VAR")]
    fits.HDUList(units).writeto(tmp_path / "a.fits")
    np.testing.assert_array_equal(ibdca.read_image(tmp_path / "a.fits").pixels, cube, strict=True)
    with fits.open(resave(tmp_path / "a.fits")) as copy:
        copy.verify("exception")
        assert copy[int(extension)].header["OBJECT"] == "M31"
        assert np.array_equal(copy[int(extension)].data, cube)
        assert np.array_equal(copy["VAR"].data, GREY)


def test_scaled_and_compressed_fits(tmp_path):
    scaled = fits.PrimaryHDU(GREY * 0.5 + 7)
    scaled.scale("int16", bscale=0.5, bzero=7)
    scaled.writeto(tmp_path / "a.fits")
    assert np.array_equal(fits.getdata(resave(tmp_path / "a.fits")), GREY * 0.5 + 7)
    fits.CompImageHDU(GREY).writeto(tmp_path / "b.fit")
    assert np.array_equal(fits.getdata(resave(tmp_path / "b.fit")), GREY)


def test_npy_opens_but_never_unpickles(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(noise(2, 6, 9) / 7))
    assert np.array_equal(np.load(resave(tmp_path / "a.npy")), noise(2, 6, 9) / 7)
    np.save(tmp_path / "b.npy", np.array([[{}, {}]]))
    with pytest.raises(ibdca.InputError, match=r"b\.npy: its values are object"):
        ibdca.read_image(tmp_path / "b.npy")


@pytest.mark.parametrize("name", ["A.PNG", "wrong.tif", "wrong.edf", "none", "ü 图 *.png"])
@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
def test_the_name_does_not_matter(tmp_path, name, kind):
    Image.fromarray(GREY).save(tmp_path / name, kind)
    assert np.array_equal(ibdca.read_image(tmp_path / name).pixels, GREY)


ONE_OF_EACH = [".png", ".tif", ".jpg", ".fits", ".fits.gz", ".fits.fz", ".h5", ".npy", ".jp2"]
ONE_OF_EACH += [".webp", ".gif", ".mrc", ".pnm", ".bmp", ".pcx", ".tga"]
EIGHT_BITS = {".jpg", ".webp", ".gif", ".bmp", ".pcx", ".tga"}
SLOPE = np.add.outer(np.arange(16), 3 * np.arange(24)).astype(np.uint8)


@pytest.mark.parametrize("suffix", ONE_OF_EACH)
@pytest.mark.parametrize(
    "pixels",
    [
        SLOPE[:1, :1],
        np.dstack([SLOPE, SLOPE + 9, SLOPE * 2]),
        SLOPE * 1e3 - 5,
        SLOPE * np.uint16(700),
    ],
    ids=["1×1", "colour", "float", "16-bit"],
)
def test_any_type_goes_to_any_format_intact_or_as_announced(tmp_path, pixels, suffix):
    tifffile.imwrite(tmp_path / "a.tiff", pixels)
    copy, said = (
        ibdca.read_image(resave(tmp_path / "a.tiff", suffix)).pixels,
        losses(tmp_path / "a.tiff", suffix),
    )
    if "channels become frames" in said:
        copy = np.moveaxis(copy, 0, -1)
    if "three equal colours" in said:
        copy = copy[..., 0]
    whole = suffix in EIGHT_BITS | {".png", ".jp2", ".pnm"}
    too_wide = whole and (pixels.dtype == float or (pixels.itemsize > 1 and suffix in EIGHT_BITS))
    assert ("rescaled" in said) == too_wide
    if too_wide:
        assert np.corrcoef(copy.ravel(), pixels.ravel())[0, 1] > 0.999
    else:
        np.testing.assert_allclose(copy, pixels, atol={".jpg": 4, ".gif": 4}.get(suffix, 0))


def test_integers_are_rounded_and_clipped():
    values = np.array([-3.0, 0.6, 4096.2, 1e30])
    assert quantise(values, np.dtype(np.uint8)).tolist() == [0, 1, 255, 255]
    assert quantise(values, np.dtype(np.uint16), bits=12).tolist() == [0, 1, 4095, 4095]
    assert quantise(values, np.dtype(np.int64))[-1] > 9e18
