"""Runs the race, and fetches the pictures under the cursor."""

import math
import threading
from bisect import bisect_right
from collections.abc import Generator
from dataclasses import dataclass, field, replace

from PySide6.QtCore import QObject, QTimer, Signal

from ibdca.arrays import Array
from ibdca.generators import exhaust
from ibdca.imaging.settings import Settings
from ibdca.stored.project import MOST_PINS, Pin
from ibdca.stored.project_file import store_picture
from ibdca.studies.curves import lowest_energy
from ibdca.studies.events import Finish, Sample
from ibdca.studies.images.race import Race
from ibdca.studies.results import RunLog, RunResult
from ibdca.studies.step_view import StepView
from ibdca_gui.compare.draws import Draws
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import PinnedRun, Session
from ibdca_gui.models.worker import Job

_NUMBERS_MS = 100
# The rest between pictures. While a race runs, drawing must leave it some time.
_REST_MS, _RACING_REST_MS = 15, 70


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What the cursor points at: each method's position and picture, and the inspected step."""

    positions: dict[str, int] = field(default_factory=dict)
    pictures: dict[str, Array] = field(default_factory=dict)
    step: StepView | None = None


class RaceModel(QObject):
    """`state` is idle, running, finished, cancelled or failed."""

    numbers_changed = Signal()
    snapshot_changed = Signal()

    def __init__(self, session: Session, preferences: Preferences) -> None:
        super().__init__()
        self._session, self._preferences, self._timeline = session, preferences, session.timeline
        self.state = "idle"
        self.race: Race | None = None
        self.logs: dict[str, RunLog] = {}
        self.snapshot = Snapshot()
        self.snapshot_is_current = False
        self.by_time = False
        self.inspecting = False
        self._inspected = Settings.method
        self.draws = Draws(session)
        self.draws.changed.connect(self._publish)
        # The least energy seen under each model, so that a pin's gap stays what it was.
        self._lowest: dict[object, float] = {}
        session.document.opened.connect(self._lowest.clear)
        self._active = False
        self._superseded = threading.Event()
        self._fetched: object = None
        self._numbers = QTimer(self, interval=_NUMBERS_MS, singleShot=True)
        self._numbers.timeout.connect(self._publish)
        self._rest = QTimer(self, singleShot=True)
        self._rest.timeout.connect(self._fetch)
        session.document.changed.connect(self._image_changed)
        session.settings.changed.connect(self.restart)
        session.methods_changed.connect(self.restart)
        self._timeline.changed.connect(self._fetch)

    @property
    def inspected(self) -> str:
        methods = self._session.racing
        return self._inspected if self._inspected in methods or not methods else methods[0]

    @property
    def inspected_settings(self) -> Settings:
        return replace(self._session.settings.value, method=self.inspected, outliers_only=False)

    def inspect(self, method: str) -> None:
        self._inspected = method
        self._fetch()
        self.snapshot_changed.emit()

    def set_inspecting(self, on: bool) -> None:
        self.inspecting = on
        self._fetch()

    def set_by_time(self, on: bool) -> None:
        self.by_time = on
        self._publish()

    def set_active(self, active: bool) -> None:
        self._active = active
        if not active:
            self._timeline.pause()
        if self.state == ("idle" if active else "running"):
            self.restart()

    def _image_changed(self) -> None:
        self.snapshot = Snapshot()
        self.restart()
        self.snapshot_changed.emit()

    def restart(self) -> None:
        session = self._session
        self._superseded.set()
        self._superseded = threading.Event()
        for lane in ("race", "snapshot"):
            session.solver.cancel(lane)
        self._rest.stop()
        self.state, self.race, self.snapshot_is_current, self._fetched = "idle", None, False, None
        self.logs = {method: RunLog(method) for method in session.racing}
        self.draws.clear()
        if (loaded := session.document.loaded) and self._active and self.logs:
            budget = self._preferences.history_megabytes << 20
            race = Race(
                loaded.scene,
                session.settings.value,
                list(self.logs),
                budget,
                self._superseded.is_set,
            )
            self.state, self.race = "running", race
            session.solver.submit(
                "race",
                Job(
                    lambda job: race.events(),
                    each=self._receive,
                    done=lambda _: self._end("finished"),
                    failed=lambda _: self._end("failed"),
                ),
            )
        else:
            self.snapshot = Snapshot()
            self.snapshot_changed.emit()
        if not self._numbers.isActive():
            self._numbers.start()

    def cancel(self) -> None:
        self.draws.cancel()
        if self.state == "running":
            self._session.solver.cancel("race")
            self._end("cancelled")

    def detach(self) -> None:
        """Lets the present race outlive a change of settings, for an export that still reads it."""
        self._superseded = threading.Event()

    def close(self) -> None:
        self._superseded.set()
        self._numbers.stop()
        self._rest.stop()
        self.race = None

    def _end(self, state: str) -> None:
        self.state = state
        if state == "finished":
            self.draws.start()
        if state == "failed":
            self.race, self.snapshot = None, Snapshot()
            self.snapshot_changed.emit()
        self._publish()

    def _receive(self, event: Sample | Finish) -> None:
        self.logs[event.method].add(event)
        if isinstance(event, Finish) and event.fault:
            self._session.told.emit(event.fault, True)
        if not self._numbers.isActive():
            self._numbers.start()
        if not self.snapshot_is_current and all(
            len(log.samples) > 1 or log.finish for log in self.logs.values()
        ):
            self._fetch()

    def _publish(self) -> None:
        self._numbers.stop()
        self._timeline.set_length(self._last(), growing=self.state == "running")
        self.numbers_changed.emit()

    def _last(self) -> int:
        return max([0, *(len(log.samples) - 1 for log in self.logs.values())])

    def results(self) -> list[RunResult]:
        session, live = self._session, []
        for method, log in self.logs.items():
            now = session.parameters(replace(session.settings.value, method=method))
            if log.samples and now and (loaded := session.document.loaded):
                setup = now.values | {"noise": loaded.request.noise, "frame": loaded.request.frame}
                setup["blur"] = session.settings.value.blur
                live.append(replace(log.result(self.state), setup=setup))
        pins = [RunResult.of_pin(run.pin, number) for number, run in enumerate(session.pins)]
        for run in live + pins:
            lowest = min(self._lowest.get(run.model, math.inf), lowest_energy(run, [run]))
            self._lowest[run.model] = lowest
        runs = [replace(run, lowest=self._lowest[run.model]) for run in live + pins]
        return [self.draws.attached_to(run) for run in runs]

    def seconds_at(self, k: int) -> float:
        """On a time axis, the cursor is where the slowest method reaches iteration k."""
        return max(
            [
                0.0,
                *(
                    log.samples[min(k, len(log.samples) - 1)].seconds
                    for log in self.logs.values()
                    if log.samples
                ),
            ]
        )

    def cursor_for(self, x: float) -> int:
        """The position nearest to a place on the plots' horizontal axis."""
        if not self.by_time:
            return min(max(round(x), 0), self._last())
        return min(range(self._last() + 1), key=lambda k: abs(self.seconds_at(k) * 1e3 - x))

    def positions_at(self, k: int) -> dict[str, int]:
        logs = {method: log.samples for method, log in self.logs.items() if log.samples}
        if self.by_time:
            now = self.seconds_at(k)
            return {
                m: bisect_right(samples, now, key=lambda s: s.seconds) - 1
                for m, samples in logs.items()
            }
        return {method: min(k, len(samples) - 1) for method, samples in logs.items()}

    def _fetch(self) -> None:
        """One request at a time, always for the newest cursor, so that dragging skips frames."""
        race, cursor = self.race, self._timeline.cursor
        if not race or self._rest.isActive() or self._session.solver.is_busy("snapshot"):
            return
        positions = self.positions_at(self._last() if cursor is None else cursor)
        inspected = self.inspected if self.inspecting else None
        if positions and (positions, inspected) != self._fetched:
            self._fetched = (positions, inspected)
            job = Job(
                lambda job: _take_snapshot(race, positions, inspected), done=self._show, urgent=True
            )
            self._session.solver.submit("snapshot", job)

    def _show(self, snapshot: Snapshot) -> None:
        self.snapshot, self.snapshot_is_current = snapshot, True
        self._rest.start(_RACING_REST_MS if self.state == "running" else _REST_MS)
        self.snapshot_changed.emit()

    def pin(self, name: str) -> None:
        """Keeps the inspected method's finished run."""
        session, race, loaded = self._session, self.race, self._session.document.loaded
        log = self.logs.get(self.inspected)
        if not (race and loaded and log and log.samples and log.finish and session.noise):
            session.told.emit("Only a finished run can be pinned.", True)
            return
        if len(session.pins) >= MOST_PINS:
            session.told.emit(f"At most {MOST_PINS} runs can be pinned. Remove one first.", True)
            return
        track, request = race.tracks[log.method], loaded.request
        run = next(each for each in self.results() if each.method == log.method)

        def keep(job: Job) -> PinnedRun:
            planes = exhaust(track.picture(track.last)).copy()
            details = (
                run.curves,
                run.stop_reason,
                run.ssim,
                run.reerr,
                store_picture(session.store, planes),
                run.lowest,
                race.settings.blur,
            )
            return PinnedRun(
                Pin(
                    name,
                    log.method,
                    dict(track.parameters.values),
                    request.noise,
                    request.frame,
                    *details,
                ),
                planes,
            )

        def add(pinned: PinnedRun) -> None:
            if session.document.loaded and session.document.loaded.request.image == request.image:
                session.set_pins((*session.pins, pinned))

        session.solver.submit(f"pin {name}", Job(keep, done=add, urgent=True))


def _take_snapshot(
    race: Race, positions: dict[str, int], inspected: str | None
) -> Generator[None, None, Snapshot]:
    step = None
    if inspected and inspected in positions:
        step = yield from race.tracks[inspected].view_step(positions[inspected])
    pictures = {}
    for method, position in positions.items():
        pictures[method] = yield from race.tracks[method].picture(position)
    return Snapshot(positions, pictures, step)
