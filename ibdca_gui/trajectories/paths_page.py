"""The map with its timeline, beside tabs for the rates, one step, two methods and the iterates."""

from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from ibdca.exports.figures import Figure
from ibdca.stored.lessons import PATH_VIEWS
from ibdca.studies.plane.map_drawing import Overlay, ground_legend, overlay
from ibdca.studies.plane.paths import error_figures, iterates_table, summary
from ibdca.studies.plane.side_by_side import UNFOLDED
from ibdca_gui.trajectories.map_view import MapView
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.trajectories.side_by_side_panel import SideBySidePanel
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    check_box,
    column,
    explain,
    frame,
    growing,
    label,
    row,
)
from ibdca_gui.widgets.base.row_or_column import RowOrColumn
from ibdca_gui.widgets.base.table import Table
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend
from ibdca_gui.widgets.solver.inspector import (
    AlgorithmPanel,
    MethodPicker,
    StepInspector,
    StepPanel,
)
from ibdca_gui.widgets.solver.timeline_bar import TimelineBar

_PLOTS_MS = 100
_TABS = ("Rates", "Step", "Algorithm", "Side by side", "Iterates")
_BEFORE_A_STEP = "Step forward (→) to unfold the first step."
# The map's share of the width in percent: usually, while presenting, and beside two algorithms.
_USUAL_SHARE, _PRESENTING_SHARE, _PAIR_SHARE = 53, 44, 34


class PathsPage(QWidget):
    def __init__(self, model: PlaneModel) -> None:
        super().__init__()
        self._model = model
        self.map, self.legend = MapView("Map of the objective", relief=True), Legend()
        self.timeline = TimelineBar(model.timeline)
        self.charts = [
            Chart("Objective above the best minimum"),
            Chart("Distance from the best minimum"),
        ]
        self.log_x = check_box(
            "log k",
            lambda _: self._show_paths(),
            "A sublinear rate is a straight line on this axis.",
        )
        self.summary, self.iterates = Table("Where each method ends"), Table("Iterates")
        self.inspector, self.algorithm = StepInspector(wide=False), AlgorithmPanel(wide=False)
        self.listed = MethodPicker("Method to list", {}, model.inspect)
        self.side_by_side = SideBySidePanel(model)
        charts = RowOrColumn(*self.charts, aspect=1.6)
        rates = column(growing(charts), row(STRETCH, self.log_x), self.summary, margin=6, spacing=0)
        pages = (
            frame(rates),
            self.inspector,
            self.algorithm,
            self.side_by_side,
            frame(column(row(label("Method"), self.listed, STRETCH), self.iterates, margin=6)),
        )
        self.tabs = QTabWidget(usesScrollButtons=False, elideMode=Qt.TextElideMode.ElideRight)
        explain(self.tabs.tabBar(), "Details")
        for page, title in zip(pages, _TABS, strict=True):
            self.tabs.addTab(page, title)
        self.splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        legend = row(growing(self.legend), margin=6)
        left = column(growing(self.map), legend, self.timeline, spacing=0)
        self.splitter.addWidget(frame(left, "panel"))
        self.splitter.addWidget(frame(column(self.tabs), "panel"))
        self._share, self._sizes = 0, dict[int, list[int]]()
        self.setLayout(column(self.splitter))
        self.map.start_moved.connect(lambda u, v: model.change("start", start=(u, v)))
        for panel in (self.inspector, self.algorithm):
            panel.method_chosen.connect(model.inspect)
        self.tabs.currentChanged.connect(self._tab_changed)
        self.tabs.tabBarClicked.connect(self._tab_clicked)
        self.iterates.clicked.connect(lambda index: model.timeline.seek(index.row()))
        for chart in self.charts:
            chart.scrubbed.connect(lambda k: model.timeline.seek(round(k)))
        model.landscape_changed.connect(lambda: self.map.show_landscape(model.land))
        # The plots follow at their own pace, so that the map keeps up with a drag.
        self._pace = QTimer(self, interval=_PLOTS_MS, singleShot=True)
        self._pace.timeout.connect(self._show_paths)
        model.paths_changed.connect(lambda: self._pace.isActive() or self._pace.start())
        model.view_changed.connect(self._show_position)
        theme().changed.connect(self._tab_changed)
        self._share_width()

    @property
    def tab(self) -> str:
        return PATH_VIEWS[self.tabs.currentIndex()]

    def _tab_changed(self) -> None:
        count = UNFOLDED.get(self.tab, 0)
        self._share_width()
        self._show_paths()
        self.timeline.show_step(bool(count))
        self._model.set_unfolding(count)

    def _share_width(self) -> None:
        """Divide the width to suit the tab. A divider that the user moved goes back there."""
        share = _PRESENTING_SHARE if theme().presenting else _USUAL_SHARE
        share = _PAIR_SHARE if self.tab == "side-by-side" else share
        if share != self._share:
            if self.isVisible():
                self._sizes[self._share] = self.splitter.sizes()
            self.splitter.setSizes(self._sizes.get(share, [100 * share, 100 * (100 - share)]))
            self._share = share

    def _tab_clicked(self, index: int) -> None:
        """Go to the first step when a tab that shows steps is opened, as a path's last step is too
        small to see.
        """
        if PATH_VIEWS[index] in UNFOLDED and self._model.timeline.cursor is None:
            self._model.timeline.seek(1)

    def figures(self) -> list[Figure]:
        land, paths = self._model.land, list(self._model.paths.values())
        empty = [Figure("", "k", [])] * 2
        return error_figures(land, paths, self.log_x.isChecked()) if land else empty

    def overlay(self, position: int, phase: int | None) -> Overlay:
        model = self._model
        if not model.land:
            return Overlay([], [])
        return overlay(model.land, model.paths, position, phase, model.unfolded)

    def iterates_table(self) -> tuple[list[str], list[list[Any]], list[list[str]]]:
        model = self._model
        variables = model.land.problem.variables if model.land else "uv"
        return iterates_table(model.paths.get(model.inspected), variables)

    def _show_paths(self) -> None:
        if self.tab != "rates":
            return
        for chart, figure in zip(self.charts, self.figures(), strict=True):
            chart.show_figure(figure)
        land, paths = self._model.land, list(self._model.paths.values())
        self.summary.show_rows(*summary(land, paths) if land else ([], []))
        self.summary.fit_height()

    def _show_position(self) -> None:
        model, timeline = self._model, self._model.timeline
        series, labels = self.overlay(timeline.position, timeline.phase)
        self.map.show_series(series, labels)
        self.map.show_start(model.setup.start)
        lines = [(each.label, each.style) for each in series[: len(model.paths)]]
        self.legend.show_entries(lines + ground_legend(model.land) if model.land else lines)
        if self.tab == "rates":
            for chart in self.charts:
                chart.show_cursor(timeline.position)
        elif self.tab == "side-by-side":
            self.side_by_side.refresh()
        elif isinstance(panel := self.tabs.currentWidget(), StepPanel):
            panel.offer_methods(model.tunings, model.inspected)
            panel.show_step(model.step(), timeline.phase, _BEFORE_A_STEP)
        else:
            self.listed.offer(model.paths, model.inspected)
            columns, _, texts = self.iterates_table()
            self.iterates.show_rows(columns, texts)
            self.iterates.selectRow(min(timeline.position, len(texts) - 1))
