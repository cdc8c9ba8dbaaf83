"""A sweep over one or two parameters: crops beside a heat map. A click adopts a setting."""

import math
from dataclasses import replace

from PySide6.QtWidgets import QWidget

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.errors import InputError, require_number
from ibdca.imaging.restore.blur import WIDTHS
from ibdca.studies.images.sweep import SCORES, Cell, sweep
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.compare.pins import differences
from ibdca_gui.compare.sweep_grid import CropGrid, HeatMap
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.basics import (
    STRETCH,
    Picker,
    button,
    column,
    frame,
    growing,
    label,
    progress_bar,
    row,
)
from ibdca_gui.widgets.controls import CONTROLS, MAIN, TITLES
from ibdca_gui.widgets.numbers import NumberBox, Span
from ibdca_gui.widgets.viewport import Viewport

_MOST_STEPS = 9
_BLUR = "blur_width"
_SPANS = {name: c.span for name, c in CONTROLS.items()} | {_BLUR: Span(0.1, 240)}


class _Axis(QWidget):
    def __init__(self, session: Session, title: str, parameter: str, optional: bool) -> None:
        super().__init__()
        self._session = session
        self._options = {"": "nothing"} | TITLES if optional else TITLES
        self.parameter = Picker(title, self._options, lambda _: self.centre())
        session.settings.changed.connect(self._offer_blur)
        self.parameter.show_value(parameter)
        self.low, self.high = (
            NumberBox(f"{title} {end}", MAIN["mu"].span) for end in ("from", "to")
        )
        self.steps = NumberBox(f"{title} steps", Span(2, _MOST_STEPS, False, True))
        self.steps.show_value(4 if optional else 5)
        self._range = frame(
            row(label("from"), self.low, label("to"), self.high, label("steps"), self.steps)
        )
        name = label(title)
        name.setMinimumWidth(self.fontMetrics().horizontalAdvance("Across  "))
        self.setLayout(row(name, self.parameter, self._range, STRETCH))
        self._offer_blur()

    def _offer_blur(self) -> None:
        blur, before = self._session.settings.value.blur, self.parameter.value
        has_width = blur and blur.kind in WIDTHS
        self.parameter.set_options(self._options | ({_BLUR: "Blur width"} if has_width else {}))
        if self.parameter.value != before:
            self.centre()

    def centre(self) -> None:
        """A range around the value in force."""
        name, parameters = self.parameter.value, self._session.parameters()
        self._range.setVisible(bool(name))
        if name and parameters:
            blur = self._session.settings.value.blur
            span, value = (
                _SPANS[name],
                blur.width if blur and name == _BLUR else parameters.values[name],
            )
            ranges = {
                "c": (1.01 * parameters.least_c, 4 * value),
                "beta": (0.2, 0.8),
                "lambda_bar": (2, 30),
                _BLUR: (value / 1.5, value * 1.5),
            }
            low, high = ranges.get(name) or (value / 2 or span.low, value * 2 or span.high)
            for box, end in ((self.low, low), (self.high, high)):
                box.span = span
                box.show_value(max(round(end), 1) if span.whole else float(f"{end:.3g}"))

    def values(self) -> dict[str, list[float]]:
        if not (name := self.parameter.value):
            return {}
        steps, own = round(self.steps.value()), _SPANS[name]
        require_number("the number of steps", steps, 2, _MOST_STEPS)
        span = Span(
            self.low.value(),
            self.high.value(),
            own.logarithmic and min(self.low.value(), self.high.value()) > 0,
            own.whole,
        )
        return {name: list(dict.fromkeys(span.value(step / (steps - 1)) for step in range(steps)))}


