"""Projects and presets: what users store must open, and what others send must be harmless."""

import json
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ibdca
from ibdca.imaging.settings import Settings
from ibdca.stored.presets import load_preset, save_preset, saved_names
from ibdca.stored.project_file import open_project

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSION_1 = FIXTURES / "version-1.ibdca"
PRESET = Settings("dca", "paper-5", 1.5, {"mu": 12.5, "start": "median"}, 4095.0, True)


def edited(folder, change):
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(folder / "new.ibdca", "w") as new:
        index = json.loads(old.read("project.json"))
        change(index)
        for name in old.namelist():
            new.writestr(name, json.dumps(index) if name == "project.json" else old.read(name))
    return folder / "new.ibdca"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda index: index.update(version=99, novelty=1), "written by a newer IBDCA"),
        (
            lambda index: index["image"].update(member="../../escape"),
            "not the name of a stored file",
        ),
        (lambda index: index["image"].update(member="0" * 16), "it lacks 0000"),
        (lambda index: index["plane"].update(g="__import__('os')"), "g, at character 1"),
        (lambda index: index["settings"].update(strength="2"), "strength must be a number"),
        (lambda index: index.update(padding=" " * 2**24), "above the limit of 16 MB"),
    ],
)
def test_a_bad_project_is_refused_before_anything_is_unpacked(tmp_path, change, cause):
    (store := tmp_path / "store").mkdir()
    with pytest.raises(ibdca.InputError, match=f"new.ibdca: .*{cause}"):
        open_project(edited(tmp_path, change), store)
    assert not list(store.iterdir())


def test_a_member_that_claims_too_much_is_not_unpacked(tmp_path):
    with zipfile.ZipFile(edited(tmp_path, lambda index: None), "a") as archive:
        archive.infolist()[1].file_size = 5 << 30
        archive.writestr("rewrites the directory", "")
    with pytest.raises(ibdca.InputError, match="above the limit of 4 GB"):
        open_project(tmp_path / "new.ibdca", tmp_path)


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.just(10**400),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["mu", "start", "x"]), inner)
    ),
    max_leaves=4,
)


def opens_or_is_refused(path, store):
    try:
        return all((store / member).exists() for member in open_project(path, store).members)
    except ibdca.InputError as error:
        return str(error).startswith(str(path))


@given(st.data(), JSON)
def test_any_value_in_any_place_opens_or_is_refused(tmp_path, data, value):
    def change(node):
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 5)) < 5:
            change(node[key])
        else:
            node[key] = value

    assert opens_or_is_refused(edited(tmp_path, change), tmp_path)


@given(
    st.lists(st.tuples(st.integers(-400, 900), st.integers(0, 255)), max_size=4), st.integers(0, 30)
)
def test_any_damage_to_the_archive_opens_or_is_refused(tmp_path, damage, cut):
    contents = bytearray(VERSION_1.read_bytes())
    for at, byte in damage:
        contents[at] = byte
    (tmp_path / "a.ibdca").write_bytes(contents[: len(contents) - cut // 20 * cut])
    assert opens_or_is_refused(tmp_path / "a.ibdca", tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
def test_a_version_1_preset_reads_the_same_from_a_windows_editor(tmp_path, encoding):
    text = (FIXTURES / "preset-version-1.json").read_text()
    (tmp_path / "p.json").write_text(text, encoding, newline="\r\n")
    assert load_preset(str(tmp_path / "p.json")) == PRESET


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("12.5", "12,5", "line 9, column"),
        ('"mu"', '"nu"', "no parameter 'nu'"),
        ('"start"', '"mu"', "given twice"),
    ],
)
def test_a_slip_in_a_preset_is_pointed_out(tmp_path, old, new, cause):
    (tmp_path / "p.json").write_text(
        (FIXTURES / "preset-version-1.json").read_text().replace(old, new)
    )
    with pytest.raises(ibdca.InputError, match=f"p.json: .*{cause}"):
        load_preset(str(tmp_path / "p.json"))


@pytest.mark.parametrize("name", ["lab", "../up", "50% / γ", ".hidden"])
def test_a_saved_preset_serves_the_command_line(cli, tmp_path, name):
    save_preset(name, PRESET)
    assert (saved_names(), load_preset(name)) == ([name], PRESET)
    out = cli("denoise", "sample:squares", "-o", tmp_path / "a.png", "--preset", name, "--json")[1]
    assert json.loads(out)["parameters"]["mu"] == 12.5 / 1.5


def test_a_preset_may_spell_its_method_in_capitals_and_its_version_with_a_point(tmp_path):
    settings = {"method": "IBDCA", "per_method": {"Bdca": {"lambda_bar": 5}}}
    document = {"format": "ibdca-preset", "version": 1.0, "settings": settings}
    (tmp_path / "a.json").write_text(json.dumps(document))
    loaded = load_preset(str(tmp_path / "a.json"))
    assert (loaded.method, loaded.per_method) == ("ibdca", {"bdca": {"lambda_bar": 5}})


def test_any_name_in_a_preset_may_be_in_any_case_and_its_version_text(tmp_path):
    typed = {"preset": "Best", "missing": "Fill", "mosaic": "rggb", "model": "Cauchy"}
    typed |= {
        "blur": {"kind": "Disc", "width": 2},
        "overrides": {"start": "Median", "max_iter": 5.0},
    }
    document = {"format": "ibdca-preset", "version": "1.0", "settings": typed}
    (tmp_path / "a.json").write_text(json.dumps(document))
    loaded = load_preset(str(tmp_path / "a.json"))
    assert (loaded.preset, loaded.missing, loaded.mosaic) == ("best", "fill", "RGGB")
    assert (loaded.model, loaded.blur.kind) == ("cauchy", "disc")
    assert repr(loaded.overrides) == "{'start': 'median', 'max_iter': 5}"
    assert load_preset("Paper-3").preset == "paper-3"
