"""A map of the plane, on which the start can be dragged."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent

# isort: split
import pyqtgraph as pg

from ibdca.arrays import Array
from ibdca.files.figures import Series, Style
from ibdca.studies.landscape import Landscape
from ibdca.studies.map_drawing import KINKS, critical_marks, height_colours, height_contours
from ibdca_gui.keys import ARROWS, UsesArrows
from ibdca_gui.theme import DARK, theme
from ibdca_gui.widgets.basics import explain
from ibdca_gui.widgets.chart import ThemedPlot, pen_for, spots_of

_WITNESS = Style("#e5484d", None, "d")
# A long path's later points lie on top of each other.
_MOST_MARKERS = 40


class MapView(ThemedPlot, UsesArrows):
    """The left button places the start. The wheel zooms, and the middle button pans."""

    start_moved = Signal(float, float)

    def __init__(self, name: str, relief: bool) -> None:
        super().__init__(name)
        explain(self, name)
        self.setAccessibleDescription("The arrow keys move the start.")
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAspectLocked(True)
        self._relief = relief
        self.land: Landscape | None = None
        self._waiting: Sequence[float] | None = None
        self.series: Sequence[Series] = ()
        self._start = (0.0, 0.0)
        self._ground = pg.ImageItem(axisOrder="row-major")
        self._contours = pg.PlotCurveItem(antialias=True, connect="finite")
        self._marks, self._spots = pg.ScatterPlotItem(pen=None), pg.ScatterPlotItem(pen=None)
        self._handle = pg.ScatterPlotItem()
        self._lines: list[pg.PlotCurveItem] = []
        self._names: list[pg.TextItem] = []
        for depth, item in enumerate(
            (self._ground, self._contours, self._handle, self._spots, self._marks)
        ):
            item.setZValue(2 * depth)
            self.addItem(item, ignoreBounds=True)
        for item in (self._contours, self._marks):  # They are dear to draw, and seldom change.
            item.setCacheMode(item.CacheMode.DeviceCoordinateCache)
        if relief:
            self.setLabels(bottom="u", left="v")

    def restyle(self) -> None:
        super().restyle()
        self._draw_ground()

    def show_landscape(self, land: Landscape | None) -> None:
        self.land = land
        self._draw_ground()
        self.fit(self._waiting)

    def fit(self, region: Sequence[float] | None = None) -> None:
        """A region that is asked for while there is no map waits for the next."""
        self._waiting = None if self.land else region
        if self.land:
            box = region or self.land.box
            self.setRange(xRange=box[:2], yRange=box[2:], padding=0)

    def _draw_ground(self) -> None:
        land, spots = self.land, []
        if land:
            if self._relief:
                spots += spots_of(land.kinks[:, 0], land.kinks[:, 1], KINKS, 3)
            for mark in critical_marks(land):
                spots += spots_of(mark.x, mark.y, mark.style, 14 if self._relief else 10)
            for flaw in land.flaws:
                spots += spots_of(flaw.witness[:1], flaw.witness[1:], _WITNESS, 16)
        self._marks.setData(spots)
        if not land:
            self._contours.setData([], [])
            self.show_colours(None)
        elif self._relief:
            ink = QColor(theme().colours.text)
            ink.setAlpha(55)
            self._contours.setData(*height_contours(land).T, pen=pg.mkPen(ink), connect="finite")
            self.show_colours(height_colours(land, theme().colours is DARK))

    def show_colours(self, colours: Array | None) -> None:
        self._ground.setVisible(colours is not None)
        if self.land and colours is not None:
            left, right, bottom, top = self.land.box
            self._ground.setImage(
                colours, autoLevels=False, rect=QRectF(left, bottom, right - left, top - bottom)
            )

    def show_start(self, start: tuple[float, float]) -> None:
        self._start = start
        pen = pg.mkPen(theme().colours.text, width=theme().line_width)
        self._handle.setData(
            [start[0]],
            [start[1]],
            size=12 + 3 * theme().line_width,
            pen=pen,
            brush=pg.mkBrush(theme().colours.panel),
        )

    def show_series(
        self, series: Sequence[Series], names: Sequence[tuple[str, Array]] = ()
    ) -> None:
        self.series = series
        while len(self._lines) < len(series):
            self._lines.append(line := pg.PlotCurveItem(antialias=True))
            line.setZValue(5)
            self.addItem(line, ignoreBounds=True)
        spots = []
        # Qt works through every dash of a line, also far off screen, and a diverging path has many.
        reach = 20 * self.land.span + max(map(abs, self.land.box)) if self.land else 1
        for line, each in zip(self._lines, series, strict=False):
            x, y = (np.where(np.abs(values) < reach, values, np.nan) for values in (each.x, each.y))
            line.setData(x, y, pen=pen_for(each.style), connect="finite")
            if each.marked:
                shown = np.r_[: min(len(x), _MOST_MARKERS), len(x) - 1]
                spots += spots_of(
                    x[shown], y[shown], each.style, 15 if each.style.dashes is None else 8
                )
        for index, line in enumerate(self._lines):
            line.setVisible(index < len(series))
        self._spots.setData(spots)
        self._show_names(names)

    def _show_names(self, names: Sequence[tuple[str, Array]]) -> None:
        while len(self._names) < len(names):
            self._names.append(item := pg.TextItem(anchor=(-0.15, 1)))
            item.setZValue(20)
            self.addItem(item, ignoreBounds=True)
        for index, item in enumerate(self._names):
            item.setVisible(index < len(names))
            if index < len(names):
                font = self.font()
                font.setPointSizeF(1.3 * font.pointSizeF())
                font.setBold(True)
                font.setItalic(True)
                item.setFont(font)
                item.setText(names[index][0], theme().colours.text)
                item.setPos(*names[index][1])

    def _place_start(self, event: QMouseEvent) -> None:
        at = self.getViewBox().mapSceneToView(self.mapToScene(event.position().toPoint()))
        digits = round(2.5 - np.log10(self.getViewBox().viewRect().width()))
        self.start_moved.emit(round(at.x(), digits), round(at.y(), digits))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._place_start(event)
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self._place_start(event)
        else:
            super().mouseMoveEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (move := ARROWS.get(event.key())) and self.land:
            step = self.land.span / 80
            self.start_moved.emit(
                round(self._start[0] + move[0] * step, 6), round(self._start[1] - move[1] * step, 6)
            )
        else:
            event.ignore()
