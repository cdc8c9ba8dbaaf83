"""Puts the Denoise workspace together."""

from ibdca.exports.tables import csv_text
from ibdca.files.atomic import write_text
from ibdca.stored.lessons import DENOISE_VIEWS, LessonStep
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.denoise.panel import DenoisePanel
from ibdca_gui.denoise.saving import save_mask, save_result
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
        self.viewport = viewport = linked_viewport(session.document)
        self.model = DenoiseModel(session, viewport.visible)
        self.viewer = Viewer(session, self.model, viewport)
        self.panel = DenoisePanel(
            session, preferences, self.model, viewport, self.save, self.show_stars
        )
        self.setLayout(row(growing(self.viewer), self.panel, spacing=0))
        self.viewer.review.stars_view.export_asked.connect(self._export_sources)

    def exports(self) -> Exports:
        return (
            {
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

    def _export_sources(self) -> None:
        if sources := self.model.sources:
            self.export(
                "stars",
                {"CSV": (".csv",)},
                lambda path, _: write_text(path, csv_text(*sources.table())),
            )

    def as_step(self) -> LessonStep:
        views = {mode: view for view, mode in DENOISE_VIEWS.items()}
        return image_step(self.session, views.get(self.viewer.mode.value, "denoise-removed"))

    def show_step(self, step: LessonStep) -> None:
        show_image_step(self.session, step)
        self.viewer.mode.buttons[DENOISE_VIEWS[step.view]].click()

    def set_active(self, active: bool) -> None:
        self.model.set_active(active)

    def cancel(self) -> None:
        self.model.cancel()

    def save(self) -> None:
        save_result(self, self.model.result)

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
