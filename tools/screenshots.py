"""Regenerates docs/images: `xvfb-run .venv/bin/python -m tools.screenshots`."""

import os
import tempfile
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QPointF

from benchmarks.waiting import close_without_asking, settle
from ibdca.stored.lessons import LessonStep
from ibdca_gui.app import create_application
from ibdca_gui.shell.main_window import MainWindow
from ibdca_gui.widgets.base.theme import theme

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
    window.begin("sample:stars")
    settle(window)
    window.workspace.viewport.zoom_by(1.75)
    window.workspace.viewport.move_to(QPointF(256, 230))
    shoot(window, "denoise")

    window.workspace.panel.outliers_only.click()
    settle(window)
    window.workspace.viewer.mode.buttons["mask"].click()
    window.workspace.show_stars()
    shoot(window, "stars")
    window.workspace.viewer.review.stars.click()
    window.workspace.panel.smooth.click()

    window.opener.open("sample:cells")
    settle(window)
    viewer = window.workspace.viewer
    viewer.set_reviewing(True)
    viewer.review.noise.click()
    settle(window)
    window.workspace.viewport.zoom_by(2.9)
    window.workspace.viewport.move_to(QPointF(256, 150))
    shoot(window, "noise")
    viewer.set_reviewing(False)

    window.opener.open("sample:camera")
    window.show_workspace("compare")
    settle(window)
    session.change("the paper's settings", preset="paper-3")
    settle(window)
    session.timeline.seek(45)
    window.workspace.viewport.zoom_by(2.4)
    window.workspace.viewport.move_to(QPointF(250, 170))
    shoot(window, "compare")

    theme().apply("dark")
    window.show_workspace("trajectories")
    window.workspace.show_step(LessonStep("algorithm", example="kink", cursor=1))
    shoot(window, "trajectories")
    close_without_asking(window)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["IBDCA_CONFIG_DIR"] = folder
        main()
