"""A sweep over one or two parameters: crops or convergence curves, beside a heat map."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from ibdca.algorithms.parameters import short_name
from ibdca.algorithms.registry import METHODS, method_or_placeholder
from ibdca.errors import InputError
from ibdca.problems.cauchy_tv import CAUCHY
from ibdca.stored.sweeps import StoredSweep
from ibdca.studies.costs import Target
from ibdca.studies.curves import dragged_energy
from ibdca.studies.images.sweep import Cell, Sweep, changes_picture, run_sweep
from ibdca.studies.images.sweep_storage import load_sweep, store_sweep
from ibdca.studies.images.sweep_views import (
    heat_map,
    scores_on_offer,
    sweep_curves,
    sweep_legend,
    sweep_target,
)
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.compare.pins import differences
from ibdca_gui.compare.sweep_axis import SweepAxis
from ibdca_gui.compare.sweep_grid import CropGrid, HeatMap
from ibdca_gui.compare.target import TargetBox
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base.basics import (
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
from ibdca_gui.widgets.image.viewport import Viewport
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend

_LANE = "sweep"


class SweepPage(QWidget):
    """The page that runs and shows sweeps.

    `sweep` is the one on show, and a click on a cell adopts that cell's setting.
    """

    def __init__(self, session: Session, model: RaceModel, viewport: Viewport) -> None:
        super().__init__()
        self._session, self._model, self._view = session, model, viewport
        self.sweep: Sweep | None = None
        self._stored: StoredSweep | None = None
        self._target_energy: float | None = None
        self.across, self.down = SweepAxis(session, "Across", 0), SweepAxis(session, "Down", 1)
        self.method = Picker("Method to sweep", {}, model.inspect)
        self.run = button("Run sweep", self._start, role="primary")
        self.stop = button("Cancel", self.cancel)
        self.progress, self.status = progress_bar(), label(role="muted", wrap=True)
        self.crops, self.heat = CropGrid(viewport), HeatMap()
        self.chart, self._legend = Chart("Convergence"), Legend()
        self.target_box = TargetBox(self._set_target)
        self.score = Picker("Heat map", {}, lambda _: self._draw())
        self._curves = frame(column(growing(self.chart), self._legend, margin=6), "panel")
        self._scores = frame(row(label("Heat map of"), self.score, STRETCH))
        controls = column(
            row(growing(self.across), self.method),
            self.down,
            row(growing(self.status), self.stop, self.run),
        )
        heat = frame(column(self._scores, self.target_box, growing(self.heat)))
        self.results = frame(
            row(growing(self.crops, 3), growing(self._curves, 3), growing(heat, 2), spacing=14)
        )
        self.setLayout(column(controls, self.progress, growing(self.results), margin=10))
        for grid in (self.crops, self.heat):
            grid.chosen.connect(self._adopt)
        self.chart.target_dragged.connect(self._drag_target)
        self.across.chosen.connect(self._clear_conflicting_axis)
        for axis in (self.across, self.down):
            axis.chosen.connect(self._choose_owner)
        model.snapshot_changed.connect(self._offer_methods)
        session.watch(self._offer_methods, "methods", "plugins")
        session.document.changed.connect(self._restore)
        session.watch(
            lambda: None if session.work.sweep is self._stored else self._restore(), "sweep"
        )
        self._offer_methods()
        self._restore()

    def prepare(self) -> None:
        if not self.sweep:
            self.across.centre()
            self.down.centre()

    def _offer_methods(self) -> None:
        self.method.set_options({name: METHODS[name].label for name in self._session.racing})
        self.method.show_value(self._model.inspected)

    def _clear_conflicting_axis(self, name: str) -> None:
        """Clear the second axis if it changes the picture, and the first does not.

        Convergence curves need one energy.
        """
        settings, second = self._session.settings, self.down.parameter.value
        if changes_picture(settings, second) and not changes_picture(settings, name):
            self.down.choose("")

    def _choose_owner(self, name: str) -> None:
        """Switch to the method that has this parameter, if just one has it."""
        for method in self._session.racing:
            if any(each.name == name for each in METHODS[method].parameters):
                self._model.inspect(method)

    def _clear(self) -> None:
        self._session.solver.cancel(_LANE)
        self._session.files.cancel(_LANE)
        self.stop.hide()
        self._show(None)
        self.status.setText(
            "Choose the ranges and run the sweep. One over the model's parameters shows pictures,"
            " and one over λ̄, β, α or c shows convergence curves and cost."
        )

    def _has_reference(self) -> bool:
        return bool((loaded := self._session.document.loaded) and loaded.frame.reference)

    def _show(self, sweep: Sweep | None) -> None:
        if not (sweep and self.sweep and sweep.shows_curves == self.sweep.shows_curves):
            self.score.set_options({})  # So that the first score of the new kind is chosen.
        self.sweep = sweep
        self.score.set_options(scores_on_offer(sweep, self._has_reference()) if sweep else {})
        self.progress.setValue(1000 * len(sweep.cells) // len(sweep.places) if sweep else 0)
        self._draw()

    @property
    def target(self) -> Target | None:
        return sweep_target(self.sweep, self._target_energy) if self.sweep else None

    def _set_target(self, energy: float | None) -> None:
        self._target_energy = energy
        self._draw()

    def _drag_target(self, height: float) -> None:
        if target := self.target:
            self._set_target(dragged_energy(target, "gap", height))

    def _draw(self) -> None:
        sweep, target = self.sweep, self.target
        shows_curves = bool(sweep and sweep.shows_curves)
        self.crops.setVisible(not shows_curves)
        self._curves.setVisible(shows_curves)
        self.target_box.setVisible(shows_curves)
        self._scores.setVisible(sweep is not None)
        self.heat.heats = heat_map(sweep, self.score.value, target) if sweep else {}
        for grid in (self.crops, self.heat):
            grid.show_sweep(sweep)
        if sweep and shows_curves:
            self.chart.show_figure(sweep_curves(sweep, self.score.value, target))
            self._legend.show_entries(sweep_legend(sweep))
            self.target_box.show_target(target, self._target_energy is not None)

    def _begin(self, sweep: Sweep) -> None:
        self._target_energy = None
        self._show(sweep)
        self._explain(sweep)

    def _explain(self, sweep: Sweep) -> None:
        """Say how to read the sweep."""
        label_of_method = method_or_placeholder(sweep.settings.method).label
        notes = [f"{label_of_method} at each setting. Click a cell to use it."]
        if idle := " or ".join(map(short_name, sweep.idle_parameters)):
            notes = [f"{label_of_method} gives identical results at every value of {idle}."]
        elif sweep.shows_curves:
            notes.append("Drag the target on the plot.")
        elif sweep.settings.image_model.local and not self._has_reference():
            notes.append(
                "With no clean image, the star goes to the best prediction of hidden pixels."
            )
        if "c" in sweep.axes and "alpha" not in (*sweep.axes, *sweep.settings.own_overrides):
            notes.append("α follows c, unless you set it under Advanced.")
        settings = sweep.settings
        if sweep.axes.keys() & set(CAUCHY.names) and settings.is_cauchy and settings.is_paper:
            notes.append("A cell that stays noisy, but has not stalled, is at a local minimum.")
        self.status.setText(" ".join(notes))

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
        middle, sweep = self._view.centre, Sweep(settings, axes)
        centre = (round(middle.y()), round(middle.x())) if self._view.zoom else None
        session.files.cancel(_LANE)
        self._begin(sweep)
        self.stop.show()
        job = Job(
            lambda job: run_sweep(loaded.frame, loaded.statistics, sweep, centre, job.cancelled),
            each=self._show,
            done=self._finish,
            failed=lambda _: self.stop.hide(),
        )
        session.solver.submit(_LANE, job)

    def cancel(self) -> None:
        if self._session.solver.is_busy(_LANE) and self.sweep:
            self._session.solver.cancel(_LANE)
            self._finish(self.sweep)

    def _finish(self, sweep: Sweep) -> None:
        """Show the sweep, and hand it to the project."""
        self.stop.hide()
        self._show(sweep)
        self._explain(sweep)
        if sweep.cells:
            job = Job(lambda job: store_sweep(self._session.store, sweep), done=self._set_stored)
            self._session.files.submit(_LANE, job)

    def _set_stored(self, stored: StoredSweep) -> None:
        self._stored = stored
        self._session.edit("sweep", sweep=stored)

    def _restore(self) -> None:
        """Show the sweep that the work has, if any."""
        session = self._session
        self._stored = stored = session.work.sweep
        self._clear()
        if stored is None:
            return

        def show(sweep: Sweep) -> None:
            self._model.inspect(sweep.settings.method)
            ranges = [*sweep.axes.items(), ("", [])]
            for axis, (name, values) in zip((self.across, self.down), ranges, strict=False):
                axis.show_values(name, values)
            self._begin(sweep)

        session.files.submit(_LANE, Job(lambda job: load_sweep(session.store, stored), done=show))

    def _adopt(self, cell: Cell) -> None:
        if cell.refusal or not self.sweep:
            self._session.told.emit(cell.refusal, True)
            return
        try:
            chosen = self.sweep.settings.varied(**cell.values)
        except InputError as error:
            self._session.told.emit(str(error), True)
            return
        names = ("preset", "strength", "overrides", "per_method", "blur")
        fields = {name: getattr(chosen, name) for name in names}
        self._session.adjust(
            "setting from the sweep", lambda now: replace(now.with_model(chosen.model), **fields)
        )
        for grid in (self.crops, self.heat):
            grid.mark(cell.place)
        self.status.setText(f"Now using {', '.join(differences(cell.values, {}))}.")
