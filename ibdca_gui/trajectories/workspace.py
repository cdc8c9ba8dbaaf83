"""Puts the Trajectories workspace together, with its exports."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QBoxLayout, QStackedWidget

from ibdca.exports.animation import frame_positions
from ibdca.stored.lessons import PATH_VIEWS, LessonStep
from ibdca.stored.setups import LineSetup, PlaneSetup
from ibdca.studies.captions import problem_caption
from ibdca.studies.plane.map_export import save_basins, save_map, save_map_animation
from ibdca.studies.step_text import position_text
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.trajectories.basins_page import BasinsPage
from ibdca_gui.trajectories.formulas import LetterSliders
from ibdca_gui.trajectories.line_page import LinePage
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.trajectories.panel import PlanePanel
from ibdca_gui.trajectories.paths_page import PathsPage
from ibdca_gui.trajectories.problem_page import ProblemPage
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import (
    Choice,
    ElidedLabel,
    column,
    frame,
    growing,
    label,
    row,
    toggle,
    tool,
)
from ibdca_gui.widgets.base.folding import ControlsToggle
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.workspace import Exports, Workspace

_PAGES = {
    "paths": ("Paths", "Each method's path from one start"),
    "basins": ("Basins", "Where every start ends"),
    "line": ("One dimension", "g, h, the tangent and the convex model in one picture"),
}
# An animation unfolds this many steps, and shows the rest whole.
_UNFOLDED_STEPS = 4


class TrajectoriesWorkspace(Workspace):
    def __init__(self, session: Session, preferences: Preferences) -> None:
        super().__init__(session, preferences)
        self.timeline = session.plane_timeline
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
        self.line = LinePage(session)
        self._pages.addWidget(self.line)
        self.page.chosen.connect(self._show_page)
        # What the hidden sidebar would show of the problem.
        self.formulas = label(wrap=True)
        self.letters = LetterSliders(self._change_shown, row(spacing=14), one_line=True)
        self._strip_layout = column(
            growing(self.formulas, 3), growing(self.letters, 2), margin=6, spacing=0
        )
        self._strip = frame(self._strip_layout, "panel")
        self.present = toggle(
            "Present",
            "presentation",
            lambda on: theme().apply(presenting=on),
            "Large type and thick lines (F5)",
            True,
        )
        self.controls = ControlsToggle()
        self.controls.toggled.connect(lambda: self._show_page(self.page.value))
        self._hint = ElidedLabel("muted")
        fit = tool("Fit", "fit-to-screen-outline", lambda: self.zoom(None), "Show the whole map")
        bar = row(
            self.page,
            growing(self._hint),
            self.present,
            fit,
            self.controls,
            margin=3,
            spacing=8,
        )
        self.setLayout(
            row(
                growing(frame(column(bar, self._strip, growing(self._pages), spacing=0))),
                self.panel,
                self.line.panel,
                spacing=0,
            )
        )
        theme().changed.connect(self._follow_theme)
        model.landscape_changed.connect(self._show_problem)
        session.watch(self._show_problem, "plane")
        self._follow_theme()
        self._show_page("paths")

    @property
    def _shown(self) -> PlaneSetup | LineSetup:
        return self.line.setup if self.page.value == "line" else self.model.setup

    def _change_shown(self, what: str, **fields: object) -> None:
        (self.line if self.page.value == "line" else self.model).change(what, **fields)

    def exports(self) -> Exports:
        if self._pages.currentWidget() is self.problem:
            return {
                "Plots…": lambda: self.export_figures("plots", self.problem.figures()),
                "Table…": lambda: self.export_table("table", *self.problem.results()),
            }
        slide = self.slide_export()
        if self.page.value == "line":
            return {"Plots…": lambda: self.export_figures("line", self.line.view.figures)} | slide
        if self.page.value == "basins":
            return {
                "Basin maps…": self._export_basins,
                "Table of counts…": self._export_counts,
            } | slide
        return {
            "Map…": self._export_map,
            "Plots…": self._export_plots,
            "Table…": lambda: self.export_table("iterates", *self.paths.iterates_table()),
            "Paths as animated GIF…": self._export_animation,
        } | slide

    def set_active(self, active: bool) -> None:
        self.model.set_showing_basins(active and self.page.value == "basins")
        if not active:
            self.model.timeline.pause()

    def cancel(self) -> None:
        self.model.cancel_census()
        self.problem.cancel()

    def as_step(self) -> LessonStep:
        model, page, timeline = self.model, self.page.value, self.model.timeline
        if page == "line":
            return LessonStep(page).with_setup(self.line.setup)
        methods = tuple(dict.fromkeys((*model.pair, *model.setup.methods)))
        if page == "basins":
            return LessonStep(page, methods=methods).with_setup(model.setup)
        return LessonStep(
            self.paths.tab,
            methods=methods,
            cursor=timeline.cursor,
            phase=timeline.phase,
            region=self.paths.map.zoomed_region(),
        ).with_setup(model.setup)

    def show_step(self, step: LessonStep) -> None:
        plane = self.session.plane
        if step.view == "line":
            self.session.amend(plane=replace(plane, line=step.line()))
        else:
            self.session.amend(plane=replace(step.plane(), line=plane.line))
        self._show_page("paths" if step.view in PATH_VIEWS else step.view)
        if step.view in PATH_VIEWS:
            self.paths.tabs.setCurrentIndex(PATH_VIEWS.index(step.view))
        self.model.inspect(*step.methods)
        self.paths.map.fit(step.region)
        self.model.timeline.seek(step.cursor, step.phase)

    def view_checkpoint(self) -> Callable[[], None]:
        page, tab, pair = self.page.value, self.paths.tabs.currentIndex(), self.model.pair
        region = self.paths.map.zoomed_region()

        def restore() -> None:
            self._show_page(page)
            self.paths.tabs.setCurrentIndex(tab)
            self.model.inspect(*pair)
            self.paths.map.fit(region)

        return restore

    def _show_page(self, name: str) -> None:
        self.page.show_value(name)
        has_controls = self.controls.isChecked()
        self.panel.setVisible(has_controls and name != "line")
        self.line.panel.setVisible(has_controls and name == "line")
        self.model.set_showing_basins(name == "basins")
        self.line.set_active(name == "line")
        self._show_problem()

    def _show_problem(self) -> None:
        name, shown, model = self.page.value, self._shown, self.model
        self.page.buttons["basins"].setEnabled(bool(model.setup.formulas))
        pages = {"paths": self.paths, "basins": self.basins, "line": self.line}
        page = pages[name] if shown.formulas else self.problem
        if page is not self._pages.currentWidget():
            self._pages.setCurrentWidget(page)
            self.exports_changed.emit()
        self._strip.setVisible(bool(shown.formulas) and not self.controls.isChecked())
        if not self._strip.isHidden():
            self.formulas.setText(problem_caption(shown))
            self.letters.show_setup(shown)
            ways, one_line = QBoxLayout.Direction, len(shown.sliders) < 2
            self._strip_layout.setDirection(ways.LeftToRight if one_line else ways.TopToBottom)
        hint = "Click a map to trace that start." if name == "basins" else "Drag the start."
        hint = hint if model.land else "Drawing the map…" * model.surveying
        self._hint.show_text("Drag to move x." if name == "line" else hint)

    def zoom(self, factor: float | None) -> None:
        for view in (self.paths.map, *self.basins.maps.values()):
            view.getViewBox().scaleBy((1 / factor, 1 / factor)) if factor else view.fit()

    def _follow_theme(self) -> None:
        self.present.setChecked(theme().presenting)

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
            overlay = self.paths.overlay(self.model.timeline.position, self.model.timeline.phase)
            self.export(
                "paths", dialogs.FIGURE_KINDS, lambda path, job: save_map(path, land, overlay)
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
        overlays = [
            (position_text(k, bool(self.model.unfolding)), self.paths.overlay(k, phase))
            for k in frame_positions(timeline.last)
            for phase in [*range(timeline.phases(k) if k <= _UNFOLDED_STEPS else 0), None]
        ]
        if land:
            self.export(
                "paths",
                {"GIF": (".gif",)},
                lambda path, job: save_map_animation(path, land, overlays, timeline.speed),
            )
