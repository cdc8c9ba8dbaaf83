"""Draws a `Figure` with pyqtgraph, with a cursor that can be dragged."""

import html
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QSize, Qt, Signal
from PySide6.QtGui import QMouseEvent

# isort: split
import pyqtgraph as pg

from ibdca.exports.figures import Figure, Series
from ibdca.exports.ticks import tick_labels
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.plots.lines import SeriesItem

# A press this many pixels from the target's line takes hold of it.
_GRIP = 7
_SHORT_LABEL, _LONG_LABEL = "−888888", "−8.888×10⁻⁶"


class _Axis(pg.AxisItem):
    """An axis with labels in one notation.

    On a log scale pyqtgraph's own would label every multiple.
    """

    _ticks: Sequence[float] = ()
    is_whole = False

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        # It is asked for one level of ticks at a time, but all must share the notation.
        ticks = [*values, *self._ticks]
        numbers = [10.0 ** min(tick, 300) for tick in ticks] if self.logMode else ticks
        return tick_labels(numbers, self.logMode)[: len(values)]

    def tickValues(self, low: float, high: float, size: float) -> list[Any]:
        self._ticks = ()
        levels = self._thinned_ticks(low, high, size)
        self._ticks = [value for _, some in levels[:2] for value in some if low <= value <= high]
        return levels

    def _is_at_integer(self, tick: float) -> bool:
        number = 10.0 ** min(tick, 300) if self.logMode else tick
        return math.isclose(number, round(number), abs_tol=1e-9)

    def _thinned_ticks(self, low: float, high: float, size: float) -> list[Any]:
        """Return ticks so few that no two labels touch."""
        levels = super().tickValues(low, high, size)
        if self.is_whole:
            levels = [(step, list(filter(self._is_at_integer, some))) for step, some in levels]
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
            # On a tall plot even the widest of the usual spacings is less than a decade.
            decades = [(1, list(range(math.ceil(low), math.floor(min(high, low + 50)) + 1)))]
            return [(spacing, values) for spacing, values in ticks if spacing >= 1][:2] or decades
        if high - low < 0.6:  # Too narrow for round multiples: take a linear axis's ticks.
            step = 10 ** math.floor(math.log10(10**high - 10**low))
            multiples = np.arange(math.ceil(10**low / step), 10**high / step)
            return [(None, list(np.log10(multiples * step)))]
        powers = range(math.floor(low), math.ceil(high))
        values = (power + math.log10(multiple) for power in powers for multiple in (1, 2, 5))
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
        theme().changed.connect(self._style_axes)

    def sizeHint(self) -> QSize:
        return QSize(240, 160)

    def show_title(self, title: str) -> None:
        size = f"{self.font().pointSizeF():.1f}pt"
        self.setTitle(html.escape(title) or None, color=theme().colours.text, size=size)

    def point_under(self, event: QMouseEvent) -> QPointF:
        return self.getViewBox().mapSceneToView(self.mapToScene(event.position().toPoint()))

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
        self._make_room_for(_SHORT_LABEL)

    def _make_room_for(self, text: str) -> None:
        # A width that followed each label would lay the plot out anew for every frame.
        self.getAxis("left").setWidth(self.fontMetrics().horizontalAdvance(text) + 4)


