"""A sweep over one or two parameters: crops or convergence curves, beside a heat map."""

from collections.abc import Generator, Mapping
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QWidget

from ibdca.algorithms.parameters import short_name
from ibdca.algorithms.registry import METHODS, method_or_placeholder
from ibdca.errors import InputError
from ibdca.problems.cauchy_tv import CAUCHY
from ibdca.stored.sweeps import MOST_STEPS, StoredSweep
from ibdca.studies.costs import Target
from ibdca.studies.curves import dragged_energy
from ibdca.studies.images.ranges import Scale
from ibdca.studies.images.search import USUAL_SHARE, Search
from ibdca.studies.images.sweep import Cell, Sweep, changes_picture, run_sweep
from ibdca.studies.images.sweep_storage import load_sweep, store_sweep
from ibdca.studies.images.sweep_views import (
    COST_SCORES,
    extended_ranges,
    heat_map,
    scores_on_offer,
    sweep_curves,
    sweep_legend,
    sweep_target,
)
from ibdca_gui.compare.draws import subjects_of
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.compare.pins import differences
from ibdca_gui.compare.search_box import SearchBox, adopt
from ibdca_gui.compare.sweep_axis import SweepAxis
from ibdca_gui.compare.sweep_grid import CropGrid, HeatMap
from ibdca_gui.compare.target import TargetBox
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
from ibdca_gui.widgets.workspace import Workspace

_LANE = "sweep"


