import json
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
from PIL import Image

import ibdca
import truth
from driving import choose_menu, click, go_to, message, pick, settle, type_into, unfolded
from ibdca.stored.project_file import open_project
from ibdca_gui.shell.batch_dialog import BatchDialog
from ibdca_gui.widgets.base.theme import DARK, theme

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "version-1.ibdca"


def do_some_work(window, answers):
    compare = go_to(window, "compare")
    type_into(compare.tuning.sliders["mu"].box, "44")
    settle(window)
    answers.give("kept")
    click(compare.tuning.pins.pin)
    settle(window)
    compare.race.timeline.slider.setValue(2)
    pick(go_to(window, "trajectories").panel.problem.example, "Your own problem")
    type_into(window.workspace.panel.problem.formulas["g"], "u^2 + 2*v^2 + abs(v)")
    go_to(window, "compare")


def assert_same_work(first, second):
    a, b = (window.session.project(window.tabs.value) for window in (first, second))
    assert a == b.with_members(dict(zip(b.members, a.members, strict=True)))
    pictures = [w.session.pictures[w.session.work.pins[0].picture] for w in (first, second)]
    assert np.array_equal(*pictures)
    assert np.array_equal(*(w.workspace.model.snapshot.pictures["dca"] for w in (first, second)))


def test_a_project_carries_everything_without_its_source_file(launch, answers, tmp_path):
    Image.fromarray(truth.photograph()).save(tmp_path / "photo.png")
    window = launch(tmp_path / "photo.png")
    (tmp_path / "photo.png").unlink()
    click(unfolded(window.workspace.panel.experiment).noise.adding)
    type_into(window.workspace.panel.experiment.noise.seed, "7")
    do_some_work(window, answers)
    assert "•" in window.windowTitle()
    answers.give(tmp_path / "class.ibdca")
    choose_menu(window, "Save project")
    settle(window)
    assert window.windowTitle() == "class.ibdca — IBDCA"
    assert_same_work(window, launch(tmp_path / "class.ibdca"))


def test_a_large_file_is_copied_after_it_has_opened(launch, tmp_path, monkeypatch):
    monkeypatch.setattr("ibdca.stored.copies._AT_ONCE", 0)
    Image.fromarray(truth.photograph()).save(path := tmp_path / "photo.png")
    session = launch(path).session
    copy = session.document.path_of(session.work.image)
    assert copy.read_bytes() == path.read_bytes() and not copy.samefile(path)


def test_a_version_1_project_opens_whole(launch):
    window = launch(VERSION_1)
    session = window.session
    assert (window.tabs.value, session.timeline.position) == ("compare", 2)
    assert session.settings.overrides == {"mu": 44}
    assert session.plane.g == "u^2 + 2*v^2 + abs(v)"
    assert session.document.loaded.request.noise.seed == 7
    assert np.array_equal(session.document.loaded.frame.reference.planes[0], truth.photograph(32))
    assert window.workspace.race.grid.entries[-1].title == "kept"


def test_a_version_2_project_opens_whole(launch, tmp_path):
    path = VERSION_1.with_name("version-2.ibdca")
    window, stored = launch(path), open_project(path, tmp_path)
    shown = window.session.project(window.tabs.value)
    assert shown == stored.with_members(dict(zip(stored.members, shown.members, strict=True)))
    assert window.workspace.race.grid.entries[-1].title == "kept"


def test_unsaved_work_is_not_dropped_without_asking(window, answers, tmp_path):
    do_some_work(window, answers)
    answers.give("Cancel")
    assert not window.close()
    assert "the pinned runs" in answers.questions[-1]
    answers.give("Cancel")
    choose_menu(window, "Coins")
    settle(window)
    assert window.session.work.pins
    answers.give("Save project", tmp_path / "kept.ibdca")
    window.close()
    settle(window)
    assert (tmp_path / "kept.ibdca").exists()
    assert not window.isVisible()


