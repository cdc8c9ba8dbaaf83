"""Started by `window`: opens a window, and prints the clock as things happen."""

import os
import sys
import time
from itertools import pairwise


def bare() -> None:
    from PySide6.QtWidgets import QApplication

    # isort: split
    import pyqtgraph as pg

    app = QApplication([])
    plot = pg.PlotWidget()
    plot.resize(1280, 720)
    plot.show()
    app.processEvents()
    print(time.time(), flush=True)
    os._exit(0)


def ours() -> None:
    """Prints when the window is up, when its result shows, and the longest stall in between."""
    import gc

    gc.disable()  # As `main` does before the imports that this script brings forward.
    from PySide6.QtCore import QTimer

    from ibdca_gui import app
    from ibdca_gui.shell.main_window import MainWindow

    begin, ticks = MainWindow.begin, []

    def watch(window, *arguments):
        def tick():
            ticks.append(time.time())
            if window.workspace.model.result:
                stall = max(later - earlier for earlier, later in pairwise(ticks))
                print(ticks[0], ticks[-1], stall, flush=True)
                os._exit(0)

        begin(window, *arguments)
        timer = QTimer(window, interval=2)
        timer.timeout.connect(tick)
        timer.start()

    MainWindow.begin = watch
    app.main([])


if __name__ == "__main__":
    {"bare": bare, "ours": ours}[sys.argv[1]]()
