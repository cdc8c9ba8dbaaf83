"""Before and after: split, side by side, or as what was removed."""

from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QWidget

from ibdca.exports.rendering import difference_limit
from ibdca.studies.stacks.pairs import Pair
from ibdca_gui.denoise.axes_bar import AxesBar
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.denoise.pair_pictures import sides_of
from ibdca_gui.denoise.review import ReviewBar
from ibdca_gui.denoise.side_views import SidePanel
from ibdca_gui.denoise.spectrum_view import SpectrumView
from ibdca_gui.denoise.stack_model import StackModel
from ibdca_gui.denoise.traces_view import TracesView
from ibdca_gui.models.document import Loaded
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
from ibdca_gui.widgets.image.frame_bar import FrameBar
from ibdca_gui.widgets.image.levels import LevelsBar
from ibdca_gui.widgets.image.pane import CaptionedPictures, Pane
from ibdca_gui.widgets.image.view_tools import read_out, view_tools
from ibdca_gui.widgets.image.viewport import Viewport

_MODES = {
    "split": ("Split", "Before and after, with a divider to drag"),
    "both": ("Side by side", "Before and after, zoomed together"),
    "removed": ("Removed", "Before minus after. It should show noise, and nothing of the picture."),
    "mask": ("Outliers", "The pixels that were replaced, in pink"),
}


class Viewer(QWidget):
    def __init__(
        self, session: Session, model: DenoiseModel, stack: StackModel, viewport: Viewport
    ) -> None:
        super().__init__()
        self._session, self._model, self._view = session, model, viewport
        self._stack = stack
        self.mode = Choice(_MODES)
        self.pane, self.second = Pane(viewport, "The image"), Pane(viewport, "The result")
        self.pane.empty_text = "Drop an image here, or choose Open."
        self.frames = FrameBar(session, stack.player)
        self.traces = TracesView(session, stack, viewport)
        self.side_views = SidePanel(session, stack, viewport)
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
        self.show_traces = toggle(
            "Traces",
            "chart-line",
            self.traces.set_open,
            "Draw regions, and see their means over time or depth, before and after",
            True,
        )
        self.show_side_views = toggle(
            "Side views",
            "cube-outline",
            self.side_views.set_open,
            "Cuts through the stack, and its maximum projection, before and after",
            True,
        )
        bar = row(
            self.mode,
            growing(self.read_out, 1000),
            STRETCH,
            self.show_side_views,
            self.show_traces,
            self.show_review,
            view_tools(viewport, self.levels),
            margin=4,
            spacing=2,
        )
        pictures = growing(self.pane, 4), growing(self.second, 4), growing(self.side_views, 3)
        panes = frame(row(*pictures, self.review.stars_view, spacing=2))
        self.setLayout(
            column(
                bar,
                growing(panes),
                self.spectrum,
                self.traces,
                self.review,
                self.levels,
                row(growing(self.frames), self.axes, spacing=0),
                spacing=0,
            )
        )
        self.mode.chosen.connect(self._choose_mode)
        for signal in (self.review.changed, stack.changed, viewport.changed):
            signal.connect(self._refresh)
        session.document.changed.connect(self._offer_stack_tools)
        stack.changed.connect(self._show_values)
        session.watch(self._refresh, "parameters")
        viewport.pointed.connect(self._show_values)
        self._offer_stack_tools()
        self._refresh()

    def _offer_stack_tools(self) -> None:
        loaded = self._session.document.loaded
        is_stack = bool(loaded and loaded.axes.sequences)
        for each in (self.show_traces, self.show_side_views):
            if each.isChecked() and not is_stack:
                each.click()
            each.setVisible(is_stack)

    def resizeEvent(self, event: QResizeEvent) -> None:
        styles, is_narrow = Qt.ToolButtonStyle, self.width() < 50 * self.fontMetrics().height()
        for each in (self.show_traces, self.show_side_views):
            each.setToolButtonStyle(
                styles.ToolButtonIconOnly if is_narrow else styles.ToolButtonTextBesideIcon
            )

    def set_reviewing(self, on: bool) -> None:
        self.show_review.setChecked(on)
        self.review.setVisible(on)
        self.review.stars_view.setVisible(on and self.review.stars.isChecked())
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
        mode, loaded = self.mode.value, self._session.document.loaded
        mode = mode if mode == "both" else self.review.blinked or mode
        self.second.setVisible(mode == "both")
        if not (loaded and self._view.is_current):
            return
        pairs, is_current = self._stack.pairs()
        if pairs:
            before, after = sides_of(pairs, self._view, mode)
            after = after if is_current else replace(after, badge="Working…")
        else:
            before, after = self._own_sides(loaded, mode)
        self.side_views.set_mode(self.mode.value)
        self.pane.show_sides(
            *{"split": (before, after), "both": (before,), "before": (before,)}.get(mode, (after,))
        )
        self.second.show_sides(before if self.review.blinked == "before" else after)

    def _own_sides(self, loaded: Loaded, mode: str) -> tuple[CaptionedPictures, CaptionedPictures]:
        """Return before and after for the loaded frame, as far as its solve has come."""
        model, image, view = self._model, loaded.frame.image, self._view
        whole = Pair(
            image.planes,
            image.planes if model.planes is None else model.planes,
            image.scale,
            difference_limit(self._session.noise),
            image.holes,
            model.result.mask if model.result else None,
        )
        before, after = sides_of({view.channel: whole}, view, mode)
        pictures = list(after.pictures)
        if part := model.preview:
            box, corner = (part.rows, part.columns), (part.rows.start, part.columns.start)
            crop = replace(
                whole, before=image.planes[:, *box], after=part.planes, holes=image.holes.crop(*box)
            )
            (picture,) = sides_of({view.channel: crop}, view, mode)[1].pictures
            pictures.append(replace(picture, corner=corner))
        # A composite's other channels are still to come.
        done = "Working…" if self._stack.composite else after.badge
        badges = {"done": done, "solving": "Preview" if part else "Working…"}
        return before, CaptionedPictures(pictures, badges.get(model.state, "Not denoised"))

    def _show_values(self) -> None:
        if loaded := self._session.document.loaded:
            image = loaded.frame.image
            planes = {"before": image.planes} | (
                {"after": self._model.result.planes} if self._model.result else {}
            )
            is_shown = self._stack.player.frame == loaded.request.frame
            self.read_out.show_text(read_out(self._view, image, planes) * is_shown)
