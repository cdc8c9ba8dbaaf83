"""The race: panes above, the timeline, and plots, table, step and profile below."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.arrays import Array
from ibdca.exports.rendering import Display, difference_limit
from ibdca.studies.costs import COST_COLUMNS, costs_to_target
from ibdca.studies.results import Cell, RunResult, formatted, table, timing_note
from ibdca.style import Style
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.compare.panes import Entry, PaneGrid
from ibdca_gui.compare.plots import OTHER_ENERGY, Plots
from ibdca_gui.compare.profile import Profile
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import (
    Choice,
    ElidedLabel,
    column,
    explain,
    frame,
    growing,
    row,
    tool,
)
from ibdca_gui.widgets.base.table import Table
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.image.frame_bar import FrameBar
from ibdca_gui.widgets.image.levels import LevelsBar
from ibdca_gui.widgets.image.picture import Picture
from ibdca_gui.widgets.image.view_tools import pixel_text, read_out, view_tools
from ibdca_gui.widgets.image.viewport import Viewport
from ibdca_gui.widgets.solver.inspector import AlgorithmPanel, StepInspector, StepPair, StepPanel
from ibdca_gui.widgets.solver.timeline_bar import TimelineBar

_MODES = {
    "result": ("Result", "Each method's picture"),
    "removed": ("Removed", "The noisy image minus each result. Grey is zero."),
    "error": ("Error", "Each result minus the clean image. Grey is zero."),
}
# The heights of the panes and of the tabs, in proportion.
_SHARES = [5500, 4500]
# Of the page's height: as a rule, and while two steps are presented side by side.
_LEAST_TABS_SHARES = (0.36, 0.7)
_ENDINGS = {"line search failed": "stuck  ", "failed": "failed  ", "stalled": "stalled  "}


class RacePage(QWidget):
    def __init__(self, session: Session, model: RaceModel, viewport: Viewport) -> None:
        super().__init__()
        self._session, self._model, self._view = session, model, viewport
        # It waits for the layouts to settle.
        self._sharing = QTimer(self, interval=0, singleShot=True)
        self._sharing.timeout.connect(self._share_height)
        self.mode, self.read_out = Choice(_MODES), ElidedLabel("muted")
        self.stop = tool("Cancel", "stop", model.cancel, "Stop the race (Esc)", text=True)
        self.again = tool("Run again", "refresh", model.restart, text=True)
        self.levels = LevelsBar(session.document, viewport)
        self.tools = frame(
            row(
                self.mode,
                growing(self.read_out),
                self.stop,
                self.again,
                view_tools(viewport, self.levels),
                spacing=10,
            )
        )
        self.grid, self.timeline = PaneGrid(viewport), TimelineBar(session.timeline)
        self.plots, self.table = Plots(session, model), Table("Results", sortable=True)
        self.inspector, self.profile = StepInspector(wide=True), Profile(viewport)
        self.pair = StepPair()
        self.algorithm, self.tabs = AlgorithmPanel(wide=True), QTabWidget()
        explain(self.tabs.tabBar(), "Details")
        for page, title in (
            (self.plots, "Plots"),
            (self.table, "Table"),
            (self.inspector, "Step"),
            (self.algorithm, "Algorithm"),
            (self.pair, "Side by side"),
            (self.profile, "Line profile"),
        ):
            self.tabs.addTab(page, title)
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.splitter.addWidget(
            frame(
                column(growing(self.grid), self.levels, FrameBar(session), self.timeline, spacing=0)
            )
        )
        self.splitter.addWidget(frame(column(self.tabs), "panel"))
        self.splitter.setSizes(_SHARES)
        self.setLayout(column(self.splitter))
        self.mode.chosen.connect(self._show_pictures)
        self.grid.method_clicked.connect(model.inspect)
        for panel in (self.inspector, self.algorithm):
            panel.method_chosen.connect(model.inspect)
        self.tabs.currentChanged.connect(self._tab_changed)
        model.numbers_changed.connect(self._show_numbers)
        model.snapshot_changed.connect(self._show_pictures)
        session.watch(self._show_pictures, "pins", "parameters")
        session.document.leaving.connect(lambda: self.grid.show_entries([], ""))
        viewport.pointed.connect(self._show_values)
        viewport.line_changed.connect(self._show_profile)
        # What the height was last shared out for, and the methods that were chosen, newest last.
        self._shared_for: object = None
        self._chosen: list[str] = []
        self._sizes_before_presenting: list[int] | None = None
        theme().changed.connect(self._fit_to_type)
        self._show_pictures()
        self._show_numbers()

    def _fit_to_type(self) -> None:
        if theme().presenting and self._sizes_before_presenting is None:
            self._sizes_before_presenting = self.splitter.sizes() if self.isVisible() else _SHARES
        elif not theme().presenting and (sizes := self._sizes_before_presenting):
            self._sizes_before_presenting = None
            self.splitter.setSizes(sizes)
        self._sharing.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._sharing.start()

    def _share_height(self) -> None:
        """Give the pictures the height that they can use, short of what the tabs need.

        Only presenting takes height from them, for the plots' large type.
        """
        tab, is_presenting = self.tabs.currentWidget(), theme().presenting
        is_pair = is_presenting and tab is self.pair
        state = (len(self.grid.entries), self.size(), self._view.size, is_presenting, is_pair)
        if state == self._shared_for or not self.isVisible() or self.grid.enlarged is not None:
            return
        self._shared_for, (above, below) = state, self.splitter.sizes()
        bars, total = above - self.grid.height(), above + below
        tabs = max(self.tabs.minimumSizeHint().height(), _LEAST_TABS_SHARES[is_pair] * total)
        most = max(round(total - tabs - bars), 100)
        least = min(total // 2 - bars, most) if is_presenting else most
        wanted = bars + self.grid.useful_height(least, most)
        wanted = wanted if is_presenting else max(wanted, above)
        self.splitter.setSizes([wanted, above + below - wanted])
        self.grid.arrange()

    def enlarge(self, index: int | None) -> None:
        """Let one pane take the page, or with None show all again."""
        self.grid.enlarged = index
        self.splitter.widget(1).setVisible(index is None)  # type: ignore[union-attr]
        self.grid.arrange()
        self._sharing.start()

    def flip(self) -> None:
        """Enlarge the chosen method's pane, and from then on swap it with the one chosen before."""
        model, methods = self._model, [entry.method for entry in self.grid.entries]
        rivals = (m for m in [*reversed(self._chosen), *self._session.racing] if m in methods)
        if not (rival := next((m for m in rivals if m != model.inspected), None)):
            self._session.told.emit("Tick two methods to flip between them.", False)
            return
        if self.grid.enlarged == methods.index(model.inspected):
            model.inspect(rival)
        self.enlarge(methods.index(model.inspected))

    def _tab_changed(self) -> None:
        shows_step = isinstance(tab := self.tabs.currentWidget(), StepPanel | StepPair)
        self._model.set_inspecting(shows_step + (tab is self.pair))
        self.timeline.show_step(shows_step)
        self.profile.set_drawing(self.tabs.currentWidget() is self.profile)
        self._show_numbers()
        self._show_pictures()

    def _show_numbers(self) -> None:
        model = self._model
        self.stop.setVisible(model.state == "running")
        self.again.setVisible(model.state in ("cancelled", "failed"))
        if self.tabs.currentWidget() is self.plots:
            self.plots.refresh()
        elif self.tabs.currentWidget() is self.table:
            columns, rows = self.results_table()
            texts, first = formatted(columns, rows), columns.index(COST_COLUMNS[0])
            for own in texts if model.target(model.results()) else ():
                own[first] = own[first] or OTHER_ENERGY
            self.table.show_rows(columns, texts, rows)

    def results_table(self) -> tuple[list[str], list[list[Cell]]]:
        """Return each run's final figures, followed by its costs to the target."""
        runs = self._model.results()
        columns, rows = table(runs, self._session.document.has_reference)
        costs = costs_to_target(runs, self._model.target(runs))
        rows = [[*a, *b] for a, b in zip(rows, costs, strict=True)]
        if not timing_note(runs):
            return [*columns, *COST_COLUMNS], rows
        marks = ("" if run.timed_alike else "not comparable" for run in runs)
        return [*columns, *COST_COLUMNS, "Timing"], [
            [*a, b] for a, b in zip(rows, marks, strict=True)
        ]

    def _show_pictures(self) -> None:
        model = self._model
        self.mode.buttons["error"].setVisible(self._session.document.has_reference)
        if self.mode.value == "error" and not self._session.document.has_reference:
            self.mode.show_value("result")
        self.grid.show_entries(self._entries(), model.inspected)
        self._chosen = [*(m for m in self._chosen if m != model.inspected), model.inspected]
        self._sharing.start()
        if self.tabs.currentWidget() is self.pair:
            self.pair.show_steps(
                model.snapshot.step, model.snapshot.rival_step, self._why_no_step()
            )
        if isinstance(panel := self.tabs.currentWidget(), StepPanel):
            panel.offer_methods(self._session.racing, model.inspected)
            panel.show_step(model.snapshot.step, instead=self._why_no_step())
        self._show_profile()
        self._show_values()

    def _why_no_step(self) -> str:
        position = self._model.snapshot.positions.get(self._model.inspected)
        if not self._session.racing:
            return "Tick a method to race it."
        if position:
            return (
                "This is a round of the filter, which has no line search. Step back to see"
                " an iteration."
            )
        return "This is the start. Step forward (→) to see the first iteration."

    def _entries(self) -> list[Entry]:
        if not (loaded := self._session.document.loaded):
            return []
        model, noisy = self._model, loaded.frame.image.planes
        clean = loaded.frame.reference.planes if loaded.frame.reference else None
        limit = difference_limit(self._session.noise)

        holes = loaded.frame.image.holes

        def picture(planes: Array | None) -> Picture | None:
            if planes is None or self.mode.value == "result":
                return None if planes is None else Picture(planes, holes=holes.kept)
            if self.mode.value == "removed":
                return Picture(noisy, minus=planes, display=Display(-limit, limit), holes=holes.all)
            return Picture(
                planes, minus=clean, display=Display(-limit / 2, limit / 2), holes=holes.all
            )

        def decibels(psnr: float | None) -> str:
            return "" if psnr is None else f"{psnr:.2f} dB  "

        entries = [
            Entry(
                "Noisy",
                decibels(loaded.noisy_psnr),
                Style("#8c8c8c", faint=True),
                noisy,
                Picture(noisy, holes=holes.all),
            )
        ]
        if clean is not None:
            entries.append(Entry("Clean", "", Style(), clean, Picture(clean, holes=holes.flagged)))
        for method, log in model.logs.items():
            k, planes = model.snapshot.positions.get(method, 0), model.snapshot.pictures.get(method)
            detail = "updating…" if model.state == "running" else model.state
            if log.finish and not log.samples:
                detail = "cannot sharpen" if self._session.settings.has_blur else "does not apply"
            elif model.snapshot_is_current and planes is not None:
                reason = log.finish.ending if log.finish and k == len(log.samples) - 1 else ""
                detail = f"{_ENDINGS.get(reason, '')}{decibels(log.samples[k].psnr)}k = {k}"
            entries.append(
                Entry(
                    method_or_placeholder(method).label,
                    detail,
                    method_or_placeholder(method).style,
                    planes,
                    picture(planes),
                    method,
                )
            )
        for number, pin in enumerate(self._session.work.pins):
            planes, style = self._session.pictures[pin.picture], RunResult.of_pin(pin, number).style
            detail = f"{decibels(pin.curves.psnr[-1])}k = {pin.curves.iterations}"
            if planes.shape == noisy.shape:  # Undo brings a pin back before its image has loaded.
                entries.append(Entry(pin.name, detail, style, planes, picture(planes)))
        return entries

    def _show_profile(self) -> None:
        if self.tabs.currentWidget() is self.profile and (loaded := self._session.document.loaded):
            self.profile.refresh(self.grid.entries, loaded.frame.image.scale)

    def _show_values(self) -> None:
        """Show the pointer's place in the bar, and each pane's value in its own caption."""
        if loaded := self._session.document.loaded:
            scale, pixel = loaded.frame.image.scale, self._view.pixel()
            self.read_out.show_text(read_out(self._view, loaded.frame.image, {}))
            self.grid.show_values(
                [
                    pixel_text(e.planes, pixel, scale) if pixel and e.planes is not None else ""
                    for e in self.grid.entries
                ]
            )
