import re
from collections import Counter

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLabel,
    QScrollArea,
    QSlider,
    QTabBar,
)

from driving import choose_menu, go_to, press
from ibdca_gui.shell.manual import PAGES, Manual

WORKSPACES = ["denoise", "compare", "trajectories"]


def visible(window, *kinds):
    return [w for kind in kinds for w in window.centralWidget().findChildren(kind) if w.isVisible()]


@pytest.mark.parametrize("name", WORKSPACES)
def test_every_control_has_a_name_and_takes_the_keyboard(window, name):
    go_to(window, name)
    for control in visible(window, QAbstractButton, QAbstractSpinBox, QComboBox, QSlider, QTabBar):
        assert control.accessibleName(), control
        grouped = isinstance(control, QAbstractButton) and control.group()
        assert grouped or control.focusPolicy() & Qt.FocusPolicy.TabFocus, control.accessibleName()


@pytest.mark.parametrize("name", WORKSPACES)
@pytest.mark.parametrize("size", [(1280, 720), (960, 500)], ids=["small", "full HD at 200%"])
def test_nothing_is_clipped(window, name, size):
    window.resize(*size)
    workspace = go_to(window, name)
    assert window.size().toTuple() == size
    assert workspace.height() < size[1] - 50
    for area in visible(window, QScrollArea):
        assert area.widget().width() <= area.viewport().width()
    for widget in visible(window, QAbstractButton, QLabel):
        if not (isinstance(widget, QLabel) and (widget.wordWrap() or hasattr(widget, "full_text"))):
            assert widget.width() >= widget.minimumSizeHint().width(), widget.text()


@pytest.mark.parametrize("name", WORKSPACES)
def test_the_wheel_changes_no_setting(window, name):
    go_to(window, name)
    session, at = window.session, QPointF(5, 5)
    before = session.settings, session.plane
    controls = window.workspace.findChildren(QComboBox) + visible(window, QAbstractSpinBox, QSlider)
    for control in controls:
        buttons = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
        turn = QWheelEvent(at, at, QPoint(), QPoint(0, -120), *buttons, Qt.NoScrollPhase, False)
        QApplication.sendEvent(control, turn)
    assert (session.settings, session.plane) == before


def test_space_works_a_focused_control_and_else_plays(window):
    workspace = go_to(window, "compare")
    press(window, Qt.Key.Key_Space)
    assert window.session.timeline.playing
    workspace.tuning.methods.boxes["bdca"].setFocus()
    press(window, Qt.Key.Key_Space)
    assert "bdca" in window.session.work.methods


def test_no_two_items_of_a_menu_share_a_key(window):
    for menu in window.menuBar().actions():
        keys = Counter(re.findall("&(.)", "".join(a.text() for a in menu.menu().actions()).lower()))
        assert max(keys.values()) == 1, menu.text()


def test_the_manual_opens_offline(window):
    choose_menu(window, "Manual")
    manual = window.findChild(Manual)
    for index, title in enumerate(PAGES.values()):
        manual.contents.setCurrentRow(index)
        assert manual.browser.toPlainText().startswith(title)
    manual.close()
