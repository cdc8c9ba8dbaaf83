"""Windows, containers, and machines whose disks or clusters let us down."""

import importlib.util
import os
import shutil
import subprocess
import sys
import types
from pathlib import Path

import psutil
import pytest

import truth
from ibdca import memory
from ibdca.batch import cluster
from ibdca.exports import snippets
from ibdca.exports.tables import csv_text, latex_text
from ibdca.imaging.settings import Settings
from ibdca.stored.presets import load_preset, save_preset, saved_names


@pytest.mark.parametrize(
    "suffix",
    [".tif", ".fits", ".fits.gz", ".bmp", ".gif", ".png", ".pgm", ".npy", ".h5", ".mrc", ".dcm"],
)
def test_saving_in_place_closes_the_original_first(cli, tmp_path, monkeypatch, suffix):
    path, replace = tmp_path / f"a{suffix}", os.replace
    if suffix == ".dcm":
        truth.write_dicom(path, truth.speckled(40))
    else:
        cli("denoise", "sample:squares", "-o", path)

    def like_windows(source, target):
        if str(target) in [file.path for file in psutil.Process().open_files()]:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", like_windows)
    assert cli("denoise", path, "-o", path, "--overwrite")[0] == 0


@pytest.mark.parametrize(
    ("name", "start"),
    [
        (r"C:\R&D\scan(1).tif", r'ibdca denoise "C:\R&D\scan(1).tif" -o b.tif'),
        (r"C:\a;b,c ^.tif", r'ibdca denoise "C:\a;b,c ^.tif" -o b.tif'),
        ("it's $5 %x%.tif", "& 'ibdca' 'denoise' 'it''s $5 %x%.tif' '-o'"),
    ],
)
def test_a_command_for_windows_is_quoted_for_its_shells(monkeypatch, name, start):
    monkeypatch.setattr(snippets, "os", types.SimpleNamespace(name="nt"))
    recipe = snippets.Recipe(name, 0, (), None, 255, Settings(), "b.tif")
    assert snippets.as_command(recipe).startswith(start)


def test_presets_whose_names_windows_would_confuse(config_folder):
    names = ["CON", "lab", "Lab", "LAB", "é", "É"]
    for number, name in enumerate(names, 1):
        save_preset(name, Settings(strength=number))
    files = {file.name.casefold() for file in (config_folder / "presets").iterdir()}
    assert (len(files), "con.json" in files, set(saved_names())) == (6, False, set(names))
    assert [load_preset(name).strength for name in names] == [1, 2, 3, 4, 5, 6]


def test_run_py_on_windows_sets_up_once_and_prefers_wheels(tmp_path, monkeypatch):
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(Path(__file__).parents[1] / name, tmp_path)
    spec = importlib.util.spec_from_file_location("run", tmp_path / "run.py")
    run, commands = importlib.util.module_from_spec(spec), []
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "os", types.SimpleNamespace(name="nt", fsencode=os.fsencode))
        spec.loader.exec_module(run)

    def succeeds(command, quiet=False):
        commands.append(command)
        (tmp_path / ".venv" / "Scripts").mkdir(parents=True, exist_ok=True)
        (tmp_path / ".venv" / "Scripts" / "python.exe").touch()
        return True

    run.succeeds = succeeds
    for _ in range(2):
        run.install_packages({"formats"})
    assert [command[2] for command in commands] == ["venv", "pip"]
    assert "--prefer-binary" in commands[1]


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": "5000",
                "job/memory.current": "3000",
                "job/memory.stat": "anon 9\nfile 100\n",
                "job/step/memory.max": "max",
            },
        ),
        (
            "4:memory:/docker/abc",
            {
                "memory/memory.limit_in_bytes": "5000",
                "memory/memory.usage_in_bytes": "3000",
                "memory/memory.stat": "total_cache 100\n",
            },
        ),
    ],
)
def test_free_memory_respects_a_container(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "own")
    assert memory.free_bytes() == 2100


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_a_kernel_cache_that_is_full_or_damaged_only_costs_time(tmp_path):
    def run(preamble=""):
        code = f"{preamble}\nfrom ibdca.kernels.rows import scratch; scratch(4)"
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.run([sys.executable, "-B", "-c", code], env=settings).returncode

    assert run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))") == 0
    assert run() == 0
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert run() == 0 and index.stat().st_size > 0


def test_a_cluster_with_no_worker_is_given_up_and_resumes_later(cli, tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 1)
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=0, protocol="tcp", **options) as local:
        words = ["denoise", "sample:squares", "-o", tmp_path, "--reference", "sample:squares"]
        words += ["--scheduler", local.scheduler_address]
        status, _, error = cli(*words)
        assert (status, "waiting for a worker" in error, "no live worker" in error) == (
            1,
            True,
            True,
        )
        monkeypatch.undo()
        local.scale(1)
        assert cli(*words)[1].endswith("1 done, 0 skipped, 0 failed\n")


def test_csv_is_marked_as_unicode_only_where_excel_needs_that():
    assert csv_text(["μ"], [[1]]).encode() == b"\xef\xbb\xbf\xce\xbc\r\n1\r\n"
    assert csv_text(["mu"], [[1]]) == "mu\r\n1\r\n"


EVERY_SIGN = [chr(code) for code in (*range(0x500), *range(0x2000, 0x2300), 0x56FE, 0x1F600)]


def test_latex_is_plain_ascii_whatever_the_name():
    assert latex_text(["Run"], [[sign] for sign in EVERY_SIGN]).isascii()
    assert r"\sigma" in (text := latex_text(["σ ≥ λ̄ 图 50%"], []))
    assert all(part in text for part in (r"\geq", r"\bar\lambda", "U+56FE", r"\%"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_any_run_name_compiles(tmp_path):
    table = latex_text(["Run"], [[f"{sign}a{sign}"] for sign in EVERY_SIGN])
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}\setbox0\hbox{{{table}}}a\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "t.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:].decode(errors="replace")
