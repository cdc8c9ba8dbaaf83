"""The Compare workspace's sidebar: methods, model, presets, parameters and pins."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QMenu

from ibdca.algorithms.parameters import PARAMETERS
from ibdca.algorithms.registry import METHODS, method_parameters
from ibdca.errors import InputError
from ibdca.parameter import Parameter
from ibdca.stored.project import MOST_DRAWS
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.compare.model_box import ModelBox
from ibdca_gui.compare.pins import PinList
from ibdca_gui.models.history import REDO, UNDO
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.actions import add
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Picker,
    Section,
    Sidebar,
    button,
    check_box,
    column,
    frame,
    growing,
    label,
    row,
    tool,
)
from ibdca_gui.widgets.base.numbers import NumberBox, Span, number_text
from ibdca_gui.widgets.image.blur_control import SharpenSection
from ibdca_gui.widgets.image.noise_panel import NoisePanel
from ibdca_gui.widgets.plots.legend import MethodBoxes
from ibdca_gui.widgets.solver.parameters import ImageSliders, OwnControls, ScopePicker
from ibdca_gui.widgets.solver.preset_picker import PresetPicker

_ADVANCED = ("alpha", "tol", "max_iter", "inner_iter")


class TuningPanel(Sidebar):
    def __init__(self, session: Session, model: RaceModel) -> None:
        self._session = session
        self.methods = MethodBoxes(lambda methods: session.edit("methods", methods=methods))
        self.preset, self.preset_menu = PresetPicker(session), QMenu()
        add(self.preset_menu, "Save these settings as…", self.preset.save_current)
        add(self.preset_menu, "Delete this preset", self.preset.delete_current)
        self.undo = tool("Undo", "undo", lambda: session.step(UNDO), "Undo (Ctrl+Z)")
        self.redo = tool("Redo", "redo", lambda: session.step(REDO), "Redo (Ctrl+Shift+Z)")
        self.reset = tool(
            "Reset",
            "restore",
            lambda: session.change("reset", overrides={}, per_method={}, strength=1.0),
            "Back to the preset's values",
        )
        self.model, self._of_model = ModelBox(session), column(spacing=7)
        self._own_parameters: tuple[Parameter, ...] = ()
        names = ("c", "lambda_bar", "beta", *_ADVANCED)
        self.sliders = ImageSliders(session, names, lambda: self.scope.value)
        self.follow = check_box(
            "follows its bound", self._set_following, "Keep c in proportion to its bound."
        )
        self.bound = label(role="muted")
        self.start = Picker(
            "Start",
            PARAMETERS["start"].choices,
            lambda start: session.set_parameter("start", start=start),
            PARAMETERS["start"].effect,
        )
        self.own, self.plugin_controls = (
            OwnControls(self._edit_own, on_images=True) for _ in range(2)
        )
        self.scope = ScopePicker(lambda _: self._refresh())
        self._scoped = label(role="note", wrap=True)
        self.draws = NumberBox(
            "Noise draws",
            Span(1, MOST_DRAWS, False, True),
            (
                "Repeat the race on this many seeds. The table and the plots show the mean and"
                " the spread."
            ),
        )
        self.draws.edited.connect(
            lambda n: session.edit("draws", draws=min(max(round(n), 1), MOST_DRAWS))
        )
        self._draws = frame(row(label("Repeat over noise draws"), STRETCH, self.draws))
        self.advanced = Section(
            "Advanced",
            column(
                row(label("Line search of"), growing(self.scope)),
                *(self.sliders[name] for name in _ADVANCED),
                row(label("Start"), STRETCH, self.start),
                self.own,
            ),
        )
        self.paper = button(
            "Race as in the paper",
            lambda: session.change(
                "the paper's settings",
                preset="paper-3",
                overrides={},
                strength=1.0,
                outliers_only=False,
                spot_size=1,
                neighbours=0,
            ),
            "Switch to the preset paper-3, which starts from the noisy image",
        )
        self._hint = frame(
            column(
                label("This start is near the answer, so the race is short.", "muted", wrap=True),
                self.paper,
                spacing=3,
            )
        )
        self.sharpen = SharpenSection(session)
        self.also = label(role="note", wrap=True)
        self.pins = PinList(session, model)
        presets = row(
            growing(self.preset),
            tool("Presets", "dots-vertical", self.preset_menu, "Save or delete a preset"),
            self.undo,
            self.redo,
            self.reset,
            spacing=0,
        )
        super().__init__(
            column(
                self.methods,
                self.model,
                presets,
                self.also,
                self._of_model,
                self.sliders["c"],
                row(self.follow, STRETCH, self.bound),
                self._scoped,
                self.sliders["lambda_bar"],
                self.sliders["beta"],
                self.plugin_controls,
                column(self.advanced, self.sharpen, spacing=2),
                NoisePanel(session),
                self._draws,
                self._hint,
                self.pins,
                STRETCH,
                margin=12,
                spacing=7,
            )
        )
        session.changed.connect(lambda: self._refresh() if self.isVisible() else None)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _edit_own(self, name: str, value: float) -> None:
        parameter = method_parameters()[name]
        try:
            parameter.require(value)
        except InputError as error:
            self._session.refuse(error)
        else:
            self._session.set_parameter(parameter.title, **{name: value})

    def _set_following(self, follows: bool) -> None:
        if now := self._session.parameters():
            self._session.set_parameter("c follows its bound", c=None if follows else now["c"])

    def _show_model(self) -> None:
        """Show the model, and make a slider for each of its parameters."""
        model = self._session.settings.image_model
        self.model.refresh()
        self.sharpen.setVisible(self._session.settings.is_cauchy)
        self.follow.setText(f"follows {model.bound_in_symbols}")
        if model.parameters != self._own_parameters:
            for each in self._own_parameters:
                self.sliders[each.name].hide()
                self.sliders.pop(each.name).deleteLater()
            self._own_parameters = model.parameters
            for each in model.parameters:
                self._of_model.addWidget(self.sliders.add(each))

    def _refresh(self) -> None:
        session = self._session
        self._show_model()
        self.methods.show_methods(METHODS, session.work.methods)
        settings, loaded = session.settings, session.document.loaded
        self.scope.offer(session.racing, settings.per_method)
        self._scoped.setText(f"λ̄, β and α are those of {self.scope.currentText()}.")
        self._scoped.setVisible(bool(self.scope.value))
        removed = [f"spots up to {settings.spot_size} pixels"] * (settings.spot_size > 1)
        removed += ["what neighbouring frames lack"] * bool(settings.neighbours)
        notes = [f"Removed before the race, as set in Denoise: {' and '.join(removed)}."] * bool(
            removed
        )
        notes += ["Only outliers are replaced, as set in Denoise."] * settings.outliers_only
        notes += ["The race is on this frame alone. Denoise cleans it together with others."] * (
            settings.together and settings.smooths
        )
        self.also.setText(" ".join(notes))
        self.also.setVisible(bool(notes))
        self.draws.show_value(session.work.draws)
        self._draws.setVisible(bool(loaded and loaded.request.noise))
        self.undo.setEnabled(bool(session.history.name_of_step(UNDO)))
        self.redo.setEnabled(bool(session.history.name_of_step(REDO)))
        self.follow.setChecked("c" not in session.settings.overrides)
        if not (parameters := self.sliders.show_values()):
            return
        self.bound.setText(f"c ≥ {number_text(parameters.least_c, 3)}")
        self._hint.setVisible(settings.is_cauchy and parameters["start"] == "repaired")
        self.start.show_value(parameters["start"])
        for controls, of_plugins in ((self.own, False), (self.plugin_controls, True)):
            methods = [name for name in session.racing if METHODS[name].is_plugin == of_plugins]
            controls.show_values(methods, parameters.tuning)
