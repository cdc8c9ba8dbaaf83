"""Solving one image over a grid of one or two parameters."""

import math
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.generators import relay
from ibdca.imaging.data.working import LEVELS, median3
from ibdca.imaging.frame import Frame
from ibdca.imaging.measurement import Measurement, Statistics, measure
from ibdca.imaging.noise.model import QUARTILE
from ibdca.imaging.pipeline import clean
from ibdca.imaging.settings import Settings
from ibdca.stored.project import Curves
from ibdca.studies.images.race import Track
from ibdca.studies.results import RunLog

BLUR_WIDTH = "blur_width"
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
    """One setting's outcome: `scores`, with a `crop` or with `curves`, or else a `refusal`."""

    place: Place
    values: dict[str, float]
    scores: Mapping[str, float | None] = field(default_factory=dict)
    crop: Array | None = None
    curves: Curves | None = None
    stop_reason: str = ""
    refusal: str = ""


@dataclass(frozen=True, eq=False)
class Sweep:
    """A grid of `settings` varied over one or two parameters, with the cells solved so far."""

    settings: Settings
    axes: Mapping[str, list[float]]
    cells: tuple[Cell, ...] = ()
    reference_energy: float = math.inf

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


def run_sweep(
    frame: Frame,
    statistics: Statistics,
    sweep: Sweep,
    centre: tuple[int, int] | None,
    cancelled: CancelCheck,
) -> Generator[Sweep | None, None, Sweep]:
    """Solve each cell and return the whole sweep. Yield the sweep so far after each cell, and None
    between iterations."""
    centre = centre or most_detailed_place(frame.image.planes)
    shape, is_local = frame.image.planes.shape, sweep.settings.image_model.local
    rows, columns = frame.image.aligned(*window(shape, centre, _REGION if is_local else max(shape)))
    frame = frame.crop(rows, columns)
    # Without the clean image, as only the last picture is scored.
    measurement = measure(replace(frame, reference=None), statistics, cancelled)
    crop = window(
        frame.image.planes.shape, (centre[0] - rows.start, centre[1] - columns.start), CROP
    )
    hides = is_local and not (frame.reference or sweep.shows_curves)
    hiding = _HiddenPixels(measurement) if hides else None
    lowest: Track | None = None
    for place in sweep.places:
        values, log = sweep.values_at(place), RunLog(sweep.settings.method)
        try:
            chosen = sweep.settings.varied(**values)
            track = Track(measurement, chosen, 0, cancelled)
            for event in track.events():
                log.add(event)
                yield None
            if log.finish and log.finish.fault:
                raise InputError(log.finish.fault)
            blind = (
                (yield from relay(clean(hiding.measurement, chosen, cancelled))) if hiding else None
            )
        except InputError as error:
            cell = Cell(place, values, refusal=str(error))
        else:
            run, planes = log.result(), track.newest_picture()
            scores = {
                "psnr": frame.reference.psnr(planes) if frame.reference else None,
                "hidden": hiding.loss(blind.planes) if hiding and blind else None,
                "iterations": run.curves.iterations,
                "energy": track.energy,
            }
            cell = Cell(place, values, scores, stop_reason=run.ending)
            if sweep.shows_curves:
                cell = replace(cell, curves=run.curves.without_refinement())
                lowest = lowest if lowest and lowest.energy <= track.energy else track
            else:
                cell = replace(cell, crop=planes[:, *crop].copy())
        yield (sweep := replace(sweep, cells=(*sweep.cells, cell)))
    if not lowest:
        return sweep
    longest = max(cell.curves.iterations for cell in sweep.cells if cell.curves)
    return replace(sweep, reference_energy=(yield from lowest.reference_energy(longest)))
