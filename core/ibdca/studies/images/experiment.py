"""Runs an experiment's races. Each is kept as it ends, so that a rerun resumes."""

import hashlib
import json
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby, product, zip_longest
from pathlib import Path

import numpy as np

from ibdca.algorithms.plugins import load_plugin, plugin_files
from ibdca.arrays import Array
from ibdca.batch.cluster import map_on_cluster
from ibdca.batch.planning import find_images, output_names
from ibdca.errors import CancelCheck, Cancelled, InputError, never
from ibdca.files.atomic import atomic_write
from ibdca.files.images import is_sample, open_image
from ibdca.generators import exhaust
from ibdca.imaging.data.working import require_room
from ibdca.imaging.frame import make_frame
from ibdca.imaging.measurement import measure
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.experiments import Experiment
from ibdca.stored.project import Curves
from ibdca.studies.events import Finish, Sample, round_robin
from ibdca.studies.images.race import Track
from ibdca.studies.results import RunLog, RunResult
from ibdca.style import Style
from ibdca.version import __version__


@dataclass(frozen=True)
class RaceTask:
    """One race: the image at `path` under one draw of the noise, with each entrant's settings.

    `sources` is a digest of the image and of the `plugins`.
    """

    image: str
    level: str
    noise: Noise
    entrants: tuple[Settings, ...]
    repeats: int
    needs_reference: bool
    keeps_pictures: bool
    sources: str
    path: Path = field(repr=False)
    plugins: tuple[Path, ...] = field(repr=False)

    def file_in(self, folder: Path) -> Path:
        """Return where its outcome is kept. The name changes with anything that could change it."""
        return folder / f"{hashlib.sha256(f'{__version__}{self}'.encode()).hexdigest()[:16]}.npz"


# A run for each entrant; and the noisy, the clean and each entrant's picture, or none.
Outcome = tuple[list[RunResult], Array]


@dataclass(frozen=True, eq=False)
class Case:
    """One image at one level of noise: for each seed, a run of each entrant. The `pictures` are
    those of the first seed."""

    image: str
    level: str
    noise: Noise
    seeds: list[list[RunResult]]
    pictures: Array


def _read(path: Path) -> Array:
    with open_image(path) as source:
        if source.header.frame_count > 1:
            raise InputError(f"{path}: the experiment takes single images, not stacks")
        return source.read_plane(0).pixels


def plan_races(experiment: Experiment) -> list[RaceTask]:
    """Return the races in order. Whatever can be refused is, before any work is done."""
    levels = dict(zip(experiment.level_names, experiment.noise, strict=True))
    entrants = {
        name: tuple(experiment.settings_for(level, each) for each in experiment.method)
        for name, level in levels.items()
    }
    for settings in (each for row in entrants.values() for each in row):
        if settings.why_unsuited:
            raise InputError(settings.why_unsuited)
    plugins = plugin_files([each.name for each in experiment.method], experiment.model)
    code, paths = b"".join(map(Path.read_bytes, plugins)), find_images(map(Path, experiment.images))
    tasks = []
    for path, image in zip(paths, output_names(paths, ".png"), strict=True):
        sources = hashlib.sha256(code + _read(path).tobytes()).hexdigest()
        tasks += [
            RaceTask(
                image.removesuffix(".png"),
                name,
                experiment.noise_at(level, seed),
                entrants[name],
                experiment.repeats,
                experiment.target is not None,
                seed == experiment.seeds[0],
                sources,
                path if is_sample(path) else path.absolute(),
                plugins,
            )
            for (name, level), seed in product(levels.items(), experiment.seeds)
        ]
    return tasks


def _race(task: RaceTask, cancelled: CancelCheck) -> Generator[None, None, Outcome]:
    reading = task.entrants[0]
    frame = make_frame(_read(task.path), reading.data_range, task.noise, None, reading.data_rules())
    require_room(frame.image.planes.size * len(task.entrants), "racing these methods")
    measurement = measure(frame, cancelled=cancelled)
    tracks = [Track(measurement, settings, 0, cancelled) for settings in task.entrants]
    logs = [RunLog(track.method) for track in tracks]

    def logged(track: Track, log: RunLog) -> Iterator[Sample | Finish]:
        for event in track.events():
            log.add(event)
            yield event

    for _ in round_robin(map(logged, tracks, logs)):
        yield None
    runs = [
        replace(log.result(), parameters=track.parameters.values)
        for track, log in zip(tracks, logs, strict=True)
    ]
    runs = yield from _with_median_times(runs, tracks, task.repeats)
    if task.needs_reference:
        alike = [track for track in tracks if track.energy_key == tracks[0].energy_key]
        lowest, longest = min(alike, key=lambda t: t.energy), max(track.last for track in alike)
        runs[0] = replace(runs[0], reference_energy=(yield from lowest.reference_energy(longest)))
    if cancelled():
        raise Cancelled
    if not (task.keeps_pictures and frame.reference):
        return runs, np.empty(0)
    holes, planes = frame.image.holes.all, frame.image.planes
    noisy = planes if holes is None else planes * ~holes
    return runs, np.stack([noisy, frame.reference.planes, *(t.newest_picture() for t in tracks)])


