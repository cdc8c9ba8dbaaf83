"""The lesson that is being played or written, and the step that is on show."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from PySide6.QtCore import QObject, Signal

from ibdca.errors import InputError
from ibdca.stored.lesson_file import LESSON_SUFFIX, built_in_lessons, read_lesson, save_lesson
from ibdca.stored.lessons import (
    DENOISE_VIEWS,
    IMAGE_VIEWS,
    MOST_STEPS,
    RACE_VIEWS,
    WORD_VIEWS,
    Lesson,
    LessonStep,
)
from ibdca_gui.models.image_steps import with_own_image
from ibdca_gui.models.plugins import tell_of_absent
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.workspace import Workspace

KINDS = {"Lesson": (LESSON_SUFFIX,)}


class Window(Protocol):
    session: Session

    @property
    def workspace_name(self) -> str: ...

    @property
    def workspace(self) -> Workspace: ...

    def show_workspace(self, name: str) -> None: ...


class Course(QObject):
    """The player and editor of a lesson. All that it changes is put back when it ends."""

    changed = Signal()

    def __init__(self, window: Window) -> None:
        super().__init__()
        self._window, self._session = window, window.session
        self.lesson: Lesson | None = None
        self.index, self.editing = 0, False
        self.sources: list[Lesson] = []
        self._hides_words = False
        self._saved: Lesson | None = None
        self._path: Path | None = None
        self._restore_views: dict[Workspace, Callable[[], None]] = {}

    @property
    def step(self) -> LessonStep | None:
        return self.lesson.steps[self.index] if self.lesson and self.lesson.steps else None

    @property
    def shows_words(self) -> bool:
        """Whether a title or a text slide is on show, in place of the workspace."""
        return bool(self.step and self.step.view in WORD_VIEWS and not self._hides_words)

    def show_workspace(self) -> None:
        """Let a slide of words give way, as the user has asked for a workspace."""
        if self.shows_words:
            self._hides_words = True
            self.changed.emit()

    @property
    def following(self) -> Lesson | None:
        built_in = built_in_lessons()
        return built_in[built_in.index(self.lesson) + 1] if self.lesson in built_in[:-1] else None

    @property
    def unsaved(self) -> bool:
        return bool(self.step) and self.lesson != self._saved

    def ask_to_open(self) -> None:
        workspace = self._window.workspace
        for path in dialogs.ask_files(
            workspace, "Open a lesson", workspace.preferences.folder, KINDS
        ):
            self.open(path)

    def open(self, path: Path) -> None:
        def begin(read: tuple[Lesson, str]) -> None:
            self._window.workspace.preferences.remember(str(path.absolute()))
            self.begin(read[0], path)
            if read[1]:
                self._session.told.emit(read[1], True)

        self._session.files.submit("lesson", Job(lambda job: read_lesson(path), done=begin))

    def begin(self, lesson: Lesson, path: Path | None = None) -> None:
        def start() -> None:
            self.lesson, self._saved, self._path, self.editing = lesson, lesson, path, False
            self._session.told.emit("", False)  # An earlier notice was about something else.
            self.go(0)

        self.after_confirming(start)

    def go(self, index: int) -> None:
        if not self.lesson:
            return
        if index == len(self.lesson.steps):
            self.begin(self.following) if self.following else self.end()
            return
        self.index, step = index, self.lesson.steps[index]
        self._session.begin_lesson(self._window.workspace_name)
        self._hides_words = False
        if step.view in WORD_VIEWS:
            self.changed.emit()
            return
        name = "compare" if step.view in RACE_VIEWS else "trajectories"
        self._window.show_workspace("denoise" if step.view in DENOISE_VIEWS else name)
        if (workspace := self._window.workspace) not in self._restore_views:
            self._restore_views[workspace] = workspace.view_checkpoint()
        workspace.shrink()
        workspace.show_step(step)
        tell_of_absent(self._session, list(step.methods), step.example)
        self.changed.emit()

    def end(self) -> None:
        def leave() -> None:
            self.lesson, self.editing = None, False
            if workspace := self.give_back():
                self._window.show_workspace(workspace)

        self.after_confirming(leave)

    def give_back(self) -> str | None:
        """Bring back the user's own work, and return the workspace that it was in. A lesson that
        is being written stays open."""
        if not (self.editing or self.unsaved):
            self.lesson = None
        workspace = self._session.end_lesson()
        while self._restore_views:
            self._restore_views.popitem()[1]()
        self.changed.emit()
        return workspace

    def after_confirming(self, proceed: Callable[[], object]) -> None:
        question, answers = "The lesson has unsaved changes.", ("Save lesson", "Discard", "Cancel")
        answer = (
            dialogs.choose(self._window.workspace, question, *answers)
            if self.unsaved
            else "Discard"
        )
        if answer == "Save lesson":
            self.save(proceed)
        elif answer == "Discard":
            proceed()

    def set_editing(self, on: bool) -> None:
        self.editing = on
        if on and not self.lesson:
            self.lesson, self._path, self.index = Lesson("My lesson"), None, 0
        if on:
            self.changed.emit()
        else:
            self.go(self.index)

    def _view(self) -> LessonStep | None:
        try:
            step = self._window.workspace.as_step()
            if step.view in IMAGE_VIEWS and not step.example:
                step = with_own_image(self._session, step)
        except InputError as error:
            self._session.told.emit(str(error), True)
            return None
        return step

    def _rewrite(self, steps: list[LessonStep], index: int) -> None:
        assert self.lesson
        self.lesson, self.index = replace(self.lesson, steps=tuple(steps)), index
        self.changed.emit()

    @property
    def _steps(self) -> list[LessonStep]:
        return list(self.lesson.steps) if self.lesson else []

    def add_view(self) -> None:
        if step := self._view():
            self._insert([step])

    def _insert(self, new: Sequence[LessonStep]) -> bool:
        """Put steps after the one on show, if there is room."""
        if len(steps := self._steps) + len(new) > MOST_STEPS:
            self._session.told.emit(f"A lesson may have {MOST_STEPS} steps.", True)
            return False
        self.set_editing(True)
        index, self._hides_words = min(self.index + 1, len(steps)), False
        self._rewrite([*steps[:index], *new, *steps[index:]], index + len(new) - 1)
        return True

    def add_steps(self, *steps: LessonStep) -> None:
        if self._insert(steps):
            self.go(self.index)

    def new_lecture(self) -> None:
        def start() -> None:
            self.lesson = None
            self.add_steps(LessonStep("title"))

        self.after_confirming(start)

    def ask_for_source(self) -> None:
        """Ask for a lesson's file, and offer its steps beside those of the built-in lessons."""

        def offer(read: tuple[Lesson, str]) -> None:
            self.sources.append(read[0])
            self._session.told.emit(f"The steps of “{read[0].title}” are now under Add.", False)

        workspace = self._window.workspace
        folder = workspace.preferences.folder
        if paths := dialogs.ask_files(workspace, "Take steps from a lesson", folder, KINDS):
            self._session.files.submit("lesson", Job(lambda job: read_lesson(paths[0]), done=offer))

    def replace_view(self) -> None:
        if self.step and (step := self._view()):
            old = self.step
            self._replace(replace(step, text=old.text, title=old.title, prompt=old.prompt))

    def set_text(self, text: str) -> None:
        try:
            if self.step:
                self._replace(replace(self.step, text=text))
        except InputError as error:
            self._session.told.emit(str(error), True)
            self.changed.emit()

    def set_step_title(self, title: str) -> None:
        if self.step:
            self._replace(replace(self.step, title=title))

    def set_prompt(self, prompt: str) -> None:
        if self.step:
            self._replace(replace(self.step, prompt=prompt))

    def _replace(self, step: LessonStep) -> None:
        steps = self._steps
        steps[self.index] = step
        self._rewrite(steps, self.index)

    def set_title(self, title: str) -> None:
        self.lesson = self.lesson and replace(self.lesson, title=title)
        self.changed.emit()

    def move(self, by: int) -> None:
        steps = self._steps
        steps.insert(self.index + by, steps.pop(self.index))
        self._rewrite(steps, self.index + by)

    def remove(self) -> None:
        question, steps = f"Remove step {self.index + 1}, with its text?", self._steps
        if (
            steps.pop(self.index).text
            and dialogs.choose(self._window.workspace, question, "Remove", "Cancel") != "Remove"
        ):
            return
        self._rewrite(steps, max(min(self.index, len(steps) - 1), 0))
        if steps:
            self.go(self.index)

    def save(self, then: Callable[[], object] = lambda: None) -> None:
        workspace, lesson = self._window.workspace, self.lesson
        proposal = self._path or Path(workspace.preferences.folder) / f"lesson{LESSON_SUFFIX}"
        if not (
            lesson and (path := dialogs.ask_target(workspace, "Save the lesson", proposal, KINDS))
        ):
            return

        def saved(_: object) -> None:
            self._saved, self._path = lesson, path
            workspace.preferences.remember(str(path.absolute()))
            self._session.told.emit(f"Saved {path}", False)
            self.changed.emit()
            then()

        self._session.files.submit(
            f"save {path}", Job(lambda job: save_lesson(path, lesson), done=saved)
        )

    def export_slides(self, as_beamer: bool = False) -> None:
        from ibdca.studies.slides.beamer import save_beamer
        from ibdca.studies.slides.deck import save_slides

        save = save_beamer if as_beamer else save_slides
        if lesson := self.lesson:
            self._window.workspace.export(
                self._path.stem if self._path else "slides",
                {"LaTeX": (".tex",)} if as_beamer else {"PDF": (".pdf",)},
                lambda path, job: save(path, lesson, job.cancelled),
            )
