import csv
import json
import re
import tomllib
from dataclasses import asdict
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
import pytest
from PIL import Image

import ibdca
import truth
from ibdca.stored.experiments import experiment_text, read_experiment
from ibdca.studies.images import experiment as running
from ibdca.studies.images import reproduce
from ibdca.studies.images.race import Track
from released import FIXTURES, assert_holds

PLUGIN = """
import ibdca

def on_ray(problem, x):
    while True:
        ray = problem.ray(x, [10, 5, 2.5, 1.25])
        fall = problem.alpha * ray.d_squared
        lam = next((t for t, phi in ray if phi <= min(ray.phi_y, ray.phi_x - t * fall)), 1)
        yield (x := ray.point(lam)), lam

def by_hand(problem, x):
    while True:
        yield (x := x + 1.5 * (problem.dca_point(x) - x))

ibdca.register_method("ray", on_ray)
ibdca.register_method("hand", by_hand, label="50%_hand")
"""
FILE = """
version = 1
images = ["a.png", "b.png"]
model = "speckle"
seeds = [3, 5]
repeats = 1
stop = { max_iter = 40 }
noise = [{ scale = 4, parameters = { mu = 250 } }, { scale = 20 }]
method = [{ name = "ibdca", parameters = { floor = 25 } }, { name = "ray" }, { name = "hand" }]
"""
COMMAND = ("reproduce", "--experiment", "e.toml", "--plugin", "mine.py", "-o", "out")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, pixels in (("a", truth.photograph(32)), ("b", truth.photograph(40)[::-1])):
        Image.fromarray(np.uint8(pixels)).save(f"{name}.png")
    Path("mine.py").write_text(PLUGIN)
    Path("e.toml").write_text(FILE.replace("floor = 25", "floor = 30"))
    # Drawing is slow, and the window's test of experiments does it.
    for name in ("save_figures", "save_image_figure"):
        monkeypatch.setattr(reproduce, name, lambda *_: None)


def seed_rows():
    return list(csv.DictReader(Path("out/seeds.csv").read_text("utf-8-sig").splitlines()))


def test_a_version_1_experiment_opens_whole_and_means_the_same(tmp_path):
    path = FIXTURES / "experiment-version-1.toml"
    experiment, stored = read_experiment(path), tomllib.loads(path.read_text())
    assert experiment.images == (str(FIXTURES / "clean.png"), "sample:squares")
    assert_holds(asdict(experiment), {k: stored[k] for k in list(stored)[3:]})
    assert tomllib.loads(experiment_text(experiment, FIXTURES))["images"] == stored["images"]
    settings = experiment.settings_for(experiment.noise[1], experiment.method[1])
    assert (settings.preset, settings.strength, str(settings.blur)) == (
        "paper-5",
        2,
        "gaussian:0.8",
    )
    assert settings.overrides == {"mu": 18, "beta": 0.4, "lambda_bar": 2, **stored["stop"]}
    assert [str(experiment.noise_at(level)) for level in experiment.noise] == [
        "Cauchy noise, scale 5, blur gaussian:0.8",
        "Gaussian noise, σ 12, blur motion:3,30",
    ]


def test_the_tables_hold_what_denoise_gives(cli):
    status, out, _ = cli(*COMMAND, "--json")
    rows, clean = seed_rows(), np.array(Image.open("a.png"))
    assert status == 0 and len(rows) == 2 * 2 * 2 * 3
    noisy = ibdca.add_noise(clean, 4, seed=5, kind="speckle")
    result = ibdca.denoise(noisy, model="speckle", mu=250, max_iter=40, data_range=255).image
    psnr = 10 * np.log10(255**2 / np.mean((result - clean) ** 2))
    assert (rows[3]["Seed"], float(rows[3]["PSNR (dB)"])) == ("5", pytest.approx(psnr, abs=1e-3))
    # The plug-in on the fast line search is IBDCA, step for step and count for count.
    same = ("Energy", "Iterations", "Evaluations to target", "Time comparable")
    assert [rows[0][key] for key in same] == [rows[1][key] for key in same]
    assert [row["time_comparable"] for row in json.loads(out)[:3]] == [True, True, False]

    table = Path("out/table.tex").read_text()
    cells = re.search("Average & (.*)", table)[1].split("&")
    of_first = [row for row in rows if row["Noise"] == "speckle-4"]
    by_seed = [
        [fmean(float(row["PSNR (dB)"]) for row in of_first[at::6]) for at in (n, n + 3)]
        for n in range(3)
    ]
    best = max(round(fmean(own), 2) for own in by_seed)
    for own, mean, deviation in zip(by_seed, cells[::2], cells[1::2], strict=True):
        assert f"{fmean(own):.2f}" in mean and f"{stdev(own):.2f}" in deviation
        assert ("fontseries" in mean) == (round(fmean(own), 2) == best)
    assert r"50\%\_hand" in table and "~=~250" in table and "at most 40 iterations" in table
    assert Path("out/costs.tex").read_text().count("its time is not ranked") == 1


def test_a_rerun_does_only_what_is_missing(cli, monkeypatch):
    cli(*COMMAND)
    before, raced, race = seed_rows(), [], running._race
    monkeypatch.setattr(running, "_race", lambda *given: raced.append(given) or race(*given))
    lost, damaged, *_ = Path("out/races").iterdir()
    lost.unlink()
    damaged.write_bytes(b"half")
    assert cli(*COMMAND)[0] == 0 and len(raced) == 2
    assert sum(a == b for a, b in zip(before, seed_rows(), strict=True)) == len(before) - 6
    Path("e.toml").write_text(FILE)
    assert "already exists" in cli(*COMMAND)[2] and len(raced) == 2


def test_the_time_is_the_median_of_the_timings(cli, monkeypatch):
    clocks, again = iter([100.0, 7.0]), Track.timed_again
    monkeypatch.setattr(Track, "timed_again", lambda t: [next(clocks)] * len(list(again(t))))
    Path("e.toml").write_text('version=1\nimages=["a.png"]\nseeds=[0]\nmethod=[{name="dca"}]')
    assert json.loads(cli(*COMMAND, "--json")[1])[0]["seconds"] == 7


def test_a_cluster_gives_the_same_runs(cli):
    distributed = pytest.importorskip("distributed")
    Path("e.toml").write_text(FILE.replace("[3, 5]", "[3]"))
    cli(*COMMAND)
    local = [row["Energy"] for row in seed_rows()]
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(processes=False, **options) as cluster:
        assert cli(*COMMAND, "--overwrite", "--scheduler", cluster.scheduler_address)[0] == 0
    assert [row["Energy"] for row in seed_rows()] == local


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("version = 1", "version = 2", "newer IBDCA"),
        ("version = 1", 'version = 1\nplugin = "mine.py"', "unknown entry 'plugin'"),
        ('"hand"', '"absent"', "load that first"),
        ("floor", "flour", "no parameter 'flour'"),
        ("scale = 4", 'name = "../up"', "a noise's name"),
        ("scale = 4", "scale = 0", "noise scale must be"),
        ("[3, 5]", "[3, 3]", "none twice"),
        ("b.png", "c.png", "c.png"),
        ("seeds =", "seeds", "line 5"),
    ],
)
def test_a_bad_experiment_is_refused_before_any_work(cli, old, new, cause):
    Path("e.toml").write_text(FILE.replace(old, new))
    status, _, error = cli(*COMMAND)
    assert status == 1 and "e.toml" in error and cause in error and not Path("out").exists()
