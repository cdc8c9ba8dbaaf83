"""Keeps the user's own work while a lesson borrows the session, and brings it back whole."""

from dataclasses import dataclass, replace

from ibdca.stored.project import Project
from ibdca_gui.models.document import Loaded, Request
from ibdca_gui.models.session import PinnedRun, Session
from ibdca_gui.models.worker import Job


@dataclass(frozen=True, eq=False)
class _ImageWork:
    """The open image, with all that opening another would discard."""

    project: Project
    loaded: Loaded
    wanted: Request | None
    pins: tuple[PinnedRun, ...]
    removed_pins: list[PinnedRun]


class OwnWork:
    """A snapshot of the session, taken in `workspace` as a lesson begins."""

    def __init__(self, session: Session, workspace: str) -> None:
        self._session, self.workspace = session, workspace
        self._checkpoints = session.settings.checkpoint(), session.plane.checkpoint()
        self._settings, self._plane = session.settings.own, session.plane.own
        # A blurred sample is lent the settings that sharpen it.
        shown = session.settings.value
        self._loan = shown if shown.blur != self._settings.blur else None
        self._methods, self._draws = session.methods, session.draws
        self._cursors = session.timeline.cursor, session.plane_timeline.cursor
        self._image: _ImageWork | None = None

    def keep_image(self) -> None:
        """Remember the user's image. Call this before each step that may show another."""
        session, document = self._session, self._session.document
        if not self._replaced and document.loaded and (project := session.project(self.workspace)):
            self._image = _ImageWork(
                project, document.loaded, document.wanted, session.pins, session.removed_pins
            )

    @property
    def _replaced(self) -> _ImageWork | None:
        """The user's image if the lesson shows another, or else None."""
        image, wanted = self._image, self._session.document.wanted
        return image if image and (not wanted or wanted != image.wanted) else None

    def project(self) -> Project | None:
        """Return the project that would be saved if the lesson ended now."""
        image = self._replaced
        project = image.project if image else self._session.project(self.workspace)
        return project and replace(
            project,
            settings=self._settings,
            plane=self._plane,
            methods=self._methods,
            draws=self._draws,
            cursor=self._cursors[0],
            plane_cursor=self._cursors[1],
        )

    def restore(self) -> None:
        session, document, image = self._session, self._session.document, self._replaced
        for restore in self._checkpoints:
            restore()
        if self._loan:
            session.settings.lend(self._loan)
        if image:
            session.files.cancel("document")
            document.show(image.loaded)
            session.removed_pins = image.removed_pins
            session.set_pins(image.pins)
            session.set_sweep(image.project.sweep)
            session.target = image.project.target
            if (wanted := image.wanted) and wanted != image.loaded.request:
                document.start(Job(lambda job: document.load(wanted), done=document.show))
        session.draws = self._draws
        session.set_methods(self._methods)
        session.timeline.seek(self._cursors[0])
        session.plane_timeline.seek(self._cursors[1])
