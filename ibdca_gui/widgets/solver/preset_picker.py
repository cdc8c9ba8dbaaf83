"""Built-in presets, and those that the user saved."""

from collections.abc import Callable
from dataclasses import replace

from ibdca.imaging.settings import PRESETS, Settings
from ibdca.stored.presets import delete_preset, load_preset, save_preset, saved_names
from ibdca_gui.models import edits
from ibdca_gui.models.plugins import tell_of_absent
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base import dialogs
from ibdca_gui.widgets.base.basics import Picker


class PresetPicker(Picker):
    def __init__(self, session: Session) -> None:
        tip = (
            "auto and best are chosen from the image. paper-3 and paper-5 are the paper's"
            " settings, for noise of scale 9 and 25. All four are for the Cauchy model."
        )
        super().__init__("Preset", {name: name for name in PRESETS}, self._choose, tip)
        self.shrinkable()
        self._session = session
        session.watch(self._refresh, "settings", "presets")
        self._refresh()
        self._update_list(lambda: None)

    def save_current(self) -> None:
        name = dialogs.ask_name(self, "Save preset", "A name for these settings:")
        if (
            name in self._session.presets
            and dialogs.choose(self, f"Replace the preset “{name}”?", "Replace", "Cancel")
            != "Replace"
        ):
            return
        if name:
            settings, loaded = self._session.settings, self._session.document.loaded
            # Axes fit one file, but without them its channels would be mixed, or not be found.
            is_split = loaded and loaded.header.has_colours_as_channels
            if not (is_split or settings.channel_strengths):
                settings = replace(settings, axes=None)
            self._update_list(lambda: save_preset(name, settings), (name, settings))

    def delete_current(self) -> None:
        name = self.value
        if name not in self._session.presets:
            self._session.told.emit(
                "Choose one of your own presets first; the built-in ones stay.", False
            )
        elif dialogs.choose(self, f"Delete the preset “{name}”?", "Delete", "Cancel") == "Delete":
            self._update_list(lambda: delete_preset(name))

    def _update_list(
        self, change: Callable[[], object], in_use: tuple[str, Settings] | None = None
    ) -> None:
        def work(job: Job) -> list[str]:
            change()
            return saved_names()

        def show(names: list[str]) -> None:
            session.presets, session.preset_in_use = names, in_use or session.preset_in_use
            session.notify("presets")

        session = self._session
        session.files.submit(f"presets {id(change)}", Job(work, done=show))

    def _choose(self, name: str) -> None:
        def adopt(settings: Settings) -> None:
            session = self._session
            session.preset_in_use = name, settings
            if name in PRESETS:
                method = session.settings.method
                edits.use_preset(session, replace(settings, method=method), f"preset {name}")
            else:
                session.adjust(f"preset {name}", lambda _: settings)
                tell_of_absent(session, [settings.method])
            session.notify("presets")

        job = Job(lambda job: load_preset(name), done=adopt, failed=lambda error: self._refresh())
        self._session.files.submit("preset", job)

    def _refresh(self) -> None:
        session, settings = self._session, self._session.settings
        self.set_options({name: name for name in (*PRESETS, *session.presets)})
        name, stored = session.preset_in_use or ("", None)
        if stored == settings and name in session.presets:
            self.show_value(name)
        else:
            base = settings.preset if settings.is_cauchy else "defaults"
            self.setPlaceholderText(base + ", tuned" * bool(settings.overrides))
            self.show_value(base if not settings.overrides else None)
