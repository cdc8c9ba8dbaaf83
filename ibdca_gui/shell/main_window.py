"""The window around the three workspaces: its layout, its title, and its closing."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QToolButton

from ibdca.kernels.activity import is_compiling
from ibdca.stored.lesson_file import LESSON_SUFFIX
from ibdca_gui.lessons.bar import LessonBar
from ibdca_gui.lessons.editor import LessonEditor
from ibdca_gui.lessons.words import WordSlide
from ibdca_gui.models.plugins import load_plugins
from ibdca_gui.shell.menus import Menus
from ibdca_gui.shell.opening import Opener
from ibdca_gui.shell.workspace_window import WorkspaceWindow
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import STRETCH, column, frame, growing, label, row, tool
from ibdca_gui.widgets.base.keys import belongs_to_focus
from ibdca_gui.widgets.base.theme import theme

FIRST_SAMPLE = "sample:camera"
# Its real size is not known until the window is on show.
_TITLE_BAR = QSize(0, 36)


class MainWindow(WorkspaceWindow):
    def __init__(self) -> None:
        super().__init__()
        self._may_close = False
        self.opener = Opener(self)
        self.menus = Menus(self, self.opener)
        self.lesson_bar, self.lesson_editor = (
            LessonBar(self.course, self.session),
            LessonEditor(self.course),
        )
        self.word_slide = WordSlide(self.course)
        self.course.changed.connect(self._show_words)
        self.workspace_changed.connect(self.course.show_workspace)
        self.lessons = tool(
            "Lessons", "school-outline", self.menus.lessons, "Guided lessons, and your own", True
        )
        self.samples = tool(
            "Samples", "image-multiple-outline", self.menus.samples, "Try a sample picture", True
        )
        self.batch = tool(
            "Batch", "folder-multiple-image", self.show_batch, "Denoise many files (Ctrl+B)", True
        )
        self.workspace_changed.connect(self._show_tools)
        self.compiling = label(
            "  Compiling the solver. This happens once, and takes some seconds…", "heading"
        )
        self.compiling.setMinimumWidth(1)
        self.compiling.hide()
        header = row(
            self.tabs,
            self.compiling,
            STRETCH,
            self.lessons,
            tool(
                "Open",
                "folder-open-outline",
                self.opener.ask,
                "Open an image, a project or a lesson (Ctrl+O)",
                True,
            ),
            self.samples,
            self.batch,
            tool("Export", "export-variant", self.menus.export, "Figures, tables and code", True),
            margin=5,
        )
        self._header = frame(header, "header")
        self._header.setMinimumWidth(1)
        self._tools = [t for t in self._header.children() if isinstance(t, QToolButton)]
        self.setCentralWidget(
            frame(
                column(
                    self._header,
                    self.lesson_bar,
                    self.lesson_editor,
                    growing(self._pages),
                    growing(self.word_slide),
                    self.banner,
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
        self.projects.changed.connect(self._show_title)
        self.course.changed.connect(self._show_title)
        for signal in (self.course.changed, theme().changed):
            signal.connect(self._fold_header)
        self.show_workspace("denoise")
        self._show_title()

    def begin(self, address: str | None = None, plugins: Sequence[Path] = ()) -> None:
        def open_first() -> None:
            if not self.projects.offer_recovery():
                if address and address.lower().endswith(LESSON_SUFFIX):
                    self.opener.open(FIRST_SAMPLE)
                self.opener.open(address or FIRST_SAMPLE)

        # A project may name their methods.
        load_plugins(self.session, list(plugins), open_first) if plugins else open_first()

    def _show_words(self) -> None:
        self._pages.setVisible(not self.course.shows_words)
        self.word_slide.setVisible(self.course.shows_words)

    def _show_tools(self) -> None:
        """Show only the buttons that this workspace uses. The menus keep them all."""
        self.lessons.setVisible(self.tabs.value != "denoise")
        self.samples.setVisible(self.tabs.value != "trajectories")
        self.batch.setVisible(self.tabs.value == "denoise")

    def _fold_header(self) -> None:
        """Hide the header while a lesson is presented, and its buttons' texts in a narrow window.

        A lesson chooses its own workspace, and on a projector it needs the room.
        """
        self._header.setHidden(theme().presenting and not self.lesson_bar.isHidden())
        styles, is_narrow = (
            Qt.ToolButtonStyle,
            self.width() < 56 * self._header.fontMetrics().height(),
        )
        for each in self._tools:
            each.setToolButtonStyle(
                styles.ToolButtonIconOnly if is_narrow else styles.ToolButtonTextBesideIcon
            )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fold_header()

    def _show_title(self) -> None:
        loaded, path = self.session.document.loaded, self.projects.path
        name = path.name if path else loaded.request.image.name if loaded else ""
        unsaved = bool(self.projects.unsaved)
        if lesson := self.course.lesson:
            name, unsaved = lesson.title, self.course.unsaved
        name = name.replace("[*]", "[*][*]")  # Qt would take one for a placeholder.
        self.setWindowTitle(f"{name}{' •' * unsaved} — IBDCA" if name else "IBDCA")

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
            self.course.after_confirming(self._close_after_lesson)
        event.setAccepted(self._may_close)
        if self._may_close:
            self._shut_down()

    def _close_after_lesson(self) -> None:
        self.course.give_back()
        self.projects.after_confirming(self._close_for_good)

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
