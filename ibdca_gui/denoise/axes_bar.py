"""Asks what a stack's frames are, where its file does not say."""

from itertools import permutations

from PySide6.QtWidgets import QFrame

from ibdca.files.formats.base import Header
from ibdca.imaging.data.axes import FRAME_AXES, UNNAMED
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import Picker, label, row


class AxesBar(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.picker = Picker(
            "What the frames are",
            {},
            lambda axes: session.change("naming the axes", axes=axes),
            "Only other times can be neighbouring frames. Along a spectrum, spikes go and lines"
            " stay.",
        )
        layout = row(label("Frames are"), self.picker)
        layout.setContentsMargins(0, 4, 10, 4)
        self.setLayout(layout)
        session.document.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        if not (loaded := self._session.document.loaded):
            self.hide()
            return
        header, reading = loaded.header, loaded.request.reading
        named = [
            a for a, length in zip(header.frame_axes, header.frames, strict=True) if length > 1
        ]
        # ImageJ calls any stack's frames depths, so the choice also comes when times are wanted.
        is_unsure = set(named) & set(UNNAMED) or (reading.neighbours and named and "T" not in named)
        self.setVisible(bool(is_unsure or (reading.axes and (header.unarranged or header).frames)))
        self.picker.set_options(
            {
                None: "as the file says"
                if reading.axes or not set(named) & set(UNNAMED)
                else "not named"
            }
            | _choices(header)
        )
        self.picker.show_value(reading.axes)


def _choices(header: Header) -> dict[str | None, str]:
    """Return the axis letters that the stored array could have, each with its description."""
    stored = header.unarranged or header
    colours = "C" if header.has_colours_as_channels else "S"
    count, plane = (
        len(stored.frames),
        "YX" + colours * (len(stored.array_shape) - len(stored.frames) - 2),
    )
    if stored.private.get("planar") and len(plane) == 3:
        plane = f"{colours}YX"
    wide = [axis for axis, length in enumerate(stored.frames) if length > 1]
    choices: dict[str | None, str] = {}
    for letters in permutations([each for each in FRAME_AXES if each not in plane], len(wide)):
        at = dict(zip(wide, letters, strict=True))
        axes = "".join(at.get(axis, "Q") for axis in range(count)) + plane
        choices[axes] = ", ".join(FRAME_AXES[letter] for letter in letters)
    if count == 1 and plane == "YX":
        choices["YXE"] = "rows of a map of spectra"
    return choices
