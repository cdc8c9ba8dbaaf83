"""Basin maps side by side, and the count over random starts."""

from PySide6.QtWidgets import QFrame

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.studies.plane.basins import box_text, usual_starts
from ibdca.studies.plane.map_drawing import basin_colours, basin_legend, basin_path_lines
from ibdca_gui.trajectories.map_view import BasinMapView
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.widgets.base.basics import Choice, button, column, growing, label, progress_bar, row
from ibdca_gui.widgets.base.table import Table
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.plots.legend import Legend

_COLOURINGS = {
    "ends": ("Where it ends", "Colour each start by the point that it leads to"),
    "iterations": ("Iterations", "Colour each start by how long it takes"),
}


class BasinsPage(QFrame):
    def __init__(self, model: PlaneModel) -> None:
        super().__init__()
        self._model = model
        self.colouring, self.legend = Choice(_COLOURINGS), Legend()
        self.maps: dict[str, BasinMapView] = {}
        self._row = row(spacing=0)
        self.count = button(
            "",
            lambda: model.take_census(self._starts()),
            "Run every ticked method from the same random starts.",
            role="primary",
        )
        self.stop = button("Cancel", model.cancel_census)
        self.progress, self.table = progress_bar(), Table("Counts")
        self.status = label(role="muted", wrap=True)
        controls = row(self.count, self.stop, growing(self.status), self.colouring, spacing=10)
        self.setProperty("role", "panel")
        self.setLayout(
            column(growing(self._row), self.legend, controls, self.progress, self.table, margin=8)
        )
        self.colouring.chosen.connect(self._show_basins)
        model.landscape_changed.connect(self._show_landscape)
        model.basins_changed.connect(self._show_basins)
        model.view_changed.connect(self._show_paths)
        model.census_changed.connect(self._show_census)
        theme().changed.connect(self._show_basins)
        self._show_census()

    def _starts(self) -> int:
        return usual_starts(self._model.land) if self._model.land else 1_000_000

    @property
    def most_iterations(self) -> int | None:
        if self.colouring.value == "ends":
            return None
        return max((int(each.iterations.max()) for each in self._model.basins.values()), default=1)

    def _show_landscape(self) -> None:
        for view in self.maps.values():
            view.show_landscape(self._model.land)

    def _add_map(self, method: str) -> BasinMapView:
        view = self.maps[method] = BasinMapView(f"Basins of {method_or_placeholder(method).label}")
        view.start_moved.connect(lambda u, v: self._model.change("start", start=(u, v)))
        view.show_landscape(self._model.land)
        return view

    def _show_basins(self) -> None:
        model, most = self._model, self.most_iterations
        for place, method in enumerate(model.tunings):
            view = self.maps.get(method) or self._add_map(method)
            if self._row.indexOf(view) != place:
                self._row.insertWidget(place, view, 1)
        for method, view in self.maps.items():
            basins = model.basins.get(method)
            view.setVisible(method in model.tunings)
            view.show_title(method_or_placeholder(method).label)
            view.show_colours(basin_colours(basins, most) if basins else None)
        self.legend.show_entries(basin_legend(model.land, model.basins, most) if model.land else [])
        self._show_paths()

    def _show_paths(self) -> None:
        if self.isVisible():
            for method, view in self.maps.items():
                path = self._model.paths.get(method)
                view.show_series(basin_path_lines(path) if path else [])
                view.show_start(self._model.setup.start)

    def _show_census(self) -> None:
        model, census = self._model, self._model.census
        self.count.setText(f"Count {self._starts():,} starts")
        self.count.setEnabled(model.land is not None and not model.counting)
        self.stop.setVisible(model.counting)
        self.progress.setVisible(model.counting)
        self.progress.setValue(1000 * census.starts // model.census_target if census else 0)
        where = box_text(model.start_box) if model.start_box else ""
        starts = f"{census.starts:,} random starts in" if census else "Drawn at random from"
        self.status.setText(f"{starts} {where}")
        self.table.setVisible(census is not None)
        self.table.show_rows(*(census.table() if census else ([], [])))
        self.table.fit_height()
