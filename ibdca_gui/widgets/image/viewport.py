"""The state that linked image panes share: zoom, position, contrast and the pointer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from PySide6.QtCore import QObject, QPointF, QRectF, QSizeF, Signal

from ibdca.exports.rendering import Display
from ibdca.imaging.data.working import Scale, WorkingImage
from ibdca.imaging.detect.strokes import Stroke
from ibdca_gui.widgets.image.mosaic_colours import MosaicColours
from ibdca_gui.widgets.image.picture import stretched_levels

_MOST_ZOOM = 64.0
# To fill its panes, an image is enlarged by at most this much over fitting them.
_MOST_FILLING = 1.7


class Viewport(QObject):
    """The view that linked panes share.

    Positions are in image pixels. `zoom` is None while the image is fitted to its panes. `tool` is
    what a drag does, if it does not pan: "line", "region", "noise", "trace" or "brush". An image
    that is `bottom_up` is only drawn that way: its rows keep their numbers.

    Each `channel` has its own display: the one that the user chose, or else the one that is `held`
    for all its frames, or else the one that is `fitted` to the frame. The first two are in the
    data's units.

    The pointer, the line, the region and the mark belong to one image. They go when another is
    opened or the size changes, and `cleared` tells the panes to drop what they hold of it.
    """

    cleared = Signal()
    changed = Signal()
    pointed = Signal()
    line_changed = Signal()
    region_changed = Signal()
    region_dragged = Signal()
    painted = Signal(object)
    clicked = Signal(QPointF)

    def __init__(self, is_current: Callable[[WorkingImage | None], bool] = lambda _: True) -> None:
        super().__init__()
        self._is_current = is_current
        self.size = QSizeF(1, 1)
        self.pane = QSizeF(1, 1)
        self.centre = QPointF()
        self.zoom: float | None = None
        self.pointer: QPointF | None = None
        self.line: tuple[QPointF, QPointF] | None = None
        self.tool = ""
        self.region: tuple[slice, slice] | None = None
        self.marked: QPointF | None = None
        # The numbered regions to draw, each with its colour.
        self.boxes: Sequence[tuple[tuple[slice, slice], str]] = ()
        # The strokes to draw, and the brush as an empty stroke.
        self.strokes: tuple[Stroke, ...] = ()
        self.brush = Stroke("repair", 5, ())
        self._filling = False
        self.magnifying = False
        self.bottom_up = False
        self.mosaic: MosaicColours | None = None
        self.in_colour = False
        self.stretching = False
        self._image: WorkingImage | None = None
        self.fitted = Display()
        self.channel = 0
        self.held: dict[int, Display] = {}
        self._chosen: dict[int, Display] = {}
        self._stretched: tuple[object, tuple[float, float] | None] = (None, None)

    def show_image(
        self,
        image: WorkingImage,
        display: Display,
        bottom_up: bool = False,
        mosaic: MosaicColours | None = None,
        channel: int = 0,
    ) -> None:
        """Show an image.

        The view stays where it is if the size does, and chosen levels keep their values.
        """
        self.bottom_up, self.mosaic, self.channel = bottom_up, mosaic, channel
        self._image, self.fitted, self._stretched, self.marked = image, display, (None, None), None
        if (size := QSizeF(image.planes.shape[2], image.planes.shape[1])) != self.size:
            self.size = size
            self._clear()
        self.changed.emit()

    def start_afresh(self) -> None:
        self._chosen = {}
        self._clear()

    def _clear(self) -> None:
        self.pointer = self.line = self.region = self.marked = None
        self.fit()
        for signal in (self.pointed, self.region_changed, self.cleared):
            signal.emit()

    @property
    def is_current(self) -> bool:
        """Whether the positions are those of the open image. Others may hear of a new one first."""
        return self._is_current(self._image)

    @property
    def _working_scale(self) -> Scale:
        return self._image.scale if self._image else Scale()

    def levels(self, channel: int) -> Display:
        """Return a channel's display in the data's units, for any of its frames."""
        own = self._chosen.get(channel) or self.held.get(channel)
        return own if own and channel != self.channel else self.display.in_data(self._working_scale)

    @property
    def for_export(self) -> Display:
        """The display with the turning over that a pane does by itself."""
        return replace(self.display, bottom_up=self.bottom_up)

    @property
    def display(self) -> Display:
        own = self._chosen.get(self.channel) or self.held.get(self.channel)
        display = own.on(self._working_scale) if own else self.fitted
        if not self.stretching or self._image is None:
            return display
        if self._stretched[0] != (region := self.visible()):
            self._stretched = (region, stretched_levels(self._image, *region))
        low, high = self._stretched[1] or (display.low, display.high)
        return replace(display, low=low, high=high)

    def choose_display(self, display: Display | None) -> None:
        """Set the display levels, or with None go back to the fitted ones."""
        self._chosen.pop(self.channel, None)
        if display:
            self._chosen[self.channel] = display.in_data(self._working_scale)
        self.changed.emit()

    @property
    def scale(self) -> float:
        return self.zoom or self._fitting_scale(self._filling)

    def _fitting_scale(self, filling: bool = False) -> float:
        ratios = (self.pane.width() / self.size.width(), self.pane.height() / self.size.height())
        scale = min(max(ratios), _MOST_FILLING * min(ratios)) if filling else min(ratios)
        return max(min(scale, _MOST_ZOOM), 1e-6)

    def visible(self) -> tuple[slice, slice]:
        extent = self.pane / self.scale
        corner = self.centre - QPointF(extent.width(), extent.height()) / 2
        return pixel_slices(QRectF(corner, extent), self.size)

    def fit(self) -> None:
        self.zoom, self.centre = None, QPointF(self.size.width() / 2, self.size.height() / 2)
        self.changed.emit()

    def set_filling(self, on: bool) -> None:
        """Set whether a fitted image fills its pane.

        Small panes side by side have no room for margins.
        """
        self._filling = on
        self.changed.emit()

    def show_whole(self) -> None:
        self._filling = False
        self.fit()

    def look_at(self, row: int, column: int) -> None:
        self.marked = QPointF(column + 0.5, row + 0.5)
        self.zoom = max(self.scale, 8)
        self.move_to(self.marked)
        self.point_at(self.marked)

    def set_region(self, region: tuple[slice, slice] | None) -> None:
        self.region = region
        self.region_changed.emit()
        self.changed.emit()

    def zoom_by(self, factor: float, about: QPointF | None = None) -> None:
        old = self.scale
        new = min(max(old * factor, min(self._fitting_scale(), 0.5)), _MOST_ZOOM)
        if math.isclose(new, self._fitting_scale()) and factor < 1:
            self.show_whole()
            return
        about = self.centre if about is None else about
        self.zoom = new
        self.move_to(about + (self.centre - about) * (old / new))

    def move_to(self, centre: QPointF) -> None:
        def inside(value: float, length: float, pane: float) -> float:
            margin = min(pane / self.scale, length) / 2
            return min(max(value, margin), length - margin)

        self.centre = QPointF(
            inside(centre.x(), self.size.width(), self.pane.width()),
            inside(centre.y(), self.size.height(), self.pane.height()),
        )
        self.changed.emit()

    def point_at(self, position: QPointF | None) -> None:
        on_image = position is not None and QRectF(QPointF(), self.size).contains(position)
        self.pointer = position if on_image else None
        self.pointed.emit()

    def pixel(self) -> tuple[int, int] | None:
        """Return the row and column under the pointer."""
        if self.pointer is None or not self.is_current:
            return None
        row, column = int(self.pointer.y()), int(self.pointer.x())
        return min(row, int(self.size.height()) - 1), min(column, int(self.size.width()) - 1)

    def set_line(self, line: tuple[QPointF, QPointF] | None) -> None:
        self.line = line
        self.line_changed.emit()
        self.changed.emit()

    def set_stretching(self, on: bool) -> None:
        self.stretching = on
        self.changed.emit()

    def set_in_colour(self, on: bool) -> None:
        self.in_colour = on
        self.changed.emit()

    def set_magnifying(self, on: bool) -> None:
        self.magnifying = on
        self.changed.emit()


def pixel_slices(area: QRectF, size: QSizeF, step: int = 1) -> tuple[slice, slice]:
    """Return the rows and columns that `area` touches, on a grid of `step` that panning does not
    shift.
    """

    def span(low: float, high: float, length: float) -> slice:
        start = max(math.floor(low / step) * step, 0)
        return slice(start, max(min(math.ceil(high), int(length)), start), step)

    rows = span(area.top(), area.bottom(), size.height())
    return rows, span(area.left(), area.right(), size.width())
