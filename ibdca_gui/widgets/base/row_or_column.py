"""A container that arranges its widgets to suit its own shape."""

from PySide6.QtCore import QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QWidget


class RowOrColumn(QWidget):
    """A container that gives its widgets equal shares: in a row if it is over `aspect` times as
    wide as it is high, and else in a column.
    """

    def __init__(self, *widgets: QWidget, aspect: float, spacing: int = 0) -> None:
        super().__init__()
        self._widgets, self._aspect = widgets, aspect
        self._box = QBoxLayout(QBoxLayout.Direction.TopToBottom, self)
        self._box.setContentsMargins(0, 0, 0, 0)
        self._box.setSpacing(spacing)
        self._box.setSizeConstraint(QBoxLayout.SizeConstraint.SetNoConstraint)
        for widget in widgets:
            self._box.addWidget(widget, 1)

    def minimumSizeHint(self) -> QSize:
        """Ask for one widget's room only, so that a change of direction cannot change the shape."""
        return self._widgets[0].minimumSizeHint().expandedTo(self._widgets[0].minimumSize())

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        directions, is_wide = QBoxLayout.Direction, self.width() > self._aspect * self.height()
        self._box.setDirection(directions.LeftToRight if is_wide else directions.TopToBottom)