class Chart(ThemedPlot):
    """A live plot of a `Figure`.

    `scrubbed` gives the x at which the user pressed or dragged, and `target_dragged` the height to
    which the target's line was pulled.
    """

    scrubbed = Signal(float)
    target_dragged = Signal(float)
    redrawn = Signal()
    cursor_x: float | None = None

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.figure = Figure(name, "", [])
        self.setMouseEnabled(False, False)
        self._series_item = SeriesItem(sizes=(6, 12))
        self.addItem(self._series_item)
        self._rules: list[pg.InfiniteLine] = []
        self._cursor = pg.InfiniteLine()
        self._cursor.hide()
        self.addItem(self._cursor, ignoreBounds=True)
        self._target = pg.InfiniteLine(angle=0)
        self._target_name = pg.InfLineLabel(
            self._target, "target ↕", position=0.0, anchors=[(0, 0)] * 2
        )
        self._target.hide()
        self.addItem(self._target, ignoreBounds=True)
        self._holds_target = False
        self._shown: dict[str, object] = {}
        theme().changed.connect(self._restyle)

    def _restyle(self) -> None:
        self._shown.clear()
        self.show_figure(self.figure)

    def show_figure(self, figure: Figure) -> None:
        self.figure = figure
        axes = (figure.title, figure.x_label, figure.log_x, figure.log_y)
        if renewed := self._differs("axes", axes):
            self.show_title(figure.title)
            self.setLabel("bottom", html.escape(figure.x_label))
            self.getAxis("bottom").setLogMode(figure.log_x)
            self.getAxis("left").setLogMode(figure.log_y)
            self._cursor.setPen(pg.mkPen(theme().colours.muted, width=theme().line_width / 2))
            self._target.setPen(pg.mkPen(theme().colours.text, width=theme().line_width / 2))
            self._target_name.setColor(theme().colours.text)
            self._target_name.setFont(self.font())
        self.getAxis("bottom").is_whole = figure.counts_along_x
        if self._differs("rules", list(figure.rules)):
            self._make_rules()
        placed = [
            replace(
                series,
                x=_axis_positions(series.x, figure.log_x),
                y=_axis_positions(series.y, figure.log_y),
                band=series.band and tuple(_axis_positions(series.band, figure.log_y)),
            )
            for series in figure.series
        ]
        self._series_item.show_series(placed)
        across, up = (None, None) if renewed else self.viewRange()
        heights = [series.y for series in placed]
        if figure.y_range:
            heights = [_axis_positions(figure.y_range, figure.log_y)]
        across = figure.x_range or _steady_range([series.x for series in placed], across, 0.9)
        self.setRange(xRange=across, yRange=_steady_range(heights, up, 0.75), padding=0)
        low, high = self.viewRange()[1]
        is_long = not figure.log_y and not 0.01 <= max(abs(low), abs(high)) < 1e6
        if self._differs("long labels", is_long):
            self._make_room_for(_LONG_LABEL if is_long else _SHORT_LABEL)
        self._target.setVisible(figure.target is not None)
        if figure.target is not None:
            height = float(_axis_positions(figure.target, figure.log_y))
            # Beyond the curves it rests at the plot's edge, where it can still be taken hold of.
            self._target.setValue(min(height, high) if height > low else low + 0.01 * (high - low))
            self._place_target_name(placed)
        self.redrawn.emit()

    def _place_target_name(self, curves: Sequence[Series]) -> None:
        """Put the name above or below the target's line, where the fewest curves cross it."""
        (left, right), (low, high) = self.viewRange()
        view, text, line = self.getViewBox(), self._target_name.boundingRect(), self._target.value()
        width = (right - left) * text.width() / max(view.width(), 1)
        height = (high - low) * text.height() / max(view.height(), 1)

        def crossings(place: tuple[float, bool]) -> float:
            along, is_above = place
            bottom = line if is_above else line - height
            if bottom < low or bottom + height > high:
                return math.inf
            x = left + along * (right - left - width) + np.linspace(0, width, 12)
            drawn = (curve for curve in curves if len(curve.x))
            spans = (np.interp(x, each.x, each.y, math.nan, math.nan) for each in drawn)
            return sum(bool((y > bottom).any() and (y < bottom + height).any()) for y in spans)

        along, is_above = min(product((0, 1, 0.75, 0.5, 0.25), (False, True)), key=crossings)
        self._target_name.anchors = [(along, int(is_above))] * 2
        self._target_name.setPosition(along)

    def show_cursor(self, x: float | None) -> None:
        placed = math.nan if x is None else float(_axis_positions([x], self.figure.log_x)[0])
        self._cursor.setVisible(math.isfinite(placed))
        if math.isfinite(placed):
            self._cursor.setValue(placed)
        self.cursor_x = x
        self.redrawn.emit()

    def target_height(self) -> int:
        """Return the y of the target's line, in the widget's pixels."""
        place = self.getViewBox().mapViewToScene(QPointF(0, self._target.value()))
        return int(self.mapFromScene(place).y())

    def _is_on_target(self, event: QMouseEvent) -> bool:
        return (
            self._target.isVisible() and abs(event.position().y() - self.target_height()) <= _GRIP
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._holds_target = self._is_on_target(event)
        if not self._holds_target:
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not event.buttons() & Qt.MouseButton.LeftButton:
            shapes = Qt.CursorShape
            self.viewport().setCursor(
                shapes.SizeVerCursor if self._is_on_target(event) else shapes.ArrowCursor
            )
            return
        point = self.point_under(event)
        if self._holds_target:
            y = float(np.clip(point.y(), *self.viewRange()[1]))
            self.target_dragged.emit(10 ** min(y, 300) if self.figure.log_y else y)
        else:
            self.scrubbed.emit(10 ** min(point.x(), 300) if self.figure.log_x else point.x())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._holds_target = False
        event.accept()

    def _differs(self, part: str, state: object) -> bool:
        """Record a part's state, and return whether it changed.

        Restyling is far slower than new data, so it happens only on a change.
        """
        differs = self._shown.get(part) != state
        self._shown[part] = state
        return differs

    def _make_rules(self) -> None:
        for rule in self._rules:
            self.removeItem(rule)
        colour = theme().colours.muted
        pen = pg.mkPen(colour, style=Qt.PenStyle.DotLine)
        look = {"position": 0.07, "color": colour, "anchors": [(0, 0.5)] * 2}
        self._rules = [
            pg.InfiniteLine(x, pen=pen, label=text or None, labelOpts=look)
            for x, text in self.figure.rules
        ]
        for rule in self._rules:
            self.addItem(rule, ignoreBounds=True)


def _steady_range(
    columns: list[Any], now: list[float] | None, least_fill: float
) -> Sequence[float]:
    """Return a range for the values: the present one if it fits well, so that axes keep still."""
    values = np.concatenate([[], *columns])
    if not len(values := values[np.isfinite(values)]):
        return now or (0, 1)
    low, high = values.min(), values.max()
    margin = 0.045 * (high - low) or 0.01 * abs(high) or 0.5
    holds_them = now and now[0] <= low - margin / 2 and high + margin / 2 <= now[1]
    if now and holds_them and high - low >= least_fill * (now[1] - now[0]):
        return now
    return low - margin, high + margin


def _axis_positions(values: Any, logarithmic: bool) -> Any:
    """Return where values lie on an axis. Those that cannot be shown become gaps."""
    with np.errstate(all="ignore"):
        placed = np.log10(np.asarray(values, float)) if logarithmic else np.asarray(values, float)
    return np.where(np.isfinite(placed), placed, np.nan)
