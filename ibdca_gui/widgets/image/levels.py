"""The image's histogram, with levels to drag, above its colour bar."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QFrame, QWidget

from ibdca.arrays import Array
from ibdca.exports.rendering import COLOUR_MAPS, STRETCHES, to_bytes
from ibdca.imaging.data.working import Scale
from ibdca_gui.models.document import Document
from ibdca_gui.widgets.base.basics import (
    Picker,
    button,
    check_box,
    column,
    explain,
    growing,
    row,
    toggle,
)
from ibdca_gui.widgets.base.keys import ARROWS, UsesArrows
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.image.picture import to_qimage
from ibdca_gui.widgets.image.viewport import Viewport

_BINS, _MARGIN, _BAR = 160, 8, 10


class Histogram(QWidget, UsesArrows):
    """A histogram with logarithmic heights and levels to drag.

    Its range follows the levels, but holds still during a drag.
    """

    def __init__(self, view: Viewport) -> None:
        super().__init__()
        keys = "With the keys, ← → move black, and ↑ ↓ white."
        explain(self, "Histogram", f"Drag the two lines to set black and white. {keys}")
        self._view, self._scale = view, Scale()
        self._sample: Array = np.zeros(1)
        self._range, self._held = (0.0, 1.0), ""
        self.setMinimumSize(120, 4 * self.fontMetrics().height())
        self.setCursor(Qt.CursorShape.SplitHCursor)
        view.changed.connect(self.update)

    def show_values(self, sample: Array, scale: Scale) -> None:
        self._sample, self._scale = sample, scale
        self.update()

    def x_of(self, level: float | Array) -> float | Array:
        low, high = self._range
        return _MARGIN + (level - low) / (high - low) * (self.width() - 2 * _MARGIN)

    def paintEvent(self, event: QPaintEvent) -> None:
        display, colours, line = self._view.display, theme().colours, self.fontMetrics().height()
        if not self._held:
            reach = display.high - display.low
            self._range = display.low - 0.15 * reach, display.high + 0.35 * reach
        # Whole numbers would leave every other bin empty.
        levels = (self._range[1] - self._range[0]) * self._scale.unit
        bins = int(np.clip(levels, 20, _BINS)) if self._scale.span > 20 else _BINS
        counts, edges = np.histogram(self._sample, bins, self._range)
        floor = self.height() - line - _BAR - 2
        heights = floor * (1 - np.log1p(counts) / np.log1p(max(counts.max(), 1)))
        across, down = np.repeat(self.x_of(edges), 2), [floor, *np.repeat(heights, 2), floor]
        bar = np.linspace(*self._range, 512, dtype=np.float32)[None, None]
        with QPainter(self) as painter:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colours.muted))
            painter.drawPolygon(list(map(QPointF, across, down)))
            below = QRectF(_MARGIN, floor + 2, self.width() - 2 * _MARGIN, _BAR)
            painter.drawImage(below, to_qimage(to_bytes(bar, display)))
            for level in (display.low, display.high):
                x = float(self.x_of(level))
                painter.setPen(QPen(QColor(colours.accent), 3 + self.hasFocus()))
                painter.drawLine(QPointF(x, 0), QPointF(x, floor + _BAR))
                painter.setPen(QColor(colours.text))
                box = QRectF(x - 60, self.height() - line, 120, line)
                value = level * self._scale.unit + self._scale.low
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, number_text(value))

    def _move(self, end: str, level: float) -> None:
        display, least = self._view.display, 1e-3 * (self._range[1] - self._range[0])
        if end == "low":
            display = replace(display, low=min(level, display.high - least))
        else:
            display = replace(display, high=max(level, display.low + least))
        self._view.stretching = False  # Or the levels would not follow the hand.
        self._view.choose_display(display)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        middle = self.x_of((self._view.display.low + self._view.display.high) / 2)
        self._held = "low" if event.position().x() < middle else "high"
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        share = (event.position().x() - _MARGIN) / (self.width() - 2 * _MARGIN)
        self._move(self._held, self._range[0] + share * (self._range[1] - self._range[0]))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = ""
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if move := ARROWS.get(event.key()):
            display, end = self._view.display, "low" if move[0] else "high"
            step = (move[0] - move[1]) * (display.high - display.low) / 20
            self._move(end, getattr(display, end) + step)
        else:
            super().keyPressEvent(event)


class LevelsBar(QFrame):
    """The bar with all the contrast controls. It is hidden until its `toggle` is pressed."""

    def __init__(self, document: Document, view: Viewport) -> None:
        super().__init__()
        self._document, self._view = document, view
        self.setProperty("role", "panel")
        self.histogram = Histogram(view)
        self.stretch = Picker(
            "Stretch",
            {s: s for s in STRETCHES},
            lambda s: view.choose_display(replace(view.display, stretch=s)),
            "log and asinh bring out faint things beside bright ones.",
        )
        self.colours = Picker(
            "Colour map",
            {c: c for c in COLOUR_MAPS},
            lambda c: view.choose_display(replace(view.display, colours=c)),
        )
        self.toggle = toggle(
            "Levels",
            "chart-histogram",
            self.setVisible,
            "The contrast and the colour map. The saved image is not affected.",
            text=True,
        )
        self.follow = check_box(
            "Fit to the view",
            view.set_stretching,
            "Fit the contrast to the part in view, which brings out spots in dark areas.",
        )
        self.auto = button(
            "Automatic",
            self._reset,
            "Back to the contrast that it opened with",
        )
        controls = column(row(self.stretch, self.colours), row(self.follow, self.auto))
        self.setLayout(row(growing(self.histogram), controls, margin=6))
        document.changed.connect(self._sample)
        view.changed.connect(self._refresh)
        self.hide()

    def setVisible(self, visible: bool) -> None:
        super().setVisible(visible)
        self._sample()
        self._refresh()

    def _reset(self) -> None:
        self._view.set_stretching(False)
        self._view.choose_display(None)

    def _sample(self) -> None:
        if self.isVisible() and (loaded := self._document.loaded):
            image = loaded.frame.image
            down, across = (max(length // 300, 1) for length in image.planes.shape[1:])
            values = image.planes[:, ::down, ::across]
            if (holes := image.holes.all) is not None:
                values = values[~holes[:, ::down, ::across]]
            self.histogram.show_values(values.ravel(), image.scale)

    def _refresh(self) -> None:
        if self.isVisible():
            display = self._view.display
            self.stretch.show_value(display.stretch)
            self.colours.show_value(display.colours)
            self.follow.setChecked(self._view.stretching)
