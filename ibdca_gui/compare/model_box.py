"""The choice of image model, with its formula and the sliders of its own parameters."""

from PySide6.QtWidgets import QLineEdit, QWidget

from ibdca.errors import InputError
from ibdca.problems.formula import FormulaError
from ibdca.problems.models import FORMULA, MODELS
from ibdca.problems.models.typed import LABEL
from ibdca_gui.models import edits
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import Picker, column, explain, growing, label, row

# Geman and McClure's loss, with values that suit Cauchy noise.
_EXAMPLE = f"{FORMULA}m*(u - f)^2/(s^2 + (u - f)^2)"
_EXAMPLE_VALUES = {"formula.m": 100.0, "formula.s": 30.0, "start": "median"}
_SYNTAX = (
    "One pixel's loss, in the picture u and the data f, with max, min, sqrt, exp, log, sin and cos."
    " Any other letter becomes a slider. Press Enter to apply."
)


class ModelBox(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._shown = session, ""
        tip = "The energy that the methods lower: total variation, plus this model's data term."
        self.picker = Picker("Model", {}, self._choose, tip).shrinkable()
        self.formula, self.fault = QLineEdit(), label(role="warning", wrap=True)
        explain(self.formula, "Data term", _SYNTAX)
        self.formula.editingFinished.connect(self._apply_formula)
        self._given = label(role="muted", wrap=True)
        choice = row(label("Model"), growing(self.picker))
        self.setLayout(column(choice, self.formula, self.fault, self._given, spacing=3))

    def _choose(self, name: str) -> None:
        if name == FORMULA and not self._session.settings.model.startswith(FORMULA):
            edits.use_model(self._session, _EXAMPLE, _EXAMPLE_VALUES)
        elif name not in (FORMULA, self._session.settings.model):
            edits.use_model(self._session, name, {})

    def _apply_formula(self) -> None:
        settings, name = self._session.settings, FORMULA + self.formula.text()
        self.fault.hide()
        if name == settings.model or not settings.model.startswith(FORMULA):
            return
        try:
            typed = settings.with_model(name)
            kept = (*typed.image_model.names, "start")
            typed = typed.with_overrides(**{key: settings.overrides.get(key) for key in kept})
            if self._session.statistics:
                typed.parameters(self._session.statistics)
        except InputError as error:
            self.fault.setText(str(error))
            self.fault.show()
            if isinstance(error, FormulaError):
                self.formula.setSelection(error.position, 1)
        else:
            self._session.edit("formula", settings=typed)

    def refresh(self) -> None:
        model = self._session.settings.image_model
        is_typed = model.name.startswith(FORMULA)
        offered = {name: each.label for name, each in MODELS.items()} | {FORMULA: LABEL}
        self.picker.set_options(offered | ({} if is_typed else {model.name: model.label}))
        self.picker.show_value(FORMULA if is_typed else model.name)
        self.formula.setVisible(is_typed)
        self._given.setText(_SYNTAX if is_typed else model.formula)
        self._given.setVisible(not self._session.settings.is_cauchy)
        if self._shown != model.name:  # A half-typed formula stays.
            self._shown = model.name
            self.fault.hide()
            self.formula.setText(model.name.removeprefix(FORMULA))
