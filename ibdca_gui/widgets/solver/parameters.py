"""The controls that are made from the table of parameters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from ibdca.algorithms.parameters import PARAMETERS, Parameters, parameters_under
from ibdca.algorithms.registry import method_or_placeholder, method_parameters
from ibdca.algorithms.tuning import SEARCH_NAMES, LineSearchParameters
from ibdca.parameter import Parameter
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import STRETCH, Picker, column, frame, label, row
from ibdca_gui.widgets.base.numbers import NumberSlider, Span


def span_of(parameter: Parameter) -> Span:
    """Return the range of a parameter's slider. A wide one gets a log scale."""
    low, high = parameter.span
    return Span(low, high, 0 < 50 * low <= high, parameter.whole)


class ImageSliders(dict[str, NumberSlider]):
    """Sliders, by name, for parameters of the solve on the image.

    `scope` names the method that alone is to get λ̄, β and α, if there is one.
    """

    def __init__(
        self,
        session: Session,
        names: Iterable[str],
        scope: Callable[[], str] = lambda: "",
        one_line: bool = False,
    ) -> None:
        self._session, self._scope, self._one_line = session, scope, one_line
        table = PARAMETERS | parameters_under(session.settings.image_model)
        for name in names:
            self.add(table[name])

    def add(self, parameter: Parameter) -> NumberSlider:
        slider = NumberSlider(parameter.label, span_of(parameter), parameter.effect, self._one_line)
        slider.title.setMinimumWidth(int("." in parameter.name))  # A plug-in's name may be long.
        slider.edited.connect(partial(self._edit, parameter))
        self[parameter.name] = slider
        return slider

    def _edit(self, parameter: Parameter, value: float) -> None:
        session, name, slider = self._session, parameter.name, self[parameter.name]
        if name == "c" and slider.slider.isSliderDown():
            value = max(value, slider.box.span.low)  # The slider's end is rounded.
        if name in SEARCH_NAMES and (method := self._scope()):
            own = session.settings.per_method
            values = {**own.get(method, {}), name: value}
            session.change(parameter.label, per_method={**own, method: values})
        else:
            session.set_parameter(
                parameter.label, **{name: round(value) if parameter.whole else value}
            )

    def show_values(self) -> Parameters | None:
        """Show the parameters in force, and return them, once they are known."""
        settings, method = self._session.settings, self._scope()
        scoped = replace(settings, method=method) if method else replace(settings, per_method={})
        if parameters := self._session.parameters(scoped):
            above_bound = Span(parameters.least_c, 10 * parameters.least_c)
            table = parameters_under(parameters.model)
            for name in self.keys() & parameters.values:
                span = above_bound if name == "c" else span_of(table[name])
                self[name].show_value(parameters[name], span)
        return parameters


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
            widget = self.sliders[name] = NumberSlider(
                parameter.label, span_of(parameter), parameter.effect
            )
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
