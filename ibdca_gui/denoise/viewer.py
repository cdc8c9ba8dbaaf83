"""Before and after: split, side by side, or as what was removed."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from ibdca.arrays import Array
from ibdca.exports.rendering import Display, difference_limit
from ibdca_gui.denoise.axes_bar import AxesBar
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.denoise.review import ReviewBar
from ibdca_gui.denoise.spectrum_view import SpectrumView
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    Choice,
    ElidedLabel,
    column,
    frame,
    growing,
    row,
    toggle,
)
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.image.frame_bar import FrameBar
from ibdca_gui.widgets.image.levels import LevelsBar
from ibdca_gui.widgets.image.pane import CaptionedPictures, Pane
from ibdca_gui.widgets.image.picture import Picture
from ibdca_gui.widgets.image.view_tools import read_out, view_tools
from ibdca_gui.widgets.image.viewport import Viewport

_MODES = {
    "split": ("Split", "Before and after, with a divider to drag"),
    "both": ("Side by side", "Before and after, zoomed together"),
    "removed": ("Removed", "Before minus after. It should show noise, and nothing of the picture."),
    "mask": ("Outliers", "The pixels that were replaced, in pink"),
}


class Viewer(QWidget):
    def __init__(self, session: Session, model: DenoiseModel, viewport: Viewport) -> None:
        super().__init__()
        self._session, self._model, self._view = session, model, viewport
        self.mode = Choice(_MODES)
        self.pane, self.second = Pane(viewport, "The image"), Pane(viewport, "The result")
        self.pane.empty_text = "Drop an image here, or choose Open."
        self.frames = FrameBar(session)
        self.axes, self.spectrum = AxesBar(session), SpectrumView(session, model, viewport)
        self.read_out = ElidedLabel("muted")
        self.levels, self.review = (
            LevelsBar(session.document, viewport),
            ReviewBar(session, model, viewport),
        )
        self.show_review = toggle(
            "Check",
            "clipboard-check-outline",
            self.set_reviewing,
            "Check what was removed: the noise, the stars' light, the largest changes, a region",
            True,
        )
        bar = row(
            self.mode,
            growing(self.read_out, 1000),
            STRETCH,
            self.show_review,
            view_tools(viewport, self.levels),
            margin=4,
            spacing=2,
        )
        panes = frame(row(self.pane, self.second, spacing=2))
        self.setLayout(
            column(
                bar,
                growing(panes),
                self.spectrum,
                self.review,
                self.levels,
                row(growing(self.frames), self.axes, spacing=0),
                spacing=0,
            )
        )
        self.mode.chosen.connect(self._choose_mode)
        self.review.changed.connect(self._refresh)
        model.changed.connect(self._refresh)
        session.watch(self._refresh, "parameters")
        viewport.pointed.connect(self._show_values)
        self._refresh()

    def set_reviewing(self, on: bool) -> None:
        self.show_review.setChecked(on)
        self.review.setVisible(on)
        if not on:
            self.review.put_away()

    def _choose_mode(self, mode: str) -> None:
        self.review.blinked, self.review.side_by_side = "", mode == "both"
        self._view.set_filling(mode == "both")
        self._refresh()

    def _refresh(self) -> None:
        marking = self._session.settings.outliers_only
        self.mode.buttons["mask"].setVisible(marking)
        if self.mode.value == "mask" and not marking:
            self.mode.show_value("split")
        mode, loaded, model = self.mode.value, self._session.document.loaded, self._model
        mode = mode if mode == "both" else self.review.blinked or mode
        self.second.setVisible(mode == "both")
        if not loaded:
            return
        image = loaded.frame.image
        noisy, holes = image.planes, image.holes
        before = CaptionedPictures([Picture(noisy, holes=holes.all)], "Before")
        limit = difference_limit(self._session.noise)

        def picture(planes: Array, rows: slice, columns: slice) -> Picture:
            shown = Picture(planes, corner=(rows.start, columns.start))
            data, kept = noisy, holes.kept
            if planes.shape != noisy.shape:
                data, kept = noisy[:, rows, columns], holes.crop(rows, columns).kept
            if mode == "removed":
                shown = replace(shown, planes=data, minus=planes, display=Display(-limit, limit))
            return replace(shown, holes=kept)

        whole = slice(0, None)
        pictures = [picture(noisy if model.planes is None else model.planes, whole, whole)]
        if part := model.preview:
            pictures.append(picture(part.planes, part.rows, part.columns))
        done = "After"
        if mode == "removed":
            done = (
                "Removed: grey is 0, white is"
                f" +{number_text(limit * loaded.frame.image.scale.unit, 2)}"
            )
        elif mode == "mask" and model.result:
            pictures, done = (
                [Picture(noisy, mask=model.result.mask, holes=holes.kept)],
                "Replaced pixels are pink",
            )
        badges = {"done": done, "solving": "Preview" if part else "Working…"}
        after = CaptionedPictures(pictures, badges.get(model.state, "Not denoised"))
        self.pane.show_sides(
            *{"split": (before, after), "both": (before,), "before": (before,)}.get(mode, (after,))
        )
        self.second.show_sides(before if self.review.blinked == "before" else after)

    def _show_values(self) -> None:
        if loaded := self._session.document.loaded:
            image = loaded.frame.image
            planes = {"before": image.planes} | (
                {"after": self._model.result.planes} if self._model.result else {}
            )
            self.read_out.show_text(read_out(self._view, image, planes))
