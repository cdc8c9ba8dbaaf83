"""The values along a line drawn on the panes."""

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QWidget

from ibdca.exports.figures import Figure, Series
from ibdca.imaging.data.working import Scale
from ibdca_gui.compare.panes import Entry
from ibdca_gui.widgets.base.basics import column, growing
from ibdca_gui.widgets.image.viewport import Viewport
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend


class Profile(QWidget):
    def __init__(self, viewport: Viewport) -> None:
        super().__init__()
        self._viewport = viewport
        self.chart, self._legend = Chart("Line profile"), Legend()
        self.setLayout(column(growing(self.chart), self._legend, margin=6, spacing=2))
        viewport.cleared.connect(lambda: self.set_drawing(viewport.tool == "line"))

    def set_drawing(self, on: bool) -> None:
        """Turn the line tool on or off. It starts with a line across the middle of the view."""
        view = self._viewport
        view.tool = "line" * on
        rows, columns = view.visible()
        middle = (rows.start + rows.stop) // 2 + 0.5
        across = QPointF(columns.start + 0.5, middle), QPointF(columns.stop - 0.5, middle)
        view.set_line(across if on else None)

    def refresh(self, entries: list[Entry], scale: Scale) -> None:
        series = []
        if self._viewport.is_current and (line := self._viewport.line):
            ends = np.array([[point.y(), point.x()] for point in line])
            shape = self._viewport.size.height(), self._viewport.size.width()
            ends = ends.clip(0, np.subtract(shape, 0.5))
            length = float(np.linalg.norm(ends[1] - ends[0]))
            count = min(round(length), 2000) + 1
            rows, columns = np.linspace(ends[0], ends[1], count).astype(int).T
            along = np.linspace(0, length, count)
            for entry in entries:
                # For a moment after another image opens, the panes still hold the last one.
                if entry.planes is not None and entry.planes.shape[1:] == shape:
                    levels = entry.planes[:, rows, columns].mean(axis=0, dtype=float)
                    values = levels * scale.unit + scale.low
                    series.append(Series(entry.title, along, values, entry.style))
        x_label = "pixels along the line (drag on any pane to draw one)"
        self.chart.show_figure(Figure("Value", x_label, series))
        self._legend.show_entries([(each.label, each.style) for each in series])
