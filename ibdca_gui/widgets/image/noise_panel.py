"""The controls that turn a clean image into an experiment."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QWidget

from ibdca.errors import InputError
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.simulate.added_noise import NOISE_KINDS, Noise
from ibdca_gui.models import edits
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Picker,
    check_box,
    column,
    explain,
    frame,
    label,
    row,
)
from ibdca_gui.widgets.base.numbers import NumberBox, Span
from ibdca_gui.widgets.image.blur_control import BlurControl


class NoisePanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._noise = Noise()
        self.adding = check_box(
            "Add noise",
            lambda on: edits.add_noise(session, self._noise if on else None),
            ("Treat this image as clean: add noise to it, and measure how well it comes back."),
        )
        self.kind = Picker(
            "Kind of noise",
            {name: kind.title for name, kind in NOISE_KINDS.items()},
            lambda kind: self._change(**vars(self._noise.of_kind(kind))),
        )
        self.scale, self._amount = NumberBox("Noise scale", Span(0, 100, False, True)), label()
        self.seed = NumberBox(
            "Noise seed", Span(0, 9999, False, True), "The same seed gives the same noise."
        )
        self.clip = check_box(
            "Clip",
            lambda on: self._change(clip=on),
            "Keep the noisy values within the image's range, as a sensor would.",
        )
        self.scale.edited.connect(lambda value: self._change(scale=value))
        self.seed.edited.connect(lambda value: self._change(seed=round(value)))
        self.blurring = check_box(
            "Add blur",
            lambda on: self._change(blur=Blur("gaussian", 1.5) if on else None),
            "Blur the image before the noise. “Sharpen” follows, until you set it otherwise.",
        )
        self.blur = BlurControl(session, lambda blur: self._change(blur=blur), optional=False)
        self._details = frame(
            column(
                self.kind,
                row(self._amount, self.scale, STRETCH, label("Seed"), self.seed),
                spacing=4,
            )
        )
        boxes = row(self.adding, STRETCH, self.blurring, self.clip)
        self.setLayout(column(boxes, self._details, self.blur, spacing=4))
        session.watch(self._refresh, "noise")
        session.document.changed.connect(self._refresh)
        self._refresh()

    def _change(self, **fields: Any) -> None:
        try:
            edits.add_noise(self._session, replace(self._noise, **fields))
        except InputError as error:
            self._session.told.emit(str(error), True)
            self._refresh()

    def _refresh(self) -> None:
        self.setEnabled(self._session.document.loaded is not None)
        self._noise = (noise := self._session.work.noise) or self._noise
        self.adding.setChecked(noise is not None)
        for widget in (self._details, self.clip, self.blurring):
            widget.setVisible(self.adding.isChecked())
        kind = NOISE_KINDS[self._noise.kind]
        self.kind.show_value(self._noise.kind)
        self.clip.setEnabled(kind.draw is not None)
        self._amount.setText(kind.scale.title)
        explain(self.scale, "Noise scale", kind.scale.effect)
        self.scale.show_value(self._noise.scale)
        self.seed.show_value(self._noise.seed)
        self.clip.setChecked(self._noise.clip)
        self.blurring.setChecked(self._noise.blur is not None)
        self.blur.setVisible(self.adding.isChecked() and self.blurring.isChecked())
        self.blur.show_blur(self._noise.blur)
