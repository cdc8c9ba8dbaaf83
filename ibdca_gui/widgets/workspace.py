"""The interface between the main window and each workspace."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QSplitter, QWidget

from ibdca.errors import InputError
from ibdca.exports.figure_export import save_figures
from ibdca.exports.figures import Figure
from ibdca.exports.tables import Rows, csv_text, latex_text
from ibdca.files.atomic import write_text
from ibdca.stored.lessons import LessonStep
from ibdca.studies.results import with_deviations
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.timeline import Timeline
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.image.viewport import Viewport

if TYPE_CHECKING:
    from ibdca_gui.widgets.plots.enlarged import EnlargedChart

Exports = dict[str, Callable[[], object]]


class Workspace(QWidget):
    """The base class of the workspaces. Only the active one computes."""

    exports_changed = Signal()
    timeline: Timeline | None = None
    viewport: Viewport | None = None
    splitter: QSplitter | None = None
    large_plot: "EnlargedChart | None" = None

    def __init__(self, session: Session, preferences: Preferences) -> None:
        super().__init__()
        self.session, self.preferences = session, preferences
        # A click on a picture takes the focus from a control, and gives the keys to playback.
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def exports(self) -> Exports:
        """Return the items of the Export menu, for what is on show."""
        raise NotImplementedError

    def set_active(self, active: bool) -> None:
        raise NotImplementedError

    def cancel(self) -> None:
        raise NotImplementedError

    def as_step(self) -> LessonStep:
        """Return what is on show as a lesson's step, with no text."""
        raise NotImplementedError

    def show_step(self, step: LessonStep) -> None:
        """Show a lesson's step. Its settings are only lent, until the lesson ends."""
        raise NotImplementedError

    def view_checkpoint(self) -> Callable[[], None]:
        """Return a function that brings back the page, tab and zoom that are now on show."""
        return lambda: None

    def slide_export(self) -> Exports:
        def export() -> None:
            from ibdca.studies.slides.deck import save_slide

            try:
                step, loaded = self.as_step(), self.session.document.loaded
            except InputError as error:
                self.session.told.emit(str(error), True)
                return
            frame = loaded.frame if loaded else None
            self.export(
                "slide",
                dialogs.FIGURE_KINDS,
                lambda path, job: save_slide(path, step, frame, job.cancelled),
            )

        return {"This view as a slide…": export}

    def zoom(self, factor: float | None) -> None:
        """Zoom by `factor`, or with None fit the view."""
        if self.viewport:
            self.viewport.zoom_by(factor) if factor else self.viewport.show_whole()

    def enlarge(self) -> bool:
        """Let the plot under the pointer fill the workspace, and return whether there is one."""
        from ibdca_gui.widgets.plots.enlarged import EnlargedChart, chart_under_pointer

        if chart := chart_under_pointer(self):
            self.large_plot = self.large_plot or EnlargedChart(self)
            self.large_plot.follow(chart)
        return chart is not None

    def shrink(self) -> bool:
        """Put back what was enlarged, and return whether anything was."""
        if self.large_plot and not self.large_plot.isHidden():
            self.large_plot.follow(None)
            return True
        return False

    def flip(self) -> None:
        """Show the other of two methods' pictures, in the same place."""
        self.session.told.emit("Flipping is for the methods' pictures in Compare.", False)

    def before_saving(self) -> None:
        """Make the settings those of what is on show, as the image is about to be saved."""

    def shut_down(self) -> None:
        """Clean up, as the window is closing."""

    def export_figures(self, name: str, figures: list[Figure]) -> None:
        self.export(name, dialogs.FIGURE_KINDS, lambda path, job: save_figures(path, figures))

    def export_table(
        self, name: str, columns: Sequence[str], values: Rows, texts: Sequence[Sequence[str]]
    ) -> None:
        """Export a table. CSV gets every digit, and LaTeX the rounded `texts`."""

        def write(path: Path, job: Job) -> None:
            latex = path.suffix.lower() == ".tex"
            write_text(
                path,
                latex_text(columns, texts)
                if latex
                else csv_text(*with_deviations(columns, list(values))),
            )

        self.export(name, {"CSV": (".csv",), "LaTeX": (".tex",)}, write)

    def ask_export_path(self, name: str, kinds: dialogs.Kinds) -> Path | None:
        proposal = Path(self.preferences.folder) / (name + next(iter(kinds.values()))[0])
        if path := dialogs.ask_target(self, "Export", proposal, kinds):
            self.preferences.folder = str(path.parent)
        return path

    def export(
        self,
        name: str,
        kinds: dialogs.Kinds,
        write: Callable[[Path, Job], Any],
        solving: bool = False,
    ) -> None:
        """Ask where, then write in the background; with `solving`, on the solver's thread."""
        if path := self.ask_export_path(name, kinds):
            worker = self.session.solver if solving else self.session.files
            self.session.told.emit(f"Writing {path.name}…", False)
            job = Job(
                lambda job: write(path, job),
                done=lambda _: self.session.told.emit(f"Saved {path}", False),
            )
            worker.submit(f"save {path}", job)
