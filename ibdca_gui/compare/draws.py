"""Repeats the race on further draws of the noise."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from ibdca.imaging.frame import Frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.settings import Settings
from ibdca.studies.images.race import Race
from ibdca.studies.images.sweep import Subject
from ibdca.studies.results import RunResult
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job

_LANE = "draws"


def further_frames(session: Session) -> Iterator[Frame]:
    """Return the frame under each further draw of the noise. Each is read when it is asked for."""
    loaded = session.document.loaded
    if not (loaded and (noise := loaded.request.noise)):
        return iter(())
    others = noise.draws(session.work.draws)[1:]
    return (session.document.load(replace(loaded.request, noise=each)).frame for each in others)


def subjects_of(
    session: Session, settings: Settings, centre: tuple[int, int] | None
) -> Callable[[Job], Generator[None, None, list[Subject]]]:
    """Return the work that makes the frame ready for trials, under every draw of the noise."""
    loaded, frames = session.document.loaded, further_frames(session)
    assert loaded

    def prepare(job: Job) -> Generator[None, None, list[Subject]]:
        subjects = [Subject(loaded.frame, settings, centre, job.cancelled)]
        for frame in frames:
            yield None
            subjects.append(Subject(frame, settings, subjects[0].centre, job.cancelled))
        return subjects

    return prepare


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
        if not (loaded and loaded.request.noise and session.work.draws > 1):
            return
        settings, methods, frames = session.settings, session.racing, further_frames(session)

        def repeat(job: Job) -> Iterator[dict[str, RunResult] | None]:
            for frame in frames:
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
