"""Collects reference cycles on the window's thread.

Left to itself, Python's collector may run on a worker's thread, and destroy widgets there.
"""

import gc
from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

_TICK_MS = 250
_IDLE_TICKS = 80


class Collector(QObject):
    def __init__(self, parent: QObject, is_busy: Callable[[], bool]) -> None:
        super().__init__(parent)
        self._is_busy, self._idle = is_busy, 0
        gc.disable()
        gc.freeze()
        timer = QTimer(self, interval=_TICK_MS)
        timer.timeout.connect(self._collect)
        timer.start()

    def _collect(self) -> None:
        """Collect garbage.

        A full pass visits all of numba's objects, so it waits for a pause in the work.
        """
        self._idle = 0 if self._is_busy() else self._idle + 1
        gc.collect(2 if self._idle % (10 * _IDLE_TICKS) == _IDLE_TICKS else 1)
