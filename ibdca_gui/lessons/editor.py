"""The strip in which a lesson is written, above the view that its step shows."""

from functools import partial

from PySide6.QtWidgets import QFrame, QLineEdit, QMenu, QPlainTextEdit

from ibdca.stored.lesson_file import built_in_lessons
from ibdca.stored.lessons import LONGEST_TITLE, LessonStep
from ibdca_gui.lessons.course import Course
from ibdca_gui.widgets.base.actions import add
from ibdca_gui.widgets.base.basics import (
    Picker,
    button,
    column,
    explain,
    growing,
    row,
    tool,
)


def _heading(number: int, step: LessonStep) -> str:
    return f"{number}  {' '.join((step.title or step.text or step.view).split())[:70]}"


class LessonEditor(QFrame):
    def __init__(self, course: Course) -> None:
        super().__init__()
        self._course = course
        self.setProperty("role", "notice")
        self.title = QLineEdit(placeholderText="The lesson's title", maxLength=200)
        explain(self.title, "The lesson's title")
        self.title.textEdited.connect(course.set_title)
        self.steps = Picker("Step", {}, course.go, "Show a step").shrinkable()
        self.step_title = QLineEdit(
            placeholderText="The step's title (optional)", maxLength=LONGEST_TITLE
        )
        explain(self.step_title, "The step's title")
        self.step_title.textEdited.connect(course.set_step_title)
        self.prompt = QLineEdit(placeholderText="What to try (not on slides)", maxLength=200)
        explain(self.prompt, "What to try in the window")
        self.prompt.textEdited.connect(course.set_prompt)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_steps)
        more = tool("Add", "playlist-plus", self.menu, "A slide of words, or other steps", True)
        self.text = QPlainTextEdit(tabChangesFocus=True)
        self.text.setAccessibleName("The step's text")
        self.text.textChanged.connect(self._take_text)
        self.earlier = tool("Move this step earlier", "arrow-up", lambda: course.move(-1))
        self.later = tool("Move this step later", "arrow-down", lambda: course.move(1))
        self.retake = tool(
            "Give this step the view on show", "camera-retake-outline", course.replace_view
        )
        self.remove = tool("Remove this step", "delete-outline", course.remove)
        self.add = button(
            "Add this view", course.add_view, "As a new step after this one (Ctrl+L)", "plus"
        )
        self.save = button("Save…", course.save, "As one TOML file")
        self.play = button("Play", lambda: course.set_editing(False), "Show it as a class sees it")
        tools = row(
            growing(self.title, 2),
            growing(self.steps, 3),
            self.earlier,
            self.later,
            self.retake,
            self.remove,
            self.add,
            more,
            self.save,
            self.play,
            tool("Close the lesson", "close", course.end),
        )
        words = row(growing(column(self.step_title, self.prompt, spacing=2)), growing(self.text, 3))
        self.setLayout(column(tools, words, margin=6, spacing=4))
        self._count = 0
        course.changed.connect(self._refresh)
        self.hide()

    def _list_steps(self) -> None:
        course, menu = self._course, self.menu
        for old in menu.findChildren(QMenu):
            old.deleteLater()
        menu.clear()
        add(menu, "A title slide", partial(course.add_steps, LessonStep("title")))
        add(menu, "A text slide", partial(course.add_steps, LessonStep("text")))
        menu.addSeparator()
        for lesson in (*built_in_lessons(), *course.sources):
            menu.addMenu(own := QMenu(lesson.title.replace("&", "&&"), menu))
            add(own, "All its steps", partial(course.add_steps, *lesson.steps))
            for number, step in enumerate(lesson.steps, 1):
                add(own, _heading(number, step).replace("&", "&&"), partial(course.add_steps, step))
        add(menu, "From another lesson…", course.ask_for_source)

    def _take_text(self) -> None:
        text, step = self.text.toPlainText(), self._course.step
        if step and text != step.text:
            self._course.set_text(text)

    def _refresh(self) -> None:
        course, lesson, step = self._course, self._course.lesson, self._course.step
        self.setVisible(course.editing)
        if not (lesson and course.editing):
            self._count = 0
            return
        if self.title.text() != lesson.title:
            self.title.setText(lesson.title)
        texts = (_heading(*pair) for pair in enumerate(lesson.steps, 1))
        self.steps.set_options(dict(enumerate(texts)))
        self.steps.show_value(course.index)
        self.text.setFixedHeight(3 * self.fontMetrics().lineSpacing() + 12)
        self.text.setPlaceholderText(
            "What to say at this step. Mathematics goes between dollar signs, as in $x^k$."
            if step
            else "Set up a view, then press “Add this view”."
        )
        if self.text.toPlainText() != (text := step.text if step else ""):
            self.text.setPlainText(text)
        if self.step_title.text() != (title := step.title if step else ""):
            self.step_title.setText(title)
        if self.prompt.text() != (prompt := step.prompt if step else ""):
            self.prompt.setText(prompt)
        self.prompt.setEnabled(bool(step))
        for widget in (self.step_title, self.text, self.retake, self.remove, self.save, self.play):
            widget.setEnabled(bool(step))
        self.earlier.setEnabled(course.index > 0)
        self.later.setEnabled(course.index + 1 < len(lesson.steps))
        if len(lesson.steps) > self._count:
            self.text.setFocus()
        self._count = len(lesson.steps)