def test_work_is_offered_back_after_a_crash(window, launch, answers, config_folder):
    do_some_work(window, answers)
    window.projects.autosave()
    settle(window)
    shutil.copytree(
        window.session.store,
        config_folder / "work" / "crashed",
        ignore=shutil.ignore_patterns("lock"),
    )
    answers.give("Recover")
    recovered = launch()
    assert_same_work(window, recovered)
    assert recovered.projects.unsaved
    assert not (config_folder / "work" / "crashed").exists()


def test_a_damaged_project_changes_nothing(window, tmp_path):
    (tmp_path / "cut.ibdca").write_bytes(VERSION_1.read_bytes()[:900])
    window.opener.open(str(tmp_path / "cut.ibdca"))
    settle(window)
    assert "cut.ibdca: not an IBDCA project, or a damaged one" in message(window)
    assert window.workspace.model.result


def test_layout_and_theme_persist(launch):
    first = launch()
    splitter = go_to(first, "compare").splitter
    splitter.moveSplitter(250, 1)
    share = splitter.sizes()[0] / sum(splitter.sizes())
    choose_menu(first, "Dark theme")
    first.close()
    theme().apply("light")
    sizes = go_to(launch(), "compare").splitter.sizes()
    assert abs(sizes[0] / sum(sizes) - share) < 0.02
    assert theme().colours is DARK


def test_damaged_settings_are_set_aside_with_a_notice(launch, config_folder):
    (config_folder / "settings.json").write_text('{"format": "ibdca-settings", "vers')
    assert "settings could not be read" in message(launch())
    assert (config_folder / "settings.damaged-1.json").read_text().endswith('"vers')


def test_a_batch_reports_each_file_and_resumes(window, answers, tmp_path):
    for seed in range(2):
        Image.fromarray(truth.speckled(40, seed)).save(tmp_path / f"{seed}.png")
    (tmp_path / "bad.png").write_bytes(b"")
    choose_menu(window, "Batch denoise…")
    dialog = window.findChild(BatchDialog)
    answers.give(tmp_path, tmp_path / "report.json")
    click(dialog.add_folder)
    settle(window)
    for tally in ("2 done, 0 skipped, 1 failed.", "0 done, 2 skipped, 1 failed."):
        click(dialog.start)
        settle(window)
        assert dialog.status.text() == tally
    assert dialog.table.texts[2][-1] == "the file is empty"
    click(dialog.save_report)
    settle(window)
    assert (tmp_path / "report.json").read_text().count('"status"') == 3
    assert sorted(path.name for path in (tmp_path / "denoised").iterdir()) == ["0.png", "1.png"]
    dialog.reject()


def test_copies_of_closed_images_do_not_pile_up(window):
    for title in ("Coins", "Cat"):
        choose_menu(window, title)
        settle(window)
    window.projects.autosave()
    settle(window)
    kept = {path.name for path in window.session.store.iterdir()}
    assert kept == {"lock", window.session.document.loaded.request.image.member}


def test_a_large_hdf5_file_is_saved_whole_after_its_original_has_gone(launch, answers, tmp_path):
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        file["frames"], file["dark"] = np.stack([truth.speckled(40)] * 2), truth.speckled(30)
    os.truncate(tmp_path / "scan.h5", 300 << 20)
    window = launch(tmp_path / "scan.h5")
    (tmp_path / "scan.h5").unlink()
    pick(window.workspace.viewer.frames.parts, "Part 1: dark")
    settle(window)
    answers.give(tmp_path / "out.h5")
    click(window.workspace.panel.save)
    settle(window)
    with h5py.File(tmp_path / "out.h5") as file:
        assert np.array_equal(file["frames"][1], truth.speckled(40))
        assert np.abs(file["dark"] - ibdca.denoise(truth.speckled(30)).image).max() <= 1


def test_settings_of_version_1_open_whole(launch, config_folder):
    stored = VERSION_1.with_name("settings-version-1.json").read_text()
    (config_folder / "settings.json").write_text(stored)
    window = launch()
    kept = json.loads(json.dumps(vars(window.preferences)))
    assert {"format": "ibdca-settings", "version": 1, **kept} == json.loads(stored)
    assert theme().scheme == "dark" and not message(window)
    window.set_scheme("system")
