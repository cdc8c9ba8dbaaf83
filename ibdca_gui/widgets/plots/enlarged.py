"""A large copy of a live plot, which covers its workspace."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QFrame, QWidget

from ibdca_gui.widgets.base.basics import column, growing
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend


def chart_under_pointer(parent: QWidget) -> Chart | None:
    shown = (chart for chart in parent.findChildren(Chart) if chart.isVisible())
    return next((c for c in shown if c.rect().contains(c.mapFromGlobal(QCursor.pos()))), None)


class EnlargedChart(QFrame):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setProperty("role", "panel")
        self.setAutoFillBackground(True)
        self.chart, self._legend = Chart("The enlarged plot"), Legend()
        self._source: Chart | None = None
        self.setLayout(column(growing(self.chart), self._legend, margin=8))
        self.chart.scrubbed.connect(lambda x: self._source and self._source.scrubbed.emit(x))
        self.chart.target_dragged.connect(
            lambda y: self._source and self._source.target_dragged.emit(y)
        )
        parent.installEventFilter(self)

    def follow(self, source: Chart | None) -> None:
        if self._source:
            self._source.redrawn.disconnect(self._copy)
        self._source = source
        self.setVisible(source is not None)
        if source and (parent := self.parentWidget()):
            source.redrawn.connect(self._copy)
            self.setGeometry(parent.rect())
            self.raise_()
            self._copy()

    def _copy(self) -> None:
        if source := self._source:
            self.chart.show_figure(source.figure)
            self.chart.show_cursor(source.cursor_x)
            self._legend.show_entries([(s.label, s.style) for s in source.figure.series if s.label])

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False
