"""Tells of a refusal or a notice without stopping the user. It floats, so nothing moves."""

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QFrame, QWidget

from ibdca_gui.widgets.basics import growing, label, row, tool

_CONFIRMATION_MS = 10_000


class Banner(QFrame):
    def __init__(self, over: QWidget) -> None:
        super().__init__(over)
        self._over = over
        self.setProperty("floating", True)
        over.installEventFilter(self)
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row(growing(self.message), tool("Dismiss", "close", self.hide))
        layout.setContentsMargins(14, 4, 6, 4)
        self.setLayout(layout)
        self._expiry = QTimer(self, interval=_CONFIRMATION_MS, singleShot=True)
        self._expiry.timeout.connect(self.hide)
        self.hide()

    def clear_error(self) -> None:
        if self.property("role") == "error":
            self.hide()

    def tell(self, text: str, error: bool = False, lasting: bool = False) -> None:
        """A refusal stays until it is dismissed, and a mere confirmation goes by itself."""
        self._expiry.stop() if error or lasting else self._expiry.start()
        self.message.setText(text)
        self.setAccessibleName(text)
        self.setProperty("role", "error" if error else "notice")
        self.style().polish(self)
        self.setVisible(bool(text))
        self._place()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest):
            self._place()
        return False

    def _place(self) -> None:
        """Over the top of the picture, clear of the tool bar and the sidebar."""
        line = self.fontMetrics().height()
        room = max(self._over.width() - 22 * line, self._over.width() // 2)
        width = min(self.fontMetrics().horizontalAdvance(self.message.text()) + 5 * line, room)
        height = self.heightForWidth(width)
        self.setGeometry((room - width) // 2 + line, 3 * line, width, height)
        self.raise_()
