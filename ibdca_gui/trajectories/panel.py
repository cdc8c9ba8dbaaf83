"""The Trajectories workspace's sidebar: the problem, the methods and their parameters."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QLineEdit

from ibdca.algorithms import DC_METHODS
from ibdca.problems.catalogue import EXAMPLES, OWN
from ibdca.problems.formula import FormulaError, parse
from ibdca_gui.compare.controls import CONTROLS, NM_RULE_TIP, NM_RULES, TITLES
from ibdca_gui.models.session import Session
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.widgets.basics import (
    STRETCH,
    Picker,
    Sidebar,
    button,
    column,
    explain,
    frame,
    growing,
    label,
    row,
)
from ibdca_gui.widgets.legend import MethodBoxes
from ibdca_gui.widgets.numbers import NumberBox, NumberSlider, Span

_CONTROLS = {
    "lambda_bar": replace(CONTROLS["lambda_bar"], span=Span(1.05, 20)),
    "beta": CONTROLS["beta"],
    "alpha": replace(
        CONTROLS["alpha"], span=Span(0.01, 4), effect="Higher refuses more long steps."
    ),
}
_SYNTAX = (
    "In u and v, with + − * / ^, abs, max, min, sqrt, exp, log, sin and cos. Press Enter to apply."
)


class PlanePanel(Sidebar):
    def __init__(self, session: Session, model: PlaneModel) -> None:
        self._model = model
        titles = {name: example.title for name, example in EXAMPLES.items()} | {
            OWN: "Your own problem"
        }
        self.example = Picker("Problem", titles, model.choose_example).shrinkable()
        self.formulas = {"g": QLineEdit(), "h": QLineEdit()}
        for name, edit in self.formulas.items():
            explain(edit, f"{name}(u, v)", _SYNTAX)
            edit.editingFinished.connect(self._apply_formulas)
        self.reach = NumberBox(
            "Map reach", Span(0.1, 100), "The map runs this far each way from (0, 0)."
        )
        self.reach.edited.connect(lambda reach: model.change("map reach", reach=reach))
        editors = [row(label(f"{name} ="), edit) for name, edit in self.formulas.items()]
        self._own = frame(
            column(
                *editors,
                label(_SYNTAX, "muted", wrap=True),
                row(label("Map reach"), STRETCH, self.reach),
            )
        )
        self._given = label(role="muted", wrap=True)
        self.edit_copy = button(
            "Edit a copy", self._copy_example, "Start your own problem from this one"
        )
        self.warnings = label(role="warning", wrap=True)
        self.methods = MethodBoxes(
            DC_METHODS, lambda methods: model.change("methods", methods=methods)
        )
        self.sliders = {
            name: NumberSlider(TITLES[name], c.span, c.effect) for name, c in _CONTROLS.items()
        }
        for name, slider in self.sliders.items():
            slider.edited.connect(partial(self._edit, name))
        self.start = [
            NumberBox(f"Start {axis}", Span(-10, 10, False), "Or drag on the map.") for axis in "uv"
        ]
        for box in self.start:
            box.edited.connect(
                lambda _: model.change("start", start=tuple(b.value() for b in self.start))
            )
        self.nm_rule = Picker(
            "nmBDCA's rule",
            NM_RULES,
            lambda power: model.change("nmBDCA's rule", nm_power=power),
            NM_RULE_TIP,
        )
        reset = button(
            "Reset",
            lambda: model.choose_example(model.setup.example),
            "Back to this problem's own start and parameters",
        )
        super().__init__(
            column(
                label("Minimise φ = g − h", "heading"),
                self.example,
                self._given,
                self._own,
                self.warnings,
                self.methods,
                *self.sliders.values(),
                row(label("Start"), STRETCH, *self.start),
                row(label("nmBDCA's rule"), STRETCH, self.nm_rule),
                row(growing(reset), growing(self.edit_copy)),
                STRETCH,
                margin=12,
                spacing=8,
            )
        )
        self._shown_formulas: tuple[str, str] | None = None
        session.plane.changed.connect(self._refresh)
        model.landscape_changed.connect(self._show_flaws)
        self._refresh()
        self._show_flaws()

    def _edit(self, name: str, value: float) -> None:
        self._model.change(TITLES[name], **{name: value})

    def _copy_example(self) -> None:
        example = EXAMPLES[self._model.setup.example]
        self._model.change(
            "own problem", example=OWN, g=example.g, h=example.h, reach=max(map(abs, example.view))
        )

    def _apply_formulas(self) -> None:
        try:
            for name, edit in self.formulas.items():
                parse(edit.text(), name)
        except FormulaError as error:
            self._warn(str(error))
            self.formulas[error.name].setSelection(error.position, 1)
            return
        self._model.change(
            "formulas", **{name: edit.text() for name, edit in self.formulas.items()}
        )
        self._show_flaws()

    def _warn(self, text: str) -> None:
        self.warnings.setText(text)
        self.warnings.setVisible(bool(text))

    def _show_flaws(self) -> None:
        flaws = [flaw.text for flaw in self._model.land.flaws] if self._model.land else []
        self._warn(
            " ".join([*flaws, "See the red diamond. The methods' guarantees do not hold."])
            if flaws
            else ""
        )

    def _refresh(self) -> None:
        setup = self._model.setup
        example = EXAMPLES.get(setup.example)
        self.example.show_value(setup.example)
        self._own.setVisible(example is None)
        for widget in (self._given, self.edit_copy):
            widget.setVisible(example is not None)
        if example:
            self._given.setText(_typeset(f"g = {example.g}\nh = {example.h}"))
        if self._shown_formulas != (setup.g, setup.h):  # A half-typed one stays.
            self._shown_formulas = (setup.g, setup.h)
            for name, edit in self.formulas.items():
                edit.setText(getattr(setup, name))
                edit.setCursorPosition(0)
        self.reach.show_value(setup.reach)
        self.methods.show_methods(setup.methods)
        for name, slider in self.sliders.items():
            slider.show_value(getattr(setup, name))
        for box, coordinate in zip(self.start, setup.start, strict=True):
            box.show_value(coordinate)
        self.nm_rule.show_value(setup.nm_power)


def _typeset(formula: str) -> str:
    for typed, shown in (
        ("abs(u)", "|u|"),
        ("abs(v)", "|v|"),
        ("^2", "²"),
        ("^4", "⁴"),
        ("*", ""),
        ("-", "−"),
    ):
        formula = formula.replace(typed, shown)
    return formula
