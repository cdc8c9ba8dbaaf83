"""Draws a `Figure` with pyqtgraph, with a cursor that can be dragged."""

import html
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QMouseEvent

# isort: split
import pyqtgraph as pg

from ibdca.exports.figures import Figure
from ibdca_gui.widgets.strokes import Strokes
from ibdca_gui.widgets.theme import theme

_SUFFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"))


def _short(value: float, digits: int) -> str:
    size, suffix = next(((s, x) for s, x in _SUFFIXES if abs(value) >= s), (1, ""))
    return f"{value / size:.{digits}g}{suffix}".replace("e-0", "e-").replace("-", "−")


class _Axis(pg.AxisItem):
    """Short labels. On a log scale pyqtgraph's own would label every multiple, and collide."""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if not self.logMode:
            return [_short(round(value / spacing) * spacing, 8) for value in values]
        return [_short(10.0**value, 4) for value in values]

    def tickValues(self, low: float, high: float, size: float) -> list[Any]:
        """Thinned until no two labels touch."""
        levels = super().tickValues(low, high, size)
        values = sorted({value for _, some in levels[:2] for value in some if low <= value <= high})
        if len(values) < 2:
            return levels
        spacing, metrics = levels[:2][-1][0], self.getViewWidget().fontMetrics()
        room = 1.1 * metrics.height()
        if self.orientation == "bottom":
            texts = self.tickStrings(values, 1, spacing)
            room = max(map(metrics.horizontalAdvance, texts)) + 8
        gap = np.diff(values).min() * size / (high - low)
        if gap >= room:
            return levels
        major = [value for value in levels[0][1] if low <= value <= high]
        values = major if len(major) > 1 else values
        gap = np.diff(values).min() * size / (high - low)
        return [(spacing, values[:: math.ceil(room / max(gap, 1))])]

    def logTickValues(self, low: float, high: float, size: float, ticks: list[Any]) -> list[Any]:
        if not 0 < high - low <= 2.2 or abs(high) > 300:
            return [(spacing, values) for spacing, values in ticks if spacing >= 1][:2]
        if high - low < 0.6:  # Too narrow for round multiples: take a linear axis's ticks.
            step = 10 ** math.floor(math.log10(10**high - 10**low))
            return [
                (None, list(np.log10(np.arange(math.ceil(10**low / step), 10**high / step) * step)))
            ]
        decades = range(math.floor(low), math.ceil(high))
        values = (decade + math.log10(multiple) for decade in decades for multiple in (1, 2, 5))
        return [(None, [value for value in values if low <= value <= high])]


class ThemedPlot(pg.PlotWidget):
    def __init__(self, name: str) -> None:
        axes = {side: _Axis(side, maxTickLength=3) for side in ("left", "bottom")}
        super().__init__(enableMenu=False, axisItems=axes)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.hideButtons()
        self.disableAutoRange()
        self.setMinimumSize(120, 85)
        self.plotItem.layout.setContentsMargins(2, 2, 12, 2)
        for axis in axes.values():
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1, hideOverlappingLabels=True)
        self._style_axes()
        theme().changed.connect(self.restyle)

    def sizeHint(self) -> QSize:
        return QSize(240, 160)

    def show_title(self, title: str) -> None:
        size = f"{self.font().pointSizeF():.1f}pt"
        self.setTitle(html.escape(title) or None, color=theme().colours.text, size=size)

    def restyle(self) -> None:
        self._style_axes()

    def _style_axes(self) -> None:
        self.ensurePolished()
        colours = theme().colours
        self.setBackground(colours.panel)
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setPen(colours.border)
            axis.setTextPen(colours.muted)
            axis.setTickFont(self.font())
            axis.label.setFont(self.font())
        # A width that followed the labels would lay the plot out anew for every frame.
        self.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance("−88.85M") + 4)


