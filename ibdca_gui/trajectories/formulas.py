"""Choosing or typing g and h, with a slider for each further letter."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtWidgets import QBoxLayout, QLineEdit, QWidget

from ibdca.problems.catalogue import OWN
from ibdca.problems.formula import FormulaError, parse, typeset, variables_in
from ibdca.stored.setups import LineSetup, PlaneSetup
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Item,
    Picker,
    button,
    column,
    explain,
    frame,
    growing,
    label,
    row,
)
from ibdca_gui.widgets.base.numbers import NumberBox, NumberSlider, Span

# Takes the change's name for Undo, and the set-up's new fields.
Change = Callable[..., object]
_SYNTAX = (
    "In {}, as in 2{x}^2 + |{x}|, with max, min, sqrt, exp, log, sin and cos. Any other letter"
    " becomes a slider. Press Enter to apply."
)
_MIXED = "Here x and y are sliders. They are the variables once neither g nor h names u or v."


class LetterSliders(QWidget):
    def __init__(self, change: Change, layout: QBoxLayout, one_line: bool = False) -> None:
        super().__init__()
        self._change, self._layout, self._one_line = change, layout, one_line
        self._values: Mapping[str, float] = {}
        self._named: object = None
        self.sliders: dict[str, NumberSlider] = {}
        self.setLayout(layout)

    def _edit(self, letter: str, value: float) -> None:
        self._change(f"the value of {letter}", letters={**self._values, letter: value})

    def show_setup(self, setup: PlaneSetup | LineSetup) -> None:
        self._values = setup.sliders
        named = setup.shown.letters if isinstance(setup, LineSetup) else {}
        if self._named != (key := (list(self._values), named)):
            for slider in self.sliders.values():
                slider.hide()
                slider.deleteLater()
            self._named, self.sliders = key, {}
            for letter in self._values:
                _, low, high, name = named.get(letter, (1, 0, 4, ""))
                tip = "A typed value may lie beyond the slider's ends."
                one_line = self._one_line and len(self._values) < 3
                title = f"{letter}  {name}".strip()
                slider = NumberSlider(title, Span(low, high, False), tip, one_line)
                slider.edited.connect(partial(self._edit, letter))
                self._layout.addWidget(slider)
                self.sliders[letter] = slider
        for letter, slider in self.sliders.items():
            span, value = slider.box.span, self._values[letter]
            ends = min(span.low, math.floor(value)), max(span.high, math.ceil(value))
            slider.show_value(value, span if span.low <= value <= span.high else Span(*ends, False))
        self.setVisible(bool(self.sliders))


class ProblemChooser(QWidget):
    def __init__(self, variables: str, choose: Callable[[str], object], change: Change) -> None:
        super().__init__()
        self._variables, self._change = variables, change
        self.example = Picker("Problem", {}, choose).shrinkable()
        self.formulas = {"g": QLineEdit(), "h": QLineEdit()}
        syntax = _SYNTAX.format("u and v, or x and y" if variables == "uv" else "x", x=variables[0])
        for name, edit in self.formulas.items():
            explain(edit, f"{name}({', '.join(variables)})", syntax)
            edit.editingFinished.connect(self._apply_formulas)
        tip = "The picture runs this far each way from 0."
        self.reach = NumberBox("Reach", Span(0.1, 100), tip)
        self.reach.edited.connect(lambda reach: change("reach", reach=reach))
        self._own = frame(
            column(
                *(row(label(f"{name} ="), edit) for name, edit in self.formulas.items()),
                label(syntax, "muted", wrap=True),
                row(label("Reach"), STRETCH, self.reach),
            )
        )
        self._given = label(role="muted", wrap=True)
        self.warnings = label(role="warning", wrap=True)
        self.mixed = label(_MIXED, "muted", wrap=True)
        self.letters = LetterSliders(change, column())
        self._letters: Mapping[str, float] = {}
        self._copy: dict[str, Any] = {}
        self.edit_copy = button(
            "Edit a copy",
            lambda: change("own problem", example=OWN, **self._copy),
            "Start your own problem from this one",
        )
        tip = "Back to this problem's own start and parameters"
        self._reset = button("Reset", lambda: choose(self.example.value), tip)
        self._typed: tuple[str, str] | None = None
        self._flaws = ""
        heading = label("Minimise φ = g − h", "heading")
        self.setLayout(
            column(
                heading,
                self.example,
                self._given,
                self._own,
                self.mixed,
                self.letters,
                self.warnings,
                spacing=8,
            )
        )
        self.show_flaws("")

    def above(self, *controls: Item) -> QBoxLayout:
        """Return a sidebar's contents: this chooser, the controls, and the problem's buttons."""
        buttons = row(growing(self._reset), growing(self.edit_copy))
        return column(self, *controls, buttons, STRETCH, margin=12, spacing=8)

    def _apply_formulas(self) -> None:
        texts = {name: edit.text() for name, edit in self.formulas.items()}
        try:
            for name, text in texts.items():
                parse(text, name, variables=self._variables)
        except FormulaError as error:
            self._warn(str(error))
            self.formulas[error.name].setSelection(error.position, 1)
            return
        self._warn(self._flaws)
        letters = self._letters
        if tuple(texts.values()) != self._typed and variables_in(texts.values(), {}) == "xy":
            # An earlier formula's slider must not keep x or y from being a variable.
            letters = {name: value for name, value in letters.items() if name not in ("x", "y")}
        of_the_plane = {"letters": letters} if self._variables == "uv" else {}
        self._change("formulas", **texts, **of_the_plane)

    def _warn(self, text: str) -> None:
        self.warnings.setText(text)
        self.warnings.setVisible(bool(text))

    def show_flaws(self, text: str) -> None:
        self._flaws = text
        self._warn(text)

    def show_setup(self, setup: PlaneSetup | LineSetup, titles: Mapping[str, str]) -> None:
        self.example.set_options(titles)
        self.example.show_value(setup.example)
        self._own.setVisible(setup.example == OWN)
        given = dict(zip("gh", setup.formulas, strict=False)) if setup.example != OWN else {}
        for widget in (self._given, self.edit_copy):
            widget.setVisible(bool(given))
        self._given.setText("\n".join(f"{name} = {typeset(text)}" for name, text in given.items()))
        view = setup.shown.view if isinstance(setup, LineSetup) else setup.box
        self._copy = {**given, "reach": max(map(abs, view)), "letters": setup.sliders}
        if self._typed != (setup.g, setup.h):  # A half-typed one stays.
            self._typed = (setup.g, setup.h)
            for name, edit in self.formulas.items():
                edit.setText(getattr(setup, name))
                edit.setCursorPosition(0)
        self._letters = setup.letters
        self.mixed.setVisible(self._variables == "uv" and bool(setup.sliders.keys() & {"x", "y"}))
        self.reach.show_value(setup.reach)
        self.letters.show_setup(setup)
