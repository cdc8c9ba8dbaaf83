"""What is drawn over a pane's picture: a line, regions, a mark, and the brush's strokes."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QTransform

from ibdca.imaging.detect.strokes import Stroke
from ibdca_gui.widgets.image.viewport import Viewport

_PAINTS = {"protect": QColor(40, 200, 120, 90), "repair": QColor(255, 64, 129, 70)}
_MARK_RADIUS = 26


def _paint_stroke(painter: QPainter, stroke: Stroke, to_screen: QTransform) -> None:
    points = [to_screen.map(QPointF(*point)) for point in stroke.points]
    if points:
        path = QPainterPath(points[0] + QPointF(0.01, 0))
        for point in points:
            path.lineTo(point)
        width = 2 * stroke.radius * to_screen.m11()
        cap, join = Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
        painter.strokePath(path, QPen(_PAINTS[stroke.kind], width, c=cap, j=join))


def _on_screen(rows: slice, columns: slice, to_screen: QTransform) -> QRectF:
    corners = QPointF(columns.start, rows.start), QPointF(columns.stop, rows.stop)
    return to_screen.mapRect(QRectF(*corners))


def paint_overlays(
    painter: QPainter,
    view: Viewport,
    to_screen: QTransform,
    painting: Sequence[tuple[float, float]],
) -> None:
    outlines = QPainterPath()
    # With the brush off the strokes are faint, so that the result under them can be judged.
    painter.setOpacity(1 if view.tool == "brush" else 0.45)
    for stroke in (*view.strokes, replace(view.brush, points=tuple(painting))):
        _paint_stroke(painter, stroke, to_screen)
    painter.setOpacity(1)
    if view.tool == "brush" and view.pointer is not None:
        radius = view.brush.radius * to_screen.m11()
        outlines.addEllipse(to_screen.map(view.pointer), radius, radius)
    if view.line:
        outlines.moveTo(to_screen.map(view.line[0]))
        outlines.lineTo(to_screen.map(view.line[1]))
    if view.region:
        outlines.addRect(_on_screen(*view.region, to_screen))
    for number, (region, colour) in enumerate(view.boxes, 1):
        box, digits = QPainterPath(), QPainterPath()
        box.addRect(place := _on_screen(*region, to_screen))
        digits.addText(place.topLeft() + QPointF(2, -4), painter.font(), str(number))
        for path in (box, digits):
            painter.strokePath(path, QPen(QColor("black"), 3.5))
            painter.strokePath(path, QPen(QColor(colour), 1.5 if path is box else 0.7))
        painter.fillPath(digits, QColor(colour))
    if view.marked is not None:
        outlines.addEllipse(to_screen.map(view.marked), _MARK_RADIUS, _MARK_RADIUS)
    for colour, width in (("black", 3.5), ("#ffd60a", 1.5)):
        painter.strokePath(outlines, QPen(QColor(colour), width))
