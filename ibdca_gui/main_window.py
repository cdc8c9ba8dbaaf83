"""The window around the three workspaces."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QUndoGroup
from PySide6.QtWidgets import QMainWindow, QMessageBox, QStackedWidget

import ibdca
from ibdca.errors import InputError
from ibdca.kernels.activity import is_compiling
from ibdca_gui import dialogs
from ibdca_gui.keys import belongs_to_focus
from ibdca_gui.menus import Menus
from ibdca_gui.models.preferences import load_preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.work_folder import WorkFolder
from ibdca_gui.opening import Opener
from ibdca_gui.projects import Projects
from ibdca_gui.theme import theme
from ibdca_gui.trajectories.lesson_bar import LessonBar
from ibdca_gui.widgets.banner import Banner
from ibdca_gui.widgets.basics import STRETCH, Choice, column, frame, growing, label, row, tool
from ibdca_gui.workspace import Workspace

FIRST_SAMPLE = "sample:camera"
# Its real size is not known until the window is on show.
_TITLE_BAR = QSize(0, 36)
_TABS = {
    "denoise": ("Denoise", "Clean an image (Ctrl+1)"),
    "compare": ("Compare", "Race the methods and tune their parameters (Ctrl+2)"),
    "trajectories": ("Trajectories", "The methods on 2D examples, and lessons (Ctrl+3)"),
}


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.preferences, self._notice = load_preferences()
        theme().apply(self.preferences.theme, presenting=False)
        self._folder = WorkFolder.create()
        self.session = session = Session(self._folder.path)
        self.workspaces: dict[str, Any] = {}
        self.failure: QMessageBox | None = None
        self._may_close = False
        self.undo = QUndoGroup(self)
        self.tabs = Choice(_TABS, "workspace")
        self.projects = Projects(self, session, self.preferences, lambda: self.tabs.value)
        self.opener = Opener(self)
        self.menus = Menus(self)
        self.banner, self._pages = Banner(), QStackedWidget()
        self.lesson_bar = LessonBar(self)
        session.lesson_chosen.connect(self.lesson_bar.begin)
        self.compiling = label(
            "  Compiling the solver. This happens once, and takes some seconds…", "heading"
        )
        self.compiling.setMinimumWidth(1)
        self.compiling.hide()
        header = row(
            self.tabs,
            self.compiling,
            STRETCH,
            tool(
                "Open",
                "folder-open-outline",
                self.opener.ask,
                "Open an image or a project (Ctrl+O)",
                True,
            ),
            tool(
                "Samples",
                "image-multiple-outline",
                self.menus.samples,
                "Try a sample picture",
                True,
            ),
            tool(
                "Batch",
                "folder-multiple-image",
                self.show_batch,
                "Denoise many files (Ctrl+B)",
                True,
            ),
            tool("Export", "export-variant", self.menus.export, "Figures, tables and code", True),
            margin=5,
        )
        self.setCentralWidget(
            frame(
                column(
                    frame(header, "header"),
                    self.banner,
                    self.lesson_bar,
                    growing(self._pages),
                    spacing=0,
                )
            )
        )
        self.setAcceptDrops(True)
        self.resize((self.screen().availableSize() - _TITLE_BAR).boundedTo(QSize(1280, 800)))
        self.restoreGeometry(self._layout_state("window"))
        self._compile_watch = QTimer(self, interval=200)
        self._compile_watch.timeout.connect(lambda: self.compiling.setVisible(is_compiling()))
        self._compile_watch.start()
        self.tabs.chosen.connect(self.show_workspace)
        self.projects.restored.connect(self.show_workspace)
        self.projects.changed.connect(self._show_title)
        session.told.connect(self.banner.tell)
        session.settings.changed.connect(self.banner.clear_error)
        session.solver.failed.connect(self.report)
        session.files.failed.connect(self.report)
        self.show_workspace("denoise")
        self._show_title()

    def begin(self, address: str | None = None) -> None:
        if not self.projects.offer_recovery():
            self.opener.open(address or FIRST_SAMPLE)

    @property
    def workspace(self) -> Workspace:
        return self.workspaces[self.tabs.value]

    def show_workspace(self, name: str) -> None:
        """Each is built on its first visit, so that the window opens sooner."""
        if name not in self.workspaces:
            module = importlib.import_module(f"ibdca_gui.{name}.workspace")
            built = getattr(module, f"{name.capitalize()}Workspace")(self.session, self.preferences)
            self.workspaces[name] = built
            self._pages.addWidget(built)
            built.exports_changed.connect(self.menus.follow_workspace)
            if built.splitter:
                built.splitter.restoreState(self._layout_state(name))
        self.tabs.show_value(name)
        self._pages.setCurrentWidget(self.workspace)
        for other in self.workspaces.values():
            if other is not self.workspace:
                other.set_active(False)
        self.workspace.set_active(True)
        self.workspace.setFocus()
        self.undo.setActiveStack(self.workspace.undo_stack)
        self.menus.follow_workspace()

    def image_opened(self, notice: str) -> None:
        self.banner.tell(f"{self._notice} {notice}".strip(), lasting=True)
        self._notice = ""
        if self.tabs.value == "trajectories" and not self.lesson_bar.isVisible():
            self.show_workspace("denoise")

    def report(self, error: BaseException) -> None:
        if isinstance(error, InputError):
            self.banner.tell(str(error), error=True)
        elif isinstance(error, MemoryError):
            self.banner.tell("There is not enough free memory for that.", error=True)
        elif not (self.failure and self.failure.isVisible()):
            self.projects.autosave()
            self.failure = dialogs.show_failure(self, error)

    def save_image(self) -> None:
        self.show_workspace("denoise")
        self.workspaces["denoise"].save()

    def show_batch(self, inputs: Sequence[Path] = ()) -> None:
        from ibdca_gui.batch_dialog import BatchDialog

        BatchDialog(self, self.session, self.preferences, inputs).open()

    def show_experiment(self) -> None:
        from ibdca_gui.experiment_dialog import ExperimentDialog

        ExperimentDialog(self, self.session, self.preferences).open()

    def show_manual(self) -> None:
        from ibdca_gui.manual import Manual

        Manual(self).show()

    def show_lessons(self) -> None:
        self.show_workspace("trajectories")
        self.workspaces["trajectories"].show_lessons()

    def show_about(self) -> None:
        paper = (
            "“An Improved Boosted DC Algorithm for Nonsmooth Functions with Applications in"
            " Image Recovery”"
        )
        QMessageBox.about(
            self, "About IBDCA", f"IBDCA {ibdca.__version__}\n\nAfter Li, Qi and Zeng, {paper}."
        )

    def set_scheme(self, scheme: str) -> None:
        self.preferences.theme = scheme
        theme().apply(scheme)

    def escape(self) -> None:
        """Ends one thing: the work under way, or else the full screen, or else presenting."""
        if self.session.solver.is_busy() or not (self.isFullScreen() or theme().presenting):
            self.workspace.cancel()
        elif self.isFullScreen():
            self.toggle_full_screen()
        else:
            theme().apply(presenting=False)

    def toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def ask_history_budget(self) -> None:
        prompt = (
            "Megabytes for Compare's earlier iterations, from the next run on.\nWhat does"
            " not fit is recomputed."
        )
        megabytes = self.preferences.history_megabytes
        self.preferences.history_megabytes = dialogs.ask_number(
            self, "History memory", prompt, megabytes, 1 << 20
        )

    def _show_title(self) -> None:
        loaded, path = self.session.document.loaded, self.projects.path
        name = path.name if path else loaded.request.image.name if loaded else ""
        self.setWindowTitle(
            f"{name}{' •' * bool(self.projects.unsaved)} — IBDCA" if name else "IBDCA"
        )

    def _layout_state(self, name: str) -> QByteArray:
        return QByteArray.fromBase64(self.preferences.layout.get(name, "").encode())

    def event(self, event: QEvent) -> bool:
        if belongs_to_focus(event, self.focusWidget()):
            event.accept()
            return True
        return super().event(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(self.opener.can_take(event.mimeData()))

    def dropEvent(self, event: QDropEvent) -> None:
        event.setAccepted(self.opener.take(event.mimeData()))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.session.is_saving():
            question = "A file is still being written. Quit without it?"
            if dialogs.choose(self, question, "Quit", "Keep writing") != "Quit":
                event.ignore()
                return
        if not self._may_close:
            self.projects.after_confirming(self._close_for_good)
        event.setAccepted(self._may_close)
        if self._may_close:
            self._shut_down()

    def _close_for_good(self) -> None:
        self._may_close = True
        QTimer.singleShot(0, self, self.close)

    def _shut_down(self) -> None:
        states = {name: w.splitter.saveState() for name, w in self.workspaces.items() if w.splitter}
        states["window"] = self.saveGeometry()
        layout = {name: bytes(state.toBase64().data()).decode() for name, state in states.items()}
        self.preferences.layout = {**self.preferences.layout, **layout}
        self.preferences.save()
        self.hide()  # A kernel that is compiling cannot be interrupted.
        self._compile_watch.stop()
        self.projects.close()
        for workspace in self.workspaces.values():
            workspace.shut_down()
        self.session.close()
        self._folder.discard()
