"""The live plots, which share the timeline's cursor, beside the costs to the target."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMenu, QWidget

from ibdca.exports.figures import Figure
from ibdca.studies.costs import COST_COLUMNS, COSTS, Target, costs_to_target
from ibdca.studies.curves import QUANTITIES, curve_figure, dragged_energy, remark
from ibdca.studies.results import RunResult, formatted, timing_note
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.compare.target import TargetBox
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.actions import add
from ibdca_gui.widgets.base.basics import (
    ElidedLabel,
    Picker,
    check_box,
    column,
    frame,
    growing,
    row,
    tool,
)
from ibdca_gui.widgets.base.table import Table
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend

_AXES = dict(zip(COSTS, ("by iteration", "by solves", "by evaluations", "by time"), strict=True))
_COST_HEADINGS = ("Method", "Iter.", "Solves", "Evals", "ms")
OTHER_ENERGY = "other energy"
# More plots than this, or a projector's large type, need the room that the costs take.
_MOST_BESIDE_COSTS = 3


class Plots(QWidget):
    def __init__(self, session: Session, model: RaceModel) -> None:
        super().__init__()
        self._session, self._model = session, model
        self._chosen: set[str] = set()
        self._menu = QMenu()
        self.panel_actions = {
            name: add(self._menu, title, partial(self._toggle, name))
            for name, title in QUANTITIES.items()
        }
        for action in self.panel_actions.values():
            action.setCheckable(True)
        tip = "Choose the plots to show. Export › Plots saves the same ones."
        self.panels = tool("Panels", "view-grid-plus-outline", self._menu, tip, text=True)
        self.axis = Picker(
            "Horizontal axis",
            _AXES,
            model.set_cost,
            "The cost to plot against: iterations, subproblem solves, energy evaluations or solver"
            " time. The panes show each method at the same cost.",
        )
        self.log_x = check_box("log x", lambda _: self.refresh())
        self.log_y = check_box("log y", lambda _: self.refresh())
        self.log_y.setChecked(True)
        self.charts = {name: Chart(title) for name, title in QUANTITIES.items()}
        self.target, self.costs = TargetBox(model.set_target), Table("Cost to the target")
        self.costs.setToolTip(
            "Iterations, subproblem solves, energy evaluations and milliseconds to the target. A"
            " run that minimises another function has no cost to this one's."
        )
        self._costs = frame(column(self.target, growing(self.costs), spacing=0))
        self._legend, self.remark = Legend(), ElidedLabel("muted")
        self._waiting: dict[str, Figure] = {}
        self._pace = QTimer(self, interval=25, singleShot=True)
        self._pace.timeout.connect(self._draw_one)
        for name, chart in self.charts.items():
            chart.scrubbed.connect(lambda x: session.timeline.seek(model.cursor_for(x)))
            chart.target_dragged.connect(partial(self._drag_target, name))
        charts = frame(row(*map(growing, self.charts.values()), spacing=0))
        options = row(
            growing(self._legend), self.panels, self.axis, self.log_x, self.log_y, spacing=8
        )
        above = frame(row(growing(charts, 9), growing(self._costs, 5)))
        self.setLayout(column(growing(above), options, self.remark, margin=6, spacing=2))
        session.timeline.changed.connect(self._show_cursor)
        theme().changed.connect(self.refresh)

    def _quantities(self) -> list[str]:
        """Return the quantities that the user chose to plot, or else two by default."""
        has_reference = self._session.document.has_reference
        possible = [name for name in QUANTITIES if name != "psnr" or has_reference]
        chosen = [name for name in possible if name in self._chosen]
        return chosen or ["gap", "psnr" if has_reference else "d_norm"]

    def _toggle(self, name: str) -> None:
        shown = set(self._quantities())
        self._chosen = shown ^ {name} or shown
        self.refresh()

    def _drag_target(self, quantity: str, height: float) -> None:
        if target := self._model.target(self._model.results()):
            self._model.set_target(dragged_energy(target, quantity, height))

    def figures(self) -> dict[str, Figure]:
        runs = self._model.results()
        return self._figures(runs, self._model.target(runs))

    def _figures(self, runs: list[RunResult], target: Target | None) -> dict[str, Figure]:
        scales = self.log_x.isChecked(), self.log_y.isChecked()
        return {
            name: curve_figure(runs, name, self._model.cost, *scales, target)
            for name in self._quantities()
        }

    def refresh(self) -> None:
        model, runs = self._model, self._model.results()
        figures = self._figures(runs, target := model.target(runs))
        for name, chart in self.charts.items():
            chart.setVisible(name in figures)
            self.panel_actions[name].setChecked(name in figures)
        self.panel_actions["psnr"].setEnabled(self._session.document.has_reference)
        # Those that have waited longest stay first.
        self._waiting = {
            name: figures[name] for name in [*self._waiting, *figures] if name in figures
        }
        self._legend.show_entries([(run.label, run.style) for run in runs])
        self._costs.setVisible(len(figures) <= _MOST_BESIDE_COSTS and not theme().presenting)
        self._show_costs(runs, target)
        draws = 1 + len(model.draws.done)
        bands = f"Means of {draws} noise draws; a band is one standard deviation. " * (draws > 1)
        self.remark.show_text(bands + (remark(runs) if model.state == "finished" else ""))
        self.remark.setVisible(bool(bands or timing_note(runs)) or not theme().presenting)
        if not self._pace.isActive():
            self._draw_one()

    def _show_costs(self, runs: list[RunResult], target: Target | None) -> None:
        self.target.show_target(target, self._model.has_chosen_target)
        texts = formatted(COST_COLUMNS, costs_to_target(runs, target))
        rows = [
            [run.label, *(text.split(" ±")[0].replace("not reached", "—") for text in own)]
            for run, own in zip(runs, texts, strict=True)
        ]
        for own in rows if target else ():
            own[1] = own[1] or OTHER_ENERGY
        self.costs.show_rows(_COST_HEADINGS, rows)

    def _draw_one(self) -> None:
        """Draw one chart for each turn of the event loop, so that input never waits for all."""
        if name := next(iter(self._waiting), None):
            self.charts[name].show_figure(self._waiting.pop(name))
            self._show_cursor()
            self._pace.start()

    def _show_cursor(self) -> None:
        timeline = self._session.timeline
        x = self._model.cost_at(timeline.position)
        for chart in self.charts.values():
            # At the growing end, the curves themselves show where it is.
            chart.show_cursor(None if timeline.growing and timeline.cursor is None else x)
