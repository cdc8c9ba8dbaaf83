"""Playback controls for a `Timeline`."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame

from ibdca.studies.step_text import position_text
from ibdca_gui.models.timeline import Timeline
from ibdca_gui.widgets.base.basics import STRETCH, Picker, column, label, row, toggle, tool
from ibdca_gui.widgets.base.numbers import Slider
from ibdca_gui.widgets.base.theme import set_icon

_SPEEDS = (0.5, 1, 2, 5, 10, 30, 100)
# In pixels: the least useful slider, and the bar's margins and spacings together.
_SHORTEST_SLIDER, _MARGINS = 120, 44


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
        self._controls = row(buttons, STRETCH, self.text, self.speed, spacing=10)
        self._controls.setStretch(1, 0)  # The slider takes all spare room when it is in this row.
        self._rows = column(self.slider, self._controls, margin=(4, 3, 8, 3), spacing=0)
        self.setLayout(self._rows)
        timeline.changed.connect(self._refresh)
        self._refresh()

    def show_step(self, on: bool) -> None:
        """Name the step that leads to the cursor, as in "k = 0 → 1", and not just the iterate."""
        self._shows_step = on
        self._refresh()
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _arrange(self) -> None:
        """Give the slider a row of its own where it would be too short among the buttons."""
        room = self.width() - 5 * self.play.sizeHint().width() - self.text.minimumWidth()
        self.speed.setVisible(room > self.speed.sizeHint().width() + _MARGINS)
        fits = room - self.speed.sizeHint().width() - _MARGINS >= _SHORTEST_SLIDER
        if fits != (self._controls.indexOf(self.slider) >= 0):
            (self._rows if fits else self._controls).removeWidget(self.slider)
            if fits:
                self._controls.insertWidget(1, self.slider, 1)
            else:
                self._rows.insertWidget(0, self.slider)

    def _refresh(self) -> None:
        timeline = self._timeline
        if self.play.property("icon_name") != (icon := "pause" if timeline.playing else "play"):
            set_icon(self.play, icon)
        self.end.setChecked(timeline.cursor is None)
        self.slider.show_position(timeline.position, timeline.last)
        position = position_text(timeline.position, self._shows_step)
        self.text.setText(f"{position} of {timeline.last}")
        widest = "k = 00 → 00 of 00" if self._shows_step else "k = 000 of 000"
        self.text.setMinimumWidth(self.fontMetrics().horizontalAdvance(widest))
        self.speed.show_value(timeline.speed)
