"""The controls for one parameter of a sweep and its range."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from ibdca.algorithms.parameters import parameters_under
from ibdca.algorithms.registry import METHODS, method_parameters
from ibdca.algorithms.tuning import SEARCH_NAMES
from ibdca.errors import require_number
from ibdca.imaging.restore.blur import WIDTHS
from ibdca.stored.sweeps import MOST_STEPS
from ibdca.studies.images.ranges import BLUR, BLUR_WIDTH
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import STRETCH, Picker, frame, label, row
from ibdca_gui.widgets.base.numbers import NumberBox, Span
from ibdca_gui.widgets.solver.parameters import span_of

_SHARED = ("c", *SEARCH_NAMES, "tol", "max_iter", "inner_iter")


class SweepAxis(QWidget):
    """The controls for one axis of a sweep.

    `chosen` names the parameter that the user picked. The axis in `place` 1 may have none.
    """

    chosen = Signal(str)

    def __init__(self, session: Session, title: str, place: int) -> None:
        super().__init__()
        self._session = session
        # A stored range that waits for the image's analysis, or for its plug-in.
        self._waiting: tuple[str, Sequence[float]] | None = None
        self._place, self._model = place, ""
        self.parameter = Picker(title, {}, self.choose)
        self.low, self.high = (NumberBox(f"{title} {end}", Span(0, 1)) for end in ("from", "to"))
        self.steps = NumberBox(f"{title} steps", Span(2, MOST_STEPS, False, True))
        self.steps.show_value(4 if place else 5)
        self._range = frame(
            row(label("from"), self.low, label("to"), self.high, label("steps"), self.steps)
        )
        name = label(title)
        name.setMinimumWidth(self.fontMetrics().horizontalAdvance("Across  "))
        self.setLayout(row(name, self.parameter, self._range, STRETCH))
        session.watch(self._offer_parameters, "settings", "methods", "parameters", "plugins")
        self._offer_parameters()

    def _span_of(self, name: str) -> Span:
        table = parameters_under(self._session.settings.image_model)
        return span_of(table.get(name, BLUR))

    def _offer_parameters(self) -> None:
        """Offer the model's parameters, the shared ones, the blur's width and those of the ticked
        methods. A new model's own are chosen, its trust in the data first."""
        blur, before = self._session.settings.blur, self.parameter.value
        table = parameters_under(model := self._session.settings.image_model)
        options = {"": "nothing"} if self._place else {}
        options |= {name: table[name].label for name in (*model.names, *_SHARED)}
        options |= {
            each.name: each.label
            for method in self._session.racing
            for each in METHODS[method].parameters
            if not each.choices
        }
        self.parameter.set_options(
            options | ({BLUR_WIDTH: BLUR.label} if blur and blur.kind in WIDTHS else {})
        )
        if model.name != self._model:
            own = sorted(model.names, key=lambda name: name != model.trust) or ["c"]
            self._model, before = model.name, None
            self.parameter.show_value([*own, ""][self._place])
        if self._waiting:
            self.show_values(*self._waiting)
        elif self.parameter.value != before:
            self.centre()

    def choose(self, name: str) -> None:
        self._waiting = None
        self.parameter.show_value(name)
        self.centre()
        self.chosen.emit(name)

    def centre(self) -> None:
        """Propose a range around the value in force."""
        name, parameters = self.parameter.value, self._session.parameters()
        self._range.setVisible(bool(name))
        if not (name and parameters):
            return
        blur, span = self._session.settings.blur, self._span_of(name)
        value = blur.width if blur and name == BLUR_WIDTH else parameters.values.get(name, 0)
        ranges = {
            "c": (1.01 * parameters.least_c, 4 * value),
            "beta": (0.2, 0.8),
            "lambda_bar": (2, 30),
            BLUR_WIDTH: (value / 1.5, value * 1.5),
        } | {key: own.span for key, own in method_parameters().items()}
        low, high = ranges.get(name) or (value / 2 or span.low, value * 2 or span.high)
        for box, end in ((self.low, low), (self.high, high)):
            box.span = span
            rounded = end if end in (span.low, span.high) else float(f"{end:.3g}")
            box.show_value(max(round(end), 1) if span.whole else rounded)

    def show_values(self, name: str, values: Sequence[float]) -> None:
        """Show the range of a stored sweep, as soon as its parameter is on offer."""
        before = self.parameter.value
        self.parameter.show_value(name)
        if self.parameter.value is None:
            self.parameter.show_value(before)
        is_shown = self.parameter.value == name and self._session.parameters()
        self._waiting = None if is_shown else (name, values)
        self.centre()
        if values and self.parameter.value == name:
            self.low.show_value(values[0])
            self.high.show_value(values[-1])
            self.steps.show_value(max(len(values), 2))

    def values(self) -> dict[str, list[float]]:
        if not (name := self.parameter.value):
            return {}
        steps, own = round(self.steps.value()), self._span_of(name)
        require_number("the number of steps", steps, 2, MOST_STEPS)
        low, high = self.low.value(), self.high.value()
        span = Span(low, high, own.logarithmic and min(low, high) > 0, own.whole)
        inner = (span.value(step / (steps - 1)) for step in range(1, steps - 1))
        first, last = (round(end) if own.whole else end for end in (low, high))
        return {name: list(dict.fromkeys([first, *inner, last]))}
