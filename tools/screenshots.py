"""Regenerates docs/images: `xvfb-run .venv/bin/python -m tools.screenshots`."""

import os
import tempfile
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QPointF

from benchmarks.waiting import settle
from ibdca_gui.app import create_application
from ibdca_gui.shell.main_window import MainWindow
from ibdca_gui.widgets.theme import theme

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def shoot(window: MainWindow, name: str) -> None:
    settle(window)
    window.grab().save(str(path := IMAGES / f"{name}.png"))
    Image.open(path).convert("RGB").save(path, optimize=True)


def main() -> None:
    create_application()
    window = MainWindow()
    window.resize(1280, 720)
    window.show()
    session = window.session
    window.begin("sample:astronaut")
    settle(window)
    session.change("", preset="best")
    window.workspace.viewer.pane.divider = 0.44
    shoot(window, "denoise")

    window.opener.open("sample:camera")
    session.change("", preset="paper-3")
    window.show_workspace("compare")
    settle(window)
    session.timeline.seek(45)
    window.workspace.viewport.zoom_by(2.4)
    window.workspace.viewport.move_to(QPointF(250, 170))
    shoot(window, "compare")

    theme().apply("dark")
    window.show_workspace("trajectories")
    window.workspace.show_view("step", "ibdca", None)
    session.plane_timeline.seek(1)
    shoot(window, "trajectories")
    window.projects.accept_as_saved()
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["IBDCA_CONFIG_DIR"] = folder
        main()
