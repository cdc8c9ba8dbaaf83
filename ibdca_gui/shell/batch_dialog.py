"""Denoising many files with one set of settings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from ibdca.batch.planning import count_replaced_inputs, find_images, passed_over, plan_batch
from ibdca.batch.reports import write_reports
from ibdca.batch.running import TimeLeft, run_locally
from ibdca.batch.tally import Report
from ibdca.batch.task import Task
from ibdca.errors import InputError
from ibdca.imaging.report.changes import percent, with_controls
from ibdca.imaging.settings import PRESETS, Settings
from ibdca.numbers import plural
from ibdca.stored.presets import load_preset
from ibdca_gui.models.document import Request
from ibdca_gui.models.edits import locked_settings
from ibdca_gui.models.opening import open_sibling
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Picker,
    button,
    check_box,
    column,
    explain,
    frame,
    growing,
    label,
    progress_bar,
    row,
)
from ibdca_gui.widgets.base.table import Table

_LANE = "save batch"
_COLUMNS = ["File", "Status", "Result", "Changed", "Signal", "Stars harmed", "Not data", "Notes"]
_FORMATS = {"": "each file's own", ".tif": "TIFF", ".png": "PNG", ".fits": "FITS", ".jpg": "JPEG"}


class BatchDialog(QDialog):
    def __init__(
        self, parent: QWidget, session: Session, preferences: Preferences, inputs: Sequence[Path]
    ) -> None:
        super().__init__(parent)
        self._session, self._preferences = session, preferences
        self.sources: list[Path] = []
        self.reports: list[Report] = []
        self.unread: list[Report] = []
        self._used: Settings | None = None
        self.is_aside = False
        self.setWindowTitle("Batch denoise")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.add_files = button(
            "Add files…",
            lambda: self.add(
                dialogs.ask_files(self, "Add images", preferences.folder, dialogs.ANY_IMAGE, True)
            ),
        )
        self.add_folder = button(
            "Add a folder…",
            lambda: self.add(
                [f] if (f := dialogs.ask_folder(self, "Add a folder", preferences.folder)) else []
            ),
        )
        address = Path(session.document.address)
        self.add_own = button("Add the open image's folder", lambda: self.add([address.parent]))
        self.add_own.setEnabled(address.is_absolute())
        self.table = Table("Files")
        self.table.setToolTip("Double-click a file to look at it.")
        self.table.doubleClicked.connect(lambda index: self._look_at(index.row()))
        self.output = QLineEdit()
        explain(self.output, "Output folder", "It is made if it does not exist.")
        presets = {"": "as in the window"} | {name: name for name in (*PRESETS, *session.presets)}
        self.preset = Picker("Settings", presets, self._choose_preset).shrinkable()
        self.format = Picker("Format", _FORMATS, lambda _: None)
        self.overwrite = check_box(
            "Replace results",
            lambda _: None,
            "Otherwise a file whose result exists is skipped, so a rerun resumes.",
        )
        self.lock = check_box(
            "Lock to the open image",
            lambda _: None,
            "Use the parameters and working scale of the frame on show for every file, instead of"
            " each one's own.",
        )
        self.masks = check_box(
            "Save masks", lambda _: None, "Also write which pixels were replaced."
        )
        self.floats = check_box(
            "32-bit float", lambda _: None, "Save without rounding, which dim data need."
        )
        self.brush = check_box(
            "Use the brush strokes", lambda _: None, "At the same pixels in every file."
        )
        self.brush.setChecked(True)
        self.together = check_box(
            "Clean frames together",
            lambda _: None,
            "The frames of each stack, or a numbered series of files, help to smooth each other.",
        )
        self.together.setChecked(session.settings.together)
        self._choices = frame(
            column(
                row(
                    self.add_files,
                    self.add_folder,
                    self.add_own,
                    button("Clear", self._clear),
                    STRETCH,
                ),
                row(label("Save into"), self.output, button("Choose…", self._choose_output)),
                row(
                    label("Settings"),
                    growing(self.preset),
                    label("Format"),
                    self.format,
                    self.floats,
                ),
                row(
                    self.together,
                    self.lock,
                    self.brush,
                    self.masks,
                    self.overwrite,
                    STRETCH,
                    spacing=16,
                ),
            )
        )
        self.progress, self.status = progress_bar(), label(wrap=True)
        self.start = button("Start", self._start, role="primary")
        self.stop = button("Cancel", self._cancel)
        self.save_report = button("Save report…", self._save_report)
        buttons = row(
            growing(self.status),
            self.save_report,
            button("Close", self.reject),
            self.stop,
            self.start,
        )
        self.setLayout(
            column(
                self._choices, growing(self.table), self.progress, buttons, margin=14, spacing=10
            )
        )
        self.brush.setVisible(bool(session.work.strokes))
        self.start.setDefault(True)
        self.resize(QSize(1100, 520).boundedTo(parent.size() - QSize(30, 30)))
        self.finished.connect(lambda: session.files.cancel(_LANE))
        self.finished.connect(lambda: session.files.cancel("batch list"))
        self._refresh("Add the files or folders to denoise.")
        self.finished.connect(lambda: setattr(session, "batch_inputs", self.sources))
        self.add(inputs or [path for path in session.batch_inputs if path.exists()])

    def add(self, inputs: Sequence[Path]) -> None:
        def show(found: tuple[list[Path], list[Report]]) -> None:
            (sources, unread), self.reports = found, []
            self.sources = sources
            self.unread += [report for report in unread if report not in self.unread]
            if not self.output.text():
                self.output.setText(str(sources[0].absolute().parent / "denoised"))
            self._refresh(f"{len(sources)} {plural('file', len(sources))} to do.")

        if wanted := [*self.sources, *inputs]:
            job = Job(
                lambda job: (find_images(wanted), passed_over(inputs)), None, show, self._fail
            )
            self._session.files.submit("batch list", job)

    def _choose_preset(self, name: str) -> None:
        for box in (self.lock, self.together):
            box.setEnabled(not name)

    def _look_at(self, row: int) -> None:
        """Open a file with the settings that it was cleaned with. A running batch goes on."""
        session, address = self._session, str(self.sources[row].absolute())
        settings = self._used if row < len(self.reports) else None

        def look() -> None:
            self.is_aside = True
            self.hide()
            open_sibling(session, address, settings)
            session.told.emit("Batch (Ctrl+B) goes back to the list.", False)

        session.folder.confirm(look)

    def come_back(self, inputs: Sequence[Path]) -> None:
        self.is_aside = False
        self.open()
        if inputs and self._choices.isEnabled():
            self.add(inputs)

    def _clear(self) -> None:
        self.sources, self.reports, self.unread = [], [], []
        self.output.clear()
        self._refresh("Add the files or folders to denoise.")

    def _choose_output(self) -> None:
        if folder := dialogs.ask_folder(self, "Save the results into", self._preferences.folder):
            self.output.setText(str(folder))

    def _start(self) -> None:
        if not self.output.text().strip():
            self._refresh("Choose a folder for the results.")
            return
        session, sources, preset = self._session, self.sources, self.preset.value
        folder, suffix = Path(self.output.text()).expanduser(), self.format.value
        settings = locked_settings(session) if self.lock.isChecked() else session.settings
        settings = replace(settings, together=self.together.isChecked())
        own = session.document.inputs(Request.of(session.work))
        template = Task(
            folder,
            folder,
            settings,
            self.overwrite.isChecked(),
            mask=own.mask,
            strokes=own.strokes if self.brush.isChecked() else (),
            saves="both" if self.masks.isChecked() else "image",
            all_parts=session.cleans_all_parts,
            as_float=self.floats.isChecked(),
        )

        def plan(job: Job) -> tuple[list[Task], int]:
            task = (
                replace(template, settings=load_preset(preset), mask=None) if preset else template
            )
            tasks = plan_batch(sources, folder, task, suffix)
            return tasks, count_replaced_inputs(tasks)

        session.files.submit(_LANE, Job(plan, None, lambda found: self._run(*found), self._fail))
        self._refresh("Starting…")

    def _run(self, tasks: list[Task], originals: int) -> None:
        files = f"{originals} original {plural('file', originals)}"
        question = (
            f"This will overwrite {files} in {tasks[0].target.parent} with denoised pictures."
            " The raw data cannot be got back."
        )
        answers = f"Overwrite {files}", "Cancel"
        if originals and dialogs.choose(self, question, *answers, default=-1) == "Cancel":
            self._refresh("Nothing was written. Choose another folder to keep the originals.")
            return
        clock, self._used = TimeLeft(len(tasks)), tasks[0].settings

        def work(job: Job) -> Iterator[Report]:
            return run_locally(tasks, job.cancelled, job.emit)

        def receive(news: Report | float) -> None:
            if isinstance(news, Report):
                self.reports.append(news)
                clock.skipped += news.status == "skipped"
                self._refresh(self.status.text())
            done = len(self.reports) if isinstance(news, Report) else news
            self.progress.setValue(round(1000 * done / len(tasks)))
            self.status.setText(f"{int(done)} of {len(tasks)}   {clock.text(done)}")

        self.reports = []
        self._session.files.submit(
            _LANE, Job(work, receive, lambda _: self._refresh(self._tally()), self._fail)
        )
        self._refresh("Starting…")

    def _cancel(self) -> None:
        self._session.files.cancel(_LANE)
        self._refresh(f"Cancelled. {self._tally()} Start resumes.")

    def _fail(self, error: Exception) -> None:
        self._refresh(str(error) if isinstance(error, InputError) else "Something went wrong.")

    def _tally(self) -> str:
        counts = Counter(report.status for report in self.reports + self.unread)
        return (
            ", ".join(f"{counts[status]} {status}" for status in ("done", "skipped", "failed"))
            + "."
        )

    def _save_report(self) -> None:
        proposal, reports = Path(self.output.text()) / "report.csv", self.reports + self.unread
        if path := dialogs.ask_target(
            self, "Save the report", proposal, {"CSV": (".csv",), "JSON": (".json",)}
        ):
            job = Job(
                lambda job: write_reports(path, reports),
                done=lambda _: self._refresh(f"Saved {path}"),
                failed=self._fail,
            )
            self._session.files.submit(_LANE, job)

    def _refresh(self, status: str) -> None:
        running = self._session.files.is_busy(_LANE)
        self.status.setText(status)
        self._choices.setEnabled(not running)
        self.start.setEnabled(bool(self.sources) and not running)
        self.stop.setVisible(running)
        self.save_report.setEnabled(bool(self.reports) and not running)
        done = [_cells(report) for report in self.reports]
        blank = [""] * (len(_COLUMNS) - 2)
        waiting = [[source.name, "waiting", *blank] for source in self.sources[len(done) :]]
        self.table.show_rows(_COLUMNS, done + waiting + list(map(_cells, self.unread)))


def _cells(report: Report) -> list[str]:
    changes = [""] * 4
    if report.status == "done":
        changes = [
            percent(report.replaced_share or 0),
            percent(report.signal_change or 0, signed=True),
            f"{report.sources_harmed:,} of {report.sources:,}" * bool(report.sources),
            f"{report.left_out:,}",
        ]
    message = report.message.removeprefix(f"{report.input}: ")
    notes = f"{message} {with_controls(report.notes)}".strip()
    return [Path(report.input).name, report.status, Path(report.output).name, *changes, notes]
