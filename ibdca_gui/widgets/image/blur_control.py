"""Choosing a blur, beside a picture of its kernel."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QLabel, QWidget

from ibdca.errors import InputError
from ibdca.files.images import read_blur
from ibdca.imaging.restore.blur import MEASURED, WIDTHS, Blur
from ibdca_gui.models import edits
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import Picker, Section, column, explain, frame, growing, row
from ibdca_gui.widgets.base.numbers import NumberSlider, Span
from ibdca_gui.widgets.image.picture import to_qimage

_KINDS = {
    "gaussian": "Gaussian: a soft lens",
    "disc": "Disc: out of focus",
    "motion": "Motion: a shake",
    MEASURED: "Measured, from a file…",
}
# A width to begin with, and the slider's range.
_WIDTHS = {
    "gaussian": (1.5, Span(0.3, 8)),
    "disc": (2.5, Span(0.6, 20)),
    "motion": (9, Span(2, 60)),
}
_PICTURE = 56


class BlurControl(QWidget):
    def __init__(
        self, session: Session, chosen: Callable[[Blur | None], object], optional: bool
    ) -> None:
        super().__init__()
        self._session, self._chosen = session, chosen
        self._blur: Blur | None = None
        self.kind = Picker(
            "Kind of blur", {"": "Off"} | _KINDS if optional else _KINDS, self._choose_kind
        ).shrinkable()
        self.extent = NumberSlider(
            "Width", Span(1, 2), "In pixels. Too small leaves some blur, and too large draws halos."
        )
        self.angle = NumberSlider(
            "Angle", Span(0, 180, False, True), "In degrees, anticlockwise from the horizontal."
        )
        self.picture = QLabel()
        self.picture.setFixedSize(_PICTURE, _PICTURE)
        explain(self.picture, "Kernel", "What the blur makes of one bright point")
        self._sizes = frame(column(self.extent, self.angle))
        self.setLayout(column(row(growing(self.kind), self.picture), self._sizes))
        session.document.opened.connect(lambda: self.show_blur(self._blur))
        self.extent.edited.connect(lambda width: self._vary(width=width))
        self.angle.edited.connect(lambda angle: self._vary(angle=self._as_drawn(angle)))

    @property
    def _is_flipped(self) -> bool:
        return bool((loaded := self._session.document.loaded) and loaded.header.bottom_up)

    def _as_drawn(self, angle: float) -> float:
        """Turn an angle among the stored rows into the one on screen, or back."""
        return -angle % 180 if self._is_flipped else angle

    def _choose_kind(self, kind: str) -> None:
        if kind != MEASURED:
            self._chosen(Blur(kind, _WIDTHS[kind][0]) if kind else None)
            return
        self.show_blur(self._blur)
        for path in dialogs.ask_files(self, "Open the image of a point", "", dialogs.ANY_IMAGE):
            job = Job(lambda job, path=path: read_blur(str(path)), done=self._chosen)  # type: ignore[misc]
            self._session.files.submit("blur", job)

    def _vary(self, **size: float) -> None:
        try:
            self._chosen(self._blur and replace(self._blur, **size))  # type: ignore[arg-type]
        except InputError as error:
            self._session.told.emit(str(error), True)
            self.show_blur(self._blur)

    def show_blur(self, blur: Blur | None) -> None:
        self._blur = blur
        self.kind.show_value(blur.kind if blur else "")
        self.picture.setVisible(blur is not None)
        self._sizes.setVisible(blur is not None and blur.kind in WIDTHS)
        if not blur:
            return
        self.picture.setPixmap(_kernel_pixmap(blur, self._is_flipped))
        if blur.kind in WIDTHS:
            self.extent.title.setText(f"Blur {WIDTHS[blur.kind][0]}, in pixels")
            self.extent.show_value(blur.width, _WIDTHS[blur.kind][1])
            self.angle.show_value(self._as_drawn(blur.angle))
            self.angle.setVisible(blur.kind == "motion")


def _kernel_pixmap(blur: Blur, bottom_up: bool) -> QPixmap:
    """Return a picture of the blur's kernel, padded to at least 15 pixels so that a wider blur
    looks wider.
    """
    side = max(15, *blur.kernel.shape)
    kernel = np.pad(blur.kernel, [((side - n) // 2,) for n in blur.kernel.shape])
    greys = (255 * np.sqrt(kernel.clip(0) / kernel.max())).astype(np.uint8)
    return QPixmap.fromImage(
        to_qimage(greys[::-1] if bottom_up else greys).scaled(_PICTURE, _PICTURE)
    )


class SharpenSection(Section):
    def __init__(self, session: Session) -> None:
        self._session = session
        self.control = BlurControl(
            session, lambda blur: edits.sharpen(session, blur), optional=True
        )
        super().__init__("Sharpen", column(self.control))
        session.watch(self._refresh, "settings", "parameters")
        self._refresh()

    def _refresh(self) -> None:
        blur = self._session.settings.blur
        if blur and not self.control.kind.value:
            self.set_open(True)
        self.control.show_blur(blur)
