"""Plots the spectrum under the pointer, before and after."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QFrame

from ibdca.arrays import Array
from ibdca.exports.figures import Figure, Series
from ibdca.files.frames import open_stack
from ibdca.imaging.output import to_data
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack_loop import clean_stack
from ibdca.style import Style
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.models.document import Document, Request
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base.basics import column
from ibdca_gui.widgets.image.viewport import Viewport

if TYPE_CHECKING:
    from ibdca_gui.widgets.plots.chart import Chart
    from ibdca_gui.widgets.plots.legend import Legend

_LANE = "spectra"
_BEFORE, _AFTER = Style("#d55e00", weight=0.7), Style("#0072b2")


@dataclass(frozen=True, eq=False)
class _Cube:
    """A spectral cube before and after denoising, as (2, channels, height, width).

    The first `done` channels are ready.
    """

    values: Array
    done: int


class SpectrumView(QFrame):
    """A plot of the spectrum under the pointer, shown only for a cube or a single spectrum.

    The channels are denoised in the background, and wait on disk.
    """

    def __init__(self, session: Session, model: DenoiseModel, view: Viewport) -> None:
        super().__init__()
        self._session, self._model, self._view = session, model, view
        self.setProperty("role", "panel")
        self._layout = column(margin=6, spacing=0)
        self.setLayout(self._layout)
        self.plot: tuple[Chart, Legend] | None = None
        self._wanted: tuple[Request, Settings, range] | None = None
        self._cube: _Cube | None = None
        self._pixel = (0, 0)
        model.changed.connect(self._follow)
        view.pointed.connect(self._draw)
        self.hide()

    def _follow(self) -> None:
        loaded, solver, wanted = self._session.document.loaded, self._session.solver, None
        if loaded and self._model.state in ("solving", "done"):
            header, frame, axes = loaded.header, loaded.request.frame, loaded.axes
            if header.is_spectrum or axes.spectral is not None:
                line = range(1) if axes.spectral is None else axes.along(frame, axes.spectral)
                wanted = replace(loaded.request, frame=0), self._session.settings, line
        self.setVisible(wanted is not None)
        if wanted != self._wanted:
            self._wanted, self._cube, session = wanted, None, self._session
            solver.cancel(_LANE)
            if (asked := wanted) is not None:
                job = Job(
                    lambda job: _denoised(session.document, session.store, *asked, job), self._keep
                )
                solver.submit(_LANE, job)
        self._draw()

    def _keep(self, cube: _Cube) -> None:
        self._cube = cube
        self._draw()

    def _draw(self) -> None:
        loaded, cube = self._session.document.loaded, self._cube
        if not (loaded and cube and self._wanted):
            return
        self._pixel = self._view.pixel() or self._pixel
        height, width = cube.values.shape[2:]
        row, column_ = min(self._pixel[0], height - 1), min(self._pixel[1], width - 1)
        title, rules, values = "Spectrum", [], cube.values[:, 0, 0]
        if not loaded.header.is_spectrum and loaded.request.frame in (line := self._wanted[2]):
            title, values = (
                f"Spectrum at x {column_}, y {row}",
                cube.values[:, : cube.done, row, column_],
            )
            rules = [(line.index(loaded.request.frame) + 1.0, "")]
        before, after = np.array(values)
        channels = np.arange(1, len(before) + 1)
        series = [
            Series("Before", channels, before, _BEFORE),
            Series("After", channels, after, _AFTER),
        ]
        last = max(cube.values.shape[1], len(before))
        chart, legend = self.plot or self._make_plot()
        chart.show_figure(Figure(title, "channel", series, rules=rules, x_range=(1, last)))
        legend.show_entries([(each.label, each.style) for each in series])

    def _make_plot(self) -> "tuple[Chart, Legend]":
        # pyqtgraph would slow every launch.
        from ibdca_gui.widgets.plots.chart import Chart
        from ibdca_gui.widgets.plots.legend import Legend

        self.plot = chart, legend = Chart("Spectrum under the pointer"), Legend()
        chart.setFixedHeight(11 * self.fontMetrics().height())
        self._layout.addWidget(chart)
        self._layout.addWidget(legend)
        return self.plot


def _denoised(
    document: Document, folder: Path, request: Request, settings: Settings, line: range, job: Job
) -> Iterator[_Cube | None]:
    """Denoise each channel just as saving would. Colours are averaged."""
    with open_stack(document.inputs(request), settings) as (header, stack):
        with tempfile.TemporaryFile(dir=folder) as file:
            shape = 2, len(line), header.height, header.width
            values = np.memmap(file, np.float32, "w+", shape=shape)
        for done, cleaned in enumerate(clean_stack(stack, settings, line, job.cancelled), 1):
            for side, pixels in enumerate((cleaned.measurement.image.pixels, to_data(cleaned))):
                values[side, done - 1] = np.atleast_3d(pixels).mean(axis=-1)
            is_due = done == len(line) or done % (len(line) // 25 + 1) == 0
            yield _Cube(values, done) if is_due else None
