"""An immutable value that can be replaced, observed and taken back."""

import time
from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

Value = TypeVar("Value")

# Changes of one control with no longer pause between them, as in a drag, undo as one.
_GESTURE_SECONDS = 0.7


class Undoable(QObject, Generic[Value]):
    """A value with an undo stack.

    `changed` is emitted while the stack is still moving, and `settled` once it has moved.
    """

    changed = Signal()
    settled = Signal()

    def __init__(self, value: Value) -> None:
        super().__init__()
        self.value = value
        self._set_aside: Value | None = None
        self.stack = QUndoStack(self)
        self.stack.setUndoLimit(200)
        # A stack signals even as it is destroyed. Relayed, that reaches nobody.
        self.stack.indexChanged.connect(self.settled)

    @property
    def own(self) -> Value:
        """The user's own value, even while another is lent."""
        return self.value if self._set_aside is None else self._set_aside

    def lend(self, value: Value) -> None:
        """Show a temporary value that does not count as work, until it is given back, kept or
        changed.
        """
        own = self.own
        if value != self.value:
            self._apply(value, own)

    def give_back(self) -> None:
        if self._set_aside is not None:
            self._apply(self._set_aside)

    def keep(self) -> None:
        self._set_aside = None

    def checkpoint(self) -> Callable[[], None]:
        """Return a function that restores the user's own value as it is now."""
        own, index = self.own, self.stack.index()

        def restore() -> None:
            if self.stack.index() != index:  # What is on the stack would lead back to loans.
                self.stack.clear()
            self._apply(own)

        return restore

    def set(self, value: Value, what: str) -> None:
        if value != self.value:
            self.stack.push(_Change(self, value, what))

    def reset(self, value: Value) -> None:
        self.stack.clear()
        self._apply(value)

    def _apply(self, value: Value, set_aside: Value | None = None) -> None:
        self.value, self._set_aside = value, set_aside
        self.changed.emit()


class _Change(QUndoCommand, Generic[Value]):
    def __init__(self, owner: Undoable[Value], value: Value, what: str) -> None:
        super().__init__(what)
        self._owner, self._before = owner, owner.value
        self.after, self.when = value, time.monotonic()

    def id(self) -> int:
        return 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, _Change) or other.text() != self.text():
            return False
        if other.when - self.when > _GESTURE_SECONDS:
            return False
        self.after, self.when = other.after, other.when
        return True

    def redo(self) -> None:
        self._owner._apply(self.after)

    def undo(self) -> None:
        self._owner._apply(self._before)


class Action(QUndoCommand):
    """An undo command for any other change, on the same stack."""

    def __init__(self, what: str, do: Callable[[], object], undo: Callable[[], object]) -> None:
        super().__init__(what)
        self._do, self._undo = do, undo

    def redo(self) -> None:
        self._do()

    def undo(self) -> None:
        self._undo()
