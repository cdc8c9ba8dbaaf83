"""Runs the race, and fetches the pictures under the cursor."""

import math
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace

from PySide6.QtCore import QObject, QTimer, Signal

from ibdca.arrays import Array
from ibdca.imaging.settings import Settings
from ibdca.stored.project import MOST_PINS, ChosenTarget, Pin
from ibdca.stored.project_file import store_picture
from ibdca.studies.costs import Target, choose_target
from ibdca.studies.events import Finish, Sample
from ibdca.studies.images.race import Race
from ibdca.studies.results import RunLog, RunResult
from ibdca.studies.step_view import StepView
from ibdca_gui.compare.draws import Draws
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job

_NUMBERS_MS = 100
# The rest between pictures. While a race runs, drawing must leave it some time.
_REST_MS, _RACING_REST_MS = 15, 70


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The state at the cursor: each method's position and picture, and the inspected step.

    `rival_step` is what another method would do from the point where that step begins.
    """

    positions: dict[str, int] = field(default_factory=dict)
    pictures: dict[str, Array] = field(default_factory=dict)
    step: StepView | None = None
    rival_step: StepView | None = None


class RaceModel(QObject):
    """The state of the race and of its cursor.

    `state` is idle, running, finished, cancelled or failed.
    """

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
        self.cost = "iterations"
        # How many methods' steps are on show.
        self.inspecting = 0
        self._inspected = Settings.method
        self.draws = Draws(session)
        self.draws.changed.connect(self._publish)
        self._reference_energy = math.inf
        self.has_chosen_target = False
        self._active = False
        self._superseded = threading.Event()
        self._fetched: object = None
        self._numbers = QTimer(self, interval=_NUMBERS_MS, singleShot=True)
        self._numbers.timeout.connect(self._publish)
        self._rest = QTimer(self, singleShot=True)
        self._rest.timeout.connect(self._fetch)
        session.document.leaving.connect(self._forget_image)
        session.document.changed.connect(self.restart)
        session.document.changed.connect(self.snapshot_changed)
        session.watch(self.restart, "settings", "methods", "draws", "plugins")
        session.watch(self.numbers_changed.emit, "pins", "target")
        self._timeline.changed.connect(self._fetch)

    @property
    def inspected(self) -> str:
        methods = self._session.racing
        return self._inspected if self._inspected in methods or not methods else methods[0]

    @property
    def inspected_settings(self) -> Settings:
        return replace(self._session.settings, method=self.inspected)

    def inspect(self, method: str) -> None:
        self._inspected = method
        self._fetch()
        self.snapshot_changed.emit()

    def set_inspecting(self, count: int) -> None:
        self.inspecting = count
        self._fetch()

    def set_cost(self, cost: str) -> None:
        """Choose the plots' horizontal axis, which is also what the panes have in common."""
        self.cost = cost
        self._publish()

    def set_target(self, energy: float | None) -> None:
        runs, target = self.results(), None
        if runs and energy is not None:
            target = ChosenTarget(float(energy), energy_key=runs[0].energy_key)
        self._session.edit("target", target=target)

    def target(self, runs: list[RunResult]) -> Target | None:
        """Return the user's target, or else the automatic one once the race has ended."""
        chosen, blur = self._session.work.target, self._session.settings.blur
        self.has_chosen_target = bool(
            runs and chosen and chosen.holds_for(runs[0].energy_key, runs[0].parameters, blur)
        )
        if chosen and self.has_chosen_target:
            return choose_target(runs, chosen.energy)
        return choose_target(runs) if runs and self.state != "running" else None

    def target_share(self) -> float | None:
        """Return the share of the first energy gap that the user's target leaves, if any."""
        if (target := self.target(runs := self.results())) and self.has_chosen_target:
            share = target.gap / (runs[0].curves.energy[0] - target.floor or math.inf)
            return float(f"{share:.3g}") if 0 < share < 0.99 else None
        return None

    def set_active(self, active: bool) -> None:
        self._active = active
        if not active:
            self._timeline.pause()
        if self.state == ("idle" if active else "running"):
            self.restart()

    def _forget_image(self) -> None:
        self.snapshot, self.race, self.logs = Snapshot(), None, {}

    def restart(self) -> None:
        session = self._session
        self._superseded.set()
        self._superseded = threading.Event()
        for lane in ("race", "snapshot", "reference"):
            session.solver.cancel(lane)
        self._rest.stop()
        self.state, self.race, self.snapshot_is_current, self._fetched = "idle", None, False, None
        self.logs = {method: RunLog(method) for method in session.racing}
        self._reference_energy = math.inf
        self.draws.clear()
        if (loaded := session.document.loaded) and self._active and self.logs:
            budget = self._preferences.history_megabytes << 20
            settings, methods, cancelled = session.settings, session.racing, self._superseded.is_set

            def run(job: Job) -> Iterator[Race | Sample | Finish]:
                measurement = loaded.measure(cancelled=job.cancelled)
                yield (race := Race(measurement, settings, methods, budget, cancelled))
                yield from race.events()

            self.state = "running"
            job = Job(
                run,
                each=self._receive,
                done=lambda _: self._end("finished"),
                failed=lambda _: self._end("failed"),
            )
            session.solver.submit("race", job)
        else:
            self.snapshot = Snapshot()
            self.snapshot_changed.emit()
        if not self._numbers.isActive():
            self._numbers.start()

    def cancel(self) -> None:
        self.draws.cancel()
        self._session.solver.cancel("reference")
        if self.state == "running":
            self._session.solver.cancel("race")
            self._end("cancelled")

    def detach(self) -> None:
        """Let the present race outlive a change of settings, for an export that still reads it."""
        self._superseded = threading.Event()

    def close(self) -> None:
        self._superseded.set()
        self._numbers.stop()
        self._rest.stop()
        self.race = None

    def _end(self, state: str) -> None:
        self.state = state
        if state == "finished" and (race := self.race):
            job = Job(lambda job: race.reference_energy(), done=self._keep_reference)
            self._session.solver.submit("reference", job)
            self.draws.start()
        if state == "failed":
            self.race, self.snapshot = None, Snapshot()
            self.snapshot_changed.emit()
        self._publish()

    def _keep_reference(self, energy: float) -> None:
        self._reference_energy = energy
        self._publish()

    def _receive(self, event: Race | Sample | Finish) -> None:
        if isinstance(event, Race):
            self.race = event
            return
        self.logs[event.method].add(event)
        if isinstance(event, Finish) and (text := event.fault or event.warning):
            self._session.told.emit(text, True)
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
        """Return the runs so far, followed by the pinned ones."""
        live = [
            replace(
                log.result(self.state),
                parameters=self.race.tracks[method].parameters.values,
                reference_energy=self._reference_energy,
            )
            for method, log in self.logs.items()
            if log.samples and self.race
        ]
        pins = [RunResult.of_pin(pin, n, live) for n, pin in enumerate(self._session.work.pins)]
        return [self.draws.attached_to(run) for run in live + pins]

    def _totals(self) -> dict[str, list[float]]:
        return {method: log.totals[self.cost] for method, log in self.logs.items() if log.samples}

    def cost_at(self, k: int) -> float:
        """Return the cursor's place on the plots: the highest cost of iteration k among the
        methods.
        """
        return max(
            (totals[min(k, len(totals) - 1)] for totals in self._totals().values()), default=0
        )

    def cursor_for(self, x: float) -> int:
        """Return the position nearest to a place on the plots' horizontal axis."""
        return min(range(self._last() + 1), key=lambda k: abs(self.cost_at(k) - x))

    def positions_at(self, k: int) -> dict[str, int]:
        """Return how far each method gets for the cursor's cost."""
        budget, positions = self.cost_at(k), {}
        for method, totals in self._totals().items():
            # The filter's rounds add no solves, and are reached only by the cursor itself.
            farthest = bisect_left(totals, totals[bisect_right(totals, budget) - 1])
            positions[method] = max(farthest, min(k, len(totals) - 1))
        return positions

    def _fetch(self) -> None:
        """Ask for one snapshot at a time, for the newest cursor, so that dragging skips frames."""
        race, cursor = self.race, self._timeline.cursor
        if not race or self._rest.isActive() or self._session.solver.is_busy("snapshot"):
            return
        positions = self.positions_at(self._last() if cursor is None else cursor)
        inspected = sorted(positions, key=lambda m: m != self.inspected)[: self.inspecting]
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
        """Keep the inspected method's finished run."""
        session, race, loaded = self._session, self.race, self._session.document.loaded
        log = self.logs.get(self.inspected)
        if not (race and loaded and log and log.samples and log.finish):
            session.told.emit("Only a finished run can be pinned.", True)
            return
        if len(session.work.pins) >= MOST_PINS:
            session.told.emit(f"At most {MOST_PINS} runs can be pinned. Remove one first.", True)
            return
        lowest = self._reference_energy if math.isfinite(self._reference_energy) else None
        track, request = race.tracks[log.method], loaded.request
        run = next(each for each in self.results() if each.method == log.method)

        def keep(job: Job) -> tuple[Pin, Array]:
            planes = track.newest_picture().copy()
            pin = Pin(
                name,
                log.method,
                dict(run.parameters),
                request.noise,
                request.frame,
                run.curves,
                run.ending,
                run.ssim,
                run.reerr,
                store_picture(session.store, planes),
                lowest,
                race.settings.blur,
                run.energy_key,
                race.settings.model,
            )
            return pin, planes

        def add(kept: tuple[Pin, Array]) -> None:
            pin, session.pictures[pin.picture] = kept
            if (session.work.image, session.settings.axes) == (request.image, request.reading.axes):
                session.edit(f"pinning {name}", pins=(*session.work.pins, pin)[:MOST_PINS])

        session.solver.submit(f"pin {name}", Job(keep, done=add, urgent=True))


def _take_snapshot(
    race: Race, positions: dict[str, int], inspected: list[str]
) -> Generator[None, None, Snapshot]:
    steps = []
    for method in inspected:
        leader = race.tracks[inspected[0]]
        steps.append((yield from race.tracks[method].view_step(positions[inspected[0]], leader)))
    pictures = {}
    for method, position in positions.items():
        pictures[method] = yield from race.tracks[method].picture(position)
    return Snapshot(positions, pictures, *steps)
