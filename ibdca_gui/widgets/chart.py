"""Draws a `Figure` with pyqtgraph, with a cursor that can be dragged."""

import html
import math
from functools import cache
from typing import Any

import numpy as np
from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QMouseEvent, QPen

# isort: split
import pyqtgraph as pg

from ibdca.files.figures import Figure, Style
from ibdca_gui.theme import theme

_SUFFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"))


def colour_of(style: Style) -> QColor:
    colour = QColor(style.colour or theme().colours.text)
    colour.setAlpha(110 if style.faint else 255)
    return colour


def pen_for(style: Style) -> QPen:
    if style.dashes is None:
        return QPen(Qt.PenStyle.NoPen)
    pen = pg.mkPen(
        colour_of(style), width=theme().line_width * style.weight * (0.7 if style.faint else 1)
    )
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    if style.dashes:
        pen.setDashPattern(list(style.dashes))
    return pen


def symbol_of(style: Style) -> str:
    return {"t": "t1"}.get(style.marker, style.marker)


def spots_of(x: Any, y: Any, style: Style, size: float) -> list[dict[str, Any]]:
    """Markers for a pyqtgraph scatter plot."""
    look = {
        "symbol": symbol_of(style),
        "size": size * style.weight * (2 + theme().line_width) / 4,
        "brush": _brush(colour_of(style).rgba()),
    }
    return [{"pos": at, **look} for at in zip(x, y, strict=True) if math.isfinite(at[0] + at[1])]


@cache
def _brush(rgba: int) -> QBrush:
    """pyqtgraph renders a marker anew for every brush object that it has not seen."""
    return QBrush(QColor.fromRgba(rgba))


def _short(value: float, digits: int) -> str:
    size, suffix = next(((s, x) for s, x in _SUFFIXES if abs(value) >= s), (1, ""))
    return f"{value / size:.{digits}g}{suffix}".replace("e-0", "e-").replace("-", "−")


class _Axis(pg.AxisItem):
    """Short labels. On a log scale pyqtgraph's own would label every multiple, and collide."""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if not self.logMode:
            return [_short(round(value / spacing) * spacing, 8) for value in values]
        return [_short(10.0**value, 4) for value in values]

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
        self.setMinimumSize(120, 110)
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
        self.setTitle(html.escape(title), color=theme().colours.text, size=size)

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


class Chart(ThemedPlot):
    """`scrubbed` gives the x at which the user pressed or dragged."""

    scrubbed = Signal(float)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.figure = Figure(name, "", [])
        self.setMouseEnabled(False, False)
        self._curves: list[pg.PlotCurveItem] = []
        self._points = pg.ScatterPlotItem(pen=None)
        self._rules: list[pg.InfiniteLine] = []
        self._cursor = pg.InfiniteLine()
        self._cursor.hide()
        self.addItem(self._points)
        self._points.setZValue(1)
        self.addItem(self._cursor, ignoreBounds=True)
        self._shown: dict[str, object] = {}

    def restyle(self) -> None:
        super().restyle()
        self._shown.clear()
        self.show_figure(self.figure)

    def show_figure(self, figure: Figure) -> None:
        self.figure = figure
        if self._differs("axes", (figure.title, figure.x_label, figure.log_x, figure.log_y)):
            self.show_title(figure.title)
            self.setLabel("bottom", html.escape(figure.x_label))
            self.getAxis("bottom").setLogMode(figure.log_x)
            self.getAxis("left").setLogMode(figure.log_y)
            self._cursor.setPen(pg.mkPen(theme().colours.muted, width=theme().line_width / 2))
        if self._differs("series", [(s.label, s.style, s.marked) for s in figure.series]):
            self._make_curves()
        if self._differs("rules", list(figure.rules)):
            self._make_rules()
        spots = []
        for curve, series in zip(self._curves, figure.series, strict=True):
            x, y = _placed(series.x, figure.log_x), _placed(series.y, figure.log_y)
            curve.setData(x, y, connect="finite")
            if series.marked:
                spots += spots_of(x, y, series.style, 12 if series.style.dashes is None else 6)
        self._points.setData(spots)
        if figure.y_range:
            self.setYRange(*figure.y_range)
        else:
            self.enableAutoRange(axis="y")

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

    def _make_curves(self) -> None:
        for curve in self._curves:
            self.removeItem(curve)
        styles = [series.style for series in self.figure.series]
        self._curves = [pg.PlotCurveItem(pen=pen_for(style), antialias=True) for style in styles]
        for curve in self._curves:
            self.addItem(curve)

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
                labelOpts={"position": 0.9, "color": colour, "anchors": [(0, 0.5)] * 2},
            )
            for x, text in self.figure.rules
        ]
        for rule in self._rules:
            self.addItem(rule, ignoreBounds=True)


def _placed(values: Any, logarithmic: bool) -> Any:
    """Where values lie on an axis. Those that cannot be shown become gaps."""
    with np.errstate(all="ignore"):
        placed = np.log10(np.asarray(values, float)) if logarithmic else np.asarray(values, float)
    return np.where(np.isfinite(placed), placed, np.nan)
