"""A TIFF's pages keep their places, their values and their compression."""

import json
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

import ibdca
from resaving import losses, noise, resave

GREY = noise(8, 9)
# Channel and slice of each page: neither runs in the order that the XML declares.
PLACES = [(1, 0), (0, 0), (0, 2), (1, 2), (0, 1), (1, 1)]


def ome_xml(places, size_z=3):
    blocks = "".join(
        f'<TiffData IFD="{page}" FirstC="{c}" FirstZ="{z}" PlaneCount="1"/>'
        for page, (c, z) in enumerate(places)
    )
    return (
        '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">'
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint8" SizeX="9"'
        f' SizeY="8" SizeC="2" SizeZ="{size_z}" SizeT="1">{blocks}</Pixels></Image></OME>'
    )


def write_pages(path, pages, description):
    tifffile.imwrite(path, pages, photometric="minisblack", description=description, metadata=None)


def pages_by_libtiff(path):
    return imagecodecs.tiff_decode(path.read_bytes(), index=None)


def test_ome_pages_in_any_order_stay_in_place(tmp_path):
    pages = np.stack([np.full((8, 9), 10 * c + z, "u1") for c, z in PLACES])
    write_pages(path := tmp_path / "a.ome.tif", pages, ome_xml(PLACES))
    image = ibdca.read_image(path)
    assert (image.axes, image.pixels[..., 0, 0].tolist()) == ("ZCYX", [[0, 10], [1, 11], [2, 12]])
    copy = resave(path, change=lambda pixels: pixels + 1)
    assert np.array_equal(pages_by_libtiff(copy), pages + 1)
    assert np.array_equal(tifffile.imread(copy), image.pixels + 1)


def test_an_acquisition_that_was_stopped_early_is_not_damaged(tmp_path):
    places, pages = [(0, 0), (1, 0), (0, 1), (1, 1)], noise(4, 8, 9)
    write_pages(path := tmp_path / "a.ome.tif", pages, xml := ome_xml(places, size_z=50))
    image = ibdca.read_image(path)
    assert image.axes == "ZCYX" and np.array_equal(image.pixels.reshape(pages.shape), pages)
    with tifffile.TiffFile(resave(path)) as copy:
        assert copy.ome_metadata == xml


def write_micro_manager(path, pages, places, **summary):
    """tifffile writes the pages. The index and the header that Micro-Manager adds come after."""
    with tifffile.TiffWriter(path) as tiff:
        text = json.dumps({"MicroManagerVersion": "2.0", "Prefix": "a", **summary}).encode()
        tiff.filehandle.write(bytes(32) + text + bytes(len(text) % 2))
        for page in pages:
            tiff.write(page, metadata=None, extratags=[(51123, "s", 0, '{"Camera": "a"}', True)])
    with tifffile.TiffFile(path, is_mmstack=False) as tiff:
        index = np.column_stack([places, [page.offset for page in tiff.pages]]).astype("<u4")
    data = bytearray(path.read_bytes())
    data[8:40] = struct.pack("<8I", 54773648, len(data), 0, 0, 0, 0, 2355492, len(text))
    path.write_bytes(data + struct.pack("<II", 3453623, len(index)) + index.tobytes())


@pytest.mark.parametrize(("count", "axes", "frames"), [(6, "CZYX", (2, 3)), (5, "CYX", (5,))])
def test_micro_manager_is_read_alone_and_in_its_order(tmp_path, count, axes, frames):
    pages = noise(count, 8, 9)
    for position in range(2):
        places = [(c, z, 0, position) for c in range(2) for z in range(3)][:count]
        path = tmp_path / f"a_MMStack_Pos{position}.ome.tif"
        write_micro_manager(path, pages, places, Channels=2, Slices=3, Frames=1, Positions=2)
    image = ibdca.read_image(path)
    assert (image.axes, image.pixels.shape[:-2]) == (axes, frames)
    assert np.array_equal(pages_by_libtiff(resave(path)), pages)
    assert "Micro-Manager" in losses(path, ".tif")


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, 1),
        ({"compression": "lzw", "predictor": True}, 5),
        ({"compression": "packbits", "imagej": True}, 32773),
        ({"compression": "zstd", "ome": True}, 50000),
        ({"compression": "png"}, 8),
    ],
)
def test_compression_is_kept_or_becomes_deflate(tmp_path, options, kept):
    tifffile.imwrite(path := tmp_path / "a.tif", stack := noise(2, 8, 9, dtype="u2"), **options)
    with tifffile.TiffFile(copy := resave(path)) as tiff:
        assert [page.compression for page in tiff.pages] == [kept, kept]
        assert tiff.pages[0].predictor == 1 + ("predictor" in options)
    assert np.array_equal(pages_by_libtiff(copy), stack)


