"""The Trajectories workspace's sidebar: the problem, the methods and their parameters."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QLineEdit

from ibdca.algorithms.plugins import PROBLEMS
from ibdca.algorithms.registry import dc_methods
from ibdca.problems.catalogue import EXAMPLES, OWN
from ibdca.problems.formula import FormulaError, parse
from ibdca.stored.project import PLUGIN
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
from ibdca_gui.widgets.controls import CONTROLS, TITLES, OwnControls, ScopePicker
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
        self.example = Picker("Problem", {}, model.choose_example).shrinkable()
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
        self.methods = MethodBoxes(lambda methods: model.change("methods", methods=methods))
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
        self._start = frame(row(label("Start"), STRETCH, *self.start))
        self.own = OwnControls(
            lambda name, value: model.change(name, own={**model.setup.own, name: value})
        )
        self.scope = ScopePicker(lambda _: self._refresh())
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
                row(label("Line search of"), growing(self.scope)),
                *self.sliders.values(),
                self.own,
                self._start,
                row(growing(reset), growing(self.edit_copy)),
                STRETCH,
                margin=12,
                spacing=8,
            )
        )
        self._shown_formulas: tuple[str, str] | None = None
        session.plane.changed.connect(self._refresh)
        session.plugins_changed.connect(self._refresh)
        model.landscape_changed.connect(self._show_flaws)
        self._refresh()
        self._show_flaws()

    def _edit(self, name: str, value: float) -> None:
        own = self._model.setup.per_method
        if method := self.scope.value:
            self._model.change(
                TITLES[name], per_method={**own, method: {**own.get(method, {}), name: value}}
            )
        else:
            rest = {
                m: kept for m in own if (kept := {k: v for k, v in own[m].items() if k != name})
            }
            self._model.change(TITLES[name], per_method=rest, **{name: value})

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
        titles = {name: each.title for name, each in EXAMPLES.items()} | {OWN: "Your own problem"}
        titles |= {PLUGIN + name: each.label for name, each in PROBLEMS.items()}
        titles.setdefault(setup.example, f"{setup.example.removeprefix(PLUGIN)} (not loaded)")
        self.example.set_options(titles)
        self.example.show_value(setup.example)
        self._own.setVisible(setup.example == OWN)
        self._start.setVisible(not setup.example.startswith(PLUGIN))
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
        self.methods.show_methods(dc_methods(), setup.methods)
        self.scope.offer(self._model.tunings, setup.per_method)
        tuning = setup.tuning(self.scope.value)
        for name, slider in self.sliders.items():
            slider.show_value(getattr(tuning, name))
        for box, coordinate in zip(self.start, setup.start, strict=True):
            box.show_value(coordinate)
        self.own.show_values(setup.methods, tuning)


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
