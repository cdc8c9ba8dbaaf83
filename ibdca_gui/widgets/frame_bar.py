"""Chooses the frame of a stack, and the image where a file holds several."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QFrame

from ibdca_gui.models.session import Session
from ibdca_gui.widgets.basics import STRETCH, Picker, check_box, growing, label, row
from ibdca_gui.widgets.numbers import Slider


class FrameBar(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._document = document = session.document
        self.slider = Slider("Frame", "Tune on any frame. Saving applies the settings to them all.")
        self.slider.moved.connect(lambda frame: document.revise(frame=frame))
        self.parts = Picker("Image within the file", {}, self._choose_part)
        self._text = label()
        self.lock = check_box(
            "Lock for all frames",
            session.lock,
            "Use this frame's γ, μ and working scale for every frame, instead of each one's own.",
        )
        session.settings.changed.connect(
            lambda: self.lock.setChecked(session.settings.value.is_locked)
        )
        self.lock.setChecked(session.settings.value.is_locked)
        slider = growing(self.slider, 1000)
        layout = row(self.parts, self._text, slider, self.lock, STRETCH, spacing=10)
        layout.setContentsMargins(10, 4, 10, 4)
        self.setLayout(layout)
        document.changed.connect(self._refresh)
        self._refresh()

    def _choose_part(self, part: int) -> None:
        if request := self._document.wanted:
            self._document.revise(
                image=replace(request.image, part=part),
                frame=0,
                reference=None,
                mask=None,
                strokes=(),
            )

    def _refresh(self) -> None:
        loaded = self._document.loaded
        self.setVisible(
            loaded is not None and max(loaded.header.frame_count, len(loaded.header.parts)) > 1
        )
        if not loaded:
            return
        header, frame = loaded.header, loaded.request.frame
        self.parts.setVisible(len(header.parts) > 1)
        self.parts.set_options(
            {
                part: f"{part + 1} of {len(header.parts)}: {name[-40:]}"
                if name
                else f"Image {part + 1} of {len(header.parts)}"
                for part, name in enumerate(header.parts)
            }
        )
        self.parts.show_value(loaded.request.image.part)
        for widget in (self.slider, self.lock):
            widget.setVisible(header.frame_count > 1)
        self.slider.show_position(frame, header.frame_count - 1)
        places = zip(header.frame_axes, np.unravel_index(frame, header.frames), strict=True)
        named = "".join(f"  {axis} {index + 1}" for axis, index in places if axis not in "IQ")
        self._text.setText(
            f"Frame {frame + 1} of {header.frame_count}{named}" if header.frames else ""
        )
        # A label that changed width would move the slider under the pointer.
        longest = f"Frame {header.frame_count} of {header.frame_count}" + "  Z 000" * len(
            header.frames
        )
        self._text.setMinimumWidth(self.fontMetrics().horizontalAdvance(longest))
