"""Saving, opening and recovering projects, and knowing when work is unsaved."""

import contextlib
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.catalogue import stem_of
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
from ibdca_gui.models.history import History
from ibdca_gui.models.plugins import tell_of_absent
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.work_folder import find_crashed
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs

_AUTOSAVE_MS = 1000


_SETTINGS, _PINS, _STROKES, _REGIONS, _SWEEP = (
    "the settings",
    "the pinned runs",
    "the brush strokes",
    "the regions",
    "the sweep",
)


def _worth_saving(project: Project) -> dict[str, object]:
    """Return the parts of the work whose loss is worth a question, by their names for the user.

    Looking around, or at another example, is not.
    """
    plane = project.plane
    preset = replace(plane.with_example(plane.example), line=plane.line, letters=plane.letters)
    return {
        _SETTINGS: project.settings,
        _PINS: project.pins,
        _STROKES: project.strokes,
        _REGIONS: project.regions,
        _SWEEP: project.sweep,
        "your formulas": (plane.g, plane.h, plane.line.g, plane.line.h),
        "the 2D set-up": None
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
        self._saved = session.work
        self._members: set[str] = set()
        self._autosave = QTimer(self, interval=_AUTOSAVE_MS, singleShot=True)
        self._autosave.timeout.connect(self.autosave)
        session.changed.connect(self._touch)
        session.started_afresh.connect(self._start_afresh)
        session.image_saved.connect(self._accept_settings)

    def _current(self) -> Project | None:
        """Return the user's own work, if it has an image yet."""
        session = self._session
        if own := session.set_aside:
            return own.history.work if own.loaded else None
        return session.project(self._workspace()) if session.document.loaded else None

    @property
    def unsaved(self) -> list[str]:
        """The names of the parts of the work that closing would lose."""
        if not self._current():
            return []
        now, saved = (
            (self._session.set_aside or self._session).history.work,
            _worth_saving(self._saved),
        )
        return [name for name, value in _worth_saving(now).items() if value != saved[name]]

    def _touch(self) -> None:
        self._members.update(self._session.work.members)
        if not self._autosave.isActive():
            self._autosave.start()
        self.changed.emit()

    def _start_afresh(self) -> None:
        if not self._session.set_aside:
            self.path = None
            self._saved = replace(self._saved, pins=(), strokes=(), regions=(), sweep=None)

    def _accept_settings(self) -> None:
        """Count the settings and strokes as saved once the picture is, if there is no project.

        The picture is what they were for.
        """
        if not (self.path or self._session.set_aside):
            work = self._session.history.work
            self._saved = replace(self._saved, settings=work.settings, strokes=work.strokes)
            self._touch()

    def autosave(self) -> None:
        """Keep unsaved work for recovery, and delete stored files that not even Undo needs."""
        session, project, unsaved = self._session, self._current(), self.unsaved
        store, is_in_use = session.store, session.is_saving() or session.set_aside
        unused = set() if is_in_use else self._members - session.history.members
        self._members -= unused
        for member in unused:
            session.pictures.pop(member, None)

        def write(job: Job) -> None:
            with contextlib.suppress(InputError, OSError):  # The next change tries again.
                save_unpacked(project, store) if project and unsaved else forget_unpacked(store)
                for member in unused:
                    session.document.copies.remove(member)

        self._session.files.submit("autosave", Job(write))

    def close(self) -> None:
        self._autosave.stop()

    def after_confirming(self, proceed: Callable[[], object], new_image: bool = False) -> None:
        """Call `proceed` once nothing would be lost. A new image keeps the settings."""
        at_risk = self.unsaved
        if new_image and not self.path:
            at_risk = [name for name in at_risk if name in (_PINS, _STROKES, _REGIONS)]
        listed = " and ".join(at_risk)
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
        shown = self._session.project(self._workspace())
        if not self._session.set_aside:
            self._save_own(ask)
        elif self._session.document.loaded and (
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
        if not self._session.set_aside:
            self._session.keep_loan()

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

        def write(job: Job) -> None:
            self._session.document.copies.finish()
            save_project(path, project, self._session.store)

        self._session.files.submit(f"save {path}", Job(write, done=saved))

    def _belongs_to(self, path: Path | None, project: Project) -> None:
        self.path, self._saved = path, project if path else Project(project.image)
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

        def load() -> tuple[Project, Loaded, dict[str, Array]]:
            project = read()
            loaded = session.document.load(Request.of(project))
            shape = loaded.frame.image.planes.shape
            pictures = {p.picture: load_picture(session.store, p, shape) for p in project.pins}
            return replace(project, around=loaded.request.around), loaded, pictures

        def show(parts: tuple[Project, Loaded, dict[str, Array]]) -> None:
            project, loaded, pictures = parts
            session.pictures |= pictures
            session.resume(History(project), loaded)
            self._belongs_to(path, project)
            self.restored.emit(project.workspace)
            tell_of_absent(session, project.method_names, project.plane.example)

        session.document.start("opening", load, show)
