"""Solving one image over a grid of one or two parameters."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ibdca.algorithms.parameters import Parameters
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError, never
from ibdca.files.frames import Inputs, open_stack
from ibdca.generators import relay
from ibdca.imaging.data.working import LEVELS, median3
from ibdca.imaging.frame import Frame
from ibdca.imaging.measurement import Measurement, estimate_statistics, measure
from ibdca.imaging.noise.model import QUARTILE
from ibdca.imaging.pipeline import clean
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack import frame_reader
from ibdca.stored.project import Curves
from ibdca.stored.sweeps import MOST_STEPS
from ibdca.studies.events import STALLED
from ibdca.studies.images.race import Track
from ibdca.studies.images.ranges import BLUR_WIDTH, Scale
from ibdca.studies.results import RunLog, over_draws

CROP = 256
# A larger image is solved on this much around the crop, and scored there.
_REGION = 768
_HIDDEN_SHARE = 0.05

# A cell's column and row.
Place = tuple[int, int]


def changes_picture(settings: Settings, name: str) -> bool:
    """Return whether a parameter changes the picture, and not only the way to it."""
    return name in (*settings.image_model.names, BLUR_WIDTH, "tol", "max_iter")


@dataclass(frozen=True, eq=False)
class Cell:
    """One setting's outcome: `scores`, with a `crop` or with `curves`, or else a `refusal`.

    The scores are means over the draws of the noise. The crop is the first's, and each has curves.
    """

    place: Place
    values: dict[str, float]
    scores: Mapping[str, float | None] = field(default_factory=dict)
    crop: Array | None = None
    curves: tuple[Curves, ...] = ()
    stop_reason: str = ""
    refusal: str = ""


@dataclass(frozen=True, eq=False)
class Sweep:
    """A grid of `settings` varied over one or two parameters, with the cells solved so far.

    Once its curves are whole, `references` has a longer run's energy for each of the `draws`.
    """

    settings: Settings
    axes: Mapping[str, list[float]]
    cells: tuple[Cell, ...] = ()
    references: tuple[float, ...] = ()
    draws: int = 1

    @property
    def shows_curves(self) -> bool:
        """Whether all cells minimise one energy, so that only their convergence differs."""
        return not any(changes_picture(self.settings, name) for name in self.axes)

    @property
    def places(self) -> list[Place]:
        columns, rows = [*map(len, self.axes.values()), 1][:2]
        return list(product(range(columns), range(rows)))

    @property
    def idle_parameters(self) -> list[str]:
        """The swept parameters that change no cell's outcome, once all cells are solved."""
        if len(self.cells) < len(self.places):
            return []
        solved, idle = [cell for cell in self.cells if cell.scores], []
        for axis, name in enumerate(self.axes):
            lines = {cell.place[1 - axis] for cell in solved}
            outcomes = {(cell.place[1 - axis], *cell.scores.values()) for cell in solved}
            if len(solved) > len(lines) == len(outcomes):
                idle.append(name)
        return idle

    def covering(self, points: Sequence[Mapping[str, float]], now: Parameters) -> "Sweep":
        """Return the sweep with empty columns and rows added, to reach as far as these points."""
        axes, shift = {}, [0, 0]
        for axis, (name, values) in enumerate(self.axes.items()):
            scale, own = Scale.of(name, now, self.axes), list(values)
            for value in (point[name] for point in points if name in point):
                while 1 < len(own) < MOST_STEPS and not min(own) <= value <= max(own):
                    if abs(value - own[0]) < abs(value - own[-1]):
                        own.insert(0, scale.beyond(own[::-1]))
                        shift[axis] += 1
                    else:
                        own.append(scale.beyond(own))
            axes[name] = own
        moved = (
            replace(cell, place=(cell.place[0] + shift[0], cell.place[1] + shift[1]))
            for cell in self.cells
        )
        return replace(self, axes=axes, cells=tuple(moved))

    def values_at(self, place: Place) -> dict[str, float]:
        chosen = ((name, own[i]) for (name, own), i in zip(self.axes.items(), place, strict=False))
        # A project keeps every value as a float.
        return {name: round(v) if name.endswith("_iter") else v for name, v in chosen}


