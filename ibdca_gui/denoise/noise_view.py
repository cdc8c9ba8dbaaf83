"""The Noise view under Check: what was measured, and the choice to remove grain."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QHideEvent, QImage, QPixmap, QShowEvent
from PySide6.QtWidgets import QFrame

from ibdca.exports.figures import Figure
from ibdca.exports.noise_figures import (
    explanation,
    residual_figure,
    unevenness_map,
    variance_figure,
)
from ibdca.imaging.noise.spectrum import SMALLEST_REGION, Region
from ibdca.imaging.report.changes import percent
from ibdca.imaging.report.noise_summary import summarise
from ibdca_gui.models import edits
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import (
    STRETCH,
    check_box,
    column,
    frame,
    growing,
    label,
    row,
    toggle,
)
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.image.viewport import Viewport

if TYPE_CHECKING:
    from ibdca_gui.widgets.plots.chart import Chart
    from ibdca_gui.widgets.plots.legend import Legend

GRAIN_TIP = (
    "Also remove noise that is wider than a pixel. Fine texture that looks like it goes too."
)


class NoiseView(QFrame):
    def __init__(self, session: Session, view: Viewport) -> None:
        super().__init__()
        self._session, self._view = session, view
        self.setProperty("role", "panel")
        self.plots: list[tuple[Chart, Legend]] = []
        self.text, self.numbers = label(wrap=True), label(role="muted", wrap=True)
        self.grain = check_box("Remove grain", partial(edits.remove_grain, session), GRAIN_TIP)
        self.mark = toggle(
            "This is noise",
            "selection-drag",
            self._set_marking,
            "Drag a box over a flat area. Whatever varies there is removed everywhere.",
            True,
        )
        self._charts, self.map, self.map_caption = row(), label(), label(role="muted", wrap=True)
        self._place = frame(column(self.map, self.map_caption, STRETCH))
        words = column(self.text, self.numbers, STRETCH, row(self.grain, STRETCH, self.mark))
        self.setLayout(
            row(
                growing(frame(self._charts), 5),
                self._place,
                growing(frame(words), 2),
                margin=6,
                spacing=12,
            )
        )
        session.watch(self._refresh, "settings", "parameters")
        view.region_dragged.connect(self._take_region)
        view.changed.connect(lambda: self.mark.setChecked(view.tool == "noise"))
        self.hide()

    def showEvent(self, event: QShowEvent) -> None:
        # pyqtgraph would slow every launch.
        from ibdca_gui.widgets.plots.chart import Chart
        from ibdca_gui.widgets.plots.legend import Legend

        for name in () if self.plots else ("Variance against level", "Histogram of the noise"):
            self.plots.append((chart := Chart(name), legend := Legend()))
            chart.setFixedHeight(13 * self.fontMetrics().height())
            self._charts.addLayout(column(chart, legend, STRETCH, spacing=0))
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._set_marking(False)

    def figures(self) -> list[Figure]:
        noise, loaded = self._session.noise, self._session.document.loaded
        if not (noise and loaded):
            return []
        return [variance_figure(noise, loaded.frame.image.scale), residual_figure(noise)]

    def _refresh(self) -> None:
        session = self._session
        if not (self.isVisible() and session.noise and session.document.loaded):
            return
        for (chart, legend), figure in zip(self.plots, self.figures(), strict=True):
            chart.show_figure(figure)
            legend.show_entries([(series.label, series.style) for series in figure.series])
        found = summarise(session.noise, session.document.loaded.frame.image.scale)
        self.text.setText(explanation(session.noise))
        side = 10 * self.fontMetrics().height()
        if picture := unevenness_map(session.noise, side):
            greys, caption = picture
            height, width = greys.shape
            image = QImage(greys.data, width, height, width, QImage.Format.Format_Grayscale8)
            self.map.setPixmap(QPixmap.fromImage(image))
            self.map_caption.setText(caption)
        self._place.setFixedWidth(side)
        self._place.setVisible(bool(picture))
        size = f"Variance {number_text(found.variance, 3)}"
        if found.heavy_tail > 0.5:  # The tail inflates the plotted variances.
            size = f"Core deviation {number_text(found.variance**0.5, 3)}"
        self.numbers.setText(
            f"{size} at level {number_text(found.level, 3)}\n"
            f"Gain {number_text(found.gain, 3)}, outliers {percent(found.outlier_share)}"
        )
        self.grain.setChecked(session.settings.grain_share(session.noise) > 1 / 2)
        self._set_marking(self._view.tool == "noise")

    def _set_marking(self, on: bool) -> None:
        """Turn on or off the tool that marks a noise region.

        The box in use is drawn while it is on.
        """
        view, box = self._view, self._session.settings.noise_region
        if on:
            view.tool = "noise"
            view.set_region(box.slices if box else None)
        elif view.tool == "noise":
            view.tool = ""
            view.set_region(None)

    def _take_region(self) -> None:
        if self._view.tool != "noise" or not self._view.region:
            return
        rows, columns = self._view.region
        width, height = columns.stop - columns.start, rows.stop - rows.start
        if min(width, height) < SMALLEST_REGION:
            self._session.told.emit(f"Drag over at least {SMALLEST_REGION} pixels each way.", True)
            self._set_marking(True)
        else:
            region = Region(columns.start, rows.start, width, height)
            edits.remove_grain(self._session, True, region)
