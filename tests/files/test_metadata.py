"""All that is not pixels is kept or named, and values keep their meaning."""

import io
import os
import struct

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, IptcImagePlugin, PngImagePlugin

import ibdca
from resaving import losses, noise, resave

GREY = noise(6, 9)
XMP = b'<x:xmpmeta><rdf:Description dc:rights="ours" tiff:Orientation="1"/></x:xmpmeta>'
IPTC = b"\x1c\x02\x74\x00\x03abc"


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"bigtiff": True}])
def test_each_page_keeps_its_own_tags(tmp_path, options):
    def tags(page):
        return [
            (65010, "s", 0, f"Wavelength: {page} Å".encode()),
            (65011, "d", 2, (page, 0.5)),
            (65012, "2I", 1, (page, 7)),
            (65013, 7, 3, bytes([page, 0, 255])),
            (34682, "s", 0, "[Scan]\r\nPixelWidth=1.2e-9\r\n"),
        ]

    with tifffile.TiffWriter(tmp_path / "a.tif", **options) as tiff:
        for page in range(4):
            tiff.write(
                GREY + page,
                description=f"angle={page}",
                extratags=tags(page),
                metadata=None,
                compression="zlib",
            )
    assert (losses(tmp_path / "a.tif", ".tif"), losses(tmp_path / "a.tif", ".npy")) == (
        "",
        "the TIFF tags ImageDescription, FEI_HELIOS, 65010, 65011, 65012, 65013",
    )
    with (
        tifffile.TiffFile(tmp_path / "a.tif") as old,
        tifffile.TiffFile(resave(tmp_path / "a.tif")) as new,
    ):
        assert np.array_equal(new.asarray(), old.asarray())
        for before, after in zip(old.pages, new.pages, strict=True):
            for code in (270, 305, 34682, 65010, 65011, 65012, 65013):
                assert after.tags[code].value == before.tags[code].value


def test_a_tag_that_points_into_the_old_file_is_named(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY, extratags=[(65000, 13, 1, 8)])
    assert "TIFF tags 65000" in losses(tmp_path / "a.tif", ".tif")


@pytest.mark.parametrize("options", [{"byteorder": ">"}, {"bigtiff": True}])
def test_exif_in_every_kind_of_tiff(tmp_path, options):
    from ibdca.files.formats.tiff_exif import ExifWriter

    exif = Image.Exif()
    exif[34665] = {34855: 800}
    writer = ExifWriter(exif.tobytes())
    with (tmp_path / "a.tif").open("w+b") as file:
        tifffile.imwrite(file, GREY, extratags=writer.placeholders, **options)
        writer.append_to(file)
    with tifffile.TiffFile(resave(tmp_path / "a.tif")) as copy:
        assert copy.pages[0].tags[34665].value == {"ISOSpeedRatings": 800}


@pytest.mark.parametrize(
    "text",
    [
        b"slices=6\nunit=\xb5m\n",
        "slices=6\nunit=µm\n".encode(),
        b"channels=2\nslices=3\norder=zct\n",
    ],
)
def test_imagej_text_comes_back_byte_for_byte(tmp_path, text):
    text = b"ImageJ=1.53\nimages=6\n" + text
    tifffile.imwrite(tmp_path / "a.tif", noise(6, 5, 7), description=text, metadata=None)
    copy = resave(tmp_path / "a.tif")
    assert text in copy.read_bytes()
    assert noise(6, 5, 7).tobytes() in copy.read_bytes()  # ImageJ reads one block.


def test_an_imagej_stack_past_the_limit_of_tiff(tmp_path, monkeypatch):
    monkeypatch.setattr("ibdca.files.formats.tiff._CLASSIC_LIMIT", 100)
    stack = noise(3, 2, 5, 7, dtype=np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, byteorder=">")
    with tifffile.TiffFile(resave(tmp_path / "a.tif")) as copy:
        assert (len(copy.pages), copy.is_bigtiff) == (1, False)
        assert np.array_equal(copy.asarray(), stack)


@pytest.mark.parametrize(("description", "seen"), [("ImageJ=1.54f\n", GREY), (None, 255 - GREY)])
def test_min_is_white_is_stored_as_it_came(tmp_path, description, seen):
    tifffile.imwrite(
        tmp_path / "a.tif", GREY, photometric="miniswhite", description=description, metadata=None
    )
    assert np.array_equal(ibdca.read_image(tmp_path / "a.tif").pixels, seen)
    with tifffile.TiffFile(resave(tmp_path / "a.tif")) as copy:
        assert copy.pages[0].photometric == 0
        assert np.array_equal(copy.asarray(), GREY)


