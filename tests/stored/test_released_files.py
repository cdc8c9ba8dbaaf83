"""Files that earlier commits wrote, with every key in use, open whole. Never rewrite them."""

import io
import json
import tomllib
from dataclasses import asdict

import pytest
import tifffile

from ibdca.stored.lesson_file import read_lesson
from ibdca.stored.presets import load_preset
from ibdca.stored.project_file import open_project
from released import FIXTURES, assert_holds, unzipped

# Every key that e4af417 stores, by the place of its table in a project.
BLUR = "kind width angle values source"
IMAGE = "name member part"
NOISE = "scale seed clip blur"
PARAMETERS = (
    "gamma mu c lambda_bar beta alpha tol max_iter inner_iter start coupled tol_on repair_strength"
    " refine_rounds keep_signal nm_power nm_allowance penalty inertia relaxed.reach"
)
SETTINGS = {
    "settings": "method preset strength overrides data_range outliers_only invalid detect_invalid"
    " missing mosaic spot_size neighbours blur per_method grain noise_region axes",
    "settings/overrides": PARAMETERS,
    "settings/blur": BLUR,
    "settings/per_method/bdca": "lambda_bar beta alpha",
    "settings/noise_region": "x y width height",
}
PROJECT = {
    "": "format version image reference frame noise settings methods pins plane workspace cursor"
    " plane_cursor mask draws around strokes sweep target",
    **dict.fromkeys(("image", "reference", "mask", "around"), IMAGE),
    **dict.fromkeys(("noise", "pins/noise"), NOISE),
    **dict.fromkeys(("noise/blur", "pins/noise/blur", "pins/blur", "target/blur"), BLUR),
    **SETTINGS,
    "pins": "name method parameters noise frame curves stop_reason ssim reerr picture lowest blur",
    "pins/parameters": PARAMETERS,
    "pins/curves": "iterations seconds energy psnr d_norm lam solves evaluations",
    "plane": "example start lambda_bar beta alpha own per_method methods g h reach letters line",
    "plane/own": "nm_power penalty inertia relaxed.reach",
    "plane/per_method/bdca": "lambda_bar beta alpha",
    "plane/line": "example x letters g h reach method lambda_bar beta alpha",
    "strokes": "kind radius points",
    "sweep": "settings axes cells arrays lowest",
    **{f"sweep/{place}": keys for place, keys in SETTINGS.items()},
    "sweep/cells": "place scores stop_reason refusal",
    "target": "energy gamma mu blur",
}


@pytest.mark.parametrize(
    "name", ["version-2.ibdca", "project-e4af417.ibdca", "project-e4af417-crops.ibdca"]
)
def test_a_version_2_project(name, tmp_path):
    project, (index, members) = open_project(FIXTURES / name, tmp_path), unzipped(FIXTURES / name)
    assert_holds(asdict(project), index)
    assert [(tmp_path / member).read_bytes() for member in project.members] == members


@pytest.mark.parametrize("name", ["preset-version-1-every-key.json", "preset-e4af417.json"])
def test_a_version_1_preset(name):
    path = FIXTURES / name
    assert_holds(asdict(load_preset(str(path))), json.loads(path.read_text())["settings"])


def test_the_files_of_e4af417_hold_its_every_key():
    project = unzipped(FIXTURES / "project-e4af417.ibdca")[0]
    preset = json.loads((FIXTURES / "preset-e4af417.json").read_text())
    for document, places in ((project, PROJECT), (preset, SETTINGS)):
        for place, keys in places.items():
            table = document
            for key in filter(None, place.split("/")):
                table = table[key][0] if isinstance(table[key], list) else table[key]
            assert {key for key in table if table[key] is not None} == set(keys.split()), place
    # These two cannot stand beside a blur and a sweep of curves.
    other = unzipped(FIXTURES / "project-e4af417-crops.ibdca")[0]
    assert other["settings"]["outliers_only"] and list(other["sweep"]["axes"]) == ["mu", "gamma"]


def test_a_version_1_lesson():
    path = FIXTURES / "lesson-version-1.toml"
    (lesson, notice), stored = read_lesson(path), tomllib.loads(path.read_text())
    assert (lesson.title, notice) == (stored["title"], "")
    plane, line, race, denoise = stored["step"]
    plane["text"] = plane["text"].replace("\n\n", "\n")
    assert_holds([asdict(step) for step in lesson.steps], stored["step"])
    assert_holds(asdict(lesson.steps[0].plane()), plane["parameters"])
    assert_holds(asdict(lesson.steps[1].line()), line["parameters"])
    for step, entries in zip(lesson.steps[2:], (race, denoise), strict=True):
        assert_holds(asdict(step.image_settings()), entries["settings"])


def test_a_version_2_lesson():
    lesson, notice = read_lesson(FIXTURES / "lesson-version-2.toml")
    title, words, race = lesson.steps
    assert (lesson.title, notice) == ("A lecture", "")
    assert (title.view, title.title, title.text) == ("title", "Boosting", "On $d = y - x$")
    assert (words.view, words.prompt) == ("text", "Press Home.")
    assert (race.view, race.frame, race.image.name) == ("images-side-by-side", 1, "tiny.tif")
    assert tifffile.imread(io.BytesIO(race.image.contents)).ravel().tolist() == list(range(512))
