"""A large image is read in place until its copy is whole."""

import zipfile

import pytest

from ibdca.stored import copies
from ibdca.stored.copies import Copies

DATA = bytes(range(200))


@pytest.fixture
def kept(tmp_path, monkeypatch):
    for name, value in {
        "_AT_ONCE": 50,
        "_STEP": 20,
        "_FINDING": 1,
        "LARGEST_CONTENTS": 500,
    }.items():
        monkeypatch.setattr(copies, name, value)
    (tmp_path / "store").mkdir()
    return Copies(tmp_path / "store")


@pytest.mark.parametrize("data, is_at_once", [(DATA[:50], True), (DATA, False)])
def test_a_copy_outlives_a_change_to_its_original(kept, tmp_path, data, is_at_once):
    (source := tmp_path / "a").write_bytes(data)
    kept.add("m", source)
    assert kept.path_of("m").read_bytes() == data and kept.are_unfinished != is_at_once
    kept.finish()
    source.write_bytes(b"changed")
    assert [each.read_bytes() for each in kept.folder.iterdir()] == [data]


def test_a_folder_is_read_in_place_until_it_is_packed(kept, tmp_path):
    (source := tmp_path / "a.zarr").mkdir()
    for name in "xy":
        (source / name).write_bytes(DATA)
    kept.add("m", source)
    assert kept.path_of("m") == source
    kept.finish()
    assert zipfile.ZipFile(kept.path_of("m")).read("y") == DATA


def test_what_no_project_could_hold_is_never_copied(kept, tmp_path):
    (source := tmp_path / "a").write_bytes(DATA * 3)
    kept.add("m", source)
    assert kept.path_of("m").samefile(source) and not kept.are_unfinished


def test_a_copy_that_is_no_longer_wanted_leaves_nothing(kept, tmp_path):
    (source := tmp_path / "a").write_bytes(DATA)
    kept.add("m", source)
    kept.remove("m")
    kept.finish()
    assert not any(kept.folder.iterdir()) and source.read_bytes() == DATA
