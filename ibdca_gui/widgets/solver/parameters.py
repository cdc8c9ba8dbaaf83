"""Each parameter's plain name, range and effect, and the controls for single methods."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from ibdca.algorithms.parameters import SYMBOLS
from ibdca.algorithms.registry import method_or_placeholder, method_parameters
from ibdca.algorithms.tuning import LineSearchParameters, Parameter
from ibdca_gui.widgets.base.basics import STRETCH, Picker, column, frame, label, row
from ibdca_gui.widgets.base.numbers import NumberSlider, Span


@dataclass(frozen=True)
class Control:
    name: str
    span: Span
    effect: str


MAIN = {
    "gamma": Control(
        "Noise width",
        Span(0.1, 1000),
        "Higher smooths more evenly, and rejects specks less sharply.",
    ),
    "mu": Control(
        "Trust in the data",
        Span(0.5, 10_000),
        "Higher keeps more detail, and more noise. Lower gives flat patches.",
    ),
    "c": Control(
        "Damping",
        Span(1, 10),
        (
            "Higher shortens every DCA step, so the picture clears more slowly. It cannot"
            " go below μ/γ²."
        ),
    ),
    "lambda_bar": Control(
        "First trial step",
        Span(1.05, 100),
        "Higher tries longer steps: fewer iterations, but more trials in each.",
    ),
    "beta": Control(
        "Backtracking",
        Span(0.05, 0.95, False),
        "A refused step shrinks by this factor. Higher finds longer steps, with more trials.",
    ),
}
ADVANCED = {
    "alpha": Control(
        "Demanded decrease",
        Span(1e-4, 10),
        "Higher refuses more long steps. By default 0.9(c − μ/γ²).",
    ),
    "tol": Control(
        "Tolerance",
        Span(1e-7, 0.1),
        "Stop once the energy changes by less than this share. Higher stops sooner.",
    ),
    "max_iter": Control(
        "Iteration cap", Span(1, 2000, whole=True), "Higher lets slow methods finish."
    ),
    "inner_iter": Control(
        "Inner iterations",
        Span(1, 200, whole=True),
        "Higher solves each subproblem more exactly, and more slowly.",
    ),
}
CONTROLS = MAIN | ADVANCED
TITLES = {name: f"{SYMBOLS.get(name, '')}  {c.name}".strip() for name, c in CONTROLS.items()}
STARTS = {"noisy": "noisy image", "median": "median", "repaired": "repaired"}


def own_control(parameter: Parameter) -> Control:
    """Return the control for a single method's parameter. A wide range gets a log scale."""
    low, high = parameter.span
    title = f"{parameter.symbol}  {parameter.title}".strip()
    return Control(title, Span(low, high, 0 < 50 * low <= high), parameter.effect)


class OwnControls(QWidget):
    """The controls for single methods' parameters, each on show while its method is ticked."""

    def __init__(self, changed: Callable[[str, Any], object], on_images: bool = False) -> None:
        super().__init__()
        self._changed, self._on_images = changed, on_images
        self.sliders: dict[str, NumberSlider] = {}
        self.pickers: dict[str, Picker] = {}
        self._rows: dict[Parameter, QWidget] = {}
        self._layout = column()
        self.setLayout(self._layout)

    def _add_row(self, parameter: Parameter) -> None:
        name, changed = parameter.name, partial(self._changed, parameter.name)
        widget: QWidget
        if parameter.choices:
            self.pickers[name] = Picker(
                parameter.title, parameter.choices, changed, parameter.effect
            )
            widget = frame(row(label(parameter.title), STRETCH, self.pickers[name]))
        else:
            control = own_control(parameter)
            widget = self.sliders[name] = NumberSlider(control.name, control.span, control.effect)
            self.sliders[name].title.setMinimumWidth(1)  # A plug-in's name may be long.
            self.sliders[name].edited.connect(changed)
        self._rows[parameter] = widget
        self._layout.addWidget(widget)

    def show_values(self, methods: Iterable[str], tuning: LineSearchParameters) -> None:
        shown = [
            each
            for method in map(method_or_placeholder, methods)
            for each in method.parameters
            if self._on_images or not each.images_only
        ]
        for replaced in self._rows.keys() - method_parameters().values():  # By a reload.
            self._rows[replaced].hide()
            self._rows.pop(replaced).deleteLater()
        for parameter in shown:
            if parameter not in self._rows:
                self._add_row(parameter)
            control = self.sliders.get(parameter.name) or self.pickers[parameter.name]
            control.show_value(tuning[parameter])
        for parameter, widget in self._rows.items():
            widget.setVisible(parameter in shown)
        self.setVisible(bool(shown))


class ScopePicker(Picker):
    """A drop-down list that chooses whose λ̄, β and α the sliders set.

    The value "" stands for all.
    """

    def __init__(self, chosen: Callable[[str], object]) -> None:
        tip = "Choose a method to give it values of its own. A change for all takes them back."
        super().__init__("Whose line search", {}, chosen, tip)
        self.shrinkable()

    def offer(self, methods: Iterable[str], per_method: Mapping[str, object]) -> None:
        searching = [m for m in map(method_or_placeholder, methods) if m.search or m.is_plugin]
        own = {m.name: f"{m.label} alone{' •' * (m.name in per_method)}" for m in searching}
        self.set_options({"": "all methods"} | own)
