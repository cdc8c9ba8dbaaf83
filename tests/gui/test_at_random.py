"""Works the window at random, often without waiting for it. Nothing may raise or warn."""

import random

import numpy as np
import pytest
import tifffile
from PySide6.QtCore import QCoreApplication, QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QDialog, QSlider, QTabBar, QWidget

import truth
from driving import click, drag, settle
from ibdca.stored.lesson_file import built_in_lessons
from ibdca_gui.models.document import Request
from ibdca_gui.models.history import REDO, UNDO
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.image.pane import Pane

MOVES = 150
# The offscreen platform says this of itself.
pytestmark = [
    pytest.mark.qt_log_level_fail("WARNING"),
    pytest.mark.qt_log_ignore("This plugin does not support"),
]


class User:
    def __init__(self, window, files, seed):
        self.window, self.files, self.random = window, files, random.Random(seed)

    def some(self, kind):
        found = [w for w in self.window.findChildren(kind) if w.isVisible() and w.isEnabled()]
        return [self.random.choice(found)] if found else []

    def place(self, widget: QWidget):
        return QPoint(*(self.random.randrange(max(n, 1)) for n in widget.size().toTuple()))

    def press_a_button(self):
        for button in self.some(QAbstractButton):
            if not (hasattr(button, "menu") and button.menu()):
                click(button)
        for dialog in self.window.findChildren(QDialog):
            dialog.reject()

    def pick_from_a_list(self):
        for combo in self.some(QComboBox):
            if combo.count():
                combo.setCurrentIndex(self.random.randrange(combo.count()))
                combo.activated.emit(combo.currentIndex())

    def move_a_slider(self):
        for slider in self.some(QSlider):
            slider.setValue(self.random.randint(slider.minimum(), slider.maximum()))

    def open_a_tab(self):
        for bar in self.some(QTabBar):
            click(bar, bar.tabRect(self.random.randrange(bar.count())).center())

    def point_at_a_picture(self):
        for pane in self.some(Pane):
            QTest.mouseMove(pane, self.place(pane))

    def drag_on_a_picture(self):
        for pane in self.some(Pane):
            drag(pane, self.place(pane), self.place(pane))

    def open_a_file(self):
        self.window.opener.open(str(self.random.choice(self.files)))

    def change_workspace(self):
        self.window.show_workspace(
            self.random.choice(["denoise", "compare"] * 2 + ["trajectories"])
        )

    def undo_or_redo(self):
        self.window.step(self.random.choice([UNDO, UNDO, REDO]))

    def begin_or_end_a_lesson(self):
        course = self.window.course
        course.end() if course.lesson else course.begin(self.random.choice(built_in_lessons()))

    def move(self):
        weights = {
            self.press_a_button: 12,
            self.pick_from_a_list: 3,
            self.move_a_slider: 4,
            self.open_a_tab: 3,
            self.point_at_a_picture: 4,
            self.drag_on_a_picture: 2,
            self.open_a_file: 4,
            self.change_workspace: 3,
            self.undo_or_redo: 4,
            self.begin_or_end_a_lesson: 0.5,
        }
        self.random.choices(list(weights), list(weights.values()))[0]()
        for _ in range(self.random.choice([0, 1, 8])):
            QTest.qSleep(2)
            QCoreApplication.processEvents()


@pytest.fixture
def files(tmp_path):
    images = {
        "large": truth.speckled(90),
        "small": truth.speckled(20)[:, :12],
        "colour": np.dstack([truth.speckled(32, seed) for seed in range(3)]),
        "stack": np.stack([truth.speckled(28, seed) for seed in range(5)]).astype("u2"),
    }
    for name, pixels in images.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", pixels)
    planes = np.stack([truth.speckled(20, seed) for seed in range(12)]).astype("f4")
    facts = {"axes": "TZCYX", "finterval": 2}
    tifffile.imwrite(
        tmp_path / "tzc.tif", planes.reshape(3, 2, 2, 20, 20), imagej=True, metadata=facts
    )
    return sorted(tmp_path.glob("*.tif"))


@pytest.mark.parametrize("seed", range(3))
def test_nothing_raises_or_warns(launch, files, monkeypatch, seed):
    replies = {"ask_files": [], "ask_folder": None, "ask_target": None, "ask_name": "A"}
    for name, reply in (replies | {"choose": "Discard"}).items():
        monkeypatch.setattr(dialogs, name, lambda *_, reply=reply, **__: reply)
    user = User(window := launch(files[0]), files, seed)
    for _ in range(MOVES):
        user.move()
    window.course.end()
    window.show_workspace("denoise")
    theme().apply(presenting=False)
    settle(window)
    session, result = window.session, window.workspace.model.result
    assert session.document.loaded.request == Request.of(session.work)
    if result and (own := session.settings.for_channel(*result.measurement.frame.channel)):
        assert result.choices.settings == own
