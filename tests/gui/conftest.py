import gc

import pytest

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
def launch(qtbot, answers):
    """Opens windows, and fails a test that leaves a thread running or an unforeseen error."""
    windows = []
    gc.disable()  # As in the application, where only the window's thread collects.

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
    qtbot.wait(1)
    gc.enable()


@pytest.fixture
def window(launch):
    return launch()
