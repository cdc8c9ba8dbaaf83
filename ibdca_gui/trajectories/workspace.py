"""Puts the Trajectories workspace together, with its exports."""

from functools import partial

from PySide6.QtWidgets import QMenu, QStackedWidget

from ibdca.exports.animation import frame_positions
from ibdca.stored.lessons import lessons
from ibdca.stored.project import PLUGIN
from ibdca.studies.plane.map_export import save_basins, save_map, save_map_animation
from ibdca.studies.plane.paths import iterates_table
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.trajectories.basins_page import BasinsPage
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.trajectories.panel import PlanePanel
from ibdca_gui.trajectories.paths_page import TABS, PathsPage
from ibdca_gui.trajectories.problem_page import ProblemPage
from ibdca_gui.widgets import dialogs
from ibdca_gui.widgets.actions import add
from ibdca_gui.widgets.basics import Choice, ElidedLabel, column, frame, growing, row, toggle, tool
from ibdca_gui.widgets.theme import theme
from ibdca_gui.widgets.workspace import Exports, Workspace

_PAGES = {
    "paths": ("Paths", "Each method's path from one start"),
    "basins": ("Basins", "Where every start ends"),
}
# An animation unfolds this many steps, and shows the rest whole.
_UNFOLDED_STEPS = 4


class TrajectoriesWorkspace(Workspace):
    def __init__(self, session: Session, preferences: Preferences) -> None:
        super().__init__(session, preferences)
        self.timeline, self.undo_stack = session.plane_timeline, session.plane.stack
        self.model = model = PlaneModel(session)
        self.paths, self.basins, self.panel = (
            PathsPage(model),
            BasinsPage(model),
            PlanePanel(session, model),
        )
        self.splitter = self.paths.splitter
        self.page, self._pages = Choice(_PAGES, "workspace"), QStackedWidget()
        self._pages.addWidget(self.paths)
        self._pages.addWidget(self.basins)
        self.problem = ProblemPage(session, model)
        self._pages.addWidget(self.problem)
        self.page.chosen.connect(self._show_page)
        self.lesson_menu = QMenu(self)
        for number, lesson in enumerate(lessons(), 1):
            add(
                self.lesson_menu,
                f"&{number}  {lesson.title}",
                partial(session.lesson_chosen.emit, lesson),
            )
        self.lessons = tool(
            "Lessons", "school-outline", self.lesson_menu, "Five short guided lessons", True
        )
        self.present = toggle(
            "Present",
            "presentation",
            lambda on: theme().apply(presenting=on),
            "Large type and thick lines (F5)",
            True,
        )
        self.controls = toggle(
            "Controls", "tune", self.panel.setVisible, "Show or hide the controls"
        )
        self._hint = ElidedLabel("muted")
        fit = tool("Fit", "fit-to-screen-outline", lambda: self.zoom(None), "Show the whole map")
        bar = row(
            self.page,
            growing(self._hint),
            self.lessons,
            self.present,
            fit,
            self.controls,
            margin=3,
            spacing=8,
        )
        self.setLayout(
            row(growing(frame(column(bar, growing(self._pages), spacing=0))), self.panel, spacing=0)
        )
        self._presenting: bool | None = None
        theme().changed.connect(self._follow_theme)
        model.landscape_changed.connect(self._show_hint)
        model.landscape_changed.connect(lambda: self._show_page(self.page.value))
        self._follow_theme()
        self._show_hint()
        self._show_page("paths")

    def exports(self) -> Exports:
        if self._pages.currentWidget() is self.problem:
            return {
                "Plots…": lambda: self.export_figures("plots", self.problem.figures()),
                "Table…": lambda: self.export_table("table", *self.problem.results()),
            }
        if self.page.value == "basins":
            return {"Basin maps…": self._export_basins, "Table of counts…": self._export_counts}
        return {
            "Map…": self._export_map,
            "Plots…": self._export_plots,
            "Table…": lambda: self.export_table(
                "iterates", *iterates_table(self.model.paths.get(self.model.inspected))
            ),
            "Paths as animated GIF…": self._export_animation,
        }

    def set_active(self, active: bool) -> None:
        self.model.set_showing_basins(active and self.page.value == "basins")
        if not active:
            self.model.timeline.pause()

    def cancel(self) -> None:
        self.model.cancel_census()
        self.problem.cancel()

    def show_lessons(self) -> None:
        self.lesson_menu.popup(self.lessons.mapToGlobal(self.lessons.rect().bottomLeft()))

    def show_view(self, view: str, inspected: str, region: list[float] | None) -> None:
        self._show_page("basins" if view == "basins" else "paths")
        if view in TABS:
            self.paths.tabs.setCurrentIndex(TABS.index(view))
        self.model.inspect(inspected)
        self.paths.map.fit(region)

    def _show_page(self, name: str) -> None:
        self.page.show_value(name)
        has_map = not self.model.setup.example.startswith(PLUGIN)
        page = self.basins if name == "basins" else self.paths
        self.page.setEnabled(has_map)
        self._pages.setCurrentWidget(page if has_map else self.problem)
        self.model.set_showing_basins(name == "basins")
        self.exports_changed.emit()

    def zoom(self, factor: float | None) -> None:
        for view in (self.paths.map, *self.basins.maps.values()):
            view.getViewBox().scaleBy((1 / factor, 1 / factor)) if factor else view.fit()

    def _follow_theme(self) -> None:
        """On a projector the map needs the room that the controls take."""
        if self._presenting != theme().presenting:
            self._presenting = theme().presenting
            self.present.setChecked(self._presenting)
            self.controls.setChecked(not self._presenting)
            self.panel.setVisible(not self._presenting)

    def _show_hint(self) -> None:
        self._hint.show_text(
            "Drawing the map…"
            if self.model.surveying
            else "Drag on the map to move the start."
            if self.model.land
            else ""
        )

    def _export_basins(self) -> None:
        land, maps, most = self.model.land, dict(self.model.basins), self.basins.most_iterations
        if land and maps:
            self.export(
                "basins",
                dialogs.FIGURE_KINDS,
                lambda path, job: save_basins(path, land, maps, most),
            )
        else:
            self.session.told.emit("There is no basin map yet.", False)

    def _export_map(self) -> None:
        if land := self.model.land:
            moment = self.paths.moment(self.model.timeline.position, self.model.timeline.phase)
            self.export(
                "paths", dialogs.FIGURE_KINDS, lambda path, job: save_map(path, land, moment)
            )

    def _export_plots(self) -> None:
        step = self.paths.tab == "step"
        self.export_figures(
            "plots", [self.paths.inspector.chart.figure] if step else self.paths.figures()
        )

    def _export_counts(self) -> None:
        if not self.model.census:
            self.session.told.emit("Count the starts first.", False)
            return
        columns, texts = self.model.census.table()
        plain = [[cell.replace(",", "") for cell in row] for row in texts]
        self.export_table("counts", columns, plain, texts)

    def _export_animation(self) -> None:
        land, timeline = self.model.land, self.model.timeline
        moments = [
            (f"k = {k}", self.paths.moment(k, phase))
            for k in frame_positions(timeline.last)
            for phase in [*range(timeline.phases(k) if k <= _UNFOLDED_STEPS else 0), None]
        ]
        if land:
            self.export(
                "paths",
                {"GIF": (".gif",)},
                lambda path, job: save_map_animation(path, land, moments, timeline.speed),
            )
