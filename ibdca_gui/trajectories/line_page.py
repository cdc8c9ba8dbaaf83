"""The picture in one dimension, with its own sidebar."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from ibdca.algorithms.registry import METHODS
from ibdca.problems.catalogue import LINE_EXAMPLES, OWN
from ibdca.stored.setups import LineSetup
from ibdca.studies.one_dimension import LINE_METHODS, LineView, line_method, line_view
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.trajectories.formulas import ProblemChooser
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Picker,
    Sidebar,
    button,
    column,
    growing,
    label,
    row,
)
from ibdca_gui.widgets.base.numbers import NumberBox, Span
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend
from ibdca_gui.widgets.solver.search_sliders import search_sliders

_TITLES = {name: each.title for name, each in LINE_EXAMPLES.items()} | {OWN: "Your own problem"}


class LinePage(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.change = session, session.change_line
        self._active = False
        self._asked: LineSetup | None = None
        self.view = LineView([], None, "")
        self.charts = [Chart("g, h and φ"), Chart("The pull on the pixel")]
        self.legend, self.sentence = Legend(), label(wrap=True)
        self.sentence.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.step = button("Step", self.take_step, "Move x to where this step ends", role="primary")
        self.method = Picker(
            "Method",
            {name: METHODS[name].label for name in LINE_METHODS},
            lambda name: self.change("method", method=name),
        )
        self.sliders = search_sliders(lambda p, value: self.change(p.label, **{p.name: value}))
        self.problem = ProblemChooser("x", self._choose, self.change)
        self.x_box = NumberBox("x", Span(-10, 10, False), "Or drag in the picture.")
        self.x_box.edited.connect(lambda x: self.change("x", x=x))
        start = row(label("x"), STRETCH, self.x_box)
        self.panel = Sidebar(self.problem.above(start, *self.sliders.values()))
        charts = row(growing(self.charts[0], 2), growing(self.charts[1]), spacing=0)
        words = row(growing(self.sentence), self.method, self.step, spacing=12)
        self.setProperty("role", "panel")
        self.setLayout(column(growing(charts), self.legend, words, margin=8))
        for chart in self.charts:
            chart.setCursor(Qt.CursorShape.SizeHorCursor)
            chart.scrubbed.connect(self._drag)
        session.watch(self._update, "plane")

    @property
    def setup(self) -> LineSetup:
        return self._session.plane.line

    def set_active(self, active: bool) -> None:
        self._active = active
        self._update()

    def take_step(self) -> None:
        if self.view.next_x is not None:
            self.change("step", x=self.view.next_x)

    def _choose(self, name: str) -> None:
        self.change("example", **vars(self.setup.with_example(name)))

    def _drag(self, x: float) -> None:
        low, high = self.setup.shown.view
        self.change("x", x=round(min(max(x, low), high), round(3 - np.log10(high - low))))

    def _update(self) -> None:
        """Show the set-up and compute its view.

        One job runs at a time, always for the newest set-up, so that a fast drag skips frames.
        """
        setup, solver = self.setup, self._session.solver
        if not self._active:
            return
        self.problem.show_setup(setup, _TITLES)
        self.x_box.show_value(setup.x)
        self.method.show_value((method := line_method(setup)).name)
        for name, slider in self.sliders.items():
            slider.setVisible(bool(method.search))
            slider.show_value(getattr(setup, name))
        if setup != self._asked and not solver.is_busy("line"):
            self._asked = setup
            solver.submit("line", Job(lambda job: line_view(setup), done=self._show, urgent=True))

    def _show(self, view: LineView) -> None:
        self.view = view
        self._update()
        self.charts[1].setVisible(len(view.figures) > 1)
        for chart, figure in zip(self.charts, view.figures, strict=False):
            chart.show_figure(figure)
        series = (each for figure in view.figures for each in figure.series)
        self.legend.show_entries([(each.label, each.style) for each in series if each.label])
        lines = 1 + len(view.figures) + bool(line_method(self.setup).search)
        self.sentence.setMinimumHeight(lines * self.fontMetrics().lineSpacing())
        self.sentence.setText(view.sentence)
        self.step.setEnabled(view.next_x is not None)
