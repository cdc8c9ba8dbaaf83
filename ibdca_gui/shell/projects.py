"""Saving, opening and recovering projects, and knowing when work is unsaved."""

import contextlib
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ibdca.errors import InputError
from ibdca.files.catalogue import stem_of
from ibdca.imaging.settings import Settings
from ibdca.stored.project import Project
from ibdca.stored.project_file import (
    SUFFIX,
    forget_unpacked,
    load_picture,
    open_project,
    save_project,
    save_unpacked,
)
from ibdca.stored.setups import LineSetup
from ibdca_gui.models.document import Loaded, Request
from ibdca_gui.models.own_work import OwnWork
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import PinnedRun, Session
from ibdca_gui.models.work_folder import find_crashed
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs

_AUTOSAVE_MS = 1000


def _work(project: Project) -> dict[str, object]:
    """Return the parts of a project that count as work.

    Looking around, or at another example, does not.
    """
    plane = project.plane
    preset = replace(plane.with_example(plane.example), line=plane.line, letters=plane.letters)
    return {
        "settings": project.settings,
        "pins": project.pins,
        "strokes": project.strokes,
        "sweep": project.sweep,
        "formulas": (plane.g, plane.h, plane.line.g, plane.line.h),
        "plane": None
        if plane == preset
        else replace(plane, methods=(), line=LineSetup(), letters={}),
    }


