"""Repeats the race on further draws of the noise."""

from collections.abc import Iterator
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from ibdca.imaging.measurement import measure
from ibdca.studies.images.race import Race
from ibdca.studies.results import RunResult
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job

_LANE = "draws"


class Draws(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.done: list[dict[str, RunResult]] = []

    def cancel(self) -> None:
        self._session.solver.cancel(_LANE)

    def clear(self) -> None:
        self.cancel()
        self.done = []

    def start(self) -> None:
        session, loaded = self._session, self._session.document.loaded
        if not (loaded and (noise := loaded.request.noise) and session.work.draws > 1):
            return
        settings, methods, count = session.settings, session.racing, session.work.draws

        def repeat(job: Job) -> Iterator[dict[str, RunResult] | None]:
            for offset in range(1, count):
                other = replace(noise, seed=(noise.seed + offset) % 2**31)
                frame = session.document.load(replace(loaded.request, noise=other)).frame
                race = Race(
                    measure(frame, cancelled=job.cancelled), settings, methods, 0, job.cancelled
                )
                runs = yield from race.results()
                energy = yield from race.reference_energy()
                yield {run.method: replace(run, reference_energy=energy) for run in runs}

        session.solver.submit(_LANE, Job(repeat, each=self._add))

    def _add(self, draw: dict[str, RunResult]) -> None:
        self.done.append(draw)
        self.changed.emit()

    def attached_to(self, run: RunResult) -> RunResult:
        further = [draw[run.method] for draw in self.done if run.method in draw]
        return replace(run, draws=[run, *further]) if further else run
