"""Swatches of line styles: in a legend, and on the boxes that tick methods."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from ibdca.algorithms import METHOD_LABELS
from ibdca.files.figures import METHOD_STYLES, Style
from ibdca_gui.theme import theme
from ibdca_gui.widgets.basics import check_box
from ibdca_gui.widgets.strokes import paint_markers, pen_for

_SWATCH = 26
_METHOD_TIPS = {
    "ibdca": "Improved boosted DCA: searches along d from x, and falls back to the DCA step.",
    "dca": "The plain DC algorithm: always steps to y.",
    "bdca": "Boosted DCA: searches along d from y, and fails where d climbs there.",
    "nmbdca": "Nonmonotone boosted DCA: like BDCA, but may go a little uphill.",
    "admm": "The alternating direction method of multipliers, as a baseline.",
}


def paint_swatch(painter: QPainter, centre: QPointF, style: Style) -> int:
    """Returns the width that it took. `centre` is the middle of its left edge."""
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    if style.dashes is None:
        paint_markers(painter, [(centre.x() + 6, centre.y())], style, 11)
    else:
        painter.setPen(pen_for(replace(style, weight=1)))
        painter.drawLine(centre, centre + QPointF(_SWATCH, 0))
    painter.restore()
    return _width_of(style)


def _width_of(style: Style) -> int:
    return 12 if style.dashes is None else _SWATCH


def swatch_pixmap(style: Style) -> QPixmap:
    pixmap = QPixmap(2 * _SWATCH, 24)
    pixmap.setDevicePixelRatio(2)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        paint_swatch(painter, QPointF(0, 6), style)
    return pixmap


class Legend(QWidget):
    """Wraps onto as many lines as it needs, and so never covers a plot."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: Sequence[tuple[str, Style]] = ()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        theme().changed.connect(self._fit)

    def show_entries(self, entries: Sequence[tuple[str, Style]]) -> None:
        if entries != self.entries:
            self.entries = entries
            self.setAccessibleName("Legend: " + ", ".join(name for name, _ in entries))
            self._fit()

    def _places(self) -> list[QRectF]:
        metrics, places = self.fontMetrics(), []
        x = y = 0
        for name, style in self.entries:
            width = _width_of(style) + metrics.horizontalAdvance(name) + 18
            if x and x + width - 12 > self.width():
                x, y = 0, y + metrics.height() + 2
            places.append(QRectF(x, y, width, metrics.height() + 2))
            x += width
        return places

    def _fit(self) -> None:
        self.ensurePolished()
        self.setFixedHeight(round(max((place.bottom() for place in self._places()), default=0)))
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QColor(theme().colours.text))
            for (name, style), place in zip(self.entries, self._places(), strict=True):
                taken = paint_swatch(painter, QPointF(place.left(), place.center().y()), style)
                painter.drawText(
                    place.adjusted(taken + 5, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, name
                )


class MethodBoxes(QWidget):
    def __init__(
        self, methods: Iterable[str], changed: Callable[[tuple[str, ...]], object]
    ) -> None:
        super().__init__()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(3)
        self.boxes = {}
        for index, method in enumerate(methods):
            self.boxes[method] = box = check_box(
                METHOD_LABELS[method], lambda _: changed(self._ticked()), _METHOD_TIPS[method]
            )
            box.setIconSize(QSize(_SWATCH, 12))
            layout.addWidget(box, *divmod(index, 2))
        self._draw_swatches()
        theme().changed.connect(self._draw_swatches)

    def _draw_swatches(self) -> None:
        for method, box in self.boxes.items():
            box.setIcon(QIcon(swatch_pixmap(METHOD_STYLES[method])))

    def _ticked(self) -> tuple[str, ...]:
        return tuple(method for method, box in self.boxes.items() if box.isChecked())

    def show_methods(self, methods: Sequence[str]) -> None:
        for method, box in self.boxes.items():
            box.setChecked(method in methods)
