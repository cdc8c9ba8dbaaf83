"""Working the window's controls as a user does."""

import time
import weakref

from PySide6.QtCore import (
    QAbstractEventDispatcher,
    QCoreApplication,
    QEventLoop,
    QPoint,
    Qt,
    QTimer,
)
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QCheckBox, QWidget
from shiboken6 import isValid

from ibdca_gui.models.worker import Job

# Longer timers, such as those of the autosave and of a notice, keep to the clock.
_LONGEST_PACE_MS = 250
_timers = weakref.WeakSet()


def _init_and_remember(timer, *arguments, _init=QTimer.__init__, **properties):
    _init(timer, *arguments, **properties)
    _timers.add(timer)


# Qt cannot list the timers of objects that have no parent, as the models have not.
QTimer.__init__ = _init_and_remember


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
        time.sleep(0.003)  # Unlike Qt's own wait, this lets the workers run.
    return outcome


def settle(window):
    """Until the workers are idle, no event is pending, and no redraw is being held back."""
    for worker in (window.session.solver, window.session.files):
        if worker._thread.isRunning():
            # A cancelled job no longer counts as busy, but may still run. This queues behind it.
            worker.submit("settle", Job(lambda job: None))
    calm_rounds = 0

    def is_quiet():
        nonlocal calm_rounds
        had_events = QAbstractEventDispatcher.instance().processEvents(QEventLoop.AllEvents)
        is_calm = not (had_events or window.session.is_busy() or _fire_a_short_timer())
        # A round may post events for the next, and not say so.
        calm_rounds = calm_rounds + 1 if is_calm else 0
        return calm_rounds > 1

    wait_until(is_quiet)


def _fire_a_short_timer():
    """Let the next of the timers that pace redraws run out now. Return whether there was one."""
    waiting = [
        timer
        for timer in _timers
        if isValid(timer) and timer.isSingleShot() and timer.isActive()
        if timer.interval() <= _LONGEST_PACE_MS
    ]
    if waiting:
        timer = min(waiting, key=QTimer.remainingTime)
        timer.stop()
        timer.timeout.emit()
    return bool(waiting)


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


def named(parent, name):
    """Return the visible controls that have this name for a screen reader."""
    children = parent.findChildren(QWidget)
    return [each for each in children if each.accessibleName() == name and each.isVisible()]