class _HiddenPixels:
    """A hold-out score, which needs no clean image: how well a solve predicts hidden pixels."""

    def __init__(self, whole: Measurement) -> None:
        image = whole.image
        hidden = np.random.default_rng(0).random(image.planes.shape[1:]) < _HIDDEN_SHARE
        hidden.flat[hidden.size // 2] = True
        self._hidden = np.broadcast_to(hidden, image.planes.shape) & ~(
            np.False_ if image.holes.all is None else image.holes.all
        )
        self._values, self._width = image.planes[self._hidden], QUARTILE * whole.noise.sigma
        self.measurement = measure(whole.frame.without(self._hidden), whole.statistics)

    def loss(self, planes: Array) -> float:
        errors = (planes[self._hidden] - self._values) / self._width
        return float(np.log1p(np.square(errors, dtype=float)).sum() / max(len(errors), 1))


def most_detailed_place(planes: Array) -> tuple[int, int]:
    """Return the row and column with the most edges around it, where results differ most."""
    from scipy.ndimage import gaussian_filter

    step = max(max(planes.shape[1:]) // 256, 1)
    overview = median3(np.ascontiguousarray(planes[:, ::step, ::step])).clip(0, LEVELS).mean(axis=0)
    edges = sum(np.abs(np.diff(overview, axis=a, append=overview.take([-1], a))) for a in (0, 1))
    row, column = np.unravel_index(
        gaussian_filter(edges, 32 / step, mode="constant").argmax(), overview.shape
    )
    return int(row) * step, int(column) * step


def window(shape: tuple[int, ...], centre: tuple[int, int], side: int) -> tuple[slice, slice]:
    """Return the square of `side` that lies inside an image and nearest to `centre`."""
    top, left = (
        max(min(at - side // 2, n - side), 0) for at, n in zip(centre, shape[-2:], strict=True)
    )
    return slice(top, min(top + side, shape[-2])), slice(left, min(left + side, shape[-1]))


def read_draws(
    inputs: Inputs, settings: Settings, draws: int = 1, index: int = 0
) -> tuple[int, list[Frame]]:
    """Return a file's number of frames, and one of them under each draw of its added noise."""
    frames, noise = [], inputs.noise
    for drawn in noise.draws(draws) if noise else [None]:
        with open_stack(replace(inputs, noise=drawn), settings) as (header, stack):
            if index >= header.frame_count:
                raise InputError(f"{stack.name}: there is no frame {index + 1}")
            frames.append(replace(frame_reader(stack, settings)(index), bottom_up=header.bottom_up))
    return header.frame_count, frames


class Subject:
    """The part of a frame that settings are tried on: around `centre`, or its finest detail."""

    def __init__(
        self,
        frame: Frame,
        settings: Settings,
        centre: tuple[int, int] | None = None,
        cancelled: CancelCheck = never,
    ) -> None:
        self.centre = centre = centre or most_detailed_place(frame.image.planes)
        shape, self._is_local = frame.image.planes.shape, settings.image_model.local
        side = _REGION if self._is_local else max(shape)
        rows, columns = frame.image.aligned(*window(shape, centre, side))
        statistics, frame = estimate_statistics(frame.image), frame.crop(rows, columns)
        self.reference = frame.reference
        # Without the clean image, as only the last picture is scored.
        self.measurement = measure(replace(frame, reference=None), statistics, cancelled)
        inside = (centre[0] - rows.start, centre[1] - columns.start)
        self.crop = window(frame.image.planes.shape, inside, CROP)

    @cached_property
    def _hiding(self) -> _HiddenPixels:
        return _HiddenPixels(self.measurement)

    def hidden_loss(
        self, settings: Settings, cancelled: CancelCheck
    ) -> Generator[None, None, float | None]:
        """Return the hidden-pixel loss, or None if the model cannot leave out single pixels."""
        if not self._is_local:
            return None
        blind = yield from relay(clean(self._hiding.measurement, settings, cancelled))
        return self._hiding.loss(blind.planes)


def _solve_cell(
    subject: Subject, sweep: Sweep, place: Place, cancelled: CancelCheck
) -> Generator[None, None, tuple[Cell, Track]]:
    values, log = sweep.values_at(place), RunLog(sweep.settings.method)
    chosen, reference = sweep.settings.varied(**values), subject.reference
    track = Track(subject.measurement, chosen, 0, cancelled)
    for event in track.events():
        log.add(event)
        yield None
    if log.finish and log.finish.fault:
        raise InputError(log.finish.fault)
    run, planes, hides = log.result(), track.newest_picture(), not (reference or sweep.shows_curves)
    scores = {
        "psnr": reference.psnr(planes) if reference else None,
        "hidden": (yield from subject.hidden_loss(chosen, cancelled)) if hides else None,
        "iterations": run.curves.iterations,
        "energy": track.energy,
    }
    cell = Cell(place, values, scores, stop_reason=run.ending)
    if sweep.shows_curves:
        return replace(cell, curves=(run.curves.without_refinement(),)), track
    return replace(cell, crop=planes[:, *subject.crop].copy()), track


def _mean(cells: Sequence[Cell]) -> Cell:
    """Return one cell for all draws. It has stalled if one of them has."""
    first, endings = cells[0], [cell.stop_reason for cell in cells]
    scores: dict[str, Any] = {n: over_draws([c.scores[n] for c in cells]) for n in first.scores}
    curves = tuple(each for cell in cells for each in cell.curves)
    ending = STALLED if STALLED in endings else first.stop_reason
    return replace(first, scores=scores, curves=curves, stop_reason=ending)


def run_sweep(
    subjects: Sequence[Subject], sweep: Sweep, cancelled: CancelCheck
) -> Generator[Sweep | None, None, Sweep]:
    """Solve each cell on each draw of the noise, and return the whole sweep. Yield the sweep so far
    after each cell, and None between iterations."""
    lowest: dict[Subject, Track] = {}
    for place in sweep.places:
        cells = []
        try:
            for subject in subjects:
                cell, track = yield from _solve_cell(subject, sweep, place, cancelled)
                cells.append(cell)
                if cell.curves and track.energy <= lowest.get(subject, track).energy:
                    lowest[subject] = track
            cell = _mean(cells)
        except InputError as error:
            cell = Cell(place, sweep.values_at(place), refusal=str(error))
        yield (sweep := replace(sweep, cells=(*sweep.cells, cell)))
    longest = max((each.iterations for cell in sweep.cells for each in cell.curves), default=0)
    references = []
    for track in lowest.values():
        references.append((yield from track.reference_energy(longest)))
    return replace(sweep, references=tuple(references))
