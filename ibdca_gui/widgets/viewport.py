"""What linked image panes share: zoom, position, contrast and the pointer."""

import math

from PySide6.QtCore import QObject, QPointF, QRectF, QSizeF, Signal

from ibdca.imaging.working import WorkingImage
from ibdca_gui.widgets.picture import Levels, stretched_levels

_MOST_ZOOM = 64.0


class Viewport(QObject):
    """Positions are in image pixels. `zoom` is None while the image is fitted to its panes."""

    changed = Signal()
    pointed = Signal()
    line_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.size = QSizeF(1, 1)
        self.pane = QSizeF(1, 1)
        self.centre = QPointF()
        self.zoom: float | None = None
        self.pointer: QPointF | None = None
        self.line: tuple[QPointF, QPointF] | None = None
        self.drawing_line = False
        self.magnifying = False
        self._stretching = False
        self._image: WorkingImage | None = None
        self._levels: Levels = (0, 255)
        self._stretched: tuple[object, Levels | None] = (None, None)

    def show_image(self, image: WorkingImage, levels: Levels) -> None:
        """The view stays where it is if the size does."""
        self._image, self._levels, self._stretched = image, levels, (None, None)
        if (size := QSizeF(image.planes.shape[2], image.planes.shape[1])) != self.size:
            self.size, self.line, self.pointer = size, None, None
            self.fit()
        self.changed.emit()

    @property
    def levels(self) -> Levels:
        if not self._stretching or self._image is None:
            return self._levels
        if self._stretched[0] != (region := self.visible()):
            self._stretched = (region, stretched_levels(self._image, *region))
        return self._stretched[1] or self._levels

    @property
    def scale(self) -> float:
        return self.zoom or self._fitting_scale()

    def _fitting_scale(self) -> float:
        ratios = (self.pane.width() / self.size.width(), self.pane.height() / self.size.height())
        return max(min(*ratios, _MOST_ZOOM), 1e-6)

    def visible(self) -> tuple[slice, slice]:
        extent = self.pane / self.scale
        corner = self.centre - QPointF(extent.width(), extent.height()) / 2
        return pixel_slices(QRectF(corner, extent), self.size)

    def fit(self) -> None:
        self.zoom, self.centre = None, QPointF(self.size.width() / 2, self.size.height() / 2)
        self.changed.emit()

    def zoom_by(self, factor: float, about: QPointF | None = None) -> None:
        old = self.scale
        new = min(max(old * factor, min(self._fitting_scale(), 0.5)), _MOST_ZOOM)
        if math.isclose(new, self._fitting_scale()) and factor < 1:
            self.fit()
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
        """The row and column under the pointer."""
        if self.pointer is None:
            return None
        row, column = int(self.pointer.y()), int(self.pointer.x())
        return min(row, int(self.size.height()) - 1), min(column, int(self.size.width()) - 1)

    def set_line(self, line: tuple[QPointF, QPointF] | None) -> None:
        self.line = line
        self.line_changed.emit()
        self.changed.emit()

    def set_stretching(self, on: bool) -> None:
        self._stretching = on
        self.changed.emit()

    def set_magnifying(self, on: bool) -> None:
        self.magnifying = on
        self.changed.emit()


def pixel_slices(area: QRectF, size: QSizeF, step: int = 1) -> tuple[slice, slice]:
    """The rows and columns that `area` touches, on a grid of `step` that panning does not shift."""

    def span(low: float, high: float, length: float) -> slice:
        start = max(math.floor(low / step) * step, 0)
        return slice(start, max(min(math.ceil(high), int(length)), start), step)

    rows = span(area.top(), area.bottom(), size.height())
    return rows, span(area.left(), area.right(), size.width())
