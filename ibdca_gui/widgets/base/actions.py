"""Menu items."""

from collections.abc import Callable
from typing import Any

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

Key = QKeySequence.StandardKey


def add(menu: QMenu, text: str, act: Callable[[], object], *shortcuts: Any) -> QAction:
    action = menu.addAction(text)
    action.triggered.connect(lambda: act())
    keys = [
        QKeySequence.keyBindings(s) if isinstance(s, Key) else [QKeySequence(s)] for s in shortcuts
    ]
    action.setShortcuts(list(dict.fromkeys(key for some in keys for key in some)))
    return action
