"""Plots the mean of each region over time or depth, before and after."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame

from ibdca.exports.figures import Figure
from ibdca.imaging.data.box import Box
from ibdca.studies.stacks.labels import AxisLabels, channel_name
from ibdca.studies.stacks.traces import Traces, region_colour
from ibdca_gui.denoise.scan import Scan
from ibdca_gui.denoise.stack_model import StackModel
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Picker,
    button,
    column,
    frame,
    growing,
    label,
    row,
    toggle,
    tool,
)
from ibdca_gui.widgets.image.viewport import Viewport

if TYPE_CHECKING:
    from ibdca_gui.widgets.plots.chart import Chart
    from ibdca_gui.widgets.plots.legend import Legend


class TracesView(QFrame):
    """The plot of the `traces`, for the channel that the slider is on."""

    export_asked = Signal()

    def __init__(self, session: Session, stack: StackModel, view: Viewport) -> None:
        super().__init__()
        self._session, self._stack, self._view = session, stack, view
        self.setProperty("role", "panel")
        self.traces: Traces | None = None
        self._wanted: tuple[object, ...] | None = None
        self.plot: tuple[Chart, Legend] | None = None
        self.hint = label("Drag a box around each cell or area on the picture.", "muted", True)
        self.draw = toggle(
            "Draw", "selection-drag", self._set_drawing, "Each drag adds a region", True
        )
        self.remove = tool(
            "Remove the last region",
            "eraser",
            lambda: self._set_regions("removing a region", session.work.regions[:-1]),
        )
        self.axis = Picker("Axis of the traces", {}, lambda _: self._follow())
        self.scan = Scan(session.solver, "traces", patience=2)
        self.export = button("Export…", self.export_asked.emit, "As CSV, or as a figure")
        self._plots = column(self.hint, spacing=0)
        tools = row(self.draw, self.remove, STRETCH)
        controls = frame(column(tools, self.axis, STRETCH, self.scan, self.export))
        controls.setFixedWidth(22 * self.fontMetrics().horizontalAdvance("0"))
        self.setLayout(row(growing(self._plots), controls, margin=6, spacing=12))
        self.scan.advanced.connect(self._draw)
        stack.changed.connect(self._follow)
        session.watch(self._follow, "regions")
        view.region_dragged.connect(self._add_region)
        view.clicked.connect(lambda: self._set_drawing(view.tool == "trace"))
        view.changed.connect(lambda: self.draw.setChecked(view.tool == "trace"))
        self.hide()

    def set_open(self, is_open: bool) -> None:
        self.setVisible(is_open)
        self._set_drawing(is_open)
        self._follow()

    def _set_drawing(self, on: bool) -> None:
        if on or self._view.tool == "trace":
            self._view.tool = "trace" * on
            self._view.set_region(None)

    def _set_regions(self, what: str, regions: tuple[Box, ...]) -> None:
        self._session.edit(what, regions=regions)

    def _add_region(self) -> None:
        if self._view.tool == "trace" and self._view.region:
            (rows, columns), regions = self._view.region, self._session.work.regions
            self._view.set_region(None)
            width, height = columns.stop - columns.start, rows.stop - rows.start
            if width and height:
                box = Box(columns.start, rows.start, width, height)
                self._set_regions(f"region {len(regions) + 1}", (*regions, box))

    def _follow(self) -> None:
        session, cache, loaded = self._session, self._stack.cache, self._session.document.loaded
        regions = () if self.isHidden() else session.work.regions
        boxes = [(box.slices, region_colour(number)) for number, box in enumerate(regions)]
        if boxes != list(self._view.boxes):
            self._view.boxes = boxes
            self._view.changed.emit()
        sequences = loaded.axes.sequences if loaded and self.isVisible() else []
        if not (loaded and cache is not None and sequences):
            self._keep(None, None)
            return
        header, (channel, channels) = loaded.header, loaded.frame.channel
        self.axis.set_options({a: f"Over {AxisLabels(header, a).name.lower()}" for a in sequences})
        self.axis.setVisible(len(sequences) > 1)
        labels = AxisLabels(header, self.axis.value)
        line = loaded.axes.along(loaded.request.frame, labels.axis)
        if not regions:
            self._keep(None, None)
        elif (wanted := (cache, line, regions)) != self._wanted:
            title = "Mean" + f" of {channel_name(header, channel)}" * (channels > 1)
            self._keep(wanted, traces := Traces(regions, labels, title))
            groups = [[index] for index in line]
            self.scan.start(cache, groups, labels.axis, lambda at, pairs: traces.add(at, pairs[0]))
        if self.plot and self.traces:
            place = loaded.axes.place(self._stack.player.frame, labels.axis)
            self.plot[0].show_cursor(labels.values[place])

    def _keep(self, wanted: tuple[object, ...] | None, traces: Traces | None) -> None:
        if wanted != self._wanted or not (self.plot or self.isHidden()):
            self._wanted, self.traces = wanted, traces
            self.scan.clear()
            self._draw()

    def _draw(self) -> None:
        if self.isHidden():
            return
        chart, legend = self.plot or self._make_plot()
        self.export.setEnabled(self.scan.is_done)
        self.remove.setEnabled(self.traces is not None)
        self.hint.setVisible(self.traces is None)
        figure = self.traces.figure() if self.traces else Figure("", "", [])
        chart.show_figure(figure)
        legend.show_entries([(series.label, series.style) for series in figure.series])

    def _go_to(self, x: float) -> None:
        if (loaded := self._session.document.loaded) and self.traces:
            self._stack.player.pause()
            line = loaded.axes.along(self._session.frame, self.traces.axis.axis)
            self._session.amend(frame=line[int(np.abs(self.traces.axis.values - x).argmin())])

    def _make_plot(self) -> "tuple[Chart, Legend]":
        # pyqtgraph would slow every launch.
        from ibdca_gui.widgets.plots.chart import Chart
        from ibdca_gui.widgets.plots.legend import Legend

        self.plot = chart, legend = Chart("Traces"), Legend()
        chart.setFixedHeight(11 * self.fontMetrics().height())
        chart.scrubbed.connect(self._go_to)
        self._plots.insertWidget(0, chart)
        self._plots.insertWidget(1, legend)
        return self.plot
