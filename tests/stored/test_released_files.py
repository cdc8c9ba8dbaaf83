"""Files that commit fc6107e wrote, with every key in use, open whole. Never regenerate them."""

import json
import tomllib
import zipfile
from dataclasses import asdict
from pathlib import Path

from ibdca.stored.lesson_file import read_lesson
from ibdca.stored.presets import load_preset
from ibdca.stored.project_file import open_project

FIXTURES = Path(__file__).parents[1] / "fixtures"


def assert_holds(loaded, stored):
    """Every stored value is there. What was loaded may have more."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"format", "version", "member", "picture"}:
            assert_holds(loaded[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(loaded, stored, strict=True):
            assert_holds(*pair)
    else:
        assert loaded == stored


def test_a_version_2_project(tmp_path):
    project = open_project(FIXTURES / "version-2.ibdca", tmp_path)
    with zipfile.ZipFile(FIXTURES / "version-2.ibdca") as archive:
        assert_holds(asdict(project), json.loads(archive.read("project.json")))
        members = [archive.read(name) for name in archive.namelist()[1:]]
    assert [(tmp_path / member).read_bytes() for member in project.members] == members


def test_a_version_1_preset():
    path = FIXTURES / "preset-version-1-every-key.json"
    assert_holds(asdict(load_preset(str(path))), json.loads(path.read_text())["settings"])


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
