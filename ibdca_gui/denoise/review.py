"""The Check bar: the noise, the stars, blinking, the largest changes, and a region's figures."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame

from ibdca.arrays import Array
from ibdca.imaging.report.changes import percent
from ibdca.imaging.report.region import RegionFigures, region_figures
from ibdca.studies.images.review import largest_changes
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.denoise.noise_view import NoiseView
from ibdca_gui.denoise.stars_view import StarsView
from ibdca_gui.models.session import Session
from ibdca_gui.models.worker import Job
from ibdca_gui.widgets.base.basics import button, column, growing, label, row, toggle
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.image.view_tools import pixel_text
from ibdca_gui.widgets.image.viewport import Viewport

_HINT = "B blinks between before and after. N goes to the next largest change."


class ReviewBar(QFrame):
    """The bar of tools for checking a result.

    `blinked` is the side that alone is on show, "before" or "after", or else empty. The
    `stars_view` is not in the bar, but beside the picture.
    """

    changed = Signal()

    def __init__(self, session: Session, model: DenoiseModel, view: Viewport) -> None:
        super().__init__()
        self._session, self._model, self._view = session, model, view
        self.setProperty("role", "panel")
        self.blinked, self.side_by_side = "", False
        self._changes: tuple[Array, list[tuple[int, int]]] | None = None
        self._at = -1
        self.region = toggle(
            "Region",
            "selection-drag",
            self._set_measuring,
            "Drag a box on the picture, to see its figures before and after",
            True,
        )
        self.noise_view = NoiseView(session, view)
        self.noise = toggle(
            "Noise",
            "chart-bell-curve",
            self.noise_view.setVisible,
            "What was measured of the noise",
            True,
        )
        self.stars_view = StarsView(model)
        self.stars = toggle(
            "Stars",
            "star-four-points-outline",
            self.stars_view.setVisible,
            "The light of each star-like feature, before and after",
            True,
        )
        self.text = label(_HINT, wrap=True)
        self.text.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        tools = row(
            self.noise,
            self.stars,
            self.region,
            button("Blink", self.blink, "Swap before and after (B)"),
            button("Next change", lambda: self.go_to_change(1), "N. Shift+N goes back."),
            growing(self.text),
            margin=6,
        )
        self.setLayout(column(self.noise_view, tools, spacing=0))
        self.stars_view.chosen.connect(view.look_at)
        view.region_changed.connect(self._measure)
        view.changed.connect(lambda: self.region.setChecked(view.tool == "region"))
        model.changed.connect(self._measure)
        session.document.opened.connect(self.put_away)
        self.hide()

    def blink(self) -> None:
        self.blinked = "after" if self.blinked == "before" else "before"
        self.changed.emit()

    def put_away(self) -> None:
        self.blinked, self._view.marked = "", None
        self._set_measuring(False)
        self.changed.emit()

    def _set_measuring(self, on: bool) -> None:
        if on or self._view.tool == "region":
            self._view.tool = "region" * on
        self._view.set_region(None)
        self.text.setText("Drag a box on the picture." if on else _HINT)

    def _measure(self) -> None:
        region, result = self._view.region, self._model.result
        if not (region and result and self._view.tool == "region"):
            return
        image = result.measurement.image

        def show(figures: tuple[RegionFigures, RegionFigures] | None) -> None:
            if not figures:
                self.text.setText("The region holds no data.")
                return
            before, after = figures
            names = ("mean", "spread", "light above the background")
            named = zip(names, before, after, (5, 4, 6), strict=True)
            parts = [f"{name} {number_text(a, n)} → {number_text(b, n)}" for name, a, b, n in named]
            # A share of what may be only noise would mean nothing.
            pixels = (region[0].stop - region[0].start) * (region[1].stop - region[1].start)
            is_plain = abs(before.light) > 3 * noise * pixels**0.5 and before.light
            gain = f" ({percent(after.light / before.light - 1, True)})" if is_plain else ""
            size = " × ".join(str(part.stop - part.start) for part in region[::-1])
            self.text.setText(f"{size}:  {',   '.join(parts)}{gain}")

        noise = result.measurement.noise.sigma * image.scale.unit
        job = Job(lambda job: region_figures(image, result.planes, *region), done=show, urgent=True)
        self._session.solver.submit("region", job)

    def go_to_change(self, step: int) -> None:
        if not (result := self._model.result):
            return
        image = result.measurement.image
        if not (self._changes and self._changes[0] is result.planes):

            def keep(places: list[tuple[int, int]]) -> None:
                self._changes, self._at = (result.planes, places), -1
                self.go_to_change(1)

            self._session.solver.submit(
                "changes", Job(lambda job: largest_changes(image, result.planes), done=keep)
            )
        elif not (places := self._changes[1]):
            self.text.setText("Nothing was changed.")
        else:
            self._at = min(max(self._at + step, 0), len(places) - 1)
            row_, column_ = place = places[self._at]
            before, after = (
                pixel_text(p, place, image.scale) for p in (image.planes, result.planes)
            )
            self.text.setText(
                f"Change {self._at + 1} of the {len(places)} largest, at x {column_}, y"
                f" {row_}: {before} → {after}. B blinks."
            )
            self._view.look_at(*place)
            self.blinked = "" if self.side_by_side else "before"
            self.changed.emit()
