"""The Trajectories workspace's sidebar: the problem, the methods and their parameters."""

from ibdca.algorithms.plugins import PROBLEMS
from ibdca.algorithms.registry import dc_methods
from ibdca.parameter import Parameter
from ibdca.problems.catalogue import EXAMPLES, OWN
from ibdca.stored.setups import PLUGIN
from ibdca_gui.models.session import Session
from ibdca_gui.trajectories.formulas import ProblemChooser
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.widgets.base.basics import STRETCH, Sidebar, frame, growing, label, row
from ibdca_gui.widgets.base.numbers import NumberBox, Span
from ibdca_gui.widgets.plots.legend import MethodBoxes
from ibdca_gui.widgets.solver.parameters import OwnControls, ScopePicker
from ibdca_gui.widgets.solver.search_sliders import for_all_methods, search_sliders

_FLAWED = "See the red diamond. The methods' guarantees do not hold."


class PlanePanel(Sidebar):
    def __init__(self, session: Session, model: PlaneModel) -> None:
        self._model = model
        self.problem = ProblemChooser("uv", model.choose_example, model.change)
        self.methods = MethodBoxes(lambda methods: model.change("methods", methods=methods))
        self.sliders = search_sliders(self._edit)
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
        scope = row(label("Line search of"), growing(self.scope))
        super().__init__(
            self.problem.above(self.methods, scope, *self.sliders.values(), self.own, self._start)
        )
        session.watch(self._refresh, "plane", "plugins")
        model.landscape_changed.connect(self._show_flaws)
        self._refresh()
        self._show_flaws()

    def _edit(self, parameter: Parameter, value: float) -> None:
        setup, name = self._model.setup, parameter.name
        if method := self.scope.value:
            own = {**setup.per_method.get(method, {}), name: value}
            self._model.change(parameter.label, per_method={**setup.per_method, method: own})
        else:
            self._model.change(parameter.label, **for_all_methods(setup, name, value))

    def _show_flaws(self) -> None:
        if self._model.land and self._model.surveying:
            return  # While a slider moves they stay, or the panel would jump.
        flaws = [flaw.text for flaw in self._model.land.flaws] if self._model.land else []
        self.problem.show_flaws(" ".join([*flaws, _FLAWED]) if flaws else "")

    def _refresh(self) -> None:
        setup = self._model.setup
        titles = {name: each.title for name, each in EXAMPLES.items()} | {OWN: "Your own problem"}
        titles |= {PLUGIN + name: each.label for name, each in PROBLEMS.items()}
        titles.setdefault(setup.example, f"{setup.example.removeprefix(PLUGIN)} (not loaded)")
        self.problem.show_setup(setup, titles)
        self._start.setVisible(not setup.example.startswith(PLUGIN))
        self.methods.show_methods(dc_methods(), setup.methods)
        self.scope.offer(self._model.tunings, setup.per_method)
        tuning = setup.tuning(self.scope.value)
        for name, slider in self.sliders.items():
            slider.show_value(getattr(tuning, name))
        for box, coordinate in zip(self.start, setup.start, strict=True):
            box.show_value(coordinate)
        self.own.show_values(setup.methods, tuning)
