"""Puts the Compare workspace together, with its exports."""

from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QStackedWidget

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.exports.animation import contact_sheet, frame_positions, save_gif
from ibdca.exports.image_figure import ImagePanel, save_image_figure
from ibdca.exports.tables import csv_text
from ibdca.files.atomic import write_text
from ibdca.files.images import sample_at
from ibdca.imaging.settings import PAPER_NOISE, Settings
from ibdca.stored.lessons import RACE_VIEWS, LessonStep
from ibdca.studies.costs import Target, latex_tables
from ibdca.studies.images.inset import inset_region
from ibdca.studies.images.sweep import Sweep
from ibdca.studies.images.sweep_export import save_sweep
from ibdca.studies.images.sweep_views import crop_display, sweep_table
from ibdca.studies.results import Cell, formatted, history_csv, with_deviations
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.compare.race_page import RacePage
from ibdca_gui.compare.sweep_page import SweepPage
from ibdca_gui.compare.tuning import TuningPanel
from ibdca_gui.models.image_steps import image_step, show_image_step
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import STRETCH, Choice, column, frame, growing, row
from ibdca_gui.widgets.base.folding import ControlsToggle
from ibdca_gui.widgets.image.view_tools import linked_viewport
from ibdca_gui.widgets.solver.copying import copy_actions
from ibdca_gui.widgets.workspace import Exports, Workspace

_PAGES = {
    "race": ("Race", "The methods side by side, step by step"),
    "sweep": ("Sweep", "Try a grid of parameter values"),
}


