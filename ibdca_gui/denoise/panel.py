"""The Denoise workspace's controls and progress."""

from collections.abc import Callable

from PySide6.QtCore import Qt

from ibdca.imaging.report.changes import Changes
from ibdca_gui.denoise.channels_section import ChannelsSection
from ibdca_gui.denoise.data_section import DataSection
from ibdca_gui.denoise.experiment_section import ExperimentSection
from ibdca_gui.denoise.facts import describe
from ibdca_gui.denoise.method_section import MethodSection
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.denoise.notes import NoteBox, notes_for
from ibdca_gui.denoise.spots_section import SpotsSection
from ibdca_gui.denoise.stack_model import StackModel
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Choice,
    ElidedLabel,
    Sidebar,
    button,
    check_box,
    column,
    frame,
    growing,
    label,
    progress_bar,
    radio_button,
    row,
)
from ibdca_gui.widgets.base.numbers import NumberSlider, Span
from ibdca_gui.widgets.image.blur_control import SharpenSection
from ibdca_gui.widgets.image.viewport import Viewport

_QUALITIES = {
    "auto": ("Fast", "A quick filter, with everything chosen from the image."),
    "best": ("Best", "Fast, then a filter that compares similar patches. Finer, and slower."),
}
_STATES = {"solving": "Working…", "cancelled": "Cancelled.", "failed": "Could not denoise."}


class DenoisePanel(Sidebar):
    def __init__(
        self,
        session: Session,
        preferences: Preferences,
        model: DenoiseModel,
        stack: StackModel,
        view: Viewport,
        save: Callable[[], None],
        show_stars: Callable[[], None],
    ) -> None:
        self._session, self._model = session, model
        self.name, self.facts = ElidedLabel("title"), label(role="muted", wrap=True)
        self.facts.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.notes, self._show_stars = NoteBox(), show_stars
        self.strength = NumberSlider(
            "Strength",
            Span(0.25, 4),
            "Higher removes more noise, and more detail with it. 1 is the automatic choice.",
        )
        self.together = check_box(
            "Clean the frames together",
            lambda on: session.change("cleaning together", together=on),
            "The frames near each one, in time or depth, help to smooth it. Flashes and motion"
            " stay. The noise that is left is no longer independent from frame to frame.",
        )
        self.quality = Choice(_QUALITIES)
        self.outliers_only = radio_button(
            "Remove only the outliers",
            lambda: session.change("outliers only", outliers_only=True),
            "Hot pixels and other specks are replaced. Every other pixel stays exactly as it is.",
        )
        self.smooth = radio_button(
            "Smooth the noise as well",
            lambda: session.change("smoothing", outliers_only=False),
            "The fine noise goes too. Light is kept, but every pixel may change.",
        )
        self._smoothing = frame(row(label("Smoothing"), STRETCH, self.quality))
        self.channels = ChannelsSection(session, stack)
        self.more = MethodSection(session, model)
        self.data = DataSection(session, preferences)
        self.spots = SpotsSection(session, model, view)
        self.sharpen = SharpenSection(session)
        self.experiment = ExperimentSection(session, model)
        self.status, self.progress = label(role="muted", wrap=True), progress_bar()
        self.cancel = button("Cancel", model.cancel, "Stop denoising (Esc)")
        self.retry = button("Denoise", model.solve)
        self.save = button(
            "Save image…", save, "Save the result (Ctrl+S)", "content-save-outline", "primary"
        )
        contents = column(
            column(self.name, self.facts, spacing=2),
            column(
                row(self.outliers_only, STRETCH, label("to measure", "muted")),
                row(self.smooth, STRETCH, label("to look at", "muted")),
            ),
            self.strength,
            self.together,
            self._smoothing,
            self.channels,
            self.notes,
            column(self.spots, self.sharpen, self.data, self.more, self.experiment, spacing=2),
            STRETCH,
            margin=14,
            spacing=8,
        )
        self.status.setMinimumHeight(self.cancel.sizeHint().height() + 6)
        # The bar keeps its room while it is hidden, so that Save does not jump.
        (policy := self.progress.sizePolicy()).setRetainSizeWhenHidden(True)
        self.progress.setSizePolicy(policy)
        footer = column(
            row(growing(self.status), self.cancel, self.retry), self.progress, self.save
        )
        footer.setContentsMargins(14, 0, 14, 12)
        super().__init__(contents, footer)
        self.strength.edited.connect(lambda value: session.change("strength", strength=value))
        self.quality.chosen.connect(
            lambda preset: session.change(
                "preset",
                preset=preset,
                overrides={},
                per_method={},
                data_range=None,
                model="cauchy",
            )
        )
        session.watch(self._show_settings, "settings", "parameters", "previous")
        session.document.changed.connect(self._show_settings)
        model.changed.connect(self._show_progress)
        session.document.requested.connect(self._show_progress)
        self._show_settings()
        self._show_progress()

    def _show_settings(self) -> None:
        settings, loaded = self._session.settings, self._session.document.loaded
        self.strength.show_value(settings.strength)
        self.quality.show_value(
            settings.preset if settings.is_cauchy and not settings.overrides else None
        )
        (self.outliers_only if settings.outliers_only else self.smooth).setChecked(True)
        self._smoothing.setVisible(not settings.outliers_only)
        self.name.show_text(loaded.request.image.name if loaded else "No image")
        self.together.setVisible(settings.together or bool(loaded and loaded.axes.series(0)[1:]))
        self.together.setChecked(settings.together)
        if loaded:
            self.save.setText(
                "Save all frames…" if loaded.header.frame_count > 1 else "Save image…"
            )
        self._show_facts()

    def _show_facts(self) -> None:
        changes = self._model.changes
        # Its last line comes with the result, and the slider must not move under the pointer.
        self.facts.setMinimumHeight(0 if changes or not self.isVisible() else self.facts.height())
        if loaded := self._session.document.loaded:
            self.facts.setText(
                describe(loaded, self._session.noise, changes, self._session.settings.outliers_only)
            )
        # While a slider moves they stay, or the panel would jump.
        if changes or self._model.state != "solving":
            self.notes.show_notes(notes_for(self._session, changes or Changes(), self._show_stars))

    def _show_progress(self) -> None:
        model, document = self._model, self._session.document
        self._show_facts()
        self.progress.setValue(1000 if model.result else round(1000 * model.fraction))
        self.cancel.setVisible(model.state == "solving")
        self.retry.setVisible(model.state in ("cancelled", "failed"))
        self.save.setEnabled(document.loaded is not None and not document.loading)
        self.status.setText("Opening…" if document.loading else _STATES.get(model.state, ""))
        self.progress.setVisible(model.state == "solving" or document.loading)
