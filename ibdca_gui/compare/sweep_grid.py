"""The two views of a sweep's cells."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

# isort: split
import pyqtgraph as pg

from ibdca.algorithms.parameters import short_name
from ibdca.exports.rendering import to_bytes
from ibdca.studies.images.search import Trial
from ibdca.studies.images.sweep import Cell, Place, Sweep
from ibdca.studies.images.sweep_views import Heat, crop_display, middle_of
from ibdca_gui.widgets.base.basics import explain
from ibdca_gui.widgets.base.keys import ARROWS, UsesArrows
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.image.picture import to_qimage
from ibdca_gui.widgets.image.viewport import Viewport

_CENTRED = Qt.AlignmentFlag.AlignCenter


class _Grid(QWidget, UsesArrows):
    chosen = Signal(object)
    _tallest = 256

    def __init__(self, name: str) -> None:
        super().__init__()
        self.axes: dict[str, list[float]] = {}
        self.cells: dict[Place, Cell] = {}
        # The values at the heads of the columns and of the rows.
        self._across, self._down = [""], [""]
        self._marked: Place | None = None
        explain(self, name)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_sweep(self, sweep: Sweep | None) -> None:
        self.axes = dict(sweep.axes) if sweep else {}
        self.cells = {cell.place: cell for cell in sweep.cells} if sweep else {}
        labels = ([number_text(value, 3) for value in values] for values in self.axes.values())
        self._across, self._down, *_ = *labels, [""], [""]
        self.mark(self._marked if self._marked in self.cells else None)

    @property
    def marked_cell(self) -> Cell | None:
        return self.cells.get(self._marked) if self._marked else None

    def mark(self, place: Place | None) -> None:
        self._marked = place
        self.update()

    def box(self, place: Place) -> QRect:
        metrics = self.fontMetrics()
        left = max(map(metrics.horizontalAdvance, self._down)) + metrics.height() + 8
        top = 2 * metrics.height() + 2
        width = (self.width() - left) // len(self._across)
        height = min((self.height() - top) // len(self._down), self._tallest)
        x, y = left + place[0] * width, top + place[1] * height
        return QRect(x, y, min(width - 2, 256), height - 2)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.axes:
            return
        across, down = self._across, self._down
        line, colours = self.fontMetrics().height(), theme().colours
        whole = self.box((0, 0)).united(self.box((len(across) - 1, len(down) - 1)))
        names = [*map(short_name, self.axes), ""]
        with QPainter(self) as painter:
            for j, i in product(range(len(across)), range(len(down))):
                box, cell = self.box((j, i)), self.cells.get((j, i))
                painter.fillRect(box, QColor(colours.canvas))
                painter.setPen(QColor(colours.muted))
                if i == 0:
                    above = QRect(box.left(), line, box.width(), line)
                    painter.drawText(above, _CENTRED, across[j])
                if j == 0:
                    beside = QRect(line, box.top(), box.left() - line, box.height())
                    painter.drawText(beside, _CENTRED, down[i])
                if cell and cell.refusal:
                    painter.drawText(box, _CENTRED, "invalid")
                elif cell:
                    self._paint_cell(painter, box, cell)
            if self._marked:
                painter.setPen(QPen(QColor("#ff8a3d"), 3))
                painter.drawRect(self.box(self._marked))
            painter.setPen(QColor(colours.accent if self.hasFocus() else colours.text))
            painter.drawText(QRect(whole.left(), 0, whole.width(), line), _CENTRED, names[0])
            if len(names[1]) <= 2:  # A symbol reads best upright.
                painter.drawText(QRect(0, whole.top(), line, whole.height()), _CENTRED, names[1])
                return
            painter.rotate(-90)
            painter.drawText(QRect(-whole.bottom(), 0, whole.height(), line), _CENTRED, names[1])

    def _paint_cell(self, painter: QPainter, box: QRect, cell: Cell) -> None:
        raise NotImplementedError

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for place, cell in self.cells.items():
            if self.box(place).contains(event.position().toPoint()):
                self.chosen.emit(cell)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not (move := ARROWS.get(event.key())):
            super().keyPressEvent(event)
        elif cell := self.cells.get(
            (self._marked[0] + move[0], self._marked[1] + move[1]) if self._marked else (0, 0)
        ):
            self.chosen.emit(cell)


class CropGrid(_Grid):
    """A grid of the cells' crops, with one image pixel to each screen point."""

    def __init__(self, viewport: Viewport) -> None:
        super().__init__("Crops of the sweep")
        self._viewport = viewport

    def _paint_cell(self, painter: QPainter, box: QRect, cell: Cell) -> None:
        if cell.crop is not None:
            display = crop_display(self.cells.values(), self._viewport.display)
            pixels = to_bytes(middle_of(cell.crop, box.height(), box.width()), display)
            image = to_qimage(pixels[::-1] if self._viewport.bottom_up else pixels)
            margins = QPoint(box.width() - image.width(), box.height() - image.height())
            painter.drawImage(box.topLeft() + margins / 2, image)


class HeatMap(_Grid):
    """A heat map of the cells' scores, as `heats` gives them."""

    _tallest = 110

    def __init__(self) -> None:
        super().__init__("Heat map of the sweep")
        self.heats: dict[Place, Heat] = {}
        self.trials: Sequence[Trial] = ()

    def _position(self, trial: Trial) -> QPointF:
        """Return where a trial lies among the cells. One beyond the map rests on its edge."""
        place = [0.0, 0.0]
        for axis, (name, values) in enumerate(self.axes.items()):
            order = np.argsort(values)
            ends = (index + (0.45 if index else -0.45) for index in order[[0, -1]])
            value = trial.values.get(name, values[0])
            place[axis] = float(np.interp(value, np.sort(values), order, *ends))
        first = QRectF(self.box((0, 0)))
        pitch = self.box((1, 1)).topLeft() - self.box((0, 0)).topLeft()
        return first.center() + QPointF(place[0] * pitch.x(), place[1] * pitch.y())

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        ranked = sorted(self.trials, key=lambda trial: -trial.loss)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for rank, trial in enumerate(ranked, 1):
                painter.setPen(QPen(QColor("black"), 1))
                painter.setBrush(pg.colormap.get("viridis").mapToQColor(rank / len(ranked)))
                painter.drawEllipse(self._position(trial), 4.5, 4.5)
            if ranked:
                painter.setPen(QPen(QColor("#e5484d"), 3))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawEllipse(self._position(ranked[-1]), 10, 10)

    def _paint_cell(self, painter: QPainter, box: QRect, cell: Cell) -> None:
        heat = self.heats[cell.place]
        if heat.share is not None:
            painter.fillRect(box, pg.colormap.get("viridis").mapToQColor(float(heat.share)))
            painter.setPen(QColor("black" if heat.share > 0.6 else "white"))
        painter.drawText(box, _CENTRED, heat.text)
