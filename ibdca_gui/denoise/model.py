"""Keeps a denoised result in step with the image and the settings."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from ibdca.arrays import Array
from ibdca.files.frames import Inputs, open_stack
from ibdca.generators import relay
from ibdca.imaging.measurement import measure
from ibdca.imaging.metrics import Quality
from ibdca.imaging.output import to_data
from ibdca.imaging.pipeline import clean
from ibdca.imaging.report.changes import Changes, account
from ibdca.imaging.report.harm import SourceList, measure_sources
from ibdca.imaging.results import Cleaned, Progress
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack_loop import clean_stack
from ibdca.imaging.together.stacks import has_series, preview_together
from ibdca.studies.images.sweep import window
from ibdca_gui.models.document import Loaded
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job, Newest

_LANE = "denoise"
_FRAME_MS = 30
# An image with more values than this gets a preview, of at most this many.
_PREVIEW_ABOVE = 2_500_000
_PREVIEW_SAMPLES = {False: 1_500_000, True: 250_000}


@dataclass(frozen=True, eq=False)
class Preview:
    planes: Array
    rows: slice
    columns: slice


@dataclass(frozen=True)
class _Tick:
    fraction: float
    energy: float
    refining: bool


class DenoiseModel(QObject):
    """The denoised result and its progress.

    `state` is idle, solving, done, cancelled or failed. `result` is only ever that of the current
    image and settings; `planes` is the newest picture, finished or not.
    """

    changed = Signal()

    def __init__(self, session: Session, region: Callable[[], tuple[slice, slice]]) -> None:
        super().__init__()
        self._session, self._region = session, region
        self.is_active = False
        self._newest: Newest[Array] = Newest()
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._show_newest)
        self.planes: Array | None = None
        self._clear()
        session.document.leaving.connect(self._forget_image)
        session.document.changed.connect(self.solve)
        session.watch(self.solve, "settings", "plugins")

    def _clear(self) -> None:
        self.state = "idle"
        self.result: Cleaned | None = None
        self.changes: Changes | None = None
        self.sources: SourceList | None = None
        self.preview: Preview | None = None
        self.quality: tuple[Quality, Quality] | None = None
        self.energies: list[float] = []
        self.iterations = 0
        self.fraction = 0.0

    def set_active(self, active: bool) -> None:
        self.is_active = active
        if self.state == ("idle" if active else "solving"):
            self.solve()
        else:
            self.changed.emit()

    def _forget_image(self) -> None:
        self.planes = None
        self._clear()

    def solve(self) -> None:
        loaded, settings = self._session.document.loaded, self._session.settings
        self._session.solver.cancel(_LANE)
        self._clear()
        self._newest = Newest()
        newest = self._newest
        region = self._region()
        # A small image is redone within a frame or two, and blanking it would only flicker.
        if not (loaded and self.is_active) or loaded.frame.image.planes.size > _PREVIEW_ABOVE:
            self.planes = None
        if loaded and self.is_active:
            self.state, inputs = "solving", self._session.document.inputs(loaded.request)
            job = Job(
                lambda job: _solve(loaded, inputs, settings, region, newest, job),
                each=self._receive,
                failed=lambda error: self._stop("failed"),
            )
            self._session.solver.submit(_LANE, job)
            if not self._timer.isActive():
                self._timer.start()
        self.changed.emit()

    def cancel(self) -> None:
        if self.state == "solving":
            self._session.solver.cancel(_LANE)
            self._stop("cancelled")

    def _stop(self, state: str) -> None:
        if self.state == "solving":
            self.state, self.planes, self.preview, self._newest = state, None, None, Newest()
            self.changed.emit()

    def _receive(self, value: Any) -> None:
        match value:
            case _Tick(fraction, energy, refining):
                self.fraction = fraction
                self.energies.append(energy)
                self.iterations += not refining
                return
            case float():
                self.fraction = value
            case Preview():
                self.preview = value
            case (Changes() as changes, sources):
                self.changes, self.sources = changes, sources
            case Cleaned():
                self.state, self.result, self.planes, self.preview = (
                    "done",
                    value,
                    value.planes,
                    None,
                )
                self._newest = Newest()
            case _:
                self.quality = value
        self.changed.emit()

    def _show_newest(self) -> None:
        if (planes := self._newest.take()) is not None:
            self.planes = planes
            self.changed.emit()
        elif self.state != "solving":
            self._timer.stop()


def _solve(
    loaded: Loaded,
    inputs: Inputs,
    settings: Settings,
    region: tuple[slice, slice],
    newest: Newest[Array],
    job: Job,
) -> Generator[Any, None, None]:
    frame = loaded.frame
    planes = frame.image.planes
    if planes.size > _PREVIEW_ABOVE:
        samples = _PREVIEW_SAMPLES[settings.parameters(loaded.statistics)["refine_rounds"] > 0]
        rows, columns = frame.image.aligned(
            *_preview_region(planes.shape, region, samples // len(planes))
        )
        crop = measure(frame.crop(rows, columns), loaded.statistics, job.cancelled)
        part = yield from relay(clean(crop, settings, job.cancelled))
        yield Preview(part.planes, rows, columns)

    def tick(progress: Progress) -> _Tick:
        if progress.fraction < 1:  # Or else the result is about to follow.
            newest.put(progress.picture())
        return _Tick(progress.fraction, progress.energy, progress.record is None)

    if settings.together:
        cleaned = yield from _together(inputs, settings, loaded.request.frame, newest, job)
    else:
        measurement = loaded.measure(cancelled=job.cancelled)
        cleaned = yield from relay(clean(measurement, settings, job.cancelled), tick)
    yield cleaned
    sources = measure_sources(cleaned)
    yield account(cleaned, to_data(cleaned), sources), sources
    if reference := frame.reference:
        yield (
            reference.quality(planes, job.cancelled),
            reference.quality(cleaned.planes, job.cancelled),
        )


def _together(
    inputs: Inputs, settings: Settings, index: int, newest: Newest[Array], job: Job
) -> Generator[None, None, Cleaned]:
    """Clean a frame with those around it, after a preview from the nearest ones."""
    with open_stack(inputs, settings) as (_, stack):
        if settings.smooths and has_series(stack):
            newest.put(preview_together(stack, settings, index, job.cancelled))
            yield None
        return next(clean_stack(stack, settings, [index], job.cancelled, job.emit))


def _preview_region(
    shape: tuple[int, ...], region: tuple[slice, slice], pixels: int
) -> tuple[slice, slice]:
    """Return the region in view, or as much of its middle as there is time for."""
    rows, columns = region
    if 0 < (rows.stop - rows.start) * (columns.stop - columns.start) <= pixels:
        return slice(rows.start, rows.stop), slice(columns.start, columns.stop)
    centre = ((rows.start + rows.stop) // 2, (columns.start + columns.stop) // 2)
    return window(shape, centre, int(np.sqrt(pixels)))
