"""Finds a bad-pixel map, and shows it before it is used."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from ibdca.batch.bad_pixels import map_bad_pixels, save_map
from ibdca.exports.rendering import Display, fitted_display
from ibdca.files.images import open_image
from ibdca.imaging.bad_pixels.mapping import BadPixelMap
from ibdca.imaging.data.validity import InvalidMasks
from ibdca.imaging.data.working import WorkingImage, infer_scale, to_working
from ibdca_gui.models.opening import open_beside
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import STRETCH, button, check_box, column, growing, label, row
from ibdca_gui.widgets.image.pane import CaptionedPictures, Pane
from ibdca_gui.widgets.image.picture import Picture
from ibdca_gui.widgets.image.viewport import Viewport

_LANE = "bad pixels"


class BadPixelDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session, sources: Sequence[Path]) -> None:
        super().__init__(parent)
        self._session, self._sources = session, sources
        self._found: BadPixelMap | None = None
        self.setWindowTitle("Bad pixels")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._view = Viewport()
        self.pane = Pane(self._view, "The map of bad pixels")
        self.summary = label(wrap=True)
        self.darks = check_box(
            "The frames are darks",
            self._find,
            "In a dark nothing is real, so clusters and lines are marked too. In frames of a scene,"
            " only single pixels are.",
        )
        self.use = button("Save and use the map…", self._save, role="primary")
        buttons = row(self.darks, STRETCH, button("Cancel", self.reject), self.use)
        self.setLayout(column(growing(self.pane), self.summary, buttons, margin=12, spacing=10))
        self.resize(760, 600)
        self.finished.connect(lambda: session.files.cancel(_LANE))
        self._find(None)

    def _find(self, are_darks: bool | None) -> None:
        self.summary.setText("Looking for bad pixels…")
        self.use.setEnabled(False)

        def find(job: Job) -> tuple[BadPixelMap, WorkingImage, Display, bool]:
            found = map_bad_pixels(self._sources, 0, are_darks, job.cancelled)
            mean = np.moveaxis(found.picture, 0, -1)
            image = to_working(mean, infer_scale(mean), InvalidMasks())
            # A dim picture lets single marks show.
            usual = fitted_display(image.planes, None, False)
            dim = replace(usual, high=usual.high + 3 * (usual.high - usual.low))
            with open_image(self._sources[0]) as first:
                return found, image, dim, first.header.bottom_up

        job = Job(find, done=lambda parts: self._show(*parts), failed=lambda error: self.reject())
        self._session.files.submit(_LANE, job)

    def _show(
        self, found: BadPixelMap, image: WorkingImage, display: Display, bottom_up: bool
    ) -> None:
        self._found = found
        self._view.show_image(image, display, bottom_up)
        marked = Picture(image.planes, mask=found.kinds[None] > 0)
        self.pane.show_sides(CaptionedPictures([marked], "Bad pixels are pink. Scroll to zoom."))
        self.summary.setText(found.summary())
        self.darks.setChecked(found.is_from_darks)
        self.use.setEnabled(True)

    def _save(self) -> None:
        session, found = self._session, self._found
        proposal = self._sources[0].with_name("bad-pixels.tif")
        path = dialogs.ask_target(self, "Save the map", proposal, dialogs.MASK_KINDS)
        if not (path and found):
            return

        def use(_: None) -> None:
            session.change("keep or fill", missing="fill")
            open_beside(session, "mask", str(path))
            session.told.emit(f"Saved {path}: {found.summary()}", False)

        session.files.submit(f"save {path}", Job(lambda job: save_map(found, path, True), done=use))
        self.accept()
