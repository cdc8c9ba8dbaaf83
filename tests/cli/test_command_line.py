import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import ibdca
import truth
from ibdca.batch.planning import output_names


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    for seed, name in enumerate(["a.png", "=b.tif", "c.jpg"]):
        Image.fromarray(truth.speckled(40, seed)).save(tmp_path / "in" / name)
    (tmp_path / "in" / "notes.txt").write_text("no image")
    return tmp_path / "in"


def test_one_file_gives_the_librarys_pixels_and_scores(cli, folder, tmp_path):
    Image.fromarray(truth.photograph(40)).save(tmp_path / "clean.png")
    options = (
        "--method",
        "dca",
        "--preset",
        "paper-3",
        "--gamma",
        4,
        "--reference",
        tmp_path / "clean.png",
        "--json",
    )
    status, out, _ = cli("denoise", folder / "a.png", "-o", tmp_path / "out.png", *options)
    expected, report = ibdca.denoise(truth.speckled(40), "dca", "paper-3", gamma=4), json.loads(out)
    assert (status, report["iterations"], report["parameters"]) == (
        0,
        expected.iterations,
        expected.parameters,
    )
    assert report["psnr"] == pytest.approx(truth.psnr(expected.image, truth.photograph(40)))
    assert np.array_equal(Image.open(tmp_path / "out.png"), expected.image.round().clip(0, 255))


def test_it_never_imports_qt(folder, tmp_path):
    script = (
        "import sys; from ibdca.cli import main; main(); assert not"
        " {'PySide6', 'pyqtgraph'} & set(sys.modules)"
    )
    command = [
        sys.executable,
        "-c",
        script,
        "denoise",
        folder / "a.png",
        "-o",
        tmp_path / "out.png",
    ]
    assert subprocess.run(command).returncode == 0
    assert (tmp_path / "out.png").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--beta", "2"], "beta must be a number strictly between 0 and 1"),
        (["--mu", "nan"], "mu must be a number"),
        (["--mu", "x"], "--mu: invalid float"),
        (["--preset", "nope"], "preset must be one of auto"),
        (["--reference", "sample:coins"], "the reference has shape"),
        (["--part", "3"], "there is no part 3"),
        (["-o", "out.xyz"], "must end in one of"),
    ],
)
def test_a_bad_option_is_one_line(cli, folder, tmp_path, options, cause):
    status, _, error = cli("denoise", folder / "a.png", "-o", tmp_path / "out.png", *options)
    assert status and cause in error and error.count("\n") == 1
    assert not (tmp_path / "out.png").exists()


def test_inputs_and_existing_files_are_replaced_only_on_request(cli, folder):
    before = (folder / "a.png").read_bytes()
    assert "--overwrite" in cli("denoise", folder / "a.png", "-o", folder / "a.png")[2]
    assert "also an input" in cli("denoise", folder, "-o", folder)[2]
    assert (folder / "a.png").read_bytes() == before
    assert cli("denoise", folder, "-o", folder, "--overwrite")[0] == 0
    assert (folder / "a.png").read_bytes() != before


def test_a_bad_file_does_not_stop_a_batch(cli, folder, tmp_path, monkeypatch):
    (folder / "b.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    monkeypatch.chdir(folder)
    status, _, error = cli("denoise", ".", "-o", tmp_path / "out", "--report", tmp_path / "r.csv")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert {row["input"]: row["status"] for row in rows} == {
        "'=b.tif": "done",
        "a.png": "done",
        "b.png": "failed",
        "c.jpg": "done",
    }
    assert (status, error) == (1, "ibdca: b.png: the file is truncated\n")


NAMES = st.builds(
    "{}/{}{}".format,
    st.sampled_from(["p", "q", "q/p"]),
    st.sampled_from(["a", "A", "a-p-png"]),
    st.sampled_from([".png", ".tif", ".ome.tif", ""]),
)


@given(st.lists(NAMES, unique=True, min_size=1), st.sampled_from([None, ".tif"]))
def test_two_inputs_never_share_an_output_whatever_their_order(names, suffix):
    sources = [Path(name) for name in names]
    outputs = output_names(sources, suffix)
    assert len({output.casefold() for output in outputs}) == len(sources)
    assert output_names(sources[::-1], suffix) == outputs[::-1]


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cli, tmp_path):
    from distributed import Client, LocalCluster

    (tmp_path / "in").mkdir()
    for seed in range(10):
        tifffile.imwrite(tmp_path / "in" / f"{seed}.tif", np.stack([truth.speckled(200, seed)] * 6))
    assert cli("denoise", tmp_path / "in", "-o", tmp_path / "local", "--preset", "paper-3")[0] == 0
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        worker = [
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--no-nanny",
            "--nthreads=1",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        processes = [
            subprocess.Popen([sys.executable, *worker], stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=60)
            command = [
                "-m",
                "ibdca",
                "denoise",
                "in",
                "-o",
                "remote",
                "--preset",
                "paper-3",
                "--scheduler",
                address,
            ]
            processes.append(batch := subprocess.Popen([sys.executable, *command], cwd=tmp_path))
            while len(list(tmp_path.glob("remote/.*.part"))) < 2:
                assert batch.poll() is None, "both workers should be seen at work"
                time.sleep(0.002)
            processes[0].kill()
            assert batch.wait(120) == 0
        finally:
            for process in processes:
                process.kill()
                process.wait()
    local, remote = (
        {p.name: p.read_bytes() for p in (tmp_path / name).iterdir()}
        for name in ("local", "remote")
    )
    assert remote == local


def test_neighbouring_files_on_a_cluster(cli, tmp_path, monkeypatch):
    from distributed import LocalCluster

    for seed in range(5):
        frame = np.random.default_rng(seed).poisson(400, (64, 64)).astype(np.uint16)
        frame[10 * seed + 5 : 10 * seed + 9, 20:24] += 3000
        (tmp_path / "in").mkdir(exist_ok=True)
        tifffile.imwrite(tmp_path / "in" / f"{seed}.tif", frame)
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        monkeypatch.chdir(tmp_path)
        flags = "--neighbours", 2, "--outliers-only", "--scheduler", cluster.scheduler_address
        assert cli("denoise", "in", "-o", "out", *flags)[0] == 0
    assert max(tifffile.imread(f"out/{seed}.tif").max() for seed in range(5)) < 550