def test_an_ome_set_stays_a_set(cli, tmp_path):
    (tmp_path / "in").mkdir()
    planes = "".join(
        f'<TiffData FirstC="{c}" PlaneCount="2">'
        f'<UUID FileName="{c}.ome.tif">urn:uuid:{c}</UUID></TiffData>'
        for c in (0, 1)
    )
    sizes = 'SizeX="9" SizeY="6" SizeZ="2" SizeC="2" SizeT="1" Type="uint8" DimensionOrder="XYZCT"'
    for c in (0, 1):
        root = f'OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="urn:uuid:{c}"'
        xml = f'<?xml version="1.0"?><{root}><Image><Pixels {sizes}>{planes}</Pixels></Image></OME>'
        tifffile.imwrite(
            tmp_path / "in" / f"{c}.ome.tif",
            np.full((2, 6, 9), c + 5, "u1"),
            description=xml,
            metadata=None,
        )
    status, out, _ = cli("denoise", tmp_path / "in", "-o", tmp_path / "out")
    assert (status, "OME set" in out) == (0, True)
    whole = tifffile.imread(tmp_path / "out" / "1.ome.tif")
    assert (whole.shape, whole[:, 0, 0, 0].tolist()) == ((2, 2, 6, 9), [5, 6])
    with tifffile.TiffFile(resave(tmp_path / "in" / "0.ome.tif")) as renamed:
        assert 'FileName="copy.ome.tif"' in renamed.ome_metadata


@pytest.mark.parametrize("route", [".jpg", ".png", ".webp", ".tif", ".tif .jpg", ".png .tif"])
def test_xmp_travels_with_its_orientation_reset(tmp_path, route):
    exif, path = Image.Exif(), tmp_path / "a.jpg"
    exif[274] = 6
    Image.fromarray(GREY).save(path, xmp=XMP.replace(b'"1"', b'"6"'), exif=exif)
    assert "XMP" in losses(path, ".bmp")
    for suffix in route.split():
        path = resave(path, suffix)
    assert Image.open(path).info["xmp"] == XMP


def test_iptc_comments_and_unknown_segments(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY, extratags=[(33723, "B", len(IPTC), IPTC)])
    assert "IPTC" in losses(tmp_path / "a.tif", ".png")
    jpeg = resave(tmp_path / "a.tif", ".jpg")
    assert IptcImagePlugin.getiptcinfo(Image.open(jpeg)) == {(2, 116): b"abc"}
    assert IPTC in resave(jpeg, ".tif").read_bytes()
    Image.fromarray(GREY).save(tmp_path / "b.jpeg", comment="hello", extra=b"\xff\xe7\0\6mine")
    assert {("APP7", b"mine"), ("COM", b"hello")} <= set(
        Image.open(resave(tmp_path / "b.jpeg")).applist
    )


def test_a_private_png_chunk(tmp_path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"miNe", b"42")
    Image.fromarray(GREY).save(tmp_path / "a.png", pnginfo=chunks)
    assert Image.open(resave(tmp_path / "a.png")).private_chunks == [(b"miNe", b"42")]


@pytest.mark.parametrize("suffix", [".png", ".tif", ".webp"])
def test_premultiplied_alpha_looks_the_same_in_any_format(tmp_path, suffix):
    tifffile.imwrite(
        tmp_path / "a.tiff", np.full((4, 4, 4), (128, 64, 0, 128), "u1"), extrasamples=[1]
    )
    seen = Image.open(resave(tmp_path / "a.tiff", suffix)).getpixel((1, 1))
    assert seen == pytest.approx((255, 128, 0, 128), abs=1)


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        ("a.pgm", b"P5\n# note\n2 1\n1100\n" + struct.pack(">2H", 1100, 7)),
        ("a.pgm", b"P5\n2 1\n255\nab" + b"P5\n2 1\n255\ncd"),
        ("a.pbm", b"P4\n9 2\n\x0f\x80\xf0\x00"),
    ],
)
def test_netpbm_comes_back_byte_for_byte(tmp_path, name, contents):
    (tmp_path / name).write_bytes(contents)
    assert resave(tmp_path / name).read_bytes() == contents
    assert ("1100 is white" in losses(tmp_path / name, ".tif")) == (b"1100" in contents)


def test_a_fits_header_with_a_tab_comes_back_byte_for_byte(tmp_path):
    file = io.BytesIO()
    fits.PrimaryHDU(GREY.astype("u2"), fits.Header({"OBSERVER": "Mueller"})).writeto(file)
    (tmp_path / "a.fits").write_bytes(contents := file.getvalue().replace(b"Muel", b"Mue\t"))
    assert resave(tmp_path / "a.fits").read_bytes() == contents


@pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid(), reason="only root can give files away"
)
def test_replacing_keeps_the_owner_and_the_rights(cli, tmp_path):
    (path := tmp_path / "a.png").touch(0o640)
    os.chown(path, 1000, 1001)
    assert cli("denoise", "sample:squares", "-o", path, "--overwrite")[0] == 0
    assert (path.stat().st_uid, path.stat().st_gid, path.stat().st_mode & 0o777) == (
        1000,
        1001,
        0o640,
    )
