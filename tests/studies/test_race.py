import json
import textwrap

import numpy as np
import pytest
from PIL import Image

import truth
from ibdca.algorithms.registry import METHODS
from ibdca.generators import exhaust
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.pipeline import clean
from ibdca.imaging.settings import Settings
from ibdca.studies.images.race import Race
from ibdca.studies.images.sweep import most_detailed_place


@pytest.mark.parametrize("budget", [0, 200_000, 10**8])
@pytest.mark.parametrize("preset", ["paper-3", "best"])
def test_any_iterate_comes_back_bit_for_bit_within_the_budget(preset, budget):
    scene, limit = measure(make_frame(truth.speckled(40))), {"max_iter": 25}
    race = Race(scene, Settings(preset=preset, overrides=limit), list(METHODS), budget)
    for _ in race.events():
        assert sum(track.history.bytes for track in race.tracks.values()) <= budget
    for method, track in race.tracks.items():
        straight, settings = [], Settings(method, preset, overrides=limit)
        finished = exhaust(clean(scene, settings), straight.append).planes
        pictures = [*(progress.picture() for progress in straight[:-1]), finished]
        assert track.last == len(straight)
        for position in np.random.default_rng(0).permutation(len(straight))[:8] + 1:
            assert np.array_equal(exhaust(track.picture(position)), pictures[position - 1])
            view = exhaust(track.view_step(position))
            assert (view and view.record) == straight[position - 1].record


def test_reproduce_takes_any_methods_writes_its_results_and_replaces_nothing(cli, tmp_path):
    Image.fromarray(truth.photograph(48)).save(tmp_path / "a.png")
    plugin = """
        import ibdca
        def mine(problem, x, reach):
            while True:
                y = problem.dca_point(x)
                yield (x := y + (reach - 1) * (y - x))
        ibdca.register_method("mine", mine, parameters={"reach": (1.5, 1, 2)})
    """
    (tmp_path / "mine.py").write_text(textwrap.dedent(plugin))
    arguments = ["reproduce", tmp_path / "a.png", "-o", tmp_path / "out", "--seeds", 1, "--json"]
    arguments += ["--plugin", tmp_path / "mine.py", "--methods", "mine", "dca", "ibdca"]
    assert "no chosen plug-in has the parameter 'rich'" in cli(*arguments, "--set", "rich=1")[2]
    mine, dca, *_ = rows = json.loads(cli(*arguments, "--set", "reach=1")[1])
    assert (mine["method"], mine["stalled"]) == ("mine", False)
    assert (mine["parameters"], dca["parameters"]) == ("reach = 1", "")
    assert mine["target_energy"] == pytest.approx(max(row["energy"] for row in rows[:3]))
    costs = (tmp_path / "out" / "costs.tex").read_text()
    assert "Target energy" in costs and "reach = 1" in costs
    for key in ("psnr", "target_iterations", "target_solves", "target_evaluations"):
        assert mine[key] == dca[key]
    alone = cli(
        "denoise",
        tmp_path / "a.png",
        "-o",
        tmp_path / "b.png",
        "--preset",
        "paper-5",
        "--add-noise",
        25,
        "--json",
    )
    assert (rows[-1]["method"], rows[-1]["psnr"]) == ("IBDCA", json.loads(alone[1])["psnr"])
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written >= {"table.tex", "costs.tex", "profile.pdf", "a-paper-3.pdf"}
    status, _, error = cli(*arguments)
    assert (status, "already exists" in error) == (1, True)


def test_a_sweep_looks_at_detail_and_not_at_specks():
    planes = np.full((1, 600, 900), 100, np.float32)
    planes[0, 100:200:7, 100:200:7] = 1e6
    planes[0, 400:480, 600:680] += 60 * (np.arange(80) // 10 % 2)
    assert most_detailed_place(planes) == pytest.approx((440, 640), abs=12)
    assert most_detailed_place(planes[:, :1, :1]) == (0, 0)
