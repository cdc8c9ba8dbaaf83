"""Races several methods on one image. They advance in turn, and any iterate can be recalled."""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ibdca.algorithms.driver import Run, StopReason
from ibdca.algorithms.stationarity import (
    further_energies,
    has_stalled,
    measured_steps,
    rise_in_words,
)
from ibdca.algorithms.step import Record
from ibdca.algorithms.user_code import point_at_lambda_one
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, InputError, never
from ibdca.generators import exhaust
from ibdca.imaging.data.working import require_room
from ibdca.imaging.measurement import Measurement
from ibdca.imaging.pipeline import finish, prepare, preview, refine, solve
from ibdca.imaging.restore.solver import Unsuited
from ibdca.imaging.settings import Settings
from ibdca.problems.protocol import Iterate
from ibdca.studies.events import Finish, Sample, round_robin
from ibdca.studies.images.history import DEFAULT_BUDGET, History
from ibdca.studies.results import RunLog, RunResult
from ibdca.studies.step_view import StepView, ray_lambdas

_RAY_POINTS = 36
# The shortest step along d that single precision resolves.
_NUDGE = 0.01
# The fewest and the most iterations of a reference run.
_REFERENCE_LENGTH = (40, 600)


class Track:
    """One method's run. Positions count its samples from 0."""

    def __init__(
        self, measurement: Measurement, settings: Settings, budget: int, cancelled: CancelCheck
    ) -> None:
        self.method, self._reference = settings.method, measurement.frame.reference
        self._plan, self._start = prepare(measurement, settings, cancelled)
        self._problem, self.parameters = self._plan.problem, self._plan.choices.parameters
        self.energy_key = self._problem.energy_key
        # Refined pictures cannot be had from a nearby checkpoint, so they get their share first.
        refined = self._plan.choices.rounds * measurement.image.planes.nbytes
        self._keeps_refined = refined <= budget // 2
        self.history = History(
            budget - refined * self._keeps_refined, min(self.parameters["max_iter"], 100)
        )
        method = replace(self._plan.method, steps=partial(measured_steps, self._plan.method))
        self._run = solve(replace(self._plan, method=method), self._problem.start(self._start))
        self._replay: Run | None = None
        self._refined: list[Array | None] = []
        self._records: list[Record] = []

    @property
    def last(self) -> int:
        return len(self._records) + len(self._refined)

    def events(self) -> Iterator[Sample | Finish]:
        run = self._run
        self.history.offer(run.iterate)
        yield self._sample(0.0, None, self.energy)
        try:
            for step in run:
                self._records.append(step.record)
                self.history.offer(step.after)
                yield self._sample(run.seconds, step.record, self.energy)
            if run.finish() is StopReason.CANCELLED:
                raise Cancelled
            stalled = has_stalled(self._problem, run, self._problem.energy_floor)
        except InputError as error:  # From the user's own method or model.
            yield Finish(self.method, StopReason.FAILED, fault=str(error))
            return
        seconds = run.seconds
        for picture, energy, took in self._rounds():
            if self._refined and not self._keeps_refined:
                self._refined[-1] = None
            self._refined.append(picture)
            seconds += took
            yield self._sample(seconds, None, energy)
        quality = self._reference.quality(self.newest_picture()) if self._reference else None
        warning = rise_in_words(self._plan.method, run.energies) or " ".join(self._problem.notes)
        yield Finish(self.method, run.finish(), quality, stalled=stalled, warning=warning)

    def timed_again(self) -> Iterator[float]:
        """Run the solve once more with no scoring, and yield its clock after each iteration."""
        run = solve(self._plan, self._problem.start(self._start))
        return (run.seconds for _ in run)

    def _rounds(self) -> Iterator[tuple[Array, float, float]]:
        """Yield the filter's rounds as pictures, of which the last is the finished one."""
        plan = self._plan
        for number, (x, energy, took) in enumerate(refine(plan, self._run.iterate.x), 1):
            yield (finish if number == plan.choices.rounds else preview)(plan, x), energy, took

    def newest_picture(self) -> Array:
        """Return the newest picture. Once the run has ended, it is the one that `clean` gives."""
        return exhaust(self.picture(self.last))

    @property
    def energy(self) -> float:
        """The energy of the solver's newest iterate."""
        return self._run.iterate.energy

    def reference_energy(self, longest: int) -> Generator[None, None, float]:
        """Carry the descent on from this run's end, for twice as many iterations as the `longest`
        run took, and return the energy there."""
        energy, count = self.energy, int(np.clip(2 * longest, *_REFERENCE_LENGTH))
        for further in further_energies(self._problem, self._run.iterate, count):
            energy = min(energy, further)
            yield None
        return energy

    def _sample(self, seconds: float, record: Record | None, energy: float) -> Sample:
        psnr = self._reference.psnr(self.newest_picture()) if self._reference else None
        return Sample(self.method, seconds, energy, psnr, record, self.energy_key)

    def picture(self, position: int) -> Generator[None, None, Array]:
        """Return the picture at a position, or else the last. Yield while recomputing it."""
        round_number = min(position, self.last) - len(self._records)
        if round_number <= 0:
            return preview(self._plan, (yield from self._iterate(min(position, self.last))).x)
        if (kept := self._refined[round_number - 1]) is not None:
            return kept
        return next(islice(self._rounds(), round_number - 1, None))[0]

    def view_step(
        self, position: int, leader: "Track | None" = None
    ) -> Generator[None, None, StepView | None]:
        """Return the iteration that led to `position`, if one did. With another method as the
        `leader`, return what this one would do from the point where that one's iteration began."""
        leader, method = leader or self, self._plan.method
        position = min(position, leader.last)
        can_follow = leader is self or (method.from_tangent and leader._plan.method.from_tangent)
        if not (0 < position <= len(leader._records) and can_follow):
            return None
        if leader.energy_key != self.energy_key:
            return None
        record, before = leader._records[position - 1], (yield from leader._iterate(position - 1))
        if not method.from_tangent:
            after = yield from self._iterate(position)
            x, y = before.x, point_at_lambda_one(before.x, after.x, record.lam)
        else:
            before = before if leader is self else replace(before, memory=())
            if not (step := next(solve(self._plan, before), None)):
                raise Cancelled
            x, y, record = step.x, step.y, record if leader is self else step.record
        lambdas, parameters = ray_lambdas(record, _RAY_POINTS), self.parameters
        offsets = [*(lambdas - 1), _NUDGE - 1, _NUDGE]
        *energies, past_x, past_y = self._problem.energies_on_ray(x, y, offsets)
        slopes = (past_x - record.energy_x) / _NUDGE, (past_y - record.energy_y) / _NUDGE
        return StepView(
            method,
            record,
            parameters.tuning,
            self._problem.moduli[1],
            lambdas,
            np.array(energies),
            slopes,
        )

    def _iterate(self, k: int) -> Generator[None, None, Iterate]:
        kept = [at for at in (self._run.iterate, self.history.at_or_before(k)) if at and at.k <= k]
        nearest = max(kept, key=lambda at: at.k, default=None)
        if nearest and nearest.k == k:
            return nearest
        start = nearest if self._plan.method.resumable else None
        # It is taken, so that another job cannot move it on meanwhile.
        run, self._replay = self._replay, None
        if not (run and (start.k if start else 0) <= run.iterate.k <= k):
            run = solve(self._plan, start or self._problem.start(self._start))
        while run.iterate.k < k:
            if next(run, None) is None:
                raise Cancelled
            yield None
        self._replay = run
        return run.iterate


