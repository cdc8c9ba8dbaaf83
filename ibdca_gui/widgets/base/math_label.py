"""A wrapping label that typesets the mathematics between dollar signs."""

from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPainterPath, QPaintEvent
from PySide6.QtWidgets import QLabel

from ibdca.exports.typesetting import Formula, Layout, lay_out, split_formulas

# Curves become polygons at this many units to an em, which is finer than any screen.
_UNITS = 1000


@lru_cache(maxsize=64)
def _outline(formula: Formula) -> QPainterPath:
    from matplotlib.path import Path

    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    for polygon in Path(formula.vertices * _UNITS, formula.codes).to_polygons():
        path.addPolygon([QPointF(x, -y) for x, y in np.divide(polygon, _UNITS).tolist()])
    return path


class MathLabel(QLabel):
    """A label that typesets formulas. Text without a formula is left to QLabel, as plain text."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setWordWrap(True)
        self.setMinimumWidth(1)
        self.is_typeset = False
        self._layouts: dict[tuple[int, str], Layout] = {}

    def show_text(self, text: str) -> None:
        if text != self.text():
            self.is_typeset, self._layouts = split_formulas(text) not in ([text], []), {}
            self.setText(text)

    def _layout(self, width: int) -> Layout:
        if (key := (width, self.font().key())) not in self._layouts:
            em, metrics = self.fontInfo().pixelSize(), QFontMetricsF(self.font())
            self._layouts[key] = lay_out(
                self.text(), width / em, lambda plain: metrics.horizontalAdvance(plain) / em
            )
        return self._layouts[key]

    def heightForWidth(self, width: int) -> int:
        if not self.is_typeset:
            return super().heightForWidth(width)
        return round(self._layout(width).height * self.fontInfo().pixelSize() + 1)

    def sizeHint(self) -> QSize:
        size = super().sizeHint()
        size.setHeight(self.heightForWidth(size.width()))
        return size

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.is_typeset:
            super().paintEvent(event)
            return
        em, layout = self.fontInfo().pixelSize(), self._layout(self.width())
        top = max(self.height() - layout.height * em, 0) / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for piece, left, baseline in layout.pieces:
                origin = QPointF(left * em, round(top + baseline * em))
                if isinstance(piece, str):
                    painter.drawText(origin, piece)
                    continue
                painter.translate(origin)
                painter.scale(em, em)
                painter.fillPath(_outline(piece), painter.pen().color())
                painter.resetTransform()
