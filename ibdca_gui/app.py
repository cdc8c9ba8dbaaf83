"""The `ibdca-gui` command."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ibdca_gui.system_libraries import advice, missing_libraries, uses_x11


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="ibdca-gui", description="Open the IBDCA window.")
    parser.add_argument(
        "file", nargs="?", help="an image, a folder, an .ibdca project or a .toml lesson"
    )
    parser.add_argument(
        "--plugin",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="run a Python file that registers methods or problems; may be repeated",
    )
    options = parser.parse_args(arguments)
    if missing := missing_libraries(uses_x11()):
        sys.exit(advice(missing))
    if sys.platform == "linux" and uses_x11() and not os.environ.get("DISPLAY"):
        sys.exit(
            "There is no screen to open a window on: DISPLAY is not set. The ibdca"
            " command needs none."
        )
    # Collecting during the imports finds nothing, and takes a tenth of the launch.
    gc.disable()
    app = create_application()

    from PySide6.QtCore import QTimer

    from ibdca.imaging.precompile import start_helpers
    from ibdca.kernels.activity import compiling
    from ibdca_gui.shell.garbage import Collector
    from ibdca_gui.shell.main_window import MainWindow

    compiling.when_it_begins(start_helpers)
    window = MainWindow()
    Collector(window, window.session.is_busy)

    def report(kind: type[BaseException], error: BaseException, trace: Any) -> None:
        sys.__excepthook__(kind, error, trace)
        window.report(error)

    sys.excepthook = report
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    window.show()
    QTimer.singleShot(0, lambda: window.begin(options.file, options.plugin))
    return int(app.exec())


def create_application() -> Any:
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler
    from PySide6.QtGui import QIcon
    from PySide6.QtWidgets import QApplication

    import ibdca_resources

    def explain_abort(kind: QtMsgType, context: object, message: str) -> None:
        print(message, file=sys.stderr, flush=True)
        if kind == QtMsgType.QtFatalMsg:
            print(
                "Qt could not open a window; the first line above says why.",
                file=sys.stderr,
                flush=True,
            )
            os._exit(1)

    qInstallMessageHandler(explain_abort)
    app = QApplication(sys.argv[:1])
    app.setApplicationName("IBDCA")
    app.setDesktopFileName("ibdca")
    qInstallMessageHandler(None)
    app.setWindowIcon(QIcon(str(ibdca_resources.path("ibdca.svg"))))
    # The window's thread gets the interpreter back sooner from a worker that is running Python.
    sys.setswitchinterval(0.0005)
    return app
