"""Lines and markers in the styles of `ibdca.style`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPixmap

# isort: split
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol

from ibdca.arrays import Array
from ibdca.exports.figures import Series
from ibdca.style import Style
from ibdca_gui.widgets.base.theme import theme

# Qt works through every dash of a line, also this many pixels off screen.
_FAR = 20_000


def colour_of(style: Style) -> QColor:
    colour = QColor(style.colour or theme().colours.text)
    colour.setAlpha(110 if style.faint else 255)
    return colour


def pen_for(style: Style) -> QPen:
    width = theme().line_width * style.weight * (0.7 if style.faint else 1)
    pen = QPen(colour_of(style), width, c=Qt.PenCapStyle.FlatCap)
    if style.dashes:
        pen.setDashPattern(list(style.dashes))
    return pen


@lru_cache(maxsize=256)
def _marker(shape: str, rgba: int, size: int, ratio: float) -> QPixmap:
    pixmap = QPixmap(round((size + 2) * ratio), round((size + 2) * ratio))
    pixmap.setDevicePixelRatio(ratio)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.translate(size / 2 + 1, size / 2 + 1)
        symbol = "t1" if shape == "t" else shape  # Its own "t" points down.
        drawSymbol(painter, symbol, size, Qt.PenStyle.NoPen, QColor.fromRgba(rgba))
    return pixmap


def paint_markers(painter: QPainter, points: Any, style: Style, size: float) -> None:
    size = round(size * style.weight * (2 + theme().line_width) / 4)
    ratio = painter.device().devicePixelRatioF()
    marker = _marker(style.marker, colour_of(style).rgba(), size, ratio)
    for x, y in dict.fromkeys(map(tuple, np.rint(np.subtract(points, size / 2 + 1)).tolist())):
        painter.drawPixmap(QPointF(x, y), marker)


class ViewItem(pg.GraphicsObject):
    """A graphics item that fills its view, wherever that is."""

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()


class SeriesItem(ViewItem):
    """A graphics item that draws many series.

    An item for each, as pyqtgraph has them, spends most of a frame on working out bounds. `sizes`
    are those of markers on a line, and of markers alone.
    """

    def __init__(self, sizes: tuple[float, float]) -> None:
        super().__init__()
        self._sizes = sizes
        self._series: Sequence[Series] = ()

    def show_series(self, series: Sequence[Series]) -> None:
        self._series = series
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        to_screen = painter.transform()
        scale, shift = (to_screen.m11(), to_screen.m22()), (to_screen.dx(), to_screen.dy())
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        marked = []
        for series in self._series:
            with np.errstate(all="ignore"):
                points, *edges = (
                    np.column_stack([series.x, y]) * scale + shift
                    for y in (series.y, *(series.band or ()))
                )
            if edges:
                _paint_band(painter, np.stack(edges), series.style)
            near = (np.abs(points) < _FAR).all(axis=1)
            if series.style.dashes is not None and len(points) > 1:
                x, y = np.where(near, points.T, np.nan)
                painter.strokePath(pg.arrayToQPath(x, y, connect="finite"), pen_for(series.style))
            if series.marked:
                marked.append((points[near], series.style))
        for points, style in marked:
            paint_markers(painter, points, style, self._sizes[style.dashes is None])


def _paint_band(painter: QPainter, edges: Array, style: Style) -> None:
    low, high = edges[:, (np.abs(edges) < _FAR).all(axis=(0, 2))]
    colour = colour_of(style)
    colour.setAlpha(50)
    if len(low):
        painter.fillPath(pg.arrayToQPath(*np.concatenate([low, high[::-1]]).T), colour)
