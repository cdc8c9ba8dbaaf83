"""The Compare workspace's sidebar: methods, presets, parameters and pins."""

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QMenu

from ibdca.algorithms.registry import METHODS, method_parameters
from ibdca.algorithms.tuning import SEARCH_NAMES
from ibdca.errors import InputError
from ibdca.stored.project import MOST_DRAWS
from ibdca_gui.compare.model import RaceModel
from ibdca_gui.compare.pins import PinList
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
from ibdca_gui.widgets.base.numbers import NumberBox, NumberSlider, Span, number_text
from ibdca_gui.widgets.image.blur_control import SharpenSection
from ibdca_gui.widgets.image.noise_panel import NoisePanel
from ibdca_gui.widgets.plots.legend import MethodBoxes
from ibdca_gui.widgets.solver.parameters import (
    ADVANCED,
    CONTROLS,
    MAIN,
    STARTS,
    TITLES,
    OwnControls,
    ScopePicker,
)
from ibdca_gui.widgets.solver.preset_picker import PresetPicker


class TuningPanel(Sidebar):
    def __init__(self, session: Session, model: RaceModel) -> None:
        self._session = session
        self.methods = MethodBoxes(session.set_methods)
        self.preset, self.preset_menu = PresetPicker(session), QMenu()
        add(self.preset_menu, "Save these settings as…", self.preset.save_current)
        add(self.preset_menu, "Delete this preset", self.preset.delete_current)
        self.undo = tool("Undo", "undo", session.settings.stack.undo, "Undo (Ctrl+Z)")
        self.redo = tool("Redo", "redo", session.settings.stack.redo, "Redo (Ctrl+Shift+Z)")
        self.reset = tool(
            "Reset",
            "restore",
            lambda: session.change("reset", overrides={}, per_method={}, strength=1.0),
            "Back to the preset's values",
        )
        self.sliders = {
            name: NumberSlider(TITLES[name], c.span, c.effect)
            for name, c in (MAIN | ADVANCED).items()
        }
        self.follow = check_box(
            "follows μ/γ²", self._set_following, "Keep c in proportion to its bound, μ/γ²."
        )
        self.bound = label(role="muted")
        self.start = Picker(
            "Start",
            STARTS,
            lambda start: session.set_parameter("start", start=start),
            "Where the methods begin. “Repaired” is the image with its likely outliers replaced.",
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
        self.draws.edited.connect(lambda n: session.set_draws(min(max(round(n), 1), MOST_DRAWS)))
        self._draws = frame(row(label("Repeat over noise draws"), STRETCH, self.draws))
        self.advanced = Section(
            "Advanced",
            column(
                row(label("Line search of"), growing(self.scope)),
                *(self.sliders[name] for name in ADVANCED),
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
        main = [self.sliders[name] for name in MAIN]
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
                presets,
                self.also,
                *main[:3],
                row(self.follow, STRETCH, self.bound),
                self._scoped,
                *main[3:],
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
        for name, slider in self.sliders.items():
            slider.edited.connect(partial(self._edit, name))
        for signal in (
            session.settings.changed,
            session.settings.settled,
            session.analysed,
            session.methods_changed,
            session.plugins_changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _edit(self, name: str, value: float) -> None:
        value = round(value) if CONTROLS[name].span.whole else value
        if name == "mu":  # Strength divides μ, and the control shows the quotient.
            value *= self._session.settings.value.strength
        if (
            name == "c"
            and self.sliders["c"].slider.isSliderDown()
            and (now := self._session.parameters())
        ):
            value = max(value, now.least_c)  # The slider's end is rounded.
        if name in SEARCH_NAMES and self.scope.value:
            self._session.set_for_method(TITLES[name], self.scope.value, **{name: value})
        else:
            self._session.set_parameter(TITLES[name], **{name: value})

    def _edit_own(self, name: str, value: float) -> None:
        parameter = method_parameters()[name]
        try:
            parameter.require(value)
        except InputError as error:
            self._session.told.emit(str(error), True)
            self._refresh()
        else:
            self._session.set_parameter(parameter.title, **{name: value})

    def _set_following(self, follows: bool) -> None:
        if now := self._session.parameters():
            self._session.set_parameter("c follows its bound", c=None if follows else now.c)

    def _refresh(self) -> None:
        session = self._session
        self.methods.show_methods(METHODS, session.methods)
        settings, loaded = session.settings.value, session.document.loaded
        self.scope.offer(session.racing, settings.per_method)
        self._scoped.setText(f"λ̄, β and α are those of {self.scope.currentText()}.")
        self._scoped.setVisible(bool(self.scope.value))
        removed = [f"spots up to {settings.spot_size} pixels"] * (settings.spot_size > 1)
        removed += ["what neighbouring frames lack"] * bool(settings.neighbours)
        self.also.setText(f"Removed before the race, as set in Denoise: {' and '.join(removed)}.")
        self.also.setVisible(bool(removed))
        self.draws.show_value(session.draws)
        self._draws.setVisible(bool(loaded and loaded.request.noise))
        self.undo.setEnabled(session.settings.stack.canUndo())
        self.redo.setEnabled(session.settings.stack.canRedo())
        self.follow.setChecked("c" not in session.settings.value.overrides)
        scoped = (
            replace(settings, method=self.scope.value)
            if self.scope.value
            else replace(settings, per_method={})
        )
        if not (parameters := session.parameters(scoped)):
            return
        for name, slider in self.sliders.items():
            span = Span(parameters.least_c, 10 * parameters.least_c) if name == "c" else None
            slider.show_value(getattr(parameters, name), span)
        self.bound.setText(f"c ≥ {number_text(parameters.least_c, 3)}")
        self._hint.setVisible(parameters.start == "repaired")
        self.start.show_value(parameters.start)
        for controls, of_plugins in ((self.own, False), (self.plugin_controls, True)):
            methods = [name for name in session.racing if METHODS[name].is_plugin == of_plugins]
            controls.show_values(methods, parameters.tuning)
