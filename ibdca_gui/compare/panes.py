"""A grid of linked image panes: noisy, clean, each method and each pin."""

import math
from dataclasses import dataclass
from itertools import zip_longest

from PySide6.QtCore import QPointF, QRect, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from ibdca.arrays import Array
from ibdca.style import Style
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.image.pane import CaptionedPictures, Pane
from ibdca_gui.widgets.image.picture import Picture
from ibdca_gui.widgets.image.viewport import Viewport
from ibdca_gui.widgets.plots.legend import paint_swatch

_GAP = 4


@dataclass(frozen=True, eq=False)
class Entry:
    """The contents of one pane. `method` is set for a live run."""

    title: str
    detail: str
    style: Style
    planes: Array | None
    picture: Picture | None
    method: str = ""


class PaneGrid(QWidget):
    """A grid that places its panes itself, as they need exactly one size to show one region."""

    method_clicked = Signal(str)

    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._viewport = viewport
        self.entries: list[Entry] = []
        self.panes: list[Pane] = []
        self.values: list[str] = []
        self._highlighted = ""
        self.setMinimumHeight(110)

    def show_entries(self, entries: list[Entry], highlighted: str) -> None:
        self.entries, self._highlighted, self.values = entries, highlighted, [""] * len(entries)
        while len(self.panes) < len(entries):
            self.panes.append(Pane(self._viewport, "", self))
        for pane, entry in zip_longest(self.panes, entries):
            pane.setVisible(entry is not None)
            pane.setAccessibleName(entry.title if entry else "")
            pane.show_sides(CaptionedPictures([entry.picture] if entry and entry.picture else []))
        self._arrange()
        self.update()

    def show_values(self, values: list[str]) -> None:
        """Show the values under the pointer in place of the details, while it is on the image."""
        self.values = values
        self.update()

    @property
    def _caption_height(self) -> int:
        return 2 * self.fontMetrics().height() + 4

    def _cells(self) -> list[QRect]:
        count, image = max(len(self.entries), 1), self._viewport.size

        def cell(columns: int) -> tuple[int, int]:
            rows = math.ceil(count / columns)
            return (self.width() + _GAP) // columns - _GAP, (self.height() + _GAP) // rows - _GAP

        def magnification(columns: int) -> float:
            width, height = cell(columns)
            return min(width / image.width(), (height - self._caption_height) / image.height())

        columns = max(range(1, count + 1), key=magnification)
        width, height = cell(columns)
        places = (divmod(index, columns) for index in range(len(self.entries)))
        return [QRect(j * (width + _GAP), i * (height + _GAP), width, height) for i, j in places]

    def _arrange(self) -> None:
        for pane, cell in zip(self.panes, self._cells(), strict=False):
            pane.setGeometry(cell.adjusted(0, self._caption_height, 0, 0))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, metrics = theme().colours, self.fontMetrics()
        with QPainter(self) as painter:
            for entry, value, cell in zip(self.entries, self.values, self._cells(), strict=True):
                caption = QRect(cell.x(), cell.y(), cell.width(), self._caption_height)
                chosen = entry.method == self._highlighted
                painter.fillRect(caption, QColor(colours.tint if chosen else colours.panel))
                first = QRect(cell.x() + 6, cell.y() + 2, cell.width() - 10, metrics.height())
                second = first.translated(0, metrics.height())
                if entry.style.marker:
                    start = QPointF(first.left(), first.center().y() + 1)
                    first.adjust(paint_swatch(painter, start, entry.style) + 6, 0, 0, 0)
                for line, text, colour in (
                    (first, entry.title, colours.text),
                    (second, value or entry.detail, colours.muted),
                ):
                    painter.setPen(QColor(colour))
                    elided = metrics.elidedText(text, Qt.TextElideMode.ElideRight, line.width())
                    painter.drawText(line, elided)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for entry, cell in zip(self.entries, self._cells(), strict=True):
            if entry.method and cell.contains(event.position().toPoint()):
                self.method_clicked.emit(entry.method)