class SweepPage(QWidget):
    def __init__(self, session: Session, model: RaceModel, viewport: Viewport) -> None:
        super().__init__()
        self._session, self._model, self._view = session, model, viewport
        self.across, self.down = (
            _Axis(session, "Across", "mu", False),
            _Axis(session, "Down", "gamma", True),
        )
        self.run = button("Run sweep", self._start, role="primary")
        self.stop = button("Cancel", self.cancel)
        self.progress, self.status = progress_bar(), label(role="muted", wrap=True)
        self.crops, self.heat = CropGrid(viewport), HeatMap()
        self.score = Picker("Heat map", SCORES, self.heat.set_score)
        controls = column(self.across, self.down, row(growing(self.status), self.stop, self.run))
        heat = frame(column(row(label("Heat map of"), self.score, STRETCH), growing(self.heat)))
        grids = frame(row(growing(self.crops, 3), growing(heat, 2), spacing=14))
        self.setLayout(column(controls, self.progress, growing(grids), margin=10))
        for grid in (self.crops, self.heat):
            grid.chosen.connect(self._adopt)
        session.document.changed.connect(self._clear)
        self._clear()

    def prepare(self) -> None:
        if not self.crops.axes:
            self.across.centre()
            self.down.centre()

    def _clear(self) -> None:
        self.cancel()
        loaded = self._session.document.loaded
        self._blind = not (loaded and loaded.scene.reference)
        lacking = "psnr" if self._blind else "hidden"
        self.score.set_options({k: v for k, v in SCORES.items() if k != lacking})
        self.heat.set_score(self.score.value)
        self._show({}, {})
        self.status.setText(
            "Choose the ranges and run the sweep. The crops show the image's most detailed part,"
            " or else what you zoomed in on in the race."
        )

    def _show(self, axes: dict[str, list[float]], cells: dict[tuple[int, int], Cell]) -> None:
        for grid in (self.crops, self.heat):
            grid.show_cells(axes, cells)
        self.progress.setValue(1000 * len(cells) // math.prod(map(len, axes.values())))

    def _start(self) -> None:
        session, settings = self._session, self._model.inspected_settings
        if not (loaded := session.document.loaded):
            return
        try:
            if self.across.parameter.value == self.down.parameter.value:
                raise InputError("Choose two different parameters, or only one.")
            axes = self.across.values() | self.down.values()
        except InputError as error:
            session.told.emit(str(error), True)
            return
        if "mu" in axes:  # The values are to be μ itself, which strength would divide.
            repair = settings.overrides.get("repair_strength", 1.0) * settings.strength
            settings = replace(settings, strength=1.0).with_overrides(
                repair_strength=None if repair == 1 else repair
            )
        self._settings = settings
        middle = self._view.centre
        centre = (round(middle.y()), round(middle.x())) if self._view.zoom else None
        self._show(axes, {})
        self.stop.show()
        self.status.setText(
            f"{method_or_placeholder(settings.method).label} at each setting. Click one to use it."
            + " With no clean image, the star goes to the best prediction of hidden pixels."
            * self._blind
        )
        job = Job(
            lambda job: sweep(loaded.scene, settings, axes, centre, job.cancelled),
            each=lambda cell: self._show(axes, self.crops.cells | {cell.place: cell}),
            done=lambda _: self.stop.hide(),
            failed=lambda _: self.stop.hide(),
        )
        session.solver.submit("sweep", job)

    def cancel(self) -> None:
        self._session.solver.cancel("sweep")
        self.stop.hide()

    def _adopt(self, cell: Cell) -> None:
        if cell.refusal:
            self._session.told.emit(cell.refusal, True)
            return
        chosen = self._settings.varied(**cell.values)
        self._session.change(
            "setting from the sweep",
            preset=chosen.preset,
            strength=chosen.strength,
            overrides=chosen.overrides,
            per_method=chosen.per_method,
            blur=chosen.blur,
        )
        for grid in (self.crops, self.heat):
            grid.mark(cell.place)
        self.status.setText(
            f"Now using {', '.join(differences(cell.values, dict.fromkeys(cell.values)))}."
        )
