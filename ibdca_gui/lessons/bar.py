"""The strip that leads through a lesson. It stays in view when a lesson changes workspace."""

import html

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QFrame

from ibdca_gui.lessons.course import Course
from ibdca_gui.lessons.sliders import StepSliders
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import STRETCH, ElidedLabel, button, column, growing, row, tool
from ibdca_gui.widgets.base.math_label import MathLabel
from ibdca_gui.widgets.base.theme import theme


class LessonBar(QFrame):
    def __init__(self, course: Course, session: Session) -> None:
        super().__init__()
        self._course = course
        self.setProperty("role", "notice")
        self.title, self.text = MathLabel("heading"), MathLabel()
        self.prompt = MathLabel("muted")
        self.progress, self.sliders = ElidedLabel("muted"), StepSliders(session)
        self.back = button(
            "Back", lambda: course.go(course.index - 1), "The previous step (Page Up)"
        )
        self.next = button(
            "Next", lambda: course.go(course.index + 1), "The next step (Page Down)", role="primary"
        )
        # A button's own shortcut would merge two quick presses into one click.
        for key, turn in (("PgUp", self.back), ("PgDown", self.next)):
            QShortcut(QKeySequence(key), self).activated.connect(turn.click)
        self.edit = tool("Edit the lesson", "pencil-outline", lambda: course.set_editing(True))
        self.end = tool("End the lesson", "close", course.end)
        words = column(self.title, self.text, self.prompt, STRETCH, spacing=1)
        buttons = row(self.back, self.next, self.edit, self.end, spacing=8)
        top = row(growing(words), column(buttons, self.progress, STRETCH, spacing=2), spacing=12)
        self.setLayout(column(top, self.sliders, margin=(14, 6, 6, 4), spacing=2))
        course.changed.connect(self._refresh)
        theme().changed.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        course = self._course
        self.setVisible(bool(course.step) and not course.editing)
        self.sliders.show_step(course.step if theme().presenting and not course.editing else None)
        if course.editing or not (course.lesson and course.step):
            return
        number, count = course.index + 1, len(course.lesson.steps)
        self.title.show_text(course.step.title or course.lesson.title)
        self.progress.show_text(f"Step {number} of {count}")
        self.progress.setToolTip(f"<qt>{html.escape(course.lesson.title)}</qt>")
        self.text.show_text(course.step.text)
        self.text.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.prompt.show_text(course.step.prompt)
        self.prompt.setVisible(bool(course.step.prompt))
        for each in (self.title, self.text):
            each.setVisible(not course.shows_words)
        self.back.setEnabled(number > 1)
        self.next.setText(
            "Next" if number < count else "Next lesson" if course.following else "Finish"
        )
