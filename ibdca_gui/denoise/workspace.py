"""Puts the Denoise workspace together."""

from ibdca.stored.lessons import DENOISE_VIEWS, LessonStep
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.denoise.panel import DenoisePanel
from ibdca_gui.denoise.saving import save_mask, save_result
from ibdca_gui.denoise.stack_exports import export_movie, export_sources, export_traces
from ibdca_gui.denoise.stack_model import StackModel
from ibdca_gui.denoise.viewer import Viewer
from ibdca_gui.models.image_steps import image_step, show_image_step
from ibdca_gui.models.preferences import Preferences
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import growing, row
from ibdca_gui.widgets.image.view_tools import linked_viewport
from ibdca_gui.widgets.solver.copying import copy_actions
from ibdca_gui.widgets.workspace import Exports, Workspace


class DenoiseWorkspace(Workspace):
    def __init__(self, session: Session, preferences: Preferences) -> None:
        super().__init__(session, preferences)
        self.viewport = self._view = viewport = linked_viewport(session.document)
        self.model = DenoiseModel(session, viewport.visible)
        self.stack = StackModel(session, self.model, viewport)
        self.viewer = Viewer(session, self.model, self.stack, viewport)
        self.panel = DenoisePanel(
            session, preferences, self.model, self.stack, viewport, self.save, self.show_stars
        )
        self.setLayout(row(growing(self.viewer), self.panel, spacing=0))
        self.viewer.review.stars_view.export_asked.connect(lambda: export_sources(self))
        self.viewer.traces.export_asked.connect(lambda: export_traces(self, self.viewer.traces))
        self.stack.player.changed.connect(self._offer_playback)

    def _offer_playback(self) -> None:
        timeline = None if self.stack.player.axis is None else self.stack.player
        if timeline is not self.timeline:
            self.timeline = timeline
            self.exports_changed.emit()

    def exports(self) -> Exports:
        of_a_stack: Exports = {
            "Before and after, as a movie…": lambda: export_movie(self, self.stack, self._view),
            "Traces…": lambda: export_traces(self, self.viewer.traces),
        }
        return (
            (of_a_stack if self.timeline else {})
            | {
                "Convergence plot…": lambda: self.export_figures(
                    "convergence", [self.panel.more.figure()]
                )
            }
            | {"Noise plots…": self._export_noise}
            | copy_actions(self.session, lambda: self.session.settings)
            | self.slide_export()
        )

    def _export_noise(self) -> None:
        if figures := self.viewer.review.noise_view.figures():
            self.export_figures("noise", figures)

    def as_step(self) -> LessonStep:
        views = {mode: view for view, mode in DENOISE_VIEWS.items()}
        return image_step(self.session, views.get(self.viewer.mode.value, "denoise-removed"))

    def show_step(self, step: LessonStep) -> None:
        show_image_step(self.session, step)
        self.viewer.mode.buttons[DENOISE_VIEWS[step.view]].click()

    def set_active(self, active: bool) -> None:
        if not active:
            self.stack.player.pause()
        self.model.set_active(active)

    def cancel(self) -> None:
        self.stack.player.pause()
        self.model.cancel()
        for view in (self.viewer.traces, self.viewer.side_views):
            view.scan.stop()

    def shut_down(self) -> None:
        self.stack.player.choose_axis(None)

    def save(self, as_float: bool = False) -> None:
        save_result(self, self.model.result, as_float)

    def save_mask(self) -> None:
        save_mask(self, self.model.result)

    def show_stars(self) -> None:
        self.viewer.set_reviewing(True)
        if not self.viewer.review.stars.isChecked():
            self.viewer.review.stars.click()

    def blink(self) -> None:
        self.viewer.set_reviewing(True)
        self.viewer.review.blink()

    def go_to_change(self, step: int) -> None:
        self.viewer.set_reviewing(True)
        self.viewer.review.go_to_change(step)
