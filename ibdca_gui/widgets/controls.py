"""Each parameter's plain name, range and effect, and the controls for single methods."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from ibdca.algorithms.registry import OWN_PARAMETERS, method_or_placeholder
from ibdca.algorithms.tuning import LineSearchParameters
from ibdca.imaging.restore.parameters import SYMBOLS
from ibdca_gui.widgets.basics import STRETCH, Picker, column, frame, label, row
from ibdca_gui.widgets.numbers import NumberSlider, Span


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
OWN = {
    name: Control(each.title, Span(each.span[0], each.span[1], each.span[0] > 0), each.effect)
    for name, each in OWN_PARAMETERS.items()
    if not each.choices
}
CONTROLS = MAIN | ADVANCED | OWN
TITLES = {name: f"{SYMBOLS.get(name, '')}  {c.name}".strip() for name, c in CONTROLS.items()}
STARTS = {"noisy": "noisy image", "median": "median", "repaired": "repaired"}


class OwnControls(QWidget):
    """The parameters that single methods have, each on show while its method is ticked."""

    def __init__(self, changed: Callable[[str, Any], object]) -> None:
        super().__init__()
        self.sliders = {
            name: NumberSlider(TITLES[name], c.span, c.effect) for name, c in OWN.items()
        }
        self.pickers = {
            name: Picker(each.title, each.choices, partial(changed, name), each.effect)
            for name, each in OWN_PARAMETERS.items()
            if each.choices
        }
        for name, slider in self.sliders.items():
            slider.edited.connect(partial(changed, name))
        self._rows: dict[str, QWidget] = {
            name: frame(row(label(OWN_PARAMETERS[name].title), STRETCH, picker))
            for name, picker in self.pickers.items()
        }
        self._rows |= self.sliders
        self.setLayout(column(*self._rows.values()))

    def show_values(self, methods: Iterable[str], tuning: LineSearchParameters) -> None:
        shown = {
            each.name: tuning[each]
            for name in methods
            for each in method_or_placeholder(name).parameters
        }
        for name, widget in self._rows.items():
            widget.setVisible(name in shown)
        for name, value in shown.items():
            (self.sliders.get(name) or self.pickers[name]).show_value(value)


class ScopePicker(Picker):
    """Whose λ̄, β and α the sliders set. The value "" stands for all."""

    def __init__(self, chosen: Callable[[str], object]) -> None:
        tip = "Choose a method to give it values of its own. A change for all takes them back."
        super().__init__("Whose line search", {}, chosen, tip)
        self.shrinkable()

    def offer(self, methods: Iterable[str], per_method: Mapping[str, object]) -> None:
        searching = [m for m in map(method_or_placeholder, methods) if m.search or not m.resumable]
        own = {m.name: f"{m.label} alone{' •' * (m.name in per_method)}" for m in searching}
        self.set_options({"": "all methods"} | own)
