"""The Denoise workspace's controls and progress."""

import html
from collections.abc import Callable

from ibdca.imaging.report.changes import GRAIN, WIDER_SPOTS
from ibdca.imaging.report.metrics import Quality
from ibdca.imaging.settings import Settings
from ibdca_gui.denoise.data_section import DataSection
from ibdca_gui.denoise.facts import describe
from ibdca_gui.denoise.method_section import MethodSection
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.denoise.noise_view import GRAIN_TIP
from ibdca_gui.denoise.spots_section import SpotsSection
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.basics import (
    STRETCH,
    Choice,
    ElidedLabel,
    Sidebar,
    button,
    check_box,
    column,
    explain,
    frame,
    growing,
    label,
    progress_bar,
    row,
)
from ibdca_gui.widgets.blur_control import SharpenSection
from ibdca_gui.widgets.noise_panel import NoisePanel
from ibdca_gui.widgets.numbers import NumberSlider, Span, number_text
from ibdca_gui.widgets.viewport import Viewport

_QUALITIES = {
    "auto": ("Fast", "IBDCA and a quick filter, with everything chosen from the image."),
    "best": ("Best", "Fast, then a filter that compares similar patches. Finer, and slower."),
}


class DenoisePanel(Sidebar):
    def __init__(
        self,
        session: Session,
        preferences: Preferences,
        model: DenoiseModel,
        view: Viewport,
        save: Callable[[], None],
    ) -> None:
        self._session, self._model = session, model
        self.name, self.facts = ElidedLabel("title"), label(role="muted", wrap=True)
        self.notes = label(role="note", wrap=True)
        self.strength = NumberSlider(
            "Strength",
            Span(0.25, 4),
            "Higher removes more noise, and more detail with it. 1 is the automatic choice.",
        )
        self.quality = Choice(_QUALITIES)
        self.outliers_only = check_box(
            "Outliers only",
            lambda on: session.change("outliers only", outliers_only=on),
            "Replace just the specks, and leave every other pixel exactly as it is. For measuring.",
        )
        self.more = MethodSection(session, model)
        self.data = DataSection(session, preferences)
        self.spots = SpotsSection(session, model, view)
        self.sharpen = SharpenSection(session)
        self.offer = button(
            "", lambda: session.change("largest spot", spot_size=self._offered), WIDER_SPOTS
        )
        self._offered = 0
        self.grain = button(
            "", lambda: session.remove_grain(not session.settings.value.removes_grain), GRAIN_TIP
        )
        self.back_to_auto = button(
            "Reset",
            lambda: session.use_preset(Settings(), "reset"),
            "Choose everything automatically",
        )
        self._tuned = frame(
            row(growing(label("Tuned settings are in use.", "muted", wrap=True)), self.back_to_auto)
        )
        self.previous = button("Use the previous settings", session.use_previous_settings)
        self.noise = NoisePanel(session)
        self.scores = label(wrap=True)
        self.status, self.progress = label(role="muted", wrap=True), progress_bar()
        self.cancel = button("Cancel", model.cancel, "Stop denoising (Esc)")
        self.retry = button("Denoise", model.solve)
        self.save = button(
            "Save image…", save, "Save the result (Ctrl+S)", "content-save-outline", "primary"
        )
        contents = column(
            column(self.name, self.facts, spacing=2),
            self.strength,
            row(self.quality, STRETCH, self.outliers_only),
            self._tuned,
            self.previous,
            self.notes,
            self.offer,
            self.grain,
            column(self.spots, self.sharpen, self.data, self.more, spacing=2),
            self.noise,
            self.scores,
            STRETCH,
            margin=14,
            spacing=8,
        )
        self.status.setMinimumHeight(self.cancel.sizeHint().height() + 6)
        footer = column(
            row(growing(self.status), self.cancel, self.retry), self.progress, self.save
        )
        footer.setContentsMargins(14, 0, 14, 12)
        super().__init__(contents, footer)
        self.strength.edited.connect(lambda value: session.change("strength", strength=value))
        self.quality.chosen.connect(
            lambda preset: session.change(
                "preset", preset=preset, overrides={}, per_method={}, data_range=None
            )
        )
        for signal in (
            session.settings.changed,
            session.analysed,
            session.previous_changed,
            session.document.changed,
        ):
            signal.connect(self._show_settings)
        model.changed.connect(self._show_progress)
        session.document.requested.connect(self._show_progress)
        self._show_settings()
        self._show_progress()

    def _show_settings(self) -> None:
        settings, loaded = self._session.settings.value, self._session.document.loaded
        self.strength.show_value(settings.strength)
        self.quality.show_value(None if settings.overrides else settings.preset)
        self.outliers_only.setChecked(settings.outliers_only)
        self._tuned.setVisible(self.quality.value is None or settings.method != Settings.method)
        self.previous.setVisible((previous := self._session.previous_settings) is not None)
        if previous:
            options = {"preset": previous.preset} | previous.changed() | previous.own_overrides
            listed = ", ".join(f"{k.replace('_', ' ')} {v}" for k, v in options.items())
            explain(
                self.previous, self.previous.text(), f"The last image had: {html.escape(listed)}."
            )
        self.name.show_text(loaded.request.image.name if loaded else "No image")
        if loaded:
            self.save.setText(
                "Save all frames…" if loaded.header.frame_count > 1 else "Save image…"
            )
        self._show_facts()

    def _show_facts(self) -> None:
        changes = self._model.changes
        if loaded := self._session.document.loaded:
            self.facts.setText(describe(loaded, self._session.noise, changes))
        # While a slider moves they stay, or the panel would jump.
        if changes or self._model.state != "solving":
            self._offered = changes.spot_size if changes else 0
            notes = [*(changes.cautions if changes else ()), *[WIDER_SPOTS] * bool(self._offered)]
            removing, left = (
                self._session.settings.value.removes_grain,
                bool(changes and changes.grain_left),
            )
            notes += [GRAIN] * left
            self.grain.setText("Keep the grain" if removing else "Remove the grain")
            self.grain.setAccessibleName(self.grain.text())
            self.grain.setVisible(removing or left)
            self.offer.setText(f"Remove spots up to {self._offered} pixels")
            self.offer.setVisible(bool(self._offered))
            self.notes.setText("\n\n".join(notes))
            self.notes.setVisible(bool(self.notes.text()))

    def _show_progress(self) -> None:
        model, document = self._model, self._session.document
        self._show_facts()
        self.progress.setValue(1000 if model.result else round(1000 * model.fraction))
        self.cancel.setVisible(model.state == "solving")
        self.retry.setVisible(model.state in ("cancelled", "failed"))
        self.save.setEnabled(document.loaded is not None and not document.loading)
        self.status.setText("Opening…" if document.loading else self._status())
        has_reference = bool(document.loaded and document.loaded.scene.reference)
        self.scores.setVisible(has_reference)
        self.scores.setText(_scores(model.quality))

    def _status(self) -> str:
        model = self._model
        if result := model.result:
            replaced = "" if result.replaced is None else f" Replaced {result.replaced:,} values."
            count = f"{result.iterations} iteration{'s' * (result.iterations != 1)}"
            return (
                f"{result.stop_reason.capitalize()}: {count},"
                f" {number_text(result.seconds, 2)} s.{replaced}"
            )
        refining = len(model.energies) > model.iterations
        working = (
            "Filtering…"
            if refining
            else f"Iteration {model.iterations}…"
            if model.iterations
            else "Starting…"
        )
        return {"solving": working, "cancelled": "Cancelled.", "failed": "Could not denoise."}.get(
            model.state, ""
        )


def _scores(quality: tuple[Quality, Quality] | None) -> str:
    def change(name: str, digits: int) -> str:
        values = [getattr(q, name) for q in quality] if quality else [None, None]
        return " → ".join("…" if value is None else f"{value:.{digits}f}" for value in values)

    return f"PSNR\t{change('psnr', 2)} dB\nSSIM\t{change('ssim', 3)}\nReErr\t{change('reerr', 4)}"
