"""Letting the window run, from a script."""

import time
from itertools import pairwise

from PySide6.QtCore import QEventLoop, QTimer

from ibdca.imaging.settings import Settings
from ibdca.stored.setups import PlaneSetup


def run_until(condition) -> list[float]:
    """Runs the real event loop, and returns the gaps between its turns."""
    loop, timer, ticks = QEventLoop(), QTimer(interval=1), [time.perf_counter()]
    timer.timeout.connect(lambda: (ticks.append(time.perf_counter()), condition() and loop.quit()))
    timer.start()
    loop.exec()
    timer.stop()
    return [later - earlier for earlier, later in pairwise(ticks)]


def pause(duration: float) -> list[float]:
    end = time.perf_counter() + duration
    return run_until(lambda: time.perf_counter() > end)


def settle(window) -> None:
    while pause(0.25) and window.session.is_busy():
        pass


def close_without_asking(window) -> None:
    """Drop the unsaved changes, which closing would ask about, and close the window."""
    window.session.amend(settings=Settings(), plane=PlaneSetup(), pins=(), sweep=None)
    window.close()
