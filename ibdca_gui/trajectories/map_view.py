"""A map of the plane, on which the start can be dragged."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

# isort: split
import pyqtgraph as pg

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.exports.figures import Series
from ibdca.problems.plane import Box
from ibdca.studies.plane.labels import Label
from ibdca.studies.plane.landscape import Landscape, close_up_of
from ibdca.studies.plane.map_drawing import KINKS, critical_marks, height_colours, height_contours
from ibdca.style import Style
from ibdca_gui.trajectories.map_labels import MapLabels
from ibdca_gui.widgets.base.basics import explain
from ibdca_gui.widgets.base.keys import ARROWS, UsesArrows
from ibdca_gui.widgets.base.theme import DARK, theme
from ibdca_gui.widgets.plots.chart import ThemedPlot
from ibdca_gui.widgets.plots.lines import SeriesItem

_WITNESS = Style("#e5484d", None, "d")


class MapView(ThemedPlot, UsesArrows):
    """A map of a problem in the plane.

    The left button places the start. The wheel zooms, and the middle button pans.
    """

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
        self._close_up: Sequence[float] | None = None
        self.series: Sequence[Series] = ()
        self._start = (0.0, 0.0)
        self._colour_image = pg.ImageItem(axisOrder="row-major")
        self._backdrop = SeriesItem(sizes=(0, 3))
        self._handle, self._paths = SeriesItem(sizes=(0, 22)), SeriesItem(sizes=(8, 15))
        self._marks = SeriesItem(sizes=(0, 14 if relief else 10))
        self.notes = MapLabels()
        layers = (self._colour_image, self._backdrop, self._handle, self._paths, self._marks)
        for depth, item in enumerate((*layers, self.notes)):
            item.setZValue(depth)
            self.addItem(item)
        # The contours are dear to draw, and seldom change.
        self._backdrop.setCacheMode(self._backdrop.CacheMode.DeviceCoordinateCache)
        theme().changed.connect(self._draw_background)

    def show_landscape(self, land: Landscape | None) -> None:
        is_new, self.land = not (self.land and land), land
        self._draw_background()
        if is_new:
            if land and self._relief:
                self.setLabels(bottom=land.problem.variables[0], left=land.problem.variables[1])
            self.fit(self._waiting)

    def fit(self, region: Sequence[float] | None = None) -> None:
        """Zoom to a region, or to the whole map.

        A region asked for while there is no map waits for the next.
        """
        self._waiting = None if self.land else region
        if self.land:
            box = region or self.land.box
            self.setRange(xRange=box[:2], yRange=box[2:], padding=0)
            if region or self._close_up:
                self._close_up = region
                self._draw_background()

    def zoomed_region(self) -> Box | None:
        """Return the region in view, or None if that is all of the map."""
        (left, right), (bottom, top) = self.viewRange()
        box = self.land.box if self.land else (left, right, bottom, top)
        if min(right - left, top - bottom) > 0.98 * (box[1] - box[0]):
            return None
        digits = round(3 - np.log10(right - left))
        return round(left, digits), round(right, digits), round(bottom, digits), round(top, digits)

    def _draw_background(self) -> None:
        backdrop, marks = [], []
        if not (land := self.land):
            self.show_colours(None)
        else:
            u, v = np.reshape([flaw.witness for flaw in land.flaws], (-1, 2)).T
            marks = [*critical_marks(land), Series("", u, v, _WITNESS, True)]
        if land and self._relief:
            self.show_colours(height_colours(land, theme().colours is DARK))
            contours = height_contours(land)
            if box := self._close_up:  # The whole map's contours would pass it by.
                reach = 0.3 * (box[1] - box[0])
                around = (box[0] - reach, box[1] + reach, box[2] - reach, box[3] + reach)
                with suppress(InputError):  # φ may have no value there.
                    contours = np.vstack([contours, height_contours(close_up_of(land, around))])
            hairline = Style(faint=True, weight=0.7 / theme().line_width)
            backdrop = [
                Series("", contours[:, 0], contours[:, 1], hairline),
                Series("", land.kinks[:, 0], land.kinks[:, 1], replace(KINKS, dashes=None), True),
            ]
        self._backdrop.show_series(backdrop)
        self._marks.show_series(marks)

    def show_colours(self, colours: Array | None) -> None:
        self._colour_image.setVisible(colours is not None)
        if self.land and colours is not None:
            left, right, bottom, top = self.land.box
            box = QRectF(left, bottom, right - left, top - bottom)
            self._colour_image.setImage(colours, autoLevels=False, rect=box)

    def show_start(self, start: tuple[float, float]) -> None:
        self._start = start
        ring = (Style("", None, "o"), Style(theme().colours.panel, None, "o", weight=0.82))
        self._handle.show_series([Series("", start[:1], start[1:], style, True) for style in ring])

    def show_series(self, series: Sequence[Series], labels: Sequence[Label] = ()) -> None:
        self.series = series
        self._paths.show_series(series)
        self.notes.show_labels(labels, series)

    def _place_start(self, event: QMouseEvent) -> None:
        at = self.point_under(event)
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
            (u, v), step = self._start, self.land.span / 80
            self.start_moved.emit(round(u + move[0] * step, 6), round(v - move[1] * step, 6))
        else:
            event.ignore()


class BasinMapView(MapView):
    """A map whose axes stay square, so that the basins fill them."""

    def __init__(self, name: str) -> None:
        super().__init__(name, relief=False)
        self.getViewBox().sigResized.connect(self._keep_square, Qt.ConnectionType.QueuedConnection)

    def _keep_square(self) -> None:
        layout, size = self.plotItem.layout, self.getViewBox().size()
        left, _, _, bottom = layout.getContentsMargins()
        # The axes' width less their height, were there no extra margins.
        excess = size.width() + 2 * (left - 2) - size.height() - 2 * (bottom - 2)
        across, up = max(excess, 0) / 2, max(-excess, 0) / 2
        if abs(across + 2 - left) + abs(up + 2 - bottom) > 0.6:
            whole = self.zoomed_region() is None
            layout.setContentsMargins(2 + across, 2 + up, 12 + across, 2 + up)
            layout.activate()
            if whole:
                self.fit()
