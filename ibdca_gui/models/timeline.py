"""The cursor in time, and its playback. Computing has its own pace, and only sets the length."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

_FRAME_MS = 25


class Timeline(QObject):
    """A cursor over a run's iterates, with playback.

    At position k, iterate k is on show, with the step that led to it. `cursor` is where the user
    put it, or None to follow the last iterate; new data never moves it. Where `phases(k)` is above
    0, step k unfolds through that many phases before it is whole.
    """

    changed = Signal()

    def __init__(self, speed: float) -> None:
        super().__init__()
        self.cursor: int | None = None
        self._phase: int | None = None
        self.last = 0
        self.growing = False
        self.speed = speed
        self.phases: Callable[[int], int] = lambda k: 0
        self._owed, self._ticked = 0.0, 0.0
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._tick)

    @property
    def position(self) -> int:
        return self.last if self.cursor is None else min(self.cursor, self.last)

    @property
    def phase(self) -> int | None:
        """The phase of the step on show, or None once the step is whole."""
        return (
            self._phase
            if self._phase is not None and self._phase < self.phases(self.position)
            else None
        )

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def set_length(self, last: int, growing: bool = False) -> None:
        self.last, self.growing = last, growing
        self.changed.emit()

    def seek(self, cursor: int | None, phase: int | None = None) -> None:
        self._timer.stop()
        self.cursor, self._phase = None if cursor is None else max(cursor, 0), phase
        self.changed.emit()

    def set_speed(self, speed: float) -> None:
        self.speed = speed
        self.changed.emit()

    def step_forward(self) -> None:
        self.seek(*self._next())

    def step_back(self) -> None:
        k = self.position
        phase = self.phases(k) if self.phase is None else self.phase
        self.seek(*((k, phase - 1) if phase else (k - 1, None)))

    def toggle_playing(self) -> None:
        if self.playing:
            self._timer.stop()
        else:
            if self._at_end():
                self.cursor = 0
            self._owed, self._ticked = 0.0, time.monotonic()
            self._timer.start()
        self.changed.emit()

    def pause(self) -> None:
        self.seek(self.cursor, self._phase)

    def _at_end(self) -> bool:
        return self.position == self.last and self.phase is None

    def _next(self) -> tuple[int | None, int | None]:
        k = self.position
        if self.phase is not None:
            return k, self.phase + 1 if self.phase + 1 < self.phases(k) else None
        if k == self.last:
            return self.cursor, None
        return k + 1, 0 if self.phases(k + 1) else None

    def _tick(self) -> None:
        """Advance playback. Where drawing is slow, it skips frames to keep its pace."""
        now = time.monotonic()
        steps, self._owed = divmod(self._owed + (now - self._ticked) * self.speed, 1)
        self._ticked = now
        for _ in range(int(steps)):
            self.cursor, self._phase = self._next()
        if self._at_end() and not self.growing:
            self.seek(None)
        elif steps:
            self.changed.emit()