def test_narrow_samples_stay_narrow_and_compressed(tmp_path):
    values = noise(8, 10, top=16)
    strip = imagecodecs.lzw_encode(values[:, ::2] << 4 | values[:, 1::2])
    tifffile.imwrite(
        path := tmp_path / "a.tif", iter([strip]), shape=(8, 10), dtype="u1", compression="lzw"
    )
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[0].tags[258].overwrite(4)
    with Image.open(resave(path)) as copy:
        assert (copy.info["compression"], copy.tag_v2[258]) == ("tiff_lzw", (4,))
        assert np.array_equal(copy, values * 17)


def test_an_unknown_compression_is_unsupported_and_not_damage(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", GREY)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[0].tags[259].overwrite(32809)
    with pytest.raises(ibdca.InputError, match="THUNDERSCAN, is unsupported"):
        ibdca.read_image(path)


@pytest.mark.parametrize("suffix", [".tif", ".png", ".bmp"])
@pytest.mark.parametrize("ramp", [np.arange(256), 255 - np.arange(256)], ids=["rising", "falling"])
def test_a_grey_palette_gives_grey(tmp_path, suffix, ramp):
    picture = Image.fromarray(GREY).convert("P")
    picture.putpalette(np.repeat(ramp, 3).tolist())
    picture.save(path := tmp_path / f"a{suffix}")
    with Image.open(resave(path)) as copy:
        assert copy.mode == "L" and np.array_equal(copy, ramp[GREY])


def test_a_16_bit_grey_ramp_keeps_every_bit(tmp_path):
    values, ramp = noise(8, 9, dtype="u2"), np.tile(np.arange(65536, dtype="u2"), (3, 1))
    tifffile.imwrite(tmp_path / "a.tif", values, colormap=ramp)
    assert np.array_equal(tifffile.imread(resave(tmp_path / "a.tif")), values)


@pytest.mark.parametrize(
    "values", [GREY, GREY.astype("i2"), GREY * np.float32(1e-9)], ids=["u1", "i2", "f4"]
)
def test_min_is_white_keeps_its_measured_values(tmp_path, values):
    tifffile.imwrite(path := tmp_path / "a.tif", values, photometric="miniswhite")
    for suffix, read in {".tif": tifffile.imread, ".fits": fits.getdata, ".npy": np.load}.items():
        assert np.array_equal(read(resave(path, suffix)), values)
    assert "inverted" in losses(path, ".png")


@pytest.mark.parametrize("suffix", [".tif", ".png", ".jpg"])
def test_a_quarter_turn_swaps_the_resolution(tmp_path, suffix):
    exif = Image.Exif()
    exif[274] = 6
    if suffix == ".tif":
        turn = [(274, 3, 1, 6, True)]
        tifffile.imwrite(tmp_path / "a.tif", GREY, resolution=(100, 200), extratags=turn)
    else:
        Image.fromarray(GREY).save(tmp_path / f"a{suffix}", dpi=(100, 200), exif=exif)
    for target in (".tif", ".png"):
        with Image.open(resave(tmp_path / f"a{suffix}", target)) as copy:
            assert copy.size == (8, 9)
            assert tuple(map(float, copy.info["dpi"])) == pytest.approx((200, 100), abs=0.1)
