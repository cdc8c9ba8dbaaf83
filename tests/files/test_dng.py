"""DNG's ways of storing a raw frame."""

import imagecodecs
import numpy as np
import pytest
import tifffile

import ibdca
from resaving import losses, noise, resave

VERSION = [(50706, 1, 4, b"\1\4\0\0")]
RAW = noise(21, 26, dtype="u2", top=4096)


def write_raw(path, values, first_tags, tags=(), cell=((0, 1), (1, 2)), big=False, **options):
    pattern = [(33421, 3, 2, np.shape(cell)), (33422, 1, np.size(cell), bytes(sum(cell, ())))]
    with tifffile.TiffWriter(path, bigtiff=big) as tiff:
        tiff.write(noise(4, 5, 3), subfiletype=1, subifds=1, metadata=None, extratags=first_tags)
        tiff.write(values, photometric="cfa", metadata=None, extratags=[*pattern, *tags], **options)


@pytest.mark.parametrize("orientation, turns", [(1, 0), (6, -1), (3, 2)])
def test_a_dng_opens_as_its_raw_mosaic(tmp_path, orientation, turns):
    colours = np.tile([[1, 0], [2, 1]], (8, 8))[:15].astype("u2")
    first = [*VERSION, (274, 3, 1, orientation)]
    tags = [(50829, 3, 4, (0, 1, 15, 16)), (50712, 3, 3, (100, 200, 300)), (50714, 5, 1, (129, 2))]
    write_raw(path := tmp_path / "a.tif", colours, first, tags)
    image = ibdca.read_image(path)
    assert np.array_equal(image.pixels, np.rot90(colours, turns) * 100 + 100)
    seen = "".join("RGB"[value // 100 - 1] for value in image.pixels[:2, :2].ravel())
    assert image.mosaic == seen == ibdca.read_image(resave(path)).mosaic
    assert "64.5" in image.notices[0] and "black level" in losses(path, ".tif")


@pytest.mark.parametrize("name, words", [("a.nef", "NEF"), ("a.tif", "camera's own raw")])
def test_a_cameras_raw_never_opens_as_its_thumbnail(tmp_path, name, words):
    write_raw(tmp_path / name, noise(8, 8), [])
    with pytest.raises(ibdca.InputError, match=f"{words}.*convert it to DNG"):
        ibdca.read_image(tmp_path / name)


@pytest.mark.parametrize("rows, columns", [(2, 1), (2, 2), (3, 4)])
def test_interleaved_rows_and_columns_go_back_to_their_places(tmp_path, rows, columns):
    fields = np.block([[RAW[i::rows, j::columns] for j in range(columns)] for i in range(rows)])
    tags = [(50975, 3, 1, rows), (52547, 3, 1, columns)]
    write_raw(tmp_path / "a.dng", fields, VERSION, tags, compression="jpegxl", big=columns > 2)
    assert np.array_equal(ibdca.read_image(tmp_path / "a.dng").pixels, RAW)


def test_lossless_jpeg_tiles_may_hold_two_sites_as_two_components(tmp_path):
    options = {"lossless": True, "colorspace": "unknown", "outcolorspace": "unknown"}
    halves = np.vsplit(np.pad(RAW, ((0, 11), (0, 6))).reshape(32, 16, 2), 2)
    tiles = (imagecodecs.jpeg8_encode(half, bitspersample=12, **options) for half in halves)
    layout = {"shape": RAW.shape, "dtype": "u2", "tile": (16, 32), "compression": 7}
    write_raw(tmp_path / "a.dng", tiles, VERSION, compressionargs={"lossless": True}, **layout)
    assert np.array_equal(ibdca.read_image(tmp_path / "a.dng").pixels, RAW)


def test_covered_and_transparent_pixels_are_not_data(tmp_path):
    write_raw(path := tmp_path / "a.dng", RAW, VERSION, [(50829, 3, 4, (2, 4, 20, 26))])
    opacity, hidden = np.full(RAW.shape, 9, "u1"), np.ones(RAW.shape, bool)
    hidden[2:20, 4:], hidden[7, 7], opacity[7, 7] = False, True, 0
    with tifffile.TiffWriter(path, append="force") as tiff:
        tiff.write(opacity, metadata=None, subfiletype=1)
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages[1].tags[254].overwrite(4)
    assert np.array_equal(ibdca.read_image(path).invalid, hidden)
    assert "no data, by its active area and its transparency mask" in losses(path, ".tif")


def test_an_oblong_cell_is_a_mosaic_too(tmp_path):
    write_raw(tmp_path / "a.dng", RAW, VERSION, cell=((0, 1, 2, 1), (2, 1, 0, 1)))
    assert ibdca.read_image(tmp_path / "a.dng").mosaic == "RGBGBGRG" * 2


@pytest.mark.parametrize(
    "first, tags, words",
    [([(50707, 1, 4, b"\2\0\0\0")], [], "2.0"), ([], [(50974, 3, 2, (2, 2))], "sub-tile")],
)
def test_what_would_be_misread_is_refused(tmp_path, first, tags, words):
    write_raw(tmp_path / "a.dng", RAW, VERSION + first, tags)
    with pytest.raises(ibdca.InputError, match=f"{words}.*unsupported"):
        ibdca.read_image(tmp_path / "a.dng")
