"""Every public test file: against a second decoder, and through a whole denoise and save."""

import os
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from astropy.io import fits
from PIL import Image, ImageOps, ImageSequence, TiffImagePlugin

import ibdca
from ibdca.files.catalogue import lossless_suffix
from ibdca.files.images import open_image

DATA = Path(os.environ.get("IBDCA_TEST_DATA") or os.devnull)
FILES = sorted([*DATA.glob("formats/*/*"), *DATA.glob("real/*")]) or [None]
# Pillow cannot read these, or reads them wrongly, so libtiff does.
FOR_LIBTIFF = (
    "Rlogo",
    "float.tiff",
    "predictor3",
    "2c-8b-alpha",
    "planar-16",
    "planar_16",
    "IJ-LUT",
    "black-12",
)


def descriptive_tags(path):
    """By Pillow's parser. OME-XML is rewritten, and has tests of its own."""
    with path.open("rb") as file:
        start = file.read(16)
        tags = TiffImagePlugin.ImageFileDirectory_v2(start[: 16 if b"+" in start[:4] else 8])
        file.seek(tags.next)
        tags.load(file)
    codes = {269, 271, 272, 285, 297, 305, 306, 315, 33432, 50838, 50839}
    return {
        c: tags[c] for c in codes | ({270} if ".ome" not in path.name else set()) if tags.get(c)
    }


def pillow_frames(path, image):
    with path.open("rb") as file:
        for frame in ImageSequence.Iterator(Image.open(file)):
            frame = ImageOps.exif_transpose(frame)
            if image.channel_axis:
                yield np.asarray(frame.convert("RGBA"))[..., :3]
            elif frame.mode[0] in "IF" or (frame.mode == "P" and ".ome" in path.name):
                yield np.asarray(frame)
            else:
                yield np.asarray(frame.convert("LA"))[..., 0]


@pytest.mark.parametrize("path", FILES, ids=lambda path: path and path.name)
def test_it_matches_a_second_decoder(data, path):
    image = ibdca.read_image(path)
    if path.suffix == ".fits":
        assert np.array_equal(image.pixels, fits.getdata(path))
        return
    if any(part in path.name for part in FOR_LIBTIFF):
        theirs = imagecodecs.tiff_decode(path.read_bytes(), index=None)
        ours = image.pixels if image.alpha is None else np.dstack([image.pixels, image.alpha])
        planar = "planar" in path.name or "alpha" in path.name
        assert np.array_equal(
            ours.ravel(), (np.moveaxis(theirs, 0, -1) if planar else theirs).ravel()
        )
        return
    ours = image.pixels.reshape(-1, *image.pixels.shape[image.axes.index("Y") :])
    with open_image(path) as source:
        bits = source.header.bits or 8 * ours.itemsize
    frames = [f for f in pillow_frames(path, image) if image.parts == 1 or f.shape == ours[0].shape]
    for plane, theirs in zip(ours, frames, strict=True):
        # Pillow stretches narrow samples, and cuts 16-bit colour, to 8 bits.
        factor = 255 / (2**bits - 1) if theirs.dtype == np.uint8 else 1
        np.testing.assert_allclose(
            plane * factor,
            theirs,
            atol=1.01 if factor != 1 or "jpg" in path.name or "separated" in path.name else 0,
        )


@pytest.mark.parametrize("path", FILES, ids=lambda path: path and path.name)
def test_it_denoises_saves_and_reopens_as_the_same_kind(data, path, cli, tmp_path):
    with open_image(path) as source:
        before = source.header
    target = tmp_path / f"out{lossless_suffix(before, path.name)}"
    assert cli("denoise", path, "-o", target)[0] == 0
    with open_image(target) as source:
        after = source.header
    for name in ("dtype", "axes", "frames", "plane_shape", "bits", "icc"):
        assert getattr(after, name) == getattr(before, name)
    assert bool(after.exif) == bool(before.exif)
    assert after.dpi == pytest.approx(before.dpi, abs=0.02)
    if before.origin == "TIFF":
        had, kept = descriptive_tags(path), descriptive_tags(target)
        assert had.items() <= kept.items()
    original, copy = ibdca.read_image(path), ibdca.read_image(target)
    known = {"channel_axis": original.channel_axis, "invalid": original.invalid}
    expected = ibdca.denoise(original.pixels, **known).image
    assert np.array_equal(copy.alpha, original.alpha)
    errors = copy.pixels - expected.clip(copy.pixels.min(), copy.pixels.max()).astype(float)
    # Rounding that keeps sums may take the farther integer.
    assert np.abs(errors).max() <= 0.5 or (np.abs(errors).max() <= 1 and abs(errors.mean()) < 0.01)
