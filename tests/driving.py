"""Working the window's controls as a user does."""

import time

from PySide6.QtCore import QCoreApplication, QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QCheckBox


class Answers:
    """Stands in for the dialogs that wait for the user."""

    def __init__(self):
        self.questions = []
        self._replies = []

    def give(self, *replies):
        self._replies = list(replies)

    def reply(self, parent, question, *details, **options):
        self.questions.append(question)
        assert self._replies, f"nobody expected the question {question!r}"
        return self._replies.pop(0)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the window never got there"
        QCoreApplication.processEvents()
        time.sleep(0.001)  # Unlike Qt's own wait, this lets the workers run.
    return outcome


def settle(window):
    """Until the workers are idle, and have stayed so for longer than any redraw timer."""
    idle, looked_at = 0.0, time.monotonic()

    def quiet():
        nonlocal idle, looked_at
        before, looked_at = looked_at, time.monotonic()
        # A stall counts for little, as no timer can fire during it.
        idle = 0.0 if window.session.is_busy() else idle + min(looked_at - before, 0.02)
        return idle > 0.22

    wait_until(quiet)


def click(widget, position=None):
    assert widget.isVisible() and widget.isEnabled()
    if isinstance(widget, QCheckBox):
        position = QPoint(6, widget.height() // 2)
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=position or widget.rect().center())


def drag(widget, start, end):
    QTest.mousePress(widget, Qt.MouseButton.LeftButton, pos=start)
    QTest.mouseMove(widget, end)
    QTest.mouseRelease(widget, Qt.MouseButton.LeftButton, pos=end)


def type_into(widget, text):
    widget.setFocus()
    widget.selectAll()
    QTest.keyClicks(widget, text)
    QTest.keyClick(widget, Qt.Key.Key_Return)


def pick(combo, text):
    index = combo.findText(text)
    assert index >= 0, text
    combo.setCurrentIndex(index)
    combo.activated.emit(index)


def press(window, key):
    QTest.keyClick(window.focusWidget() or window, key)


def choose_menu(window, text):
    (action,) = (a for a in window.findChildren(QAction) if a.text().replace("&", "") == text)
    action.trigger()


def open_tab(tabs, title):
    index = next(i for i in range(tabs.count()) if tabs.tabText(i) == title)
    click(tabs.tabBar(), tabs.tabBar().tabRect(index).center())


def go_to(window, name):
    click(window.tabs.buttons[name])
    settle(window)
    return window.workspace


def message(window):
    return window.banner.message.text() if window.banner.isVisible() else ""


def unfolded(section):
    if not section.heading.isChecked():
        click(section.heading)
    return section
