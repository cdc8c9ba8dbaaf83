"""Chooses the frame of a stack, and the image where a file holds several."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QFrame

from ibdca_gui.models.document import Document
from ibdca_gui.widgets.basics import STRETCH, Picker, growing, label, row
from ibdca_gui.widgets.numbers import Slider


class FrameBar(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.slider = Slider("Frame", "Tune on any frame. Saving applies the settings to them all.")
        self.slider.moved.connect(lambda frame: document.revise(frame=frame))
        self.parts = Picker("Image within the file", {}, self._choose_part)
        self._text = label()
        layout = row(self.parts, self._text, growing(self.slider, 1000), STRETCH, spacing=10)
        layout.setContentsMargins(10, 4, 10, 4)
        self.setLayout(layout)
        document.changed.connect(self._refresh)
        self._refresh()

    def _choose_part(self, part: int) -> None:
        if request := self._document.wanted:
            self._document.revise(image=replace(request.image, part=part), frame=0, reference=None)

    def _refresh(self) -> None:
        loaded = self._document.loaded
        self.setVisible(
            loaded is not None and max(loaded.header.frame_count, loaded.header.parts) > 1
        )
        if not loaded:
            return
        header, frame = loaded.header, loaded.request.frame
        self.parts.setVisible(header.parts > 1)
        self.parts.set_options(
            {part: f"Image {part + 1} of {header.parts}" for part in range(header.parts)}
        )
        self.parts.show_value(loaded.request.image.part)
        self.slider.setVisible(header.frame_count > 1)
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
