"""Swatches of line styles: in a legend, and on the boxes that tick methods."""

import html
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QCheckBox, QGridLayout, QSizePolicy, QWidget

from ibdca.algorithms.method import Method
from ibdca.algorithms.registry import method_or_placeholder
from ibdca.style import Style
from ibdca_gui.widgets.base.basics import Section, check_box, column, label
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.plots.lines import paint_markers, pen_for

_SWATCH = 26


def paint_swatch(painter: QPainter, centre: QPointF, style: Style) -> int:
    """Paint a sample of the style, and return its width. `centre` is its left end."""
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
    """A legend that wraps onto as many lines as it needs, and so never covers a plot."""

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
                words = place.adjusted(taken + 5, 0, 0, 0)
                painter.drawText(words, Qt.AlignmentFlag.AlignVCenter, name)


class MethodBoxes(QWidget):
    """A check box for each method. The `folded` ones stay out of sight until one is wanted.
    A method that is ticked but not on offer, as its plug-in is not loaded, stays ticked."""

    def __init__(self, changed: Callable[[tuple[str, ...]], object], columns: int = 2) -> None:
        super().__init__()
        self._changed, self._columns = changed, columns
        self._grids = {False: QGridLayout(), True: QGridLayout()}
        for grid in self._grids.values():
            grid.setContentsMargins(0, 0, 0, 0)
            grid.setVerticalSpacing(3)
            for index in range(columns):
                grid.setColumnStretch(index, 1)
        self.more = Section("More methods", self._grids[True])
        self.more.heading.setProperty("role", "")
        self.note = label(role="muted", wrap=True)
        self.setLayout(column(self._grids[False], self.note, self.more, spacing=0))
        self._ticked: set[str] = set()
        self.boxes: dict[str, QCheckBox] = {}
        self._offered: list[Method] = []
        self._absent: list[str] = []
        theme().changed.connect(self._draw_swatches)

    def _draw_swatches(self) -> None:
        for name, box in self.boxes.items():
            box.setIcon(QIcon(swatch_pixmap(method_or_placeholder(name).style)))

    def _report(self, _: bool) -> None:
        ticked = (name for name, box in self.boxes.items() if box.isChecked())
        self._changed((*ticked, *self._absent))

    def _offer(self, methods: list[Method]) -> None:
        for box in self.boxes.values():
            box.hide()
            box.deleteLater()
        self._offered, self.boxes, metrics = methods, {}, self.fontMetrics()
        room = metrics.horizontalAdvance("0" * 12)
        for index, method in enumerate(methods):
            text = metrics.elidedText(method.label, Qt.TextElideMode.ElideRight, room)
            box = check_box(text.replace("&", "&&"), self._report, html.escape(method.tip))
            box.setIconSize(QSize(_SWATCH, 12))
            place = sum(other.folded == method.folded for other in methods[:index])
            self._grids[method.folded].addWidget(box, *divmod(place, self._columns))
            self.boxes[method.name] = box
        self._draw_swatches()

    def show_methods(self, offered: Iterable[str], ticked: Sequence[str]) -> None:
        if (methods := list(map(method_or_placeholder, offered))) != self._offered:
            self._offer(methods)
        if any(method_or_placeholder(name).folded for name in set(ticked) - self._ticked):
            self.more.set_open(True)
        self._ticked = set(ticked)
        notes = (each.note for each in methods if each.note and each.name in ticked)
        self.note.setText(" ".join(notes))
        self.note.setVisible(bool(self.note.text()))
        self._absent = [name for name in ticked if name not in self.boxes]
        for name, box in self.boxes.items():
            box.setChecked(name in ticked)
