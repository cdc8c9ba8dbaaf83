"""A title slide or a text slide, which takes the place of the workspace."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame

from ibdca_gui.lessons.course import Course
from ibdca_gui.widgets.base.basics import STRETCH, column
from ibdca_gui.widgets.base.math_label import MathLabel


class WordSlide(QFrame):
    def __init__(self, course: Course) -> None:
        super().__init__()
        self._course = course
        self.setProperty("role", "panel")
        self.title, self.text = MathLabel("heading"), MathLabel()
        self.setLayout(
            column(STRETCH, self.title, self.text, STRETCH, margin=(70, 8, 70, 8), spacing=24)
        )
        course.changed.connect(self._refresh)
        self.hide()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        course, step = self._course, self._course.step
        if not (course.shows_words and course.lesson and step):
            return
        self.title.show_text(step.title or course.lesson.title)
        self.text.show_text(step.text.replace("\n", "\n\n"))
        # In pixels. A long text, or one of many lines, gets smaller type.
        lines = len(step.text) / 60 + 2 * step.text.count("\n") + 1
        size = max(self.window().height() / max(21, 1.8 * (lines + 4)), 12)
        for each, factor in ((self.title, 1.8 if step.view == "title" else 1.3), (self.text, 1)):
            each.setStyleSheet(f"font-size: {round(size * factor)}px")
