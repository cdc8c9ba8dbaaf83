"""Paints the names of points, and the notes on where methods stop, over a map."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from ibdca.arrays import Array
from ibdca.exports.figures import Series
from ibdca.studies.plane.labels import Label, leader_lines, path_points, place_labels
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.plots.lines import ViewItem


class MapLabels(ViewItem):
    def __init__(self) -> None:
        super().__init__()
        self.labels: Sequence[Label] = ()
        self._paths: Sequence[Array] = ()

    def show_labels(self, labels: Sequence[Label], series: Sequence[Series]) -> None:
        self.labels, self._paths = labels, path_points(series)
        self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        to_screen = painter.transform()
        view = to_screen.mapRect(self.boundingRect())
        painter.resetTransform()
        painter.translate(view.topLeft())
        for_notes = QFont(self.getViewWidget().font())
        for_notes.setBold(True)
        for_names = QFont(for_notes)
        for_names.setPointSizeF(1.3 * for_notes.pointSizeF())
        for_names.setItalic(True)
        wanted = []
        for label in self.labels:
            metrics = QFontMetricsF(for_notes if label.colour else for_names)
            at = to_screen.map(QPointF(*label.at)) - view.topLeft()
            size = metrics.horizontalAdvance(label.text) + 6, metrics.height()
            wanted.append((label, (at.x(), at.y(), *size)))
        backing, gap = QColor(theme().colours.panel), 5 + 2 * theme().line_width
        backing.setAlpha(210)
        origin = to_screen.map(QPointF()) - view.topLeft()
        scales, shift = (to_screen.m11(), to_screen.m22()), (origin.x(), origin.y())
        paths = [points * scales + shift for points in self._paths]
        placed = place_labels(wanted, (view.width(), view.height()), gap, paths)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(theme().colours.text), theme().line_width / 2))
        for _note, point, end in leader_lines(wanted, placed, gap):
            painter.drawLine(QPointF(*point), QPointF(*end))
        for label, box in placed:
            if label.colour:
                painter.fillRect(QRectF(*box), backing)
            painter.setFont(for_notes if label.colour else for_names)
            painter.setPen(QColor(label.colour or theme().colours.text))
            painter.drawText(QRectF(*box), Qt.AlignmentFlag.AlignCenter, label.text)
