import contextlib
import errno
import gzip
import io
import os
import struct
import subprocess
import sys
import tracemalloc
import zlib
from itertools import product

import h5py
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import ibdca
import truth
from ibdca import memory
from ibdca.batch.task import Task, run_task
from ibdca.exports.animation import save_gif
from ibdca.exports.figure_export import save_figures
from ibdca.exports.figures import Figure, Series
from ibdca.files.atomic import write_text
from ibdca.files.formats.base import Plane
from ibdca.files.formats.overflow import OverflowFile
from ibdca.files.images import header_for
from ibdca.files.saving import save_image
from ibdca.imaging.settings import Settings
from ibdca.style import Style

SUFFIXES = [".png", ".tif", ".jpg", ".webp", ".bmp", ".gif", ".pgm", ".fits", ".npy"]
SUFFIXES += [".fits.gz", ".fits.fz", ".h5", ".mrc", ".jp2", ".tga", ".pcx"]
posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")


def good_file(folder, suffix):
    path, pixels = folder / f"good{suffix}", truth.speckled(80)
    if suffix == ".dcm":
        return truth.write_dicom(path, pixels)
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
@pytest.mark.parametrize("kept", [0.05, 0.5])
def test_a_truncated_file_is_refused_by_name(tmp_path, suffix, kept):
    path = good_file(tmp_path, suffix)
    path.write_bytes(path.read_bytes()[: max(int(path.stat().st_size * kept), 24)])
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
    ("contents", "cause"),
    [
        (b"", "is empty"),
        (b"hello", "unsupported, or it is not an image. IBDCA reads BMP, CZI, DICOM"),
        (None, "no such file"),
    ],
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
    if suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.create_dataset("data", (60000, 60000), "u1", chunks=(10, 10))
        return path
    if suffix == ".dcm":
        return truth.write_dicom(path, truth.speckled(8), Rows=60000, Columns=60000)
    if suffix == ".fits.gz":
        contents = gzip.compress(gzip.decompress(contents).replace(b"   80", b"60000", 2))
    elif suffix == ".mrc":
        contents[:8] = struct.pack("<II", 60000, 60000)
    elif suffix == ".png":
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


@pytest.mark.parametrize(
    "suffix", [".png", ".tif", ".jpg", ".pgm", ".npy", ".fits", ".fits.gz", ".h5", ".mrc", ".dcm"]
)
def test_an_enormous_header_is_refused_before_the_rest_is_read(tmp_path, suffix):
    path = enormous(tmp_path, suffix)
    os.truncate(path, 1 << 28 if suffix in (".png", ".pgm", ".jpg") else path.stat().st_size)
    tracemalloc.start()
    with pytest.raises(ibdca.InputError, match="200 megapixels"):
        ibdca.read_image(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 26


def test_a_job_that_cannot_fit_is_refused_first(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 10**8)
    with pytest.raises(
        ibdca.InputError, match=r"needs 0\.22 GB of memory, and only 0\.10 GB is free"
    ):
        ibdca.denoise(np.zeros((2000, 2000), np.uint8))


def test_sharpening_is_refused_where_only_denoising_fits(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 10**8)
    image = np.zeros((1300, 1300), np.uint8)
    assert not ibdca.denoise(image).image.any()
    with pytest.raises(ibdca.InputError, match=r"sharpening this image needs 0\.19 GB"):
        ibdca.denoise(image, blur="gaussian:1")


@contextlib.contextmanager
def room_for(size):
    """The system cuts a write short at this size, as it does on a full disk."""
    import resource

    old = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, old[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, old)


@posix
@pytest.mark.parametrize("suffix", [*SUFFIXES, ".dcm"])
def test_a_disk_that_fills_at_any_point_leaves_the_original(tmp_path, suffix):
    path = good_file(tmp_path, suffix)
    before, task = path.read_bytes(), Task(path, path, Settings(), overwrite=True)
    run_task(task)
    size = path.stat().st_size
    path.write_bytes(before)
    for room in (0, size // 2, size - 300, size - 1):
        with (
            pytest.raises(ibdca.InputError, match=": cannot write: file too large"),
            room_for(room),
        ):
            run_task(task)
        assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


@posix
def test_a_disk_that_fills_under_hdf5_does_not_crash_the_exit(tmp_path):
    source = good_file(tmp_path, ".h5")
    size = source.stat().st_size
    script = f"""for room in range(0, {size}, {size // 9}):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, -1))
    assert main() == 1"""
    ended = in_subprocess(script, "denoise", source, "-o", tmp_path / "out.h5")
    assert ended.returncode == 1 and "Traceback" not in ended.stderr
    assert list(tmp_path.iterdir()) == [source]


@posix
@given(st.lists(st.tuples(st.integers(0, 300), st.binary(max_size=80))), st.integers(0, 300))
def test_an_overflowing_file_reads_back_what_was_written(tmp_path, writes, room):
    expected = io.BytesIO()
    with (tmp_path / "file").open("w+b") as file:
        stream = OverflowFile(file)
        with room_for(room):
            for (offset, data), target in product(writes, (stream, expected)):
                target.seek(offset)
                target.write(data or b"x")
        stream.seek(0)
        assert stream.read() == expected.getvalue()
        assert bool(stream.failure) == (len(expected.getvalue()) > room)


FIGURES = [Figure("a", "b", [Series("c", [1, 2], [3, 4], Style())])]
EXPORTS = {
    **{kind: lambda path: save_figures(path, FIGURES) for kind in (".pdf", ".svg", ".png")},
    ".gif": lambda path: save_gif(path, [Image.fromarray(truth.speckled())], 5),
    ".csv": lambda path: write_text(path, "a,b\n" * 99),
}


@posix
@pytest.mark.parametrize("suffix", EXPORTS)
def test_an_export_that_lacks_one_byte_leaves_the_old_one(tmp_path, suffix):
    EXPORTS[suffix](path := tmp_path / f"a{suffix}")
    size = path.stat().st_size
    path.write_text("old")
    with pytest.raises(ibdca.InputError, match="cannot write"), room_for(size - 1):
        EXPORTS[suffix](path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_disk_that_reports_only_when_synced(cli, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, _, error = cli("denoise", "sample:squares", "-o", tmp_path / "a.tif")
    assert (status, "the disk is full" in error, list(tmp_path.iterdir())) == (1, True, [])


@pytest.mark.parametrize("output", ["x" * 300 + ".tif", "x" * 300 + "/", "file/a.tif", "no/a.tif"])
@pytest.mark.parametrize("flag", ["-o", "--report"])
def test_a_bad_output_path_is_one_line(cli, tmp_path, monkeypatch, flag, output):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    words = (
        ["-o", output] if flag == "-o" else ["-o", "a.tif", flag, output.replace(".tif", ".csv")]
    )
    status, _, error = cli("denoise", "sample:squares", *words)
    assert (status, error.count("\n"), output[:3] in error) == (1, 1, True)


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