def _with_median_times(
    runs: list[RunResult], tracks: list[Track], repeats: int
) -> Generator[None, None, list[RunResult]]:
    """Time the solves again, in turn, and give each iteration the median of its clock readings."""
    clocks = [[run.curves.seconds[1 : run.curves.iterations + 1]] for run in runs]
    for _ in range(repeats - 1):
        again = (() if run.fault else t.timed_again() for run, t in zip(runs, tracks, strict=True))
        readings = []
        for reading in zip_longest(*again):
            readings.append(reading)
            yield None
        for own, column in zip(clocks, zip(*readings, strict=True), strict=False):
            # A plug-in that draws random numbers may take another number of steps.
            if len(seconds := tuple(filter(None, column))) == len(own[0]):
                own.append(seconds)

    def retimed(run: RunResult, own: list[tuple[float, ...]]) -> RunResult:
        solve, first = [0.0, *np.median(own, axis=0).tolist()], run.curves.seconds
        rounds = (seconds - first[len(solve) - 1] + solve[-1] for seconds in first[len(solve) :])
        return replace(run, curves=replace(run.curves, seconds=(*solve, *rounds)))

    return list(map(retimed, runs, clocks))


def _keep(file: Path, outcome: Outcome) -> None:
    file.parent.mkdir(exist_ok=True)
    with atomic_write(file) as target:
        np.savez(target, runs=json.dumps(list(map(asdict, outcome[0]))), pictures=outcome[1])


def _kept(file: Path) -> Outcome | None:
    try:
        with np.load(file) as arrays:
            return [
                RunResult(
                    **run | {"style": Style(**run["style"]), "curves": Curves(**run["curves"])}
                )
                for run in json.loads(str(arrays["runs"]))
            ], arrays["pictures"]
    except Exception:  # It is missing, or damaged in any way, and so is run again.
        return None


def _labelled(experiment: Experiment, runs: list[RunResult]) -> list[RunResult]:
    """Give the runs their entrants' labels. A method's second entry gets dashes of its own."""
    labelled = []
    for number, (run, entrant) in enumerate(zip(runs, experiment.method, strict=True)):
        earlier = [each.name for each in experiment.method[:number]].count(entrant.name)
        style = replace(run.style, dashes=(2 * earlier - 1, 1)) if earlier else run.style
        labelled.append(replace(run, label=entrant.label or run.label, style=style))
    return labelled


def run_races(
    experiment: Experiment,
    tasks: Sequence[RaceTask],
    folder: Path | None = None,
    cancelled: CancelCheck = never,
) -> Iterator[Case | float | None]:
    """Yield each case as it is done, the share of the races that is done, and None between
    iterations. A race that `folder` holds is not run again."""
    done = 0
    for (image, level), group in groupby(tasks, lambda task: (task.image, task.level)):
        outcomes = []
        for task in group:
            if not (outcome := _kept(task.file_in(folder)) if folder else None):
                outcome = yield from _race(task, cancelled)
                if folder:
                    _keep(task.file_in(folder), outcome)
            outcomes.append(outcome)
            yield (done := done + 1) / len(tasks)
        seeds = [_labelled(experiment, runs) for runs, _ in outcomes]
        yield Case(image, level, task.noise, seeds, outcomes[0][1])


def _race_on_worker(task: RaceTask) -> Outcome:
    for plugin in task.plugins:
        load_plugin(plugin)  # Anew, for it may have been edited since the worker last ran it.
    return exhaust(_race(task, never))


def race_on_cluster(
    tasks: Sequence[RaceTask], folder: Path, address: str, warn: Callable[[str], object]
) -> Iterator[float]:
    """Put the races that `folder` lacks into it, and yield the share that is done."""
    waiting = [task for task in tasks if not _kept(task.file_in(folder))]
    ended = map_on_cluster(_race_on_worker, waiting, address, warn)
    for done, (index, outcome) in enumerate(ended, len(tasks) - len(waiting) + 1):
        task = waiting[index]
        if isinstance(outcome, str):
            raise InputError(f"{task.path}: {outcome}")
        _keep(task.file_in(folder), outcome)
        yield done / len(tasks)
