"""Find best, against the library's own solves and a grid of them."""

import json

import numpy as np
import pytest
import tifffile

import ibdca
import truth
from ibdca.cli import main
from ibdca.stored.experiments import read_experiment
from ibdca.stored.presets import load_preset

CLEAN = truth.photograph(64).astype("f4")
NOISY = ibdca.add_noise(CLEAN, 9, data_range=255)
PAPER = ["--preset", "paper-3", "--data-range", "255"]


@pytest.fixture
def tune(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("clean.tif", CLEAN)
    tifffile.imwrite("noisy.tif", NOISY)

    def run(words):
        assert main(["tune", *words.split(), *PAPER, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def psnr(**values):
    return truth.psnr(ibdca.denoise(NOISY, preset="paper-3", data_range=255, **values).image, CLEAN)


def test_it_goes_far_from_a_bad_start_and_matches_a_grid(tune):
    found = tune("noisy.tif --vary mu --mu 1 --reference clean.tif -o best.json")
    assert found["score"] == pytest.approx(psnr(**found["best"]), abs=1e-3)
    assert found["score"] > max(psnr(mu=float(mu)) for mu in np.geomspace(4, 30, 25)) - 0.05
    assert load_preset("best.json").overrides == found["best"]


def test_it_improves_the_picture_without_seeing_the_clean_one(tune):
    found = tune("noisy.tif --vary mu --mu 1")
    assert found["measure"] == "hidden_loss" and psnr(**found["best"]) > psnr(mu=1) + 2


def test_rivals_are_tuned_for_speed_and_become_an_experiment(tune, tmp_path):
    found = tune(
        "clean.tif --add-noise 9 --seeds 2 --vary lambda-bar --lambda-bar 1.5 --goal speed"
        " --target 0.2 --methods dca ibdca -o race.toml"
    )
    ibdca_run, dca_run = found["methods"]
    assert ibdca_run["score"] < 0.7 * ibdca_run["start_score"] and dca_run["best"] == {}
    experiment = read_experiment(tmp_path / "race.toml")
    assert (experiment.seeds, experiment.target) == ((0, 1), 0.2)
    assert experiment.method[1].parameters == found["best"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--vary moo", "moo cannot be searched"),
        ("--vary mu --goal speed", "mu changes the picture"),
        ("--vary beta --method dca", "beta makes no difference to dca"),
        ("--vary mu --seeds 2", "--seeds needs --add-noise"),
    ],
)
def test_a_refusal_names_its_cause(tune, capsys, words, cause):
    assert main(["tune", "noisy.tif", *words.split()]) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("c", [1.83, 5])
def test_the_command_warns_of_a_stall_and_only_then(tune, capsys, c):
    main(["denoise", "noisy.tif", "-o", "o.tif", *PAPER, "--method", "dca", f"--c={c}", "--json"])
    report = json.loads(capsys.readouterr().out)
    is_noisy = truth.psnr(tifffile.imread("o.tif"), CLEAN) < 18
    assert ("stalled" in report["notes"]) == is_noisy == (c == 5)
    assert report["stop_reason"] == "converged" or not is_noisy
    main(["denoise", "noisy.tif", "-o", "p.tif", *PAPER, "--method", "DCA", f"--c={c}"])
    assert (", stalled, " in capsys.readouterr().out) == is_noisy