class Projects(QObject):
    """The open project. During a lesson that is still the user's own work, and not what is on
    show. `restored` names the workspace that a project was saved in."""

    changed = Signal()
    restored = Signal(str)

    def __init__(
        self,
        window: QWidget,
        session: Session,
        preferences: Preferences,
        workspace: Callable[[], str],
    ) -> None:
        super().__init__()
        self._window, self._session, self._preferences = window, session, preferences
        self._workspace = workspace
        self.path: Path | None = None
        self._saved: dict[str, object] | None = None
        self._members: set[str] = set()
        self._own_work: OwnWork | None = None
        self._autosave = QTimer(self, interval=_AUTOSAVE_MS, singleShot=True)
        self._autosave.timeout.connect(self.autosave)
        for signal in (
            session.settings.changed,
            session.plane.changed,
            session.pins_changed,
            session.sweep_changed,
            session.document.changed,
        ):
            signal.connect(self._touch)
        session.document.opened.connect(self._start_afresh)
        session.image_saved.connect(self._accept_settings)

    def _current(self) -> Project | None:
        if self._own_work:
            return self._own_work.project()
        return self._session.project(self._workspace())

    def set_aside(self, with_image: bool) -> None:
        """Keep the user's work, before a lesson's step is shown."""
        self._own_work = self._own_work or OwnWork(self._session, self._workspace())
        self._session.in_lesson = True
        if with_image:
            self._own_work.keep_image()

    def bring_back(self) -> str | None:
        """Restore what was set aside, if anything, and return the workspace that it was in."""
        if not (work := self._own_work):
            return None
        work.restore()
        self._own_work, self._session.in_lesson = None, False
        self._touch()
        return work.workspace

    @property
    def unsaved(self) -> set[str]:
        project, saved = self._current(), self._saved
        if not project or saved is None:
            return set()
        if not self._own_work:
            session = self._session
            project = replace(project, settings=session.settings.own, plane=session.plane.own)
        return {part for part, value in _work(project).items() if value != saved[part]}

    def _touch(self) -> None:
        if self._saved is None and (project := self._current()):
            self._saved = _work(Project(project.image))
        self._members.update(
            shown.members if (shown := self._session.project(self._workspace())) else ()
        )
        if not self._autosave.isActive():
            self._autosave.start()
        self.changed.emit()

    def _start_afresh(self) -> None:
        if self._own_work:
            return
        self.path = None
        if self._saved:
            self._saved["pins"] = self._saved["strokes"] = ()
            self._saved["sweep"] = None

    def _accept_settings(self) -> None:
        """Count the settings and strokes as saved once the picture is, if there is no project.

        The picture is what they were for.
        """
        if self._saved and not (self.path or self._own_work):
            request = self._session.document.wanted
            self._saved["settings"] = self._session.settings.value
            self._saved["strokes"] = request.strokes if request else ()
            self._touch()

    def autosave(self) -> None:
        """Keep unsaved work for recovery, and delete copies of images and pins no longer in use."""
        project, store, unsaved = self._current(), self._session.store, self.unsaved
        unused = (
            set()
            if self._session.is_saving() or self._own_work or not project
            else self._members
            - {*project.members, *(r.pin.picture for r in self._session.removed_pins)}
        )
        self._members -= unused

        def write(job: Job) -> None:
            with contextlib.suppress(InputError, OSError):  # The next change tries again.
                save_unpacked(project, store) if project and unsaved else forget_unpacked(store)
                for member in unused:
                    (store / member).unlink()

        self._session.files.submit("autosave", Job(write))

    def close(self) -> None:
        self._autosave.stop()

    def after_confirming(self, proceed: Callable[[], object], new_image: bool = False) -> None:
        """Call `proceed` once nothing would be lost. A new image discards only pins and strokes."""
        at_risk = (
            self.unsaved & {"pins", "strokes"} if new_image and not self.path else self.unsaved
        )
        names = {
            "settings": "the settings",
            "pins": "the pinned runs",
            "strokes": "the brush strokes",
            "sweep": "the sweep",
            "formulas": "your formulas",
            "plane": "the 2D set-up",
        }
        listed = " and ".join(name for part, name in names.items() if part in at_risk)
        question = f"There are unsaved changes to {listed}. Keep them in a project?"
        answer = (
            dialogs.choose(self._window, question, "Save project", "Discard", "Cancel")
            if at_risk
            else "Discard"
        )
        if answer == "Save project":
            self._save_own(then=proceed)
        elif answer == "Discard":
            proceed()

    def save(self, ask: bool = False) -> None:
        """Save the project. During a lesson, save what is on show as a new one instead."""
        if not self._own_work:
            self._save_own(ask)
        elif (shown := self._session.project(self._workspace())) and (
            path := self._ask_path(shown, None, "Save the lesson's view as a project")
        ):
            self._write(path, shown, lambda: self._preferences.remember(str(path.absolute())))

    def _save_own(self, ask: bool = False, then: Callable[[], object] = lambda: None) -> None:
        if not (project := self._current()):
            return
        path = self.path
        if ask or not path:
            path = self._ask_path(project, path, "Save the project")
        if not path:
            return
        if not self._own_work:
            self._session.settings.keep()
            self._session.plane.keep()

        def saved() -> None:
            self._belongs_to(path, project)
            then()

        self._write(path, project, saved)

    def _ask_path(self, project: Project, proposal: Path | None, title: str) -> Path | None:
        name = stem_of(project.image.name) + SUFFIX
        proposal = proposal or Path(self._preferences.folder) / name
        return dialogs.ask_target(self._window, title, proposal, dialogs.PROJECT_KIND)

    def _write(self, path: Path, project: Project, then: Callable[[], object]) -> None:
        def saved(_: object) -> None:
            self._session.told.emit(f"Saved {path}", False)
            then()

        job = Job(lambda job: save_project(path, project, self._session.store), done=saved)
        self._session.files.submit(f"save {path}", job)

    def _belongs_to(self, path: Path | None, project: Project) -> None:
        self.path, self._saved = path, _work(project if path else Project(project.image))
        if path:
            self._preferences.remember(str(path.absolute()))
        self._touch()

    def open(self, path: Path) -> None:
        self.after_confirming(
            lambda: self._restore(path, lambda: open_project(path, self._session.store))
        )

    def offer_recovery(self) -> bool:
        """Offer to recover work from a crash, and return whether it is now being restored."""
        if not (crashed := find_crashed()):
            return False
        folder, project = crashed
        question = (
            f"IBDCA did not close properly. Recover the unsaved work on {project.image.name}?"
        )
        answer = dialogs.choose(self._window, question, "Recover", "Discard", "Ask next time")

        def adopt() -> Project:
            for member in project.members:
                shutil.copyfile(
                    folder.path / member, self._session.store / member, follow_symlinks=False
                )
            save_unpacked(project, self._session.store)
            folder.discard()
            return project

        if answer == "Recover":
            self._restore(None, adopt)
        elif answer == "Discard":
            folder.discard()
        else:
            folder.leave()
        return answer == "Recover"

    def _restore(self, path: Path | None, read: Callable[[], Project]) -> None:
        session = self._session

        def load(job: Job) -> tuple[Project, Loaded, tuple[PinnedRun, ...]]:
            project = read()
            request = Request(
                project.image,
                "",
                project.reference,
                project.frame,
                project.noise,
                Settings(**project.settings.reading),
                project.mask,
                around=project.around,
                strokes=project.strokes,
            )
            loaded = session.document.load(request)
            shape = loaded.frame.image.planes.shape
            return (
                project,
                loaded,
                tuple(
                    PinnedRun(pin, load_picture(session.store, pin, shape)) for pin in project.pins
                ),
            )

        def show(parts: tuple[Project, Loaded, tuple[PinnedRun, ...]]) -> None:
            project, loaded, pins = parts
            session.document.show(loaded)
            session.settings.reset(project.settings)
            session.plane.reset(project.plane)
            session.draws, session.target = project.draws, project.target
            session.set_methods(project.methods)
            session.set_pins(pins)
            session.set_sweep(project.sweep)
            session.timeline.seek(project.cursor)
            session.plane_timeline.seek(project.plane_cursor)
            self._belongs_to(path, project)
            self.restored.emit(project.workspace)
            session.tell_of_absent(project.method_names, project.plane.example)

        session.document.start(Job(load, done=show))
