"""The window's state and its commands, which the menus and the opening of files use."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from PySide6.QtCore import QByteArray, Qt, Signal
from PySide6.QtWidgets import QMainWindow, QMessageBox, QStackedWidget

import ibdca
import ibdca_resources
from ibdca.errors import InputError
from ibdca.stored.project import Project
from ibdca_gui.denoise.workspace import DenoiseWorkspace
from ibdca_gui.lessons.course import Course
from ibdca_gui.models.plugins import load_plugins
from ibdca_gui.models.preferences import load_preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.work_folder import WorkFolder
from ibdca_gui.shell.projects import Projects
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.banner import Banner
from ibdca_gui.widgets.base.basics import Choice
from ibdca_gui.widgets.base.scrolling import ScrollsIfCramped
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.workspace import Workspace

_TABS = {
    "denoise": ("Denoise", "Clean an image (Ctrl+1)"),
    "compare": ("Compare", "Race the methods and tune their parameters (Ctrl+2)"),
    "trajectories": ("Trajectories", "The methods on 2D examples, and lessons (Ctrl+3)"),
}
# The fields of the work that each workspace does not show.
_NOT_SHOWN = {
    "denoise": {"plane", "methods", "draws", "pins", "sweep", "target"},
    "compare": {"plane", "regions"},
    "trajectories": {field.name for field in fields(Project)} - {"plane"},
}


def _workspace_class(name: str) -> type[Workspace]:
    """Import a workspace's class on demand.

    Compare and Trajectories need pyqtgraph, which would slow every launch.
    """
    match name:
        case "compare":
            from ibdca_gui.compare.workspace import CompareWorkspace

            return CompareWorkspace
        case "trajectories":
            from ibdca_gui.trajectories.workspace import TrajectoriesWorkspace

            return TrajectoriesWorkspace
    return DenoiseWorkspace


class WorkspaceWindow(QMainWindow):
    workspace_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.preferences, self._notice = load_preferences()
        theme().apply(self.preferences.theme, presenting=False)
        self._folder = WorkFolder.create()
        self.session = session = Session(self._folder.path)
        self.workspaces: dict[str, Workspace] = {}
        self.failure: QMessageBox | None = None
        self.tabs = Choice(_TABS, "workspace")
        self.projects = Projects(self, session, self.preferences, lambda: self.workspace_name)
        self.course = Course(self)
        self._pages = QStackedWidget()
        self.banner, self._image_notice = Banner(), ""
        self.tabs.chosen.connect(self.show_workspace)
        self.projects.restored.connect(self.show_workspace)
        session.told.connect(self.banner.tell)
        session.warned.connect(lambda text: self.banner.tell(text, lasting=True))
        session.watch(self.banner.clear_error, "settings")
        session.solver.failed.connect(self.report)
        session.files.failed.connect(self.report)

    @property
    def workspace_name(self) -> str:
        return str(self.tabs.value)

    @property
    def workspace(self) -> Workspace:
        return self.workspaces[self.tabs.value]

    def show_workspace(self, name: str) -> None:
        """Show a workspace. Each is built on its first visit, so that the window opens sooner."""
        if name not in self.workspaces:
            built = _workspace_class(name)(self.session, self.preferences)
            self.workspaces[name] = built
            self._pages.addWidget(ScrollsIfCramped(built))
            built.exports_changed.connect(self.workspace_changed)
            if built.splitter:
                built.splitter.restoreState(self._layout_state(name))
        self.tabs.show_value(name)
        self._pages.setCurrentIndex(list(self.workspaces).index(name))
        for other in self.workspaces.values():
            if other is not self.workspace:
                other.set_active(False)
        self.workspace.set_active(True)
        self.workspace.setFocus()
        self.workspace_changed.emit()

    def step(self, way: int) -> None:
        """Undo or redo. A change that this workspace does not show brings up one that does."""
        changed = self.session.step(way)
        showing = [name for name, unseen in _NOT_SHOWN.items() if changed - unseen]
        if showing and self.workspace_name not in showing:
            self.show_workspace(showing[0])

    def image_opened(self, notice: str) -> None:
        """Show the new image's notice. That of the image before would no longer be true."""
        text = f"{self._notice} {notice}".strip()
        if text or self.banner.message.text() == self._image_notice:
            self.banner.tell(text, lasting=True)
        self._notice, self._image_notice = "", text

    def report(self, error: BaseException) -> None:
        if isinstance(error, InputError):
            self.banner.tell(str(error), error=True)
        elif isinstance(error, MemoryError):
            self.banner.tell("There is not enough free memory for that.", error=True)
        elif not (self.failure and self.failure.isVisible()):
            self.projects.autosave()
            self.failure = dialogs.show_failure(self, error)

    def ask_plugin(self) -> None:
        title, kinds = "Load a plug-in: this runs the file's code", {"Python": (".py",)}
        if paths := dialogs.ask_files(self, title, self.preferences.folder, kinds):
            load_plugins(self.session, paths)

    def reload_plugins(self) -> None:
        load_plugins(
            self.session, self.session.plugins
        ) if self.session.plugins else self.ask_plugin()

    def load_example_plugin(self) -> None:
        load_plugins(self.session, [ibdca_resources.path("plugins") / "scad_regression.py"])

    def save_image(self, as_float: bool = False) -> None:
        self.workspace.before_saving()
        self.denoising().save(as_float)

    def denoising(self) -> DenoiseWorkspace:
        """Bring the Denoise workspace to the front, and return it."""
        if self.tabs.value != "denoise":
            self.show_workspace("denoise")
        assert isinstance(self.workspace, DenoiseWorkspace)
        return self.workspace

    def show_batch(self, inputs: Sequence[Path] = ()) -> None:
        from ibdca_gui.shell.batch_dialog import BatchDialog

        # One that has stepped aside to show a file comes back as it was.
        aside = [dialog for dialog in self.findChildren(BatchDialog) if dialog.is_aside]
        for dialog in aside:
            dialog.come_back(inputs)
        if not aside:
            BatchDialog(self, self.session, self.preferences, inputs).open()

    def show_experiment(self, of_race: bool = False) -> None:
        """Run the paper's experiment, or one that repeats Compare's race."""
        from ibdca_gui.compare.workspace import CompareWorkspace
        from ibdca_gui.shell import experiment_dialog as dialog

        try:
            if of_race:
                self.show_workspace("compare")
                assert isinstance(self.workspace, CompareWorkspace)
                share = self.workspace.model.target_share()
                experiment = dialog.experiment_of_race(self.session, share)
            else:
                experiment = dialog.papers_experiment(self.session)
            dialog.ExperimentDialog(self, self.session, self.preferences, experiment).open()
        except InputError as error:
            self.report(error)

    def show_manual(self) -> None:
        from ibdca_gui.shell.manual import Manual

        Manual(self).show()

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
        """End an enlargement, or else presenting and the full screen, or else the work."""
        if self.workspace.shrink():
            return
        if self.isFullScreen() or theme().presenting:
            self.setWindowState(self.windowState() & ~Qt.WindowState.WindowFullScreen)
            theme().apply(presenting=False)
        else:
            self.workspace.cancel()

    def enlarge(self) -> None:
        if not (self.workspace.shrink() or self.workspace.enlarge()):
            self.banner.tell("Point at a plot, and press E to enlarge it.")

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

    def _layout_state(self, name: str) -> QByteArray:
        return QByteArray.fromBase64(self.preferences.layout.get(name, "").encode())
