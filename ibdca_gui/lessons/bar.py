"""The strip that leads through a lesson. It stays in view when a lesson changes workspace."""

from typing import Any

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFrame

from ibdca.imaging.noise import Noise
from ibdca.stored.lessons import Lesson, LessonStep, lessons
from ibdca_gui.widgets.basics import ElidedLabel, button, column, frame, growing, label, row, tool

_SAMPLE = "sample:camera"


class LessonBar(QFrame):
    def __init__(self, window: Any) -> None:
        super().__init__()
        self._window = window
        self.lesson: Lesson | None = None
        self.index = 0
        self.setProperty("role", "notice")
        self.title, self.text = ElidedLabel("heading"), label(wrap=True)
        self.back = button("Back", lambda: self._go(self.index - 1), "The previous step (Page Up)")
        self.next = button(
            "Next", lambda: self._go(self.index + 1), "The next step (Page Down)", role="primary"
        )
        self.back.setShortcut(QKeySequence("PgUp"))
        layout = row(
            growing(frame(column(self.title, self.text, spacing=1))),
            self.back,
            self.next,
            tool("End the lesson", "close", self.hide),
            spacing=8,
        )
        layout.setContentsMargins(14, 6, 6, 6)
        self.setLayout(layout)
        self.hide()

    def begin(self, lesson: Lesson) -> None:
        def start() -> None:
            self.lesson = lesson
            self.show()
            self._go(0)

        if any(step.view == "images" for step in lesson.steps):
            self._window.projects.after_confirming(start, new_image=True)
        else:
            start()

    def _go(self, index: int) -> None:
        if not self.lesson:
            return
        following = lessons()[lessons().index(self.lesson) + 1 :]
        if index == len(self.lesson.steps):
            self.begin(following[0]) if following else self.hide()
            return
        self.index, step, count = index, self.lesson.steps[index], len(self.lesson.steps)
        self.title.show_text(f"{self.lesson.title}  ·  {index + 1} of {count}")
        self.text.setText(step.text)
        self.text.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.back.setEnabled(index > 0)
        self.next.setText("Next" if index + 1 < count else "Next lesson" if following else "Finish")
        self.next.setShortcut(QKeySequence("PgDown"))  # New text clears it.
        untouched = not self._window.projects.unsaved
        self._show_images(step) if step.view == "images" else self._show_plane(step)
        if untouched:
            self._window.projects.accept_as_saved()

    def _show_images(self, step: LessonStep) -> None:
        session = self._window.session
        request = session.document.wanted
        if not request or (request.address, request.noise, request.reference) != (
            _SAMPLE,
            Noise(),
            None,
        ):
            session.document.open(_SAMPLE, Noise())
        session.settings.set(step.settings(), "lesson")
        session.set_methods(tuple(step.methods))
        session.timeline.seek(step.cursor)
        self._window.show_workspace("compare")

    def _show_plane(self, step: LessonStep) -> None:
        session = self._window.session
        self._window.show_workspace("trajectories")
        session.plane.set(step.plane(session.plane.value), "lesson")
        self._window.workspaces["trajectories"].show_view(step.view, step.methods[0], step.region)
        session.plane_timeline.seek(step.cursor, step.phase)
