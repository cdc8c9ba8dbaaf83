"""The user's work as all workspaces share it, and the changes that they make to it."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from ibdca.algorithms.parameters import Parameters
from ibdca.algorithms.registry import METHODS
from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.parts import science_parts
from ibdca.imaging.measurement import Statistics
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.settings import Settings
from ibdca.stored.project import Project, StoredImage
from ibdca.stored.setups import PlaneSetup
from ibdca_gui.models.document import Document, Loaded, Request
from ibdca_gui.models.folder import Folder
from ibdca_gui.models.history import History
from ibdca_gui.models.timeline import Timeline
from ibdca_gui.models.worker import Job, Worker

_NO_IMAGE = StoredImage("", "0" * 16)


@dataclass(frozen=True, eq=False)
class _SetAside:
    """The user's own session, while a lesson has the window."""

    history: History
    loan: Settings | None
    loaded: Loaded | None


class Session(QObject):
    """Holds `work`, one immutable value, and keeps the open image in step with it.

    `edit` makes a change that can be undone, and `amend` one that is no step of its own. Settings
    that suit a sample can be lent: they are in force, but are no work until they are edited.

    `changed` carries the names of the work's fields that changed, or else of one of these:
    "parameters" when the values in force are to be shown anew, "plugins", "presets" or "previous".
    `solver` runs every solve. `files` reads and writes, so that neither waits for the other.
    """

    changed = Signal(object)
    # Another image has replaced the work's own, for good.
    started_afresh = Signal()
    image_saved = Signal()
    # A message for the user, and whether it is a refusal.
    told = Signal(str, bool)
    # A message that stays until it is dismissed.
    warned = Signal(str)

    def __init__(self, store: Path) -> None:
        super().__init__()
        self.store = store
        self.solver, self.files = Worker(), Worker()
        self.document = Document(self.files, store)
        self.folder = Folder(self.document, self.files)
        self.timeline, self.plane_timeline = Timeline(speed=10), Timeline(speed=2)
        self.work = Project(_NO_IMAGE)
        self.history = History(self.work)
        self.loan: Settings | None = None
        self.set_aside: _SetAside | None = None
        self._requested: Request | None = None
        self.statistics: Statistics | None = None
        # The pinned runs' pictures, by their names in the store.
        self.pictures: dict[str, Array] = {}
        self.plugins: list[Path] = []
        self.batch_inputs: list[Path] = []
        self.presets: list[str] = []
        self.preset_in_use: tuple[str, Settings] | None = None
        self.previous_settings: Settings | None = None
        # Sharpening has turned Outliers only off, until the blur is gone again.
        self.was_outliers_only = False
        self.document.leaving.connect(lambda: setattr(self, "statistics", None))
        self.document.changed.connect(self._estimate)

    def close(self) -> None:
        self.timeline.pause()
        self.plane_timeline.pause()
        self.solver.close()
        self.files.close()

    def is_busy(self) -> bool:
        return self.files.is_busy() or self.solver.is_busy()

    def is_saving(self) -> bool:
        return self.files.is_busy("save ") or self.solver.is_busy("save ")

    @property
    def settings(self) -> Settings:
        return self.work.settings

    @property
    def plane(self) -> PlaneSetup:
        return self.work.plane

    @property
    def noise(self) -> NoiseModel | None:
        return self.statistics.noise if self.statistics else None

    @property
    def frame(self) -> int:
        """The frame that is asked for, as far as the open image has it. It may still be loading."""
        loaded = self.document.loaded
        return min(self.work.frame, loaded.header.frame_count - 1) if loaded else 0

    @property
    def racing(self) -> list[str]:
        """The ticked methods, without those whose plug-in is not loaded."""
        return [name for name in dict.fromkeys(self.work.methods) if name in METHODS]

    @property
    def cleans_all_parts(self) -> bool:
        """Whether all parts were asked for, and the open file has several science images."""
        loaded = self.document.loaded
        return bool(self.work.all_parts and loaded and len(science_parts(loaded.header)) > 1)

    def project(self, workspace: str) -> Project:
        """Return the work on show, with the user's place in it."""
        cursor, plane_cursor = self.timeline.cursor, self.plane_timeline.cursor
        return replace(self.work, workspace=workspace, cursor=cursor, plane_cursor=plane_cursor)

    def watch(self, slot: Callable[[], object], *names: str) -> None:
        """Call `slot` whenever one of these changes."""
        self.changed.connect(lambda changed: changed.isdisjoint(names) or slot())

    def notify(self, *names: str) -> None:
        self.changed.emit(set(names))

    def edit(self, what: str, **fields: Any) -> None:
        if fields.get("settings", self.settings) != self.settings:
            self.keep_loan()
        self.history.push(self._revised(fields), what)
        self._publish()

    def amend(self, **fields: Any) -> None:
        if self.loan and fields.get("settings", self.loan) != self.loan:
            self.loan = fields.pop("settings")
        self.history.amend(self._revised(fields))
        self._publish()

    def _revised(self, fields: dict[str, Any]) -> Project:
        """Return the user's own work with these fields, less what no longer fits its frame."""
        work, before = replace(self.work, **fields), self.work
        if (work.image, work.settings.axes) != (before.image, before.settings.axes):
            work = replace(work, frame=0, pins=(), regions=())
        if Request.of(work) != Request.of(before):
            work = replace(work, sweep=None)
        return replace(work, settings=self.history.work.settings) if self.loan else work

    def step(self, way: int) -> set[str]:
        """Undo or redo, and return the names of what changed. The frame on show stays."""
        before, own = self.work, self.history.work.settings
        self.history.step(way)
        work = self.history.work
        if work.settings != own:
            self.loan = None
        if (work.image, work.settings.axes) == (before.image, own.axes) and not work.sweep:
            self.history.amend(replace(work, frame=before.frame))
        self._publish()
        return _differences(before, self.work)

    def lend(self, settings: Settings | None) -> None:
        """Put these settings in force for a while, or with None the user's own again."""
        self.loan = settings
        self._publish()

    def keep_loan(self) -> None:
        """Make the settings in force the user's own."""
        own, kept, self.loan = self.history.work.settings, self.settings, None
        self.history.rewrite(lambda w: replace(w, settings=kept) if w.settings == own else w)

    def take_image(
        self, loaded: Loaded, settings: Settings, loan: Settings | None, is_browsed: bool = False
    ) -> None:
        """Go on with another image. Nothing of the last one stays, not even for Undo."""
        fields = loaded.request.fields
        fields |= {"pins": (), "regions": (), "sweep": None, "target": None}
        self.history.rewrite(lambda work: replace(work, **fields))
        self.history.push(replace(self.history.work, settings=settings), "opening an image")
        self.loan = loan
        self.started_afresh.emit()
        self._publish(loaded, is_browsed)

    def resume(self, history: History, loaded: Loaded | None, loan: Settings | None = None) -> None:
        """Go on with other work, of which `loaded` is the frame."""
        self.history, self.loan = history, loan
        self.document.stop("opening")
        self._publish(None if loaded is self.document.loaded else loaded)
        self.timeline.seek(self.work.cursor)
        self.plane_timeline.seek(self.work.plane_cursor)

    def begin_lesson(self, workspace: str) -> None:
        """Set the user's work aside, so that a lesson's steps change only a copy of it."""
        if not self.set_aside:
            shown = self.project(workspace)
            self.history.amend(replace(shown, settings=self.history.work.settings))
            self.set_aside = _SetAside(self.history, self.loan, self.document.loaded)
            self.history, self.loan = History(shown), None
            self._publish()

    def end_lesson(self) -> str | None:
        """Bring the user's work back, if it was set aside, and return the workspace it was in."""
        if not (own := self.set_aside):
            return None
        self.set_aside = None
        if own.loaded:
            self.resume(own.history, own.loaded, own.loan)
        else:  # The lesson began before the first image had opened.
            self.amend(settings=own.history.work.settings, plane=own.history.work.plane)
        return own.history.work.workspace

    def _publish(self, loaded: Loaded | None = None, is_browsed: bool = False) -> None:
        """Put the present value in force, load the frame that it asks for, and say what changed."""
        before, own = self.work, self.history.work
        self.work = replace(own, settings=self.loan) if self.loan else own
        if loaded:
            self.document.show(loaded, is_browsed)
        self._load(Request.of(self.work))
        self.changed.emit(_differences(before, self.work))

    def _load(self, request: Request) -> None:
        document = self.document
        if not document.loaded or request == document.loaded.request:
            if self._requested:
                self._requested = None
                document.stop("frame")
        elif request != self._requested:
            self._requested = request
            document.start("frame", lambda: document.load(request), self._show, self._go_back)

    def _show(self, loaded: Loaded) -> None:
        self.history.amend(replace(self.history.work, around=loaded.request.around))
        self._publish(loaded)

    def _go_back(self) -> None:
        """Take back a change whose frame could not be loaded."""
        assert self.document.loaded
        request, own = self.document.loaded.request, self.history.work
        settings = replace(own.settings, **request.reading.reading)
        self.history.amend(replace(own, **request.fields, settings=settings))
        self.lend(self.loan and replace(self.loan, **request.reading.reading))

    def _estimate(self) -> None:
        def keep(statistics: Statistics) -> None:
            self.statistics = statistics
            self.amend(settings=self._feasible(self.settings))
            self.notify("parameters")

        if loaded := self.document.loaded:
            job = Job(lambda job: loaded.statistics, done=keep, urgent=True)
            self.solver.submit("statistics", job)

    def parameters(self, settings: Settings | None = None) -> Parameters | None:
        """Return the parameters in force, or None until they are known.

        A user's model may be absent or faulty. It is the solve that says so.
        """
        with contextlib.suppress(InputError):
            if self.statistics:
                return self._feasible(settings or self.settings).parameters(self.statistics)
        return None

    def _feasible(self, settings: Settings) -> Settings:
        """Return the settings with a c that the user fixed pushed along by its bound."""
        if "c" in settings.overrides and (free := self.parameters(settings.with_overrides(c=None))):
            return settings.with_overrides(c=max(settings.overrides["c"], free.least_c))
        return settings

    def change(self, what: str, **fields: Any) -> None:
        self.adjust(what, lambda settings: replace(settings, **fields))

    def set_parameter(self, what: str, **values: Any) -> None:
        self.adjust(what, lambda settings: settings.showing(**values), strict="c" in values)

    def adjust(
        self, what: str, adjusted: Callable[[Settings], Settings], strict: bool = False
    ) -> None:
        """Change the settings, or say why not. If `strict`, a c below its bound is refused."""
        try:
            settings = adjusted(self.settings)
            settings = settings if strict else self._feasible(settings)
            if self.statistics:
                settings.parameters(self.statistics)
        except InputError as error:
            self.refuse(error)
        else:
            self.edit(what, settings=settings)

    def change_plane(self, what: str, **fields: Any) -> None:
        try:
            plane = replace(self.plane, **fields)
        except InputError as error:
            self.refuse(error)
        else:
            self.edit(what, plane=plane)

    def change_line(self, what: str, **fields: Any) -> None:
        try:
            line = replace(self.plane.line, **fields)
        except InputError as error:
            self.refuse(error)
        else:
            self.change_plane(what, line=line)

    def refuse(self, error: InputError) -> None:
        """Say why a value is refused, and send the controls back to those in force."""
        self.notify("parameters", "plane")
        self.told.emit(str(error), True)


def _differences(before: Project, after: Project) -> set[str]:
    return {name for name, value in vars(after).items() if value != getattr(before, name)}
