"""A strip below the workspace that shows an error or a notice without stopping the user."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame

from ibdca_gui.widgets.base.basics import growing, label, row, tool

_CONFIRMATION_MS = 10_000


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        dismiss = tool("Dismiss", "close", self.hide)
        self.setLayout(row(growing(self.message), dismiss, margin=(14, 4, 6, 4)))
        self._expiry = QTimer(self, interval=_CONFIRMATION_MS, singleShot=True)
        self._expiry.timeout.connect(self.hide)
        self.hide()

    def clear_error(self) -> None:
        if self.property("role") == "error":
            self.hide()

    def tell(self, text: str, error: bool = False, lasting: bool = False) -> None:
        """Show a message.

        An error or a `lasting` one stays until it is dismissed, and others expire.
        """
        self._expiry.stop() if error or lasting else self._expiry.start()
        self.message.setText(text)
        self.setAccessibleName(text)
        self.setProperty("role", "error" if error else "notice")
        self.style().polish(self)
        self.setVisible(bool(text))
