"""The map with its timeline, beside the rates, the step and the table of iterates."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.exports.figures import Figure
from ibdca.stored.lessons import PATH_VIEWS
from ibdca.studies.plane.map_drawing import KINKS, critical_marks, moment
from ibdca.studies.plane.map_export import Moment
from ibdca.studies.plane.paths import error_figures, iterates_table, summary
from ibdca_gui.trajectories.map_view import MapView
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.widgets.basics import (
    STRETCH,
    Picker,
    check_box,
    column,
    explain,
    frame,
    growing,
    label,
    row,
)
from ibdca_gui.widgets.chart import Chart
from ibdca_gui.widgets.inspector import AlgorithmPanel, StepInspector, StepPanel
from ibdca_gui.widgets.legend import Legend
from ibdca_gui.widgets.table import Table
from ibdca_gui.widgets.theme import theme
from ibdca_gui.widgets.timeline_bar import TimelineBar

_PLOTS_MS = 100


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
        self.listed = Picker("Method to list", {}, model.inspect)
        charts = frame(column(*map(growing, self.charts), spacing=0))
        pages = (
            frame(
                column(growing(charts), row(STRETCH, self.log_x), self.summary, margin=6, spacing=0)
            ),
            self.inspector,
            self.algorithm,
            frame(column(row(label("Method"), self.listed, STRETCH), self.iterates, margin=6)),
        )
        self.tabs = QTabWidget()
        explain(self.tabs.tabBar(), "Details")
        for page, title in zip(pages, ("Rates", "Step", "Algorithm", "Iterates"), strict=True):
            self.tabs.addTab(page, title)
        self.splitter = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self.splitter.addWidget(
            frame(
                column(
                    growing(self.map), row(growing(self.legend), margin=6), self.timeline, spacing=0
                ),
                "panel",
            )
        )
        self.splitter.addWidget(frame(column(self.tabs), "panel"))
        self.splitter.setSizes([5500, 4500])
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
        model.view_changed.connect(self._show_moment)
        theme().changed.connect(self._tab_changed)

    @property
    def tab(self) -> str:
        return PATH_VIEWS[self.tabs.currentIndex()]

    def _tab_changed(self) -> None:
        self._show_paths()
        self._model.set_unfolding(isinstance(self.tabs.currentWidget(), StepPanel))

    def _tab_clicked(self, index: int) -> None:
        """A path's last step is too small to see, so the inspector opens on its first."""
        if isinstance(self.tabs.widget(index), StepPanel) and self._model.timeline.cursor is None:
            self._model.timeline.seek(1)

    def figures(self) -> list[Figure]:
        land, paths = self._model.land, list(self._model.paths.values())
        empty = [Figure("", "iteration", [])] * 2
        return error_figures(land, paths, self.log_x.isChecked()) if land else empty

    def moment(self, k: int, phase: int | None) -> Moment:
        model = self._model
        focus = model.inspected if model.unfolding else ""
        return moment(model.land, model.paths, k, phase, focus) if model.land else ([], [])

    def _show_paths(self) -> None:
        if self.tab != "rates":
            return
        for chart, figure in zip(self.charts, self.figures(), strict=True):
            chart.show_figure(figure)
        land, paths = self._model.land, list(self._model.paths.values())
        self.summary.show_rows(*summary(land, paths) if land else ([], []))
        self.summary.fit_height()

    def _show_moment(self) -> None:
        model, timeline = self._model, self._model.timeline
        series, names = self.moment(timeline.position, timeline.phase)
        self.map.show_series(series, names)
        self.map.show_start(model.setup.start)
        fixed = (
            [(mark.label, mark.style) for mark in critical_marks(model.land)] if model.land else []
        )
        fixed += [("kinks", KINKS)] if model.land and len(model.land.kinks) else []
        self.legend.show_entries(
            [(each.label, each.style) for each in series[: len(model.paths)]] + fixed
        )
        if self.tab == "rates":
            for chart in self.charts:
                chart.show_cursor(timeline.position)
        elif isinstance(panel := self.tabs.currentWidget(), StepPanel):
            panel.offer_methods(list(model.tunings), model.inspected)
            panel.show_step(
                model.step(), timeline.phase, "Step forward (→) to unfold the first step."
            )
        else:
            self.listed.set_options(
                {method: method_or_placeholder(method).label for method in model.paths}
            )
            self.listed.show_value(model.inspected)
            columns, _, texts = iterates_table(model.paths.get(model.inspected))
            self.iterates.show_rows(columns, texts)
            self.iterates.selectRow(min(timeline.position, len(texts) - 1))
