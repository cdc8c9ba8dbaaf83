"""The state that the workspaces share, and that a project stores."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from ibdca.algorithms.parameters import Parameters
from ibdca.algorithms.plugins import PROBLEMS, load_plugin
from ibdca.algorithms.registry import METHODS
from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.images import sample_at
from ibdca.files.parts import science_parts
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.noise.spectrum import Region
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.stored.project import MOST_PINS, ChosenTarget, Pin, Project
from ibdca.stored.setups import PLUGIN, PlaneSetup
from ibdca.stored.sweeps import StoredSweep
from ibdca_gui.models.document import Document
from ibdca_gui.models.folder import Folder
from ibdca_gui.models.timeline import Timeline
from ibdca_gui.models.undoable import Action, Undoable
from ibdca_gui.models.worker import Job, Worker


@dataclass(frozen=True, eq=False)
class PinnedRun:
    pin: Pin
    planes: Array


class Session(QObject):
    """The state that all workspaces share.

    `solver` runs every solve. `files` reads and writes, so that neither waits for the other.
    """

    analysed = Signal()
    methods_changed = Signal()
    all_parts_changed = Signal()
    pins_changed = Signal()
    sweep_changed = Signal()
    plugins_changed = Signal()
    previous_changed = Signal()
    presets_changed = Signal()
    image_saved = Signal()
    # A message for the user, and whether it is a refusal.
    told = Signal(str, bool)
    # A message that stays until it is dismissed.
    warned = Signal(str)

    def __init__(self, store: Path) -> None:
        super().__init__()
        self.store = store
        self.solver, self.files = Worker(), Worker()
        self.document = Document(self.files, store)
        self.folder = Folder(self.document, self.files)
        self.all_parts = False
        self.settings = Undoable(Settings())
        self.plane = Undoable(PlaneSetup())
        self.timeline, self.plane_timeline = Timeline(speed=10), Timeline(speed=2)
        self.methods: tuple[str, ...] = Project.methods
        self.draws = 1
        self.in_lesson = False
        self._only_before_blur = False
        self.pins: tuple[PinnedRun, ...] = ()
        # Their pictures stay in the store, so that the removal can be undone.
        self.removed_pins: list[PinnedRun] = []
        self.sweep: StoredSweep | None = None
        self.target: ChosenTarget | None = None
        self.plugins: list[Path] = []
        self.batch_inputs: list[Path] = []
        self.presets: list[str] = []
        self.preset_in_use: tuple[str, Settings] | None = None
        self.previous_settings: Settings | None = None
        self.noise: NoiseModel | None = None
        self.document.opened.connect(self._forget_pins)
        self.document.changed.connect(self._analyse)
        self.document.changed.connect(lambda: self.set_sweep(None))
        self.settings.changed.connect(
            lambda: self.document.read_as(Settings(**self.settings.value.reading))
        )

    def close(self) -> None:
        self.timeline.pause()
        self.plane_timeline.pause()
        self.solver.close()
        self.files.close()

    def is_busy(self) -> bool:
        return self.files.is_busy() or self.solver.is_busy()

    def is_saving(self) -> bool:
        return self.files.is_busy("save ") or self.solver.is_busy("save ")

    def _analyse(self) -> None:
        self.noise = None
        if loaded := self.document.loaded:
            job = Job(lambda job: loaded.frame.analysis.noise, done=self._keep_noise, urgent=True)
            self.solver.submit("analysis", job)

    def _keep_noise(self, noise: NoiseModel) -> None:
        self.noise = noise
        self.settings.set(self._feasible(self.settings.value), "c follows its bound")
        self.analysed.emit()

    def parameters(self, settings: Settings | None = None) -> Parameters | None:
        """Return the parameters in force, with c raised to its bound if need be, or None until they
        are known.
        """
        if not (self.noise and self.document.loaded):
            return None
        return self._feasible(settings or self.settings.value).parameters(
            self.document.loaded.frame.analysis
        )

    def _feasible(self, settings: Settings) -> Settings:
        if "c" not in settings.overrides or not (
            bound := self.parameters(settings.with_overrides(c=None))
        ):
            return settings
        return settings.with_overrides(c=max(settings.overrides["c"], bound.least_c))

    def change(self, what: str, **fields: Any) -> None:
        self._apply(what, lambda: replace(self.settings.value, **fields))

    def sharpen(self, blur: Blur | None) -> None:
        """Set the blur to remove. That turns "outliers only" off, until the blur is gone again."""
        was_only = self.settings.value.outliers_only
        self._only_before_blur = was_only or (
            self._only_before_blur and bool(self.settings.value.blur)
        )
        self.change("sharpening", blur=blur, outliers_only=self._only_before_blur and not blur)
        if was_only and blur:
            self.told.emit(
                "Sharpening changes every pixel, so “Outliers only” is off meanwhile.", False
            )

    def remove_grain(self, on: bool, region: Region | None = None) -> None:
        self.change("removing grain" if on else "keeping grain", grain=on, noise_region=region)

    def follow_blur(self, blur: Blur | None) -> None:
        """Make sharpening follow the known blur that the image is about to get, unless the user set
        another.
        """
        before = self.document.wanted.known_blur if self.document.wanted else None
        if blur != before and self.settings.value.blur in (None, before):
            self.sharpen(blur)

    def add_noise(self, noise: Noise | None) -> None:
        if request := self.document.wanted:
            self.follow_blur(replace(request, noise=noise).known_blur)
            self.document.revise(noise=noise)

    def open(self, address: str) -> None:
        """Open an image. A clean sample gets noise added, so that there is something to remove."""
        sample = sample_at(address)
        noise = Noise() if sample and sample.clean else None
        self.document.open(
            address, noise, lambda: self.start_afresh(sample.blur if sample else None)
        )

    def start_afresh(self, known_blur: Blur | None = None) -> None:
        """Go back to the defaults for a new image, as what suited the last one can destroy it.

        The choice of "outliers only" stays, and the rest is offered as `previous_settings`.
        """
        self.settings.give_back()
        own = self.settings.value
        is_only = own.outliers_only or (self._only_before_blur and own.blur is not None)
        axes = self.document.loaded.request.reading.axes if self.document.loaded else None
        fresh, previous = (
            Settings(outliers_only=is_only, axes=axes),
            replace(own, noise_region=None, axes=axes),
        )
        self.settings.set(fresh, "opening an image")
        if known_blur:
            self.settings.lend(Settings(blur=known_blur))
        if previous != fresh:
            self._offer_previous(previous)

    def use_previous_settings(self) -> None:
        if previous := self.previous_settings:
            self._offer_previous(None)
            self._apply("previous settings", lambda: previous)

    def _offer_previous(self, settings: Settings | None) -> None:
        self.previous_settings = settings
        self.previous_changed.emit()

    def locked_settings(self) -> Settings:
        """Return the settings in force, fixed at their values for the image on show."""
        settings, loaded = self.settings.value, self.document.loaded
        return settings.locked_to(loaded.frame.analysis) if loaded else settings

    def lock(self, on: bool) -> None:
        self._apply("lock", self.locked_settings if on else self.settings.value.unlocked)

    def use_preset(self, preset: Settings, what: str) -> None:
        """Apply only a preset's tuning, as for a built-in one.

        What the user said of the image and its defects stays.
        """
        tuning = ("method", "preset", "strength", "overrides", "per_method", "data_range")
        self.change(what, **{name: getattr(preset, name) for name in tuning})

    def set_for_method(self, what: str, method: str, **values: float) -> None:
        own = self.settings.value.per_method
        self.change(what, per_method={**own, method: {**own.get(method, {}), **values}})

    def set_parameter(self, what: str, **values: Any) -> None:
        self._apply(
            what, lambda: self.settings.value.with_overrides(**values), strict="c" in values
        )

    def _apply(self, what: str, make: Callable[[], Settings], strict: bool = False) -> None:
        """Apply new settings, or report why they are refused.

        A c that the user fixed is pushed along by its bound, but cannot be set below it.
        """
        try:
            settings = make() if strict else self._feasible(make())
            if self.noise and self.document.loaded:
                settings.parameters(self.document.loaded.frame.analysis)
        except InputError as error:
            self.told.emit(str(error), True)
            self.analysed.emit()  # The controls go back to the values in force.
        else:
            self.settings.set(settings, what)

    def set_methods(self, methods: tuple[str, ...]) -> None:
        self.methods = methods
        self.methods_changed.emit()

    @property
    def racing(self) -> list[str]:
        """The ticked methods, without those whose plug-in is not loaded."""
        return [name for name in dict.fromkeys(self.methods) if name in METHODS]

    def set_all_parts(self, on: bool) -> None:
        self.all_parts = on
        self.all_parts_changed.emit()

    @property
    def cleans_all_parts(self) -> bool:
        """Whether all parts were asked for, and the open file has several science images."""
        loaded = self.document.loaded
        return bool(self.all_parts and loaded and len(science_parts(loaded.header)) > 1)

    def set_draws(self, draws: int) -> None:
        self.draws = draws
        self.methods_changed.emit()

    def load_plugins(self, paths: list[Path], then: Callable[[], object] = lambda: None) -> None:
        """Load plug-ins, and tick their new methods.

        Call this only for files that the user picked.
        """
        known = set(METHODS)

        def loaded(names: list[str]) -> None:
            self.plugins = list(dict.fromkeys([*self.plugins, *paths]))
            self.plugins_changed.emit()
            plane, new = self.plane.value, [name for name in METHODS if name not in known]
            self.set_methods(tuple(dict.fromkeys([*self.methods, *new])))
            self.plane.set(
                replace(plane, methods=tuple(dict.fromkeys([*plane.methods, *new]))), "methods"
            )
            where = " A problem is in the list of Trajectories." * any(n in PROBLEMS for n in names)
            self.told.emit(f"Loaded {', '.join(names)}.{where}", False)
            then()

        job = Job(
            lambda job: [name for path in paths for name in load_plugin(path)],
            done=loaded,
            failed=lambda _: then(),
            urgent=True,
        )
        self.solver.submit("plug-ins", job)

    def tell_of_absent(self, methods: list[str], example: str = "") -> None:
        absent = [name for name in methods if name not in METHODS]
        if example.startswith(PLUGIN) and (name := example.removeprefix(PLUGIN)) not in PROBLEMS:
            absent.append(name)
        if absent:
            text = f"This names {', '.join(absent)}, from a plug-in that is not loaded."
            self.told.emit(f"{text} Run › Load a plug-in brings it back.", True)

    def set_presets(self, names: list[str], in_use: tuple[str, Settings] | None = None) -> None:
        self.presets, self.preset_in_use = names, in_use or self.preset_in_use
        self.presets_changed.emit()

    def set_pins(self, pins: tuple[PinnedRun, ...]) -> None:
        self.pins = pins
        self.pins_changed.emit()

    def set_sweep(self, sweep: StoredSweep | None) -> None:
        self.sweep = sweep
        self.sweep_changed.emit()

    def set_strokes(self, what: str, strokes: tuple[Stroke, ...]) -> None:
        if not (before := self.document.wanted):
            return

        def show(strokes: tuple[Stroke, ...]) -> None:
            if self.document.wanted and self.document.wanted.image == before.image:
                self.document.revise(strokes=strokes)

        self.settings.stack.push(Action(what, lambda: show(strokes), lambda: show(before.strokes)))

    def remove_pin(self, run: PinnedRun) -> None:
        place = self.pins.index(run)
        self.removed_pins.append(run)

        def restore() -> None:
            if run in self.removed_pins and len(self.pins) < MOST_PINS:
                self.set_pins((*self.pins[:place], run, *self.pins[place:]))

        def remove() -> None:
            self.set_pins(tuple(other for other in self.pins if other is not run))

        self.settings.stack.push(Action(f"removing {run.pin.name}", remove, restore))

    def _forget_pins(self) -> None:
        self.removed_pins = []
        self.set_pins(())

    def project(self, workspace: str) -> Project | None:
        if not self.document.loaded:
            return None
        request = self.document.loaded.request
        return Project(
            request.image,
            request.reference,
            request.frame,
            request.noise,
            self.settings.value,
            self.methods,
            tuple(run.pin for run in self.pins),
            self.plane.value,
            workspace,
            self.timeline.cursor,
            self.plane_timeline.cursor,
            request.mask,
            self.draws,
            request.around,
            request.strokes,
            sweep=self.sweep,
            target=self.target,
        )
