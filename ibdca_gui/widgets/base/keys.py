"""Space and the arrows drive playback, unless the control with the focus has a use for them."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QAbstractSlider, QComboBox, QTabBar, QWidget

ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}


class UsesArrows:
    """A marker class for our widgets that handle the arrow keys."""


def belongs_to_focus(event: QEvent, focus: QWidget | None) -> bool:
    if not (event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent)):
        return False
    if event.key() == Qt.Key.Key_Space:
        return isinstance(focus, QAbstractButton | QComboBox)
    return event.key() in ARROWS and isinstance(focus, QAbstractSlider | QTabBar | UsesArrows)
