"""Playback controls for a `Timeline`."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame

from ibdca.studies.step_text import position_text
from ibdca_gui.models.timeline import Timeline
from ibdca_gui.widgets.base.basics import Picker, growing, label, row, toggle, tool
from ibdca_gui.widgets.base.numbers import Slider
from ibdca_gui.widgets.base.theme import set_icon

_SPEEDS = (0.5, 1, 2, 5, 10, 30, 100)


class TimelineBar(QFrame):
    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self._timeline, self._shows_step = timeline, False
        self.start = tool(
            "Reset", "skip-previous", lambda: timeline.seek(0), "Back to the start (Home)"
        )
        self.back = tool("Step back", "chevron-left", timeline.step_back, "Step back (←)")
        self.play = tool("Play or pause", "play", timeline.toggle_playing, "Play or pause (Space)")
        self.forward = tool(
            "Step forward", "chevron-right", timeline.step_forward, "Step forward (→)"
        )
        self.end = toggle(
            "Follow the end",
            "skip-next",
            lambda on: timeline.seek(None if on else timeline.position),
            "Stay on the newest iteration (End)",
        )
        self.slider = Slider("Iteration")
        self.slider.moved.connect(timeline.seek)
        self.text = label()
        self.speed = Picker(
            "Playback speed",
            {s: f"{s:g} / s" for s in _SPEEDS},
            timeline.set_speed,
            "Steps a second",
        )
        buttons = row(self.start, self.back, self.play, self.forward, self.end, spacing=0)
        layout = row(buttons, growing(self.slider), self.text, self.speed, spacing=10)
        layout.setContentsMargins(4, 3, 8, 3)
        self.setLayout(layout)
        timeline.changed.connect(self._refresh)
        self._refresh()

    def show_step(self, on: bool) -> None:
        """Name the step that leads to the cursor, as in "k = 0 → 1", and not just the iterate."""
        self._shows_step = on
        self._refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        # On a narrow bar the slider needs the room more.
        self.speed.setVisible(self.width() > 54 * self.fontMetrics().averageCharWidth())

    def _refresh(self) -> None:
        timeline = self._timeline
        if self.play.property("icon_name") != (icon := "pause" if timeline.playing else "play"):
            set_icon(self.play, icon)
        self.end.setChecked(timeline.cursor is None)
        self.slider.show_position(timeline.position, timeline.last)
        self.text.setText(
            f"{position_text(timeline.position, self._shows_step)} of {timeline.last}"
        )
        widest = "k = 00 → 00 of 00" if self._shows_step else "k = 000 of 000"
        self.text.setMinimumWidth(self.fontMetrics().horizontalAdvance(widest))
        self.speed.show_value(timeline.speed)
