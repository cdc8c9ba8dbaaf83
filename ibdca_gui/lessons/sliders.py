"""The sliders that a lesson's step asks for. They stay on show while Present hides the sidebar."""

from PySide6.QtWidgets import QGridLayout, QWidget

from ibdca.parameter import Parameter
from ibdca.stored.lessons import IMAGE_VIEWS, LessonStep
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.numbers import NumberSlider
from ibdca_gui.widgets.solver.parameters import ImageSliders
from ibdca_gui.widgets.solver.search_sliders import for_all_methods, search_sliders

_IN_A_ROW = 3


class StepSliders(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._view = session, ""
        self.sliders: dict[str, NumberSlider] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 8, 0)
        self._grid.setHorizontalSpacing(20)
        session.watch(self._show_values, "settings", "parameters", "plane")
        self.hide()

    def show_step(self, step: LessonStep | None) -> None:
        view, names = (step.view, step.kept_sliders) if step else ("", ())
        if (view, names) == (self._view, tuple(self.sliders)):
            return
        for slider in self.sliders.values():
            slider.hide()
            slider.deleteLater()
        self._view = view
        if view in IMAGE_VIEWS:
            self.sliders = ImageSliders(self._session, names, one_line=True)
        else:
            offered = search_sliders(self._edit_search, one_line=True)
            self.sliders = {name: offered[name] for name in names}
        for index, slider in enumerate(self.sliders.values()):
            self._grid.addWidget(slider, *divmod(index, _IN_A_ROW))
        self.setVisible(bool(names))
        self._show_values()

    def _edit_search(self, parameter: Parameter, value: float) -> None:
        session, name = self._session, parameter.name
        if self._view == "line":
            session.change_line(parameter.label, **{name: value})
        else:
            session.change_plane(parameter.label, **for_all_methods(session.plane, name, value))

    def _show_values(self) -> None:
        if isinstance(self.sliders, ImageSliders):
            self.sliders.show_values()
            return
        setup = self._session.plane.line if self._view == "line" else self._session.plane
        for name, slider in self.sliders.items():
            slider.show_value(getattr(setup, name))
