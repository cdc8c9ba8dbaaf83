"""The page for a plug-in's problem, which has no map and so gets a race's plots and table."""

from dataclasses import replace

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFrame

from ibdca.algorithms.driver import Stopping
from ibdca.algorithms.plugins import PROBLEMS
from ibdca.exports.figures import Figure
from ibdca.stored.setups import PLUGIN
from ibdca.studies.costs import COSTS
from ibdca.studies.curves import QUANTITIES, curve_figure
from ibdca.studies.events import Finish, Sample
from ibdca.studies.plugin_race import race_problem
from ibdca.studies.results import Cell, RunLog, RunResult, formatted, table
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.widgets.base.basics import Picker, column, growing, label, row
from ibdca_gui.widgets.base.numbers import NumberBox, Span
from ibdca_gui.widgets.base.table import Table
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend

_LANE = "own problem"


class ProblemPage(QFrame):
    def __init__(self, session: Session, model: PlaneModel) -> None:
        super().__init__()
        self._session, self._model = session, model
        self._logs: dict[str, RunLog] = {}
        self.charts = {name: Chart(QUANTITIES[name]) for name in ("gap", "d_norm")}
        self.axis = Picker(
            "Horizontal axis", {cost: f"by {cost}" for cost in COSTS}, lambda _: self._show()
        )
        self.table, self._legend = Table("Results", sortable=True), Legend()
        charts = row(*map(growing, self.charts.values()))
        tip = "Stop once the DCA step ‖d‖ is shorter than this."
        self.tol = NumberBox("Tolerance", Span(1e-14, 1), tip)
        self.tol.edited.connect(lambda tol: model.change("tolerance", step_tol=tol))
        self.cap = NumberBox("Iteration cap", Span(1, 10**6, whole=True))
        self.cap.edited.connect(lambda cap: model.change("iteration cap", max_iter=round(cap)))
        stopping = label("Tolerance"), self.tol, label("Iteration cap"), self.cap
        below = row(growing(self._legend), *stopping, self.axis)
        self.setProperty("role", "panel")
        self.setLayout(column(growing(charts), below, self.table, margin=8))
        self._pace = QTimer(self, interval=100, singleShot=True)
        self._pace.timeout.connect(self._show)
        session.watch(self._start, "plane", "plugins")
        self._start()

    def cancel(self) -> None:
        self._session.solver.cancel(_LANE)
        self._show()

    def _start(self) -> None:
        setup, tunings, self._logs = self._model.setup, self._model.tunings, {}
        example, stopping = setup.example, Stopping(setup.max_iter, step_tol=setup.step_tol)
        self.tol.show_value(setup.step_tol)
        self.cap.show_value(setup.max_iter)
        self._session.solver.cancel(_LANE)
        if not example.startswith(PLUGIN):
            return
        if named := PROBLEMS.get(example.removeprefix(PLUGIN)):
            self._logs = {name: RunLog(name) for name in tunings}
            job = Job(
                lambda job: race_problem(named, tunings, stopping, job.cancelled), self._receive
            )
            self._session.solver.submit(_LANE, job)
        self._pace.start()

    def _receive(self, event: Sample | Finish) -> None:
        self._logs[event.method].add(event)
        if isinstance(event, Finish) and (text := event.fault or event.warning):
            self._session.told.emit(text, True)
        if not self._pace.isActive():
            self._pace.start()

    def _standings(self) -> list[RunResult]:
        state = "running" if self._session.solver.is_busy(_LANE) else "cancelled"
        return [
            replace(log.result(state), parameters=vars(self._model.setup.tuning(name)))
            for name, log in self._logs.items()
            if log.samples
        ]

    def figures(self) -> list[Figure]:
        standings = self._standings()
        return [curve_figure(standings, name, self.axis.value, log_y=True) for name in self.charts]

    def results(self) -> tuple[list[str], list[list[Cell]], list[list[str]]]:
        columns, rows = table(self._standings(), has_reference=False)
        return columns, rows, formatted(columns, rows)

    def _show(self) -> None:
        for chart, figure in zip(self.charts.values(), self.figures(), strict=True):
            chart.show_figure(figure)
        self._legend.show_entries([(series.label, series.style) for series in figure.series])
        columns, rows, texts = self.results()
        self.table.show_rows(columns, texts, rows)
        self.table.fit_height()
