"""The sliders that a lesson's step asks for. They stay on show while Present hides the sidebar."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QGridLayout, QWidget

from ibdca.errors import InputError
from ibdca.stored.lessons import IMAGE_VIEWS, LessonStep
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.numbers import NumberSlider, Span
from ibdca_gui.widgets.solver.parameters import CONTROLS, TITLES
from ibdca_gui.widgets.solver.search_sliders import SEARCH_CONTROLS, for_all_methods

_IN_A_ROW = 3


class StepSliders(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._view = session, ""
        self.sliders: dict[str, NumberSlider] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 8, 0)
        self._grid.setHorizontalSpacing(20)
        for signal in (session.settings.changed, session.analysed, session.plane.changed):
            signal.connect(self._show_values)
        self.hide()

    def show_step(self, step: LessonStep | None) -> None:
        view, names = (step.view, step.kept_sliders) if step else ("", ())
        if (view, names) == (self._view, tuple(self.sliders)):
            return
        for slider in self.sliders.values():
            slider.hide()
            slider.deleteLater()
        self._view, self.sliders = view, {}
        for index, name in enumerate(names):
            control = (CONTROLS if view in IMAGE_VIEWS else SEARCH_CONTROLS)[name]
            slider = NumberSlider(TITLES[name], control.span, control.effect, one_line=True)
            slider.edited.connect(partial(self._edit, name))
            self._grid.addWidget(slider, *divmod(index, _IN_A_ROW))
            self.sliders[name] = slider
        self.setVisible(bool(names))
        self._show_values()

    def _edit(self, name: str, value: float) -> None:
        session, plane = self._session, self._session.plane.value
        if self._view in IMAGE_VIEWS:
            if name == "mu":  # Strength divides μ, and the slider shows the quotient.
                value *= session.settings.value.strength
            if name == "c" and self.sliders[name].slider.isSliderDown():
                value = max(value, self.sliders[name].box.span.low)  # The slider's end is rounded.
            session.set_parameter(TITLES[name], **{name: value})
            return
        try:
            if self._view == "line":
                plane = replace(plane, line=replace(plane.line, **{name: value}))  # type: ignore[arg-type]
            else:
                plane = replace(plane, **for_all_methods(plane, name, value))
            session.plane.set(plane, TITLES[name])
        except InputError as error:
            session.told.emit(str(error), True)
            self._show_values()

    def _show_values(self) -> None:
        plane, spans = self._session.plane.value, {}
        values: object = plane.line if self._view == "line" else plane
        if self.sliders and self._view in IMAGE_VIEWS:
            if not (parameters := self._session.parameters()):
                return
            values, spans = parameters, {"c": Span(parameters.least_c, 10 * parameters.least_c)}
        for name, slider in self.sliders.items():
            slider.show_value(getattr(values, name), spans.get(name))
