"""The folded choice of method and preset, with the convergence plot."""

from typing import TYPE_CHECKING
from weakref import ref

from ibdca.algorithms.registry import METHODS, method_or_placeholder
from ibdca.exports.figures import Figure, Series
from ibdca.imaging.report.stalling import stalls
from ibdca.imaging.results import Cleaned
from ibdca.numbers import plural
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base.basics import Picker, Section, column, growing, label, row
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.solver.preset_picker import PresetPicker

if TYPE_CHECKING:
    from ibdca_gui.widgets.plots.chart import Chart


class MethodSection(Section):
    def __init__(self, session: Session, model: DenoiseModel) -> None:
        self._session, self._model = session, model
        self.method = Picker("Method", {}, lambda method: session.change("method", method=method))
        self.preset = PresetPicker(session)
        self.chart: Chart | None = None
        # The result that was last checked for a stall, and how its solve ended.
        self._checked: ref[Cleaned] | None = None
        self._ending = ""
        self.status = label(role="muted", wrap=True)
        self._contents = column(
            row(label("Method"), growing(self.method)),
            row(label("Preset"), growing(self.preset)),
            self.status,
        )
        super().__init__("Method and convergence", self._contents)
        session.watch(self._show_method, "settings", "plugins")
        for signal in (self.heading.clicked, model.changed):
            signal.connect(self._show_chart)
        self._show_method()

    def _show_method(self) -> None:
        method = self._session.settings.method
        self.method.set_options(
            {name: method_or_placeholder(name).label for name in (*METHODS, method)}
        )
        self.method.show_value(method)

    def _show_chart(self) -> None:
        if not self.heading.isChecked():
            return
        self._check_for_stall()
        self.status.setText(self._progress())
        if not self.chart:
            from ibdca_gui.widgets.plots.chart import Chart  # pyqtgraph would slow every launch.

            self.chart = Chart("Convergence")
            self.chart.setFixedHeight(11 * self.fontMetrics().height())
            self._contents.addWidget(self.chart)
        if self._model.energies or self._model.state != "solving":
            self.chart.show_figure(self.figure())

    def _check_for_stall(self) -> None:
        result = self._model.result
        if result and self._checked and self._checked() is result:
            return
        self._session.solver.cancel("stall")
        if not result:
            return
        reason = result.stop_reason.capitalize()

        def show(has_stalled: bool) -> None:
            self._ending = "Stalled, far from a stationary point" if has_stalled else reason
            self.status.setText(self._progress())

        self._checked, self._ending = ref(result), "Stopped"
        job = Job(lambda job: stalls(result, job.cancelled), done=show, patience=1)
        self._session.solver.submit("stall", job)

    def _progress(self) -> str:
        model = self._model
        if result := model.result:
            count = f"{result.iterations} {plural('iteration', result.iterations)}"
            return f"{self._ending}: {count}, {number_text(result.seconds, 2)} s."
        if model.state != "solving":
            return ""
        is_filtering = len(model.energies) > model.iterations
        return "Filtering…" if is_filtering else f"Iteration {model.iterations}…"

    def figure(self) -> Figure:
        model, method = self._model, self._session.settings.method
        refined = model.energies[model.iterations :]
        energies = model.result.energies + refined if model.result else model.energies
        first = 0 if model.result else 1
        steps = range(first, first + len(energies))
        series = Series(
            method_or_placeholder(method).label,
            steps,
            energies,
            method_or_placeholder(method).style,
            len(energies) < 30,
        )
        return Figure(
            "Energy",
            "iteration",
            [series],
            rules=[(model.iterations, "filter →")] * bool(refined),
        )
