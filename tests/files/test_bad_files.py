import errno
import os
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import ibdca
import truth
from ibdca import memory
from ibdca.files.formats.base import Plane
from ibdca.files.images import header_for
from ibdca.files.saving import save_image

SUFFIXES = [".png", ".tif", ".jpg", ".webp", ".bmp", ".gif", ".pgm", ".fits", ".npy"]
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")


def good_file(folder, suffix):
    path, pixels = folder / f"good{suffix}", truth.speckled(80)
    save_image(path, header_for(pixels), [Plane(pixels)], overwrite=True)
    return path


def in_subprocess(preamble, *arguments):
    script = (
        "import os, resource, signal, sys\nfrom ibdca.cli import"
        f" main\n{preamble}\nsys.exit(main())"
    )
    return subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=120,
    )


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("kept", [0.003, 0.5])
def test_a_truncated_file_is_refused_by_name(tmp_path, suffix, kept):
    path = good_file(tmp_path, suffix)
    path.write_bytes(path.read_bytes()[: max(int(path.stat().st_size * kept), 12)])
    with pytest.raises(ibdca.InputError, match=f"good{suffix}: .*(truncated|damaged)"):
        ibdca.read_image(path)


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {"ome": True}, {}, {"metadata": None, "compression": "zlib"}]
)
def test_a_truncated_stack_never_loses_frames_in_silence(tmp_path, options):
    tifffile.imwrite(path := tmp_path / "a.tif", np.stack([truth.speckled(40)] * 6), **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(ibdca.InputError, match=r"truncated|missing"):
        ibdca.read_image(path)


@given(
    st.sampled_from(SUFFIXES),
    st.lists(st.tuples(st.integers(0, 250), st.integers(0, 255)), max_size=3),
)
def test_a_damaged_header_gives_pixels_or_a_clear_error(tmp_path, suffix, damage):
    path = good_file(tmp_path, suffix)
    contents = bytearray(path.read_bytes())
    for at, byte in damage:
        contents[at] = byte
    path.write_bytes(contents)
    try:
        assert ibdca.read_image(path).pixels.ndim >= 2
    except ibdca.InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("contents", "cause"), [(b"", "is empty"), (b"hello", "not an image"), (None, "no such file")]
)
def test_refusals_are_one_line_that_names_file_and_cause(cli, tmp_path, contents, cause):
    if contents is not None:
        (tmp_path / "in.png").write_bytes(contents)
    status, out, error = cli("denoise", tmp_path / "in.png", "-o", tmp_path / "out.png")
    assert (status, out, error.count("\n")) == (1, "", 1)
    assert "in.png" in error and cause in error


def enormous(folder, suffix):
    path = good_file(folder, suffix)
    contents = bytearray(path.read_bytes())
    if suffix == ".tif":
        with tifffile.TiffFile(path, mode="r+") as tiff:
            for tag in (256, 257):
                tiff.pages[0].tags[tag].overwrite(60000)
        return path
    if suffix == ".png":
        contents[16:24] = struct.pack(">II", 60000, 60000)
        contents[29:33] = struct.pack(">I", zlib.crc32(contents[12:29]))
    elif suffix == ".jpg":
        at = contents.index(b"\xff\xc0") + 5
        contents[at : at + 4] = struct.pack(">HH", 60000, 60000)
    else:
        old, new = {
            ".pgm": (b"80 80", b"60000 60000"),
            ".npy": (b"(80, 80), }      ", b"(60000, 60000), }"),
            ".fits": (b"   80", b"60000"),
        }[suffix]
        contents = contents.replace(old, new, 2)
    path.write_bytes(contents)
    return path


@posix
@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".pgm", ".npy", ".fits"])
def test_an_enormous_header_is_refused_under_a_2_gb_cap(tmp_path, suffix):
    cap = "resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))"
    done = in_subprocess(cap, "denoise", enormous(tmp_path, suffix), "-o", tmp_path / "out.tif")
    assert (done.returncode, "200 megapixels" in done.stderr) == (1, True), done.stderr


def test_a_job_that_cannot_fit_is_refused_first(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 10**8)
    with pytest.raises(
        ibdca.InputError, match=r"needs 0\.18 GB of memory, and only 0\.10 GB is free"
    ):
        ibdca.denoise(np.zeros((2000, 2000), np.uint8))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_the_old_file(cli, tmp_path, monkeypatch, suffix):
    target = good_file(tmp_path, suffix)
    before = target.read_bytes()

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, _, error = cli("denoise", "sample:squares", "-o", target, "--overwrite")
    assert (status, "the disk is full" in error) == (1, True)
    assert (list(tmp_path.iterdir()), target.read_bytes()) == ([target], before)


@posix
@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg"])
def test_a_write_that_the_system_cuts_short_leaves_nothing(tmp_path, suffix):
    ibdca.denoise(truth.speckled())  # The kernels must be cached before writing is limited.
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))"
    done = in_subprocess(limit, "denoise", "sample:camera", "-o", tmp_path / f"out{suffix}")
    assert (done.returncode, "cannot write" in done.stderr, list(tmp_path.iterdir())) == (
        1,
        True,
        [],
    )


@posix
def test_a_read_only_folder(tmp_path):
    tmp_path.chmod(0o555)
    # Root may write anywhere, until it gives up that capability.
    drop = (
        "import ctypes; ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(0x20080522, 0), bytes(24))"
    )
    done = in_subprocess(drop, "denoise", "sample:squares", "-o", tmp_path / "out.png")
    tmp_path.chmod(0o755)
    assert (done.returncode, done.stderr) == (
        1,
        f"ibdca: {tmp_path}/out.png: cannot write: permission denied\n",
    )


@posix
def test_a_kill_during_saving_leaves_no_half_file_and_a_rerun_completes(cli, tmp_path):
    for name in "abc":
        Image.fromarray(truth.speckled(40)).save(tmp_path / f"{name}.png")
    kill = (
        "calls = iter([lambda: 0, lambda: os.kill(os.getpid(), 9)]); os.fsync = lambda _:"
        " next(calls)()"
    )
    assert in_subprocess(kill, "denoise", tmp_path, "-o", tmp_path / "out").returncode == -9
    assert [path.name for path in (tmp_path / "out").glob("*.png")] == ["a.png"]
    assert cli("denoise", tmp_path, "-o", tmp_path / "out")[1].endswith(
        "2 done, 1 skipped, 0 failed\n"
    )
    assert sorted(os.listdir(tmp_path / "out")) == ["a.png", "b.png", "c.png"]  # noqa: PTH208
