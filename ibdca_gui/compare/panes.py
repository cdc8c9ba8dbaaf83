"""A grid of linked image panes: noisy, clean, each method and each pin."""

import math
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRect, Qt, Signal
from PySide6.QtGui import QColor, QCursor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from ibdca.arrays import Array
from ibdca.style import Style
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.image.pane import CaptionedPictures, Pane
from ibdca_gui.widgets.image.picture import Picture
from ibdca_gui.widgets.image.viewport import Viewport
from ibdca_gui.widgets.plots.legend import paint_swatch

_GAP = 4
# In pixels, the least that the back row can judge.
_PRESENTED_SIDE = 250


class _Grid(NamedTuple):
    """A layout: its magnification, its cells' size, and the height that the pictures fill."""

    scale: float
    columns: int
    width: int
    height: int
    needed: int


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
        self.enlarged: int | None = None
        self.setMinimumHeight(110)

    def show_entries(self, entries: list[Entry], highlighted: str) -> None:
        self.entries, self._highlighted, self.values = entries, highlighted, [""] * len(entries)
        while len(self.panes) < len(entries):
            self.panes.append(Pane(self._viewport, "", self))
        for pane, entry in zip_longest(self.panes, entries):
            pane.setAccessibleName(entry.title if entry else "")
            pane.show_sides(CaptionedPictures([entry.picture] if entry and entry.picture else []))
        self.arrange()

    def show_values(self, values: list[str]) -> None:
        """Show the values under the pointer in place of the details, while it is on the image."""
        self.values = values
        self.update()

    def index_to_enlarge(self) -> int | None:
        """Return the index of the pane under the pointer, or else of the chosen method's."""
        pointer, cells = self.mapFromGlobal(QCursor.pos()), self._cells()
        pointed = (index for index, cell in cells.items() if cell.contains(pointer))
        chosen = (index for index in cells if self.entries[index].method == self._highlighted)
        return next(chain(pointed, chosen, cells), None)

    def _caption_height(self, width: int) -> int:
        """Return the height of two lines, or of one where the title and the detail fit on it."""
        metrics = self.fontMetrics()
        is_wide = width >= metrics.horizontalAdvance("——— nmBDCA   00.00 dB  k = 000")
        return (1 if is_wide else 2) * metrics.height() + 4

    def _grid(self, count: int, height: int) -> _Grid:
        """Return the grid in which so many pictures are largest."""
        image = self._viewport.size

        def grid(columns: int) -> _Grid:
            rows, wide = math.ceil(count / columns), (self.width() + _GAP) // columns - _GAP
            caption, tall = self._caption_height(wide), (height + _GAP) // rows - _GAP
            scale = min(wide / image.width(), (tall - caption) / image.height())
            needed = rows * (math.ceil(scale * image.height()) + caption + _GAP) - _GAP
            return _Grid(scale, columns, wide, tall, needed)

        return max(map(grid, range(1, count + 1)), key=lambda each: each.scale)

    def _shown(self, height: int) -> list[int]:
        """Return the indices of the entries on show. On a projector the clean picture gives way if
        the others would be too small, and then the noisy one."""
        if self.enlarged is not None and self.enlarged < len(self.entries):
            return [self.enlarged]
        shown, side = list(range(len(self.entries))), max(self._viewport.size.toTuple())
        first_method = next((n for n, entry in enumerate(self.entries) if entry.method), 0)
        for index in reversed(range(first_method if theme().presenting else 0)):
            if self._grid(len(shown), height).scale * side < _PRESENTED_SIDE:
                shown.remove(index)
        return shown

    def useful_height(self, least: int, most: int) -> int:
        """Return as much of the height `most` as makes the pictures larger. Beyond `least`, it
        serves only to make them large enough to present."""
        count, side = len(self._shown(most)) or 1, max(self._viewport.size.toTuple())
        grids = [self._grid(count, height) for height in (*range(least, most, 4), most)]
        return next((g for g in grids if g.scale * side >= _PRESENTED_SIDE), grids[-1]).needed

    def _cells(self) -> dict[int, QRect]:
        shown = self._shown(self.height())
        _, columns, width, height, _ = self._grid(len(shown) or 1, self.height())
        places = {index: divmod(place, columns) for place, index in enumerate(shown)}
        return {
            index: QRect(j * (width + _GAP), i * (height + _GAP), width, height)
            for index, (i, j) in places.items()
        }

    def arrange(self) -> None:
        cells = self._cells()
        for index, pane in enumerate(self.panes):
            pane.setVisible(index in cells)
            if cell := cells.get(index):
                pane.setGeometry(cell.adjusted(0, self._caption_height(cell.width()), 0, 0))
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.arrange()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, metrics = theme().colours, self.fontMetrics()
        with QPainter(self) as painter:
            for index, cell in self._cells().items():
                entry, value = self.entries[index], self.values[index]
                caption = QRect(
                    cell.x(), cell.y(), cell.width(), self._caption_height(cell.width())
                )
                chosen = entry.method == self._highlighted
                painter.fillRect(caption, QColor(colours.tint if chosen else colours.panel))
                first = QRect(cell.x() + 6, cell.y() + 2, cell.width() - 10, metrics.height())
                second = first.translated(0, metrics.height())
                if entry.style.marker:
                    start = QPointF(first.left(), first.center().y() + 1)
                    first.adjust(paint_swatch(painter, start, entry.style) + 6, 0, 0, 0)
                if caption.height() < 2 * metrics.height():
                    taken = metrics.horizontalAdvance(f"{entry.title}   ")
                    second = first.adjusted(min(taken, first.width() // 2), 0, 0, 0)
                    first.setRight(second.left())
                for line, text, colour in (
                    (first, entry.title, colours.text),
                    (second, value or entry.detail, colours.muted),
                ):
                    painter.setPen(QColor(colour))
                    elided = metrics.elidedText(text, Qt.TextElideMode.ElideRight, line.width())
                    painter.drawText(line, elided)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for index, cell in self._cells().items():
            if (method := self.entries[index].method) and cell.contains(event.position().toPoint()):
                self.method_clicked.emit(method)
