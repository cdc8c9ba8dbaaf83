"""The strip that leads through a lesson. It stays in view when a lesson changes workspace."""

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFrame

from ibdca_gui.lessons.course import Course
from ibdca_gui.widgets.basics import ElidedLabel, button, column, frame, growing, label, row, tool


class LessonBar(QFrame):
    def __init__(self, course: Course) -> None:
        super().__init__()
        self._course = course
        self.setProperty("role", "notice")
        self.title, self.text = ElidedLabel("heading"), label(wrap=True)
        self.back = button(
            "Back", lambda: course.go(course.index - 1), "The previous step (Page Up)"
        )
        self.next = button(
            "Next", lambda: course.go(course.index + 1), "The next step (Page Down)", role="primary"
        )
        self.back.setShortcut(QKeySequence("PgUp"))
        self.edit = tool("Edit the lesson", "pencil-outline", lambda: course.set_editing(True))
        self.end = tool("End the lesson", "close", course.end)
        words = frame(column(self.title, self.text, spacing=1))
        layout = row(growing(words), self.back, self.next, self.edit, self.end, spacing=8)
        layout.setContentsMargins(14, 6, 6, 6)
        self.setLayout(layout)
        course.changed.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        course = self._course
        self.setVisible(bool(course.step) and not course.editing)
        if not (course.lesson and course.step):
            return
        number, count = course.index + 1, len(course.lesson.steps)
        self.title.show_text(f"{course.lesson.title}  ·  {number} of {count}")
        self.text.setText(course.step.text)
        self.text.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.back.setEnabled(number > 1)
        self.next.setText(
            "Next" if number < count else "Next lesson" if course.following else "Finish"
        )
        self.next.setShortcut(QKeySequence("PgDown"))  # New text clears it.
