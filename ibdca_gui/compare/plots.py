"""The live plots, which share the timeline's cursor."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from ibdca.exports.figures import Figure
from ibdca.studies.curves import QUANTITIES, curve_figure, remark
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.basics import ElidedLabel, Picker, check_box, column, frame, growing, row
from ibdca_gui.widgets.chart import Chart
from ibdca_gui.widgets.legend import Legend


class Plots(QWidget):
    def __init__(self, session: Session, model: RaceModel) -> None:
        super().__init__()
        self._session, self._model = session, model
        self.energy = Picker(
            "Energy plot",
            {"gap": "Gap to best", "energy": "Energy"},
            lambda _: self.refresh(),
            "Plot the energy itself, or how far it lies above the lowest that any run of the same"
            " γ, μ and noise reached.",
        )
        self.axis = Picker(
            "Horizontal axis",
            {False: "by iteration", True: "by time"},
            model.set_by_time,
            "By solver time, the panes show where each method is at the same moment.",
        )
        self.log_x = check_box("log x", lambda _: self.refresh())
        self.log_y = check_box("log y", lambda _: self.refresh())
        self.log_y.setChecked(True)
        self.charts = {
            name: Chart(QUANTITIES[name]) for name in ("energy", "psnr", "d_norm", "lam")
        }
        self._legend, self.remark = Legend(), ElidedLabel("muted")
        self._waiting: dict[str, Figure] = {}
        self._pace = QTimer(self, interval=25, singleShot=True)
        self._pace.timeout.connect(self._draw_one)
        for chart in self.charts.values():
            chart.scrubbed.connect(lambda x: session.timeline.seek(model.cursor_for(x)))
        charts = frame(row(*map(growing, self.charts.values()), spacing=0))
        options = row(
            growing(self._legend), self.energy, self.axis, self.log_x, self.log_y, spacing=8
        )
        self.setLayout(column(growing(charts), options, self.remark, margin=6, spacing=2))
        session.timeline.changed.connect(self._show_cursor)

    def figures(self) -> dict[str, Figure]:
        loaded, runs = self._session.document.loaded, self._model.results()
        names = [
            name for name in self.charts if name != "psnr" or (loaded and loaded.scene.reference)
        ]
        quantities = {name: self.energy.value if name == "energy" else name for name in names}
        return {
            name: curve_figure(
                runs,
                quantity,
                self._model.by_time,
                self.log_x.isChecked(),
                self.log_y.isChecked(),
            )
            for name, quantity in quantities.items()
        }

    def refresh(self) -> None:
        figures = self.figures()
        for name, chart in self.charts.items():
            chart.setVisible(name in figures)
        # Those that have waited longest stay first.
        self._waiting = {
            name: figures[name] for name in [*self._waiting, *figures] if name in figures
        }
        self._legend.show_entries(
            [(series.label, series.style) for series in figures["energy"].series]
        )
        model, draws = self._model, 1 + len(self._model.draws.done)
        bands = f"Means of {draws} noise draws; a band is one standard deviation. " * (draws > 1)
        self.remark.show_text(
            bands + (remark(model.results()) if model.state == "finished" else "")
        )
        if not self._pace.isActive():
            self._draw_one()

    def _draw_one(self) -> None:
        """One chart for each turn of the event loop, so that input never waits for all four."""
        if name := next(iter(self._waiting), None):
            self.charts[name].show_figure(self._waiting.pop(name))
            self._show_cursor()
            self._pace.start()

    def _show_cursor(self) -> None:
        timeline = self._session.timeline
        k = timeline.position
        x = self._model.seconds_at(k) * 1e3 if self._model.by_time else k
        for chart in self.charts.values():
            # At the growing end, the curves themselves show where it is.
            chart.show_cursor(None if timeline.growing and timeline.cursor is None else x)
