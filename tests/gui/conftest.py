import gc
import os

import pytest
from PySide6.QtWidgets import QApplication, QMenu

from driving import Answers, settle
from ibdca_gui.shell.main_window import MainWindow
from ibdca_gui.widgets.base import dialogs


@pytest.fixture
def answers(monkeypatch):
    script = Answers()
    for name in ("ask_files", "ask_folder", "ask_target", "ask_name", "choose"):
        monkeypatch.setattr(dialogs, name, script.reply)
    return script


@pytest.fixture
def launch(qtbot, answers, monkeypatch):
    """Opens windows, and fails a test that leaves a thread running or an unforeseen error."""
    windows = []
    gc.disable()  # As in the application, where only the window's thread collects.
    # At their low priority the workers would all but stop while other tests use the cores.
    monkeypatch.setattr(os, "nice", lambda increment: 0, raising=False)

    def open_window(address="sample:squares"):
        windows.append(window := MainWindow())
        window.resize(1280, 720)
        window.show()
        window.activateWindow()
        window.begin(str(address))
        settle(window)
        return window

    yield open_window
    for window in windows:
        failure = window.failure.detailedText() if window.failure else None
        answers.give("Discard")
        window.close()
        assert window.session.solver._thread.isFinished()
        assert window.session.files._thread.isFinished()
        window.deleteLater()
        assert failure is None
    # pyqtgraph's menus have no parent. Piled up, they would slow every change of theme.
    for widget in QApplication.topLevelWidgets():
        if isinstance(widget, QMenu):
            widget.deleteLater()
    qtbot.wait(1)
    # Qt's connections keep a closed window's objects alive. Frozen, they slow no later collection.
    gc.collect(0)
    gc.freeze()
    gc.enable()


@pytest.fixture
def window(launch):
    return launch()