class Race:
    """A race of several methods on one image.

    Use it from one thread. `tracks` fills as `events` starts.
    """

    def __init__(
        self,
        measurement: Measurement,
        settings: Settings,
        methods: Sequence[str],
        budget: int = DEFAULT_BUDGET,
        cancelled: CancelCheck = never,
    ) -> None:
        self.measurement, self.settings, self.methods = measurement, settings, methods
        self.tracks: dict[str, Track] = {}
        self._budget, self._cancelled = budget, cancelled

    def reference_energy(self) -> Generator[None, None, float]:
        """Return the energy of a longer run, which goes on from the lowest of the ended ones."""
        if not (tracks := self.tracks.values()):
            return math.inf
        lowest = min(tracks, key=lambda track: track.energy)
        return (yield from lowest.reference_energy(max(track.last for track in tracks)))

    def results(self) -> Generator[None, None, list[RunResult]]:
        """Run the race to its end, and return the numbers of each method that could start."""
        logs = {method: RunLog(method) for method in self.methods}
        for event in self.events():
            logs[event.method].add(event)
            yield None
        return [log.result() for log in logs.values() if log.samples]

    def events(self) -> Iterator[Sample | Finish]:
        require_room(self.measurement.image.planes.size * len(self.methods), "racing these methods")
        running = []
        for method in self.methods:
            settings, budget = (
                replace(self.settings, method=method),
                self._budget // len(self.methods),
            )
            try:
                track = Track(self.measurement, settings, budget, self._cancelled)
            except Unsuited as error:
                yield Finish(method, StopReason.FAILED, fault=str(error))
                continue
            running.append(track.events())
            first = next(running[-1])
            self.tracks[method] = track
            yield first
        yield from round_robin(running)