class CompareWorkspace(Workspace):
    def __init__(self, session: Session, preferences: Preferences) -> None:
        super().__init__(session, preferences)
        self.timeline = session.timeline
        self.viewport = self._view = linked_viewport(session.document)
        self.model = RaceModel(session, preferences)
        self.race = RacePage(session, self.model, self._view)
        self.sweep = SweepPage(self, self.model, self._view)
        self.tuning = TuningPanel(session, self.model)
        self.sweep.finder.preset_wanted.connect(self.tuning.preset.save_current)
        self.splitter = self.race.splitter
        self._active = False
        session.document.opened.connect(self._choose_race)
        self.page, self._pages = Choice(_PAGES, "workspace"), QStackedWidget()
        self._pages.addWidget(self.race)
        self._pages.addWidget(self.sweep)
        self.page.chosen.connect(self._show_page)
        self.controls = ControlsToggle()
        self.controls.toggled.connect(self.tuning.setVisible)
        bar = row(
            self.page, growing(self.race.tools, 1000), STRETCH, self.controls, margin=3, spacing=8
        )
        self.setLayout(
            row(
                growing(frame(column(bar, growing(self._pages), spacing=0))), self.tuning, spacing=0
            )
        )
        self.tuning.setVisible(self.controls.isChecked())

    def exports(self) -> Exports:
        is_sweep = self.page.value == "sweep"
        tune = partial(self.sweep.finder.command, self.sweep.planned_search) if is_sweep else None
        copying = copy_actions(self.session, lambda: self.model.inspected_settings, tune)
        if is_sweep:
            return {
                "Figure of the sweep…": self._export_sweep,
                "Table of the sweep…": self._export_sweep_table,
            } | copying
        return (
            {
                "Plots…": lambda: self.export_figures(
                    "plots", list(self.race.plots.figures().values())
                ),
                "Pictures with a zoomed inset…": self._export_pictures,
                "The step's plot…": self._export_step,
                "Table…": self._export_table,
                "History as CSV…": self._export_history,
                "Race as animated GIF…": self._export_animation,
            }
            | self.slide_export()
            | copying
        )

    def as_step(self) -> LessonStep:
        tabs, session = self.race.tabs, self.session
        views = {title: view for view, title in RACE_VIEWS.items()}
        return image_step(
            session,
            views.get(tabs.tabText(tabs.currentIndex()), "images"),
            methods=tuple(sorted(session.racing, key=lambda name: name != self.model.inspected)),
            cursor=session.timeline.cursor,
        )

    def show_step(self, step: LessonStep) -> None:
        tabs = self.race.tabs
        show_image_step(self.session, step)
        self.session.amend(methods=step.methods)
        self.session.timeline.seek(step.cursor)
        self.model.inspect(step.methods[0])
        self._show_page("race")
        tabs.setCurrentIndex(
            list(map(tabs.tabText, range(tabs.count()))).index(RACE_VIEWS[step.view])
        )

    def enlarge(self) -> bool:
        if not super().enlarge() and self.race.isVisible():
            self.race.enlarge(self.race.grid.index_to_enlarge())
        return True

    def shrink(self) -> bool:
        was_enlarged = self.race.grid.enlarged is not None
        self.race.enlarge(None)
        return super().shrink() or was_enlarged

    def flip(self) -> None:
        super().shrink()
        self._show_page("race")
        self.race.flip()

    def view_checkpoint(self) -> Callable[[], None]:
        page, tab, method = self.page.value, self.race.tabs.currentIndex(), self.model.inspected

        def restore() -> None:
            self._show_page(page)
            self.race.tabs.setCurrentIndex(tab)
            self.model.inspect(method)

        return restore

    def set_active(self, active: bool) -> None:
        self._active = active
        if active:
            self._choose_race()
        self.model.set_active(active)
        if not active:
            self._choose_race()

    def _choose_race(self) -> None:
        """Lend the paper's preset to a sample whose settings are untouched.

        The automatic start is so near the answer that it shows nothing of the methods. Denoise gets
        its own settings back.
        """
        session, noise = self.session, self.session.work.noise
        is_untouched = session.history.work.settings == Settings() and not session.set_aside
        if not is_untouched or (session.loan and not session.loan.is_paper):
            return
        if self._active and noise and sample_at(session.document.address):
            preset = min(PAPER_NOISE, key=lambda name: abs(PAPER_NOISE[name].scale - noise.scale))
            session.lend(Settings(preset=preset))
        else:
            session.lend(None)

    def before_saving(self) -> None:
        self.session.keep_loan()
        self.session.change("method", method=self.model.inspected)

    def cancel(self) -> None:
        self.model.cancel()
        self.sweep.cancel()

    def shut_down(self) -> None:
        self.model.close()

    def _show_page(self, name: str) -> None:
        self.page.show_value(name)
        self._pages.setCurrentWidget(self.race if name == "race" else self.sweep)
        self.race.tools.setVisible(name == "race")
        self.sweep.prepare()
        self.exports_changed.emit()

    def _swept(self) -> Sweep | None:
        if (sweep := self.sweep.sweep) and any(cell.scores for cell in sweep.cells):
            return sweep
        self.session.told.emit("Run the sweep first.", False)
        return None

    def _export_sweep(self) -> None:
        if sweep := self._swept():
            display = crop_display(sweep.cells, self._view.for_export)
            view = (sweep, self.sweep.score.value, self.sweep.target, display)
            self.export("sweep", dialogs.FIGURE_KINDS, lambda path, job: save_sweep(path, *view))

    def _export_sweep_table(self) -> None:
        if sweep := self._swept():
            columns, rows = sweep_table(sweep, self.sweep.target)
            if target := self.sweep.target:
                self._export_with_costs("sweep", columns, rows, len(sweep.axes), target)
            else:
                self.export_table("sweep", columns, rows, formatted(columns, rows))

    def _export_pictures(self) -> None:
        if self.model.state == "running" or not self.model.snapshot_is_current:
            self.session.told.emit("The race must have ended first.", False)
            return
        panels = [
            ImagePanel(entry.title, entry.detail.strip().replace("  ", ", "), entry.planes)
            for entry in self.race.grid.entries
            if entry.planes is not None
        ]
        zoomed, display = self._view.visible() if self._view.zoom else None, self._view.for_export

        def write(path: Path, job: Job) -> None:
            # The second picture is the clean one, or else the first result.
            region = inset_region(panels[:2][-1].planes, zoomed)
            save_image_figure(path, panels, region, display)

        self.export("pictures", dialogs.FIGURE_KINDS, write)

    def _export_step(self) -> None:
        if self.model.snapshot.step:
            self.export_figures("step", [self.race.inspector.chart.figure])
        else:
            self.session.told.emit("Open the Step tab on an iteration first.", False)

    def _export_table(self) -> None:
        if target := self.model.target(self.model.results()):
            self._export_with_costs("table", *self.race.results_table(), 1, target)
        else:
            self.session.told.emit("The race must have ended first.", False)

    def _export_with_costs(
        self, name: str, columns: list[str], rows: list[list[Cell]], keys: int, target: Target
    ) -> None:
        """Export one table as CSV, or two as LaTeX, of which both have the first `keys` columns."""

        def write(path: Path, job: Job) -> None:
            if path.suffix.lower() == ".tex":
                finals, costs = latex_tables(columns, rows, keys)
                note = f"% The cost of reaching the energy {target.energy:.8g}:"
                write_text(path, f"{finals}\n{note}\n{costs}")
            else:
                whole = [*columns, "Target energy"], [[*cells, target.energy] for cells in rows]
                write_text(path, csv_text(*with_deviations(*whole)))

        self.export(name, {"CSV": (".csv",), "LaTeX": (".tex",)}, write)

    def _export_history(self) -> None:
        text = history_csv(self.model.results(), self.session.document.has_reference)
        self.export("history", {"CSV": (".csv",)}, lambda path, job: write_text(path, text))

    def _export_animation(self) -> None:
        race, model, timeline = self.model.race, self.model, self.session.timeline
        if not race or model.state == "running":
            self.session.told.emit("The race must have ended first.", False)
            return
        moments = [model.positions_at(k) for k in frame_positions(timeline.last)]
        samples = {method: log.samples for method, log in model.logs.items()}
        region, display, speed = self._view.visible(), self._view.for_export, timeline.speed

        def write(path: Path, job: Job) -> Generator[None, None, None]:
            frames = []
            for positions in moments:
                panes = [("Noisy", race.measurement.image.planes[:, *region])]
                for method, k in positions.items():
                    psnr = samples[method][k].psnr
                    caption = f"{method_or_placeholder(method).label}   k = {k}" + (
                        "" if psnr is None else f"   {psnr:.2f} dB"
                    )
                    panes.append((caption, (yield from race.tracks[method].picture(k))[:, *region]))
                frames.append(contact_sheet(panes, display))
                yield None
            save_gif(path, frames, speed)

        model.detach()
        self.export("race", {"GIF": (".gif",)}, write, solving=True)