class SweepPage(QWidget):
    """The page that runs and shows sweeps.

    `sweep` is the one on show, and a click on a cell adopts that cell's setting.
    """

    def __init__(self, workspace: Workspace, model: RaceModel, viewport: Viewport) -> None:
        super().__init__()
        session = workspace.session
        self._session, self._model, self._view = session, model, viewport
        self.sweep: Sweep | None = None
        self._stored: StoredSweep | None = None
        self._target_energy: float | None = None
        self._searched_axes: dict[str, list[float]] = {}
        self.across, self.down = SweepAxis(session, "Across", 0), SweepAxis(session, "Down", 1)
        self.method = Picker("Method to sweep", {}, model.inspect)
        self.run = button("Run sweep", self._start, role="primary")
        tip = "Search these parameters from their present values, past the ranges if need be."
        self.find_best = button("Find best", self._find_best, tip)
        tip = "The best cell lies on an edge. Sweep again, further that way."
        self.extend = button("Extend", self._extend, tip, "arrow-expand")
        tip = "Sweep between the neighbours of the chosen cell, or else of the best."
        self.zoom = button("Zoom in", self._zoom, tip, "magnify-plus-outline")
        self.finder = SearchBox(workspace)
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
            row(self.find_best, self.finder.options, STRETCH, self.extend, self.zoom),
            row(growing(self.status), self.stop, self.run),
        )
        heat = frame(column(self._scores, self.target_box, growing(self.heat)))
        self.results = frame(
            row(growing(self.crops, 3), growing(self._curves, 3), growing(heat, 2), spacing=14)
        )
        self.setLayout(
            column(controls, self.progress, growing(self.results), self.finder, margin=10)
        )
        self.finder.changed.connect(self._show_search)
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
        if self.finder.search:
            self._draw()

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
        self.finder.clear()
        self._show(None)
        self.status.setText(
            "Choose the ranges and run the sweep. One over the model's parameters shows pictures,"
            " and one over λ̄, β, α or c shows convergence curves and cost."
        )

    def _show(self, sweep: Sweep | None) -> None:
        if not (sweep and self.sweep and sweep.shows_curves == self.sweep.shows_curves):
            self.score.set_options({})  # So that the first score of the new kind is chosen.
        self.sweep = sweep
        self.score.set_options(
            scores_on_offer(sweep, self._session.document.has_reference) if sweep else {}
        )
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
        self.crops.setVisible(not (shows_curves or self.finder.search))
        self._curves.setVisible(shows_curves)
        self.target_box.setVisible(shows_curves)
        self._scores.setVisible(sweep is not None)
        self.heat.heats = heat_map(sweep, self.score.value, target) if sweep else {}
        is_busy = self.finder.is_running or self._session.solver.is_busy(_LANE)
        self.stop.setVisible(is_busy)
        self.extend.setVisible(not is_busy and bool(self._extended_ranges()))
        self.zoom.setVisible(not is_busy and bool(sweep and sweep.cells))
        self._draw_grids()
        if sweep and shows_curves:
            self.chart.show_figure(sweep_curves(sweep, self.score.value, target))
            self._legend.show_entries(sweep_legend(sweep))
            self.target_box.show_target(target, self._target_energy is not None)

    def _draw_grids(self) -> None:
        """Show the cells, and over them a search's trials, on a map that grows to hold them."""
        sweep, search, now = self.sweep, self.finder.search, self._session.parameters()
        self.heat.trials = ()
        if search and search.trials and now:
            is_shown = self._model.inspected in search.trials and not self.finder.is_running
            trials = search.trials[self._model.inspected if is_shown else [*search.trials][-1]]
            mapped = sweep or Sweep(search.settings, self._searched_axes)
            sweep = mapped.covering([trial.values for trial in trials], now)
            moved = zip(mapped.cells, sweep.cells, strict=True)
            self.heat.heats = {new.place: self.heat.heats[old.place] for old, new in moved}
            self.heat.trials = trials
        for grid in (self.crops, self.heat):
            grid.show_sweep(sweep)

    def _show_search(self) -> None:
        self._draw()
        search, is_running = self.finder.search, self.finder.is_running
        self.progress.setValue(1000 * bool(search))
        if search and is_running:
            self.progress.setValue(round(1000 * search.fraction_done) if search.trials else 0)
        goal = "the best picture"
        if search and search.cost:
            goal = f"the cheapest way to leave {100 * search.share:.3g}% of the first energy gap"
        opening = "Searching" if is_running else "Searched"
        legend = "A dot is a trial, and the ring marks the best."
        self.status.setText(f"{opening} for {goal}. {legend}" if search else "")

    def _axes(self) -> dict[str, list[float]]:
        if self.across.parameter.value == self.down.parameter.value:
            raise InputError("Choose two different parameters, or only one.")
        return self.across.values() | self.down.values()

    def _centre(self) -> tuple[int, int] | None:
        middle = self._view.centre
        return (round(middle.y()), round(middle.x())) if self._view.zoom else None

    def planned_search(self) -> Search:
        """Return the search that the controls ask for. One that leaves the picture is for speed."""
        settings, axes = self._model.inspected_settings, self._axes()
        methods = [m for m in self._session.racing if not replace(settings, method=m).why_unsuited]
        chosen = methods if self.finder.all_methods.isChecked() and methods else [settings.method]
        cost = self.score.value.split()[0] if self.score.value in COST_SCORES else "iterations"
        share = self._model.target_share() or USUAL_SHARE
        if self.sweep and (target := self.target) and self._target_energy is not None:
            first = next(cell.curves[0].energy[0] for cell in self.sweep.cells if cell.curves)
            share = float(f"{np.clip(target.gap / (first - target.floor or 1), 1e-9, 0.99):.3g}")
        is_for_speed = Sweep(settings, axes).shows_curves
        return Search(settings, tuple(axes), tuple(chosen), cost * is_for_speed, share)

    def _find_best(self) -> None:
        if not self._session.document.loaded:
            return
        try:
            search, self._searched_axes = self.planned_search(), self._axes()
        except InputError as error:
            self._session.told.emit(str(error), True)
            return
        self.cancel()
        if self.sweep and tuple(self.sweep.axes) != search.names:
            self._show(None)
        self.finder.start(search, self._centre())

    def _extended_ranges(self) -> dict[str, tuple[float, float]]:
        sweep, now = self.sweep, self._session.parameters()
        if not (sweep and now and len(sweep.cells) == len(sweep.places)):
            return {}
        return extended_ranges(sweep, heat_map(sweep, self.score.value, self.target), now)

    def _extend(self) -> None:
        self._sweep_again(self._extended_ranges(), 2)

    def _zoom(self) -> None:
        if not ((sweep := self.sweep) and (now := self._session.parameters())):
            return
        heats = heat_map(sweep, self.score.value, self.target)
        marked = self.heat.marked_cell
        place = next(
            (
                c.place
                for c in sweep.cells
                if (c.values == marked.values if marked else heats[c.place].is_best)
            ),
            None,
        )
        if not place:
            self._session.told.emit("Click the cell to zoom into first.", False)
            return
        axes = zip(sweep.axes.items(), place, strict=False)
        self._sweep_again({n: Scale.of(n, now, sweep.axes).around(v, i) for (n, v), i in axes}, 0)

    def _sweep_again(self, ranges: Mapping[str, tuple[float, float]], more_steps: int) -> None:
        assert self.sweep
        self._show_axes(self.sweep)
        for axis in (self.across, self.down):
            if ends := ranges.get(axis.parameter.value):
                axis.low.show_value(ends[0])
                axis.high.show_value(ends[1])
                axis.steps.show_value(min(axis.steps.value() + more_steps, MOST_STEPS))
        self._start()

    def _show_axes(self, sweep: Sweep) -> None:
        self._model.inspect(sweep.settings.method)
        ranges = [*sweep.axes.items(), ("", [])]
        for axis, (name, values) in zip((self.across, self.down), ranges, strict=False):
            axis.show_values(name, values)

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
        elif sweep.settings.image_model.local and not self._session.document.has_reference:
            notes.append(
                "With no clean image, the star goes to the best prediction of hidden pixels."
            )
        notes += [f"Scores are means of {sweep.draws} noise draws."] * (sweep.draws > 1)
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
            axes = self._axes()
        except InputError as error:
            session.told.emit(str(error), True)
            return
        sweep = Sweep(settings, axes, draws=session.work.draws if loaded.request.noise else 1)
        subjects = subjects_of(session, settings, self._centre())

        def run(job: Job) -> Generator[Sweep | None, None, Sweep]:
            return (yield from run_sweep((yield from subjects(job)), sweep, job.cancelled))

        session.files.cancel(_LANE)
        self.finder.clear()
        job = Job(run, each=self._show, done=self._finish, failed=lambda _: self._draw())
        session.solver.submit(_LANE, job)
        self._begin(sweep)

    def cancel(self) -> None:
        self.finder.cancel()
        if self._session.solver.is_busy(_LANE) and self.sweep:
            self._session.solver.cancel(_LANE)
            self._finish(self.sweep)

    def _finish(self, sweep: Sweep) -> None:
        """Show the sweep, and hand it to the project."""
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
            self._show_axes(sweep)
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
        adopt(self._session, chosen, "setting from the sweep")
        for grid in (self.crops, self.heat):
            grid.mark(cell.place)
        self.status.setText(f"Now using {', '.join(differences(cell.values, {}))}.")