class Chart(ThemedPlot):
    """`scrubbed` gives the x at which the user pressed or dragged."""

    scrubbed = Signal(float)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.figure = Figure(name, "", [])
        self.setMouseEnabled(False, False)
        self._strokes = Strokes(sizes=(6, 12))
        self.addItem(self._strokes)
        self._rules: list[pg.InfiniteLine] = []
        self._cursor = pg.InfiniteLine()
        self._cursor.hide()
        self.addItem(self._cursor, ignoreBounds=True)
        self._shown: dict[str, object] = {}

    def restyle(self) -> None:
        super().restyle()
        self._shown.clear()
        self.show_figure(self.figure)

    def show_figure(self, figure: Figure) -> None:
        self.figure = figure
        if renewed := self._differs(
            "axes", (figure.title, figure.x_label, figure.log_x, figure.log_y)
        ):
            self.show_title(figure.title)
            self.setLabel("bottom", html.escape(figure.x_label))
            self.getAxis("bottom").setLogMode(figure.log_x)
            self.getAxis("left").setLogMode(figure.log_y)
            self._cursor.setPen(pg.mkPen(theme().colours.muted, width=theme().line_width / 2))
        if self._differs("rules", list(figure.rules)):
            self._make_rules()
        placed = [
            replace(
                series,
                x=_placed(series.x, figure.log_x),
                y=_placed(series.y, figure.log_y),
                band=series.band and tuple(_placed(series.band, figure.log_y)),
            )
            for series in figure.series
        ]
        self._strokes.show_series(placed)
        across, up = self.viewRange()
        self.setRange(
            xRange=figure.x_range
            or _steady([series.x for series in placed], None if renewed else across, 0.9),
            yRange=_steady(
                [_placed(figure.y_range, figure.log_y)]
                if figure.y_range
                else [s.y for s in placed],
                None if renewed else up,
                0.75,
            ),
            padding=0,
        )

    def show_cursor(self, x: float | None) -> None:
        placed = math.nan if x is None else float(_placed([x], self.figure.log_x)[0])
        self._cursor.setVisible(math.isfinite(placed))
        if math.isfinite(placed):
            self._cursor.setValue(placed)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            x = self.getViewBox().mapSceneToView(self.mapToScene(event.position().toPoint())).x()
            self.scrubbed.emit(10 ** min(x, 300) if self.figure.log_x else x)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def _differs(self, part: str, state: object) -> bool:
        """Restyling is far slower than new data, so it happens only on a change."""
        differs = self._shown.get(part) != state
        self._shown[part] = state
        return differs

    def _make_rules(self) -> None:
        for rule in self._rules:
            self.removeItem(rule)
        colour = theme().colours.muted
        pen = pg.mkPen(colour, style=Qt.PenStyle.DotLine)
        self._rules = [
            pg.InfiniteLine(
                x,
                pen=pen,
                label=text or None,
                labelOpts={"position": 0.07, "color": colour, "anchors": [(0, 0.5)] * 2},
            )
            for x, text in self.figure.rules
        ]
        for rule in self._rules:
            self.addItem(rule, ignoreBounds=True)


def _steady(columns: list[Any], now: list[float] | None, least_fill: float) -> Sequence[float]:
    """A range for the values. The present one stays if it fits well, so that axes keep still."""
    values = np.concatenate([[], *columns])
    if not len(values := values[np.isfinite(values)]):
        return now or (0, 1)
    low, high = values.min(), values.max()
    margin = 0.045 * (high - low) or 0.01 * abs(high) or 0.5
    if (
        now
        and now[0] <= low - margin / 2
        and high + margin / 2 <= now[1]
        and high - low >= least_fill * (now[1] - now[0])
    ):
        return now
    return low - margin, high + margin


def _placed(values: Any, logarithmic: bool) -> Any:
    """Where values lie on an axis. Those that cannot be shown become gaps."""
    with np.errstate(all="ignore"):
        placed = np.log10(np.asarray(values, float)) if logarithmic else np.asarray(values, float)
    return np.where(np.isfinite(placed), placed, np.nan)
