"""The inspector that shows the parts of one step. Compare and Trajectories both use it."""

from collections.abc import Iterable
from dataclasses import replace

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QLayout, QWidget

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.exports.figures import Figure
from ibdca.studies.step_text import (
    decreases,
    iterate_name,
    pseudocode,
    sentence,
    step_name,
    with_no_break_spaces,
)
from ibdca.studies.step_view import StepView, close_up, step_figure
from ibdca.style import Style
from ibdca_gui.widgets.base.basics import STRETCH, Picker, column, growing, label, row
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.plots.chart import Chart
from ibdca_gui.widgets.plots.legend import Legend
from ibdca_gui.widgets.solver.algorithm_box import AlgorithmBox

_NO_STEP = Figure("φ(x + λd) − φ(x)", "λ (0 at x, 1 at y)", [])


class _Decreases(QWidget):
    """Bars that compare the guaranteed decrease of φ with the actual ones."""

    def __init__(self) -> None:
        super().__init__()
        self.view: StepView | None = None

    def show_view(self, view: StepView | None) -> None:
        self.view = view
        self.setFixedHeight(3 * (self.fontMetrics().height() + 2))
        falls = decreases(view) if view else {}
        self.setAccessibleName("; ".join(f"{name}: {text}" for name, (_, text) in falls.items()))
        self.setToolTip(
            "ρ is how strongly convex g and h are: the least curvature of either, in any direction."
        )
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.view:
            return
        falls, metrics, colours = decreases(self.view), self.fontMetrics(), theme().colours
        left = max(map(metrics.horizontalAdvance, falls)) + 8
        right = max(metrics.horizontalAdvance(text) for _, text in falls.values()) + 8
        largest = max(abs(value) for value, _ in falls.values()) or 1
        with QPainter(self) as painter:
            for index, (name, (value, text)) in enumerate(falls.items()):
                line = QRectF(0, index * self.height() / 3, self.width(), self.height() / 3)
                length = max((self.width() - left - right) * value / largest, 1)
                ink = self.view.method.style.colour if index == len(falls) - 1 else colours.muted
                painter.fillRect(QRectF(left, line.center().y() - 4, length, 8), QColor(ink))
                painter.setPen(QColor(colours.muted))
                painter.drawText(line, Qt.AlignmentFlag.AlignVCenter, name)
                beyond = line.adjusted(left + length + 6, 0, 0, 0)
                painter.drawText(beyond, Qt.AlignmentFlag.AlignVCenter, text)


class MethodPicker(Picker):
    def offer(self, methods: Iterable[str], chosen: str) -> None:
        self.set_options({name: method_or_placeholder(name).label for name in methods})
        self.show_value(chosen)


class StepPanel(QWidget):
    """A panel with a choice of method, a picture of its step, and the step in words."""

    method_chosen = Signal(object)

    def __init__(self, wide: bool, picture: QWidget | QLayout, *below: QWidget) -> None:
        super().__init__()
        self.method = MethodPicker("Method to inspect", {}, self.method_chosen.emit)
        self.sentence = label(wrap=True)
        self.sentence.setAlignment(Qt.AlignmentFlag.AlignTop)
        methods = row(self.method, STRETCH)
        if wide:
            words = column(methods, growing(self.sentence), *below)
            self.setLayout(row(growing(picture, 3), growing(words, 2), margin=8, spacing=12))
        else:
            self.setLayout(column(methods, growing(picture), self.sentence, *below, margin=8))

    def offer_methods(self, methods: Iterable[str], chosen: str) -> None:
        self.method.offer(methods, chosen)

    def show_step(self, view: StepView | None, phase: int | None = None, instead: str = "") -> None:
        self.sentence.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        text = f"{step_name(view.record.k)}. {sentence(view, phase)}" if view else instead
        self.sentence.setText(with_no_break_spaces(text))


class AlgorithmPanel(StepPanel):
    def __init__(self, wide: bool) -> None:
        self.box = AlgorithmBox()
        super().__init__(wide, self.box)

    def show_step(self, view: StepView | None, phase: int | None = None, instead: str = "") -> None:
        super().show_step(view, phase, instead)
        self.box.show_lines(pseudocode(method_or_placeholder(self.method.value or ""), view, phase))


class StepInspector(StepPanel):
    def __init__(self, wide: bool) -> None:
        self.chart, self._legend = Chart("The objective along the step"), Legend()
        self._bars = _Decreases()
        super().__init__(wide, column(growing(self.chart), self._legend, spacing=0), self._bars)

    def show_step(self, view: StepView | None, phase: int | None = None, instead: str = "") -> None:
        super().show_step(view, phase, instead)
        drawn = view if view and not view.lost_in_rounding else None
        figure = step_figure(drawn, phase) if drawn else _NO_STEP
        self.chart.show_figure(figure)
        # The legend and the text keep their full size as a step unfolds, so the plot stays still.
        whole = step_figure(drawn) if drawn and phase is not None else figure
        self._legend.show_entries([(series.label, series.style) for series in whole.series[1:]])
        self._bars.show_view(drawn if phase is None else None)


class StepPair(QWidget):
    """Two methods' searches from one point, side by side."""

    def __init__(self) -> None:
        super().__init__()
        self.charts = [Chart(name) for name in ("The chosen method's step", "Its rival's step")]
        self.sentences, self._legend = [label(wrap=True) for _ in self.charts], Legend()
        pairs = zip(self.charts, self.sentences, strict=True)
        halves = (growing(column(growing(chart), words, spacing=0)) for chart, words in pairs)
        self.setLayout(column(growing(row(*halves, spacing=14)), self._legend, margin=4, spacing=0))

    def show_steps(self, view: StepView | None, rival: StepView | None, instead: str) -> None:
        reasons = (
            instead,
            "Tick a second DC method, to see its step from the same point." * bool(view),
        )
        entries: dict[str, Style] = {}
        for chart, words, own, reason in zip(
            self.charts, self.sentences, (view, rival), reasons, strict=True
        ):
            figure = close_up(own) if own and not own.lost_in_rounding else _NO_STEP
            name = f"{own.method.label} from {iterate_name(own.record.k)}:  " if own else ""
            chart.show_figure(replace(figure, title=name + figure.title))
            words.setText(with_no_break_spaces(sentence(own)) if own else reason)
            entries |= {each.label: each.style for each in figure.series[1:]}
        self._legend.show_entries(list(entries.items()))
