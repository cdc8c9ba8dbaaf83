"""What JP2's boxes say of the samples. Pillow is the second writer and reader."""

import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import ibdca
from resaving import losses, noise, resave


@pytest.mark.parametrize("samples", [2, 4, 5])
@pytest.mark.parametrize("suffix", [".jp2", ".j2k"])
def test_a_sample_that_is_not_called_alpha_is_cleaned(cli, tmp_path, samples, suffix):
    values = np.random.default_rng(0).poisson(50, (32, 32, samples)).astype("u1")
    values[9, 9, -1] = 250
    data = imagecodecs.jpeg2k_encode(values, codecformat=suffix[1:], reversible=True, planar=False)
    (path := tmp_path / f"a{suffix}").write_bytes(data)
    assert np.array_equal(ibdca.read_image(path).pixels, values)
    assert cli("denoise", path, "-o", saved := tmp_path / f"b{suffix}", "--outliers-only")[0] == 0
    assert ibdca.read_image(saved).pixels[9, 9, -1] < 80


@pytest.mark.parametrize("mode", ["LA", "RGBA"])
def test_alpha_is_declared_in_boxes_and_its_loss_from_a_codestream_is_named(tmp_path, mode):
    Image.fromarray(values := noise(9, 11, len(mode))).save(path := tmp_path / "a.jp2")
    assert np.array_equal(ibdca.read_image(path).alpha, values[..., -1])
    saved = resave(path)
    definition = path.read_bytes().partition(b"cdef")[2][: 2 + 6 * len(mode)]
    assert b"cdef" + definition in saved.read_bytes()
    assert np.array_equal(Image.open(saved), values)
    assert "transparency" in losses(path, ".j2k") and not losses(path, ".jp2")


def test_alpha_may_come_first(tmp_path):
    Image.fromarray(values := noise(9, 11, 4)).save(path := tmp_path / "a.jp2")
    start, rest = path.read_bytes().split(b"cdef")
    channels = struct.pack(">13H", 4, 0, 1, 0, 1, 0, 1, 2, 0, 2, 3, 0, 3)
    path.write_bytes(start + b"cdef" + channels + rest[len(channels) :])
    image = ibdca.read_image(path)
    assert np.array_equal(image.pixels, values[..., 1:])
    assert np.array_equal(image.alpha, values[..., 0])


def test_the_opacity_of_the_only_colour_is_alpha(tmp_path):
    Image.fromarray(values := noise(9, 11, 2)).save(path := tmp_path / "a.jp2")
    for_all, for_grey = (struct.pack(">6H", 0, 0, 1, 1, 1, colour) for colour in (0, 1))
    start, rest = path.read_bytes().split(for_all)
    path.write_bytes(start + for_grey + rest)
    assert np.array_equal(ibdca.read_image(path).alpha, values[..., 1])


def test_lab_stays_lab_and_a_comments_loss_is_named(tmp_path):
    Image.fromarray(values := noise(9, 11, 3)).save(path := tmp_path / "a.jp2", comment="mine")
    rgb, lab = (b"colr\1\0\0" + space.to_bytes(4) for space in (16, 14))
    path.write_bytes(path.read_bytes().replace(rgb, lab))
    image = ibdca.read_image(path)
    assert np.array_equal(image.pixels, values) and "neither RGB" in image.notices[0]
    assert lab in resave(path).read_bytes()
    assert losses(path, ".png") == "its comment; its colour space"


def test_black_ink_is_not_alpha(tmp_path):
    inks = Image.frombytes("CMYK", (11, 9), noise(9, 11, 4).tobytes())
    inks.save(tmp_path / "a.jp2")
    image = ibdca.read_image(tmp_path / "a.jp2")
    assert image.alpha is None and "CMYK" in image.notices[0]
    np.testing.assert_allclose(image.pixels, inks.convert("RGB"), atol=1)


def test_the_resolution_the_profile_and_other_boxes_are_kept(tmp_path):
    profile = bytes(imagecodecs.cms_profile("adobergb"))
    options = {"resolution": (300, 72), "resolutionunit": "inch", "iccprofile": profile}
    tifffile.imwrite(tmp_path / "a.tif", values := noise(9, 11, 3), **options)
    path = resave(tmp_path / "a.tif", ".jp2").rename(tmp_path / "a.jp2")
    path.write_bytes(path.read_bytes() + (box := b"\0\0\0\x0cxml <a/>"))
    saved = resave(path)
    assert box in saved.read_bytes() and "XML" in losses(path, ".tif")
    with Image.open(saved) as picture:
        assert picture.info["dpi"] == pytest.approx((300, 72), 1e-3)
    with Image.open(resave(path, ".png")) as picture:
        assert picture.info["icc_profile"] == profile and np.array_equal(picture, values)


def test_a_tgas_padding_byte_hides_nothing(tmp_path):
    values = noise(9, 11, 4) * np.array([1, 1, 1, 0], "u1")
    Image.fromarray(values).save(path := tmp_path / "a.tga")
    assert ibdca.read_image(path).invalid.all()
    data = bytearray(path.read_bytes())
    data[17] &= 0xF0  # No bits of alpha.
    path.write_bytes(data)
    image = ibdca.read_image(path)
    assert image.invalid == () and np.array_equal(image.pixels, values[..., :3])
