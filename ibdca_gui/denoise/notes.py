"""The notes under the controls: one at a time, the gravest first, with at most one button."""

import html
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from PySide6.QtWidgets import QFrame

from ibdca.imaging.report.changes import HARM, Changes
from ibdca.imaging.report.doubts import GRAIN, GRAIN_REMOVED, TEXTURE, WIDER_SPOTS
from ibdca.imaging.settings import Settings
from ibdca_gui.denoise.noise_view import GRAIN_TIP
from ibdca_gui.models import edits
from ibdca_gui.models.opening import use_previous_settings
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import STRETCH, button, column, explain, label, row, tool


@dataclass(frozen=True)
class Note:
    """A note on the result.

    `offer` is the text of its button, if it has one, and `accept` is what that does.
    """

    text: str
    offer: str = ""
    tip: str = ""
    accept: Callable[[], object] = field(default=lambda: None, compare=False)


def notes_for(session: Session, changes: Changes, show_stars: Callable[[], None]) -> list[Note]:
    settings, remarks, notes = session.settings, changes.remarks, []
    if harm := remarks.pop(HARM, ""):
        notes.append(Note(harm, "Show which", "List them, worst first", show_stars))
    if previous := session.previous_settings:
        options = {"preset": previous.preset} | previous.changed() | previous.own_overrides
        listed = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in options.items())
        notes.append(
            Note(
                "The last image had other settings, which were not carried over.",
                "Use the previous settings",
                f"The last image had: {html.escape(listed)}.",
                lambda: use_previous_settings(session),
            )
        )
    size, set_grain = changes.spot_size, partial(edits.remove_grain, session)
    remove_spots = partial(session.change, "largest spot", spot_size=size)
    offers = [
        Note(WIDER_SPOTS, f"Remove spots up to {size} pixels", "", remove_spots),
        Note(GRAIN, "Remove the grain", GRAIN_TIP, partial(set_grain, True)),
        Note(GRAIN_REMOVED, "Keep the grain", "", partial(set_grain, False)),
    ]
    if TEXTURE in remarks:
        remarks[TEXTURE] += " If an area holds nothing but noise, mark it under Check › Noise."
    if (settings.grain or settings.noise_region) and not settings.outliers_only:
        remarks[GRAIN_REMOVED] = GRAIN_REMOVED
    notes += (next((o for o in offers if o.text == text), Note(text)) for text in remarks.values())
    if settings.overrides or settings.is_solve_alone or settings.method != Settings.method:
        model = f"The model “{settings.image_model.label}” from Compare is in use."
        notes.append(
            Note(
                "Tuned settings are in use." if settings.is_cauchy else model,
                "Reset",
                "Choose everything automatically",
                lambda: edits.use_preset(session, Settings(), "reset"),
            )
        )
    return notes


class NoteBox(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "notes")
        self._notes: list[Note] = []
        self._at = 0
        self.text = label(wrap=True)
        self.offer = button("", lambda: self._notes[self._at].accept())
        self.next = tool("Next note", "chevron-right", lambda: self._show(self._at + 1), text=True)
        self.setLayout(column(self.text, row(self.offer, STRETCH, self.next), margin=8, spacing=4))
        self.hide()

    def show_notes(self, notes: list[Note]) -> None:
        if notes != self._notes:
            self._notes = notes
            self._show(0)

    def _show(self, at: int) -> None:
        self.setVisible(bool(self._notes))
        self._at = at % max(len(self._notes), 1)
        note = self._notes[self._at] if self._notes else Note("")
        self.text.setText(note.text)
        self.offer.setText(note.offer)
        explain(self.offer, note.offer or "Accept the offer", note.tip)
        self.offer.setVisible(bool(note.offer))
        self.next.setText(f"{self._at + 1}/{len(self._notes)}")
        self.next.setVisible(len(self._notes) > 1)
