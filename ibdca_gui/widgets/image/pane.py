"""One view of an image, or of two with a divider between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QTransform,
    QWheelEvent,
)
from PySide6.QtWidgets import QSizePolicy, QWidget

from ibdca_gui.widgets.base.keys import ARROWS, UsesArrows
from ibdca_gui.widgets.base.theme import theme
from ibdca_gui.widgets.image.overlays import paint_overlays
from ibdca_gui.widgets.image.picture import Picture, sampling_step
from ibdca_gui.widgets.image.viewport import Viewport, pixel_slices

_GRIP = 14
_LENS_POWER = 4


@dataclass(frozen=True)
class CaptionedPictures:
    """Pictures drawn one over another, and the words in their corner."""

    pictures: Sequence[Picture] = ()
    badge: str = ""


class Pane(QWidget, UsesArrows):
    def __init__(self, viewport: Viewport, name: str, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._viewport = viewport
        self.sides: Sequence[CaptionedPictures] = ()
        self.divider = 0.5
        self.empty_text = ""
        self._painting: list[tuple[float, float]] = []
        self._drag: tuple[str, QPointF] | None = None
        self._pressed = QPointF()
        # What this paint and the last one rendered, each with what it was rendered from.
        self._rendered: list[tuple[object, Picture, QImage]] = []
        self._previous: list[tuple[object, Picture, QImage]] = []
        self.setAccessibleName(name)
        self.setAccessibleDescription(
            "Arrow keys pan, + and − zoom, 0 fits, [ and ] move a divider."
        )
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setMouseTracking(True)
        self.setMinimumSize(40, 40)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        viewport.changed.connect(self.update)
        viewport.pointed.connect(self._pointer_moved)
        viewport.cleared.connect(self._let_go)

    def _let_go(self) -> None:
        """End the drag under way and drop the rendered pictures, as their image has gone."""
        self._drag, self._painting, self._rendered = None, [], []

    def show_sides(self, *sides: CaptionedPictures) -> None:
        self.sides = sides
        self.update()

    def _pointer_moved(self) -> None:
        if self._viewport.magnifying or self._viewport.tool == "brush":
            self.update()

    def _to_screen(self) -> QTransform:
        view = self._viewport
        view.pane = QSizeF(self.size())
        scaling = QTransform.fromScale(view.scale, -view.scale if view.bottom_up else view.scale)
        shift = QPointF(self.width() / 2, self.height() / 2) - scaling.map(view.centre)
        return scaling * QTransform.fromTranslate(round(shift.x()), round(shift.y()))

    def _to_image(self, position: QPointF) -> QPointF:
        return self._to_screen().inverted()[0].map(position)

    def _image_area(self) -> QRectF:
        whole = self._to_screen().mapRect(QRectF(QPointF(), self._viewport.size))
        return whole.intersected(QRectF(self.rect()))

    def _divider_x(self) -> float:
        area = self._image_area()
        return round(area.left() + self.divider * area.width())

    def paintEvent(self, event: QPaintEvent) -> None:
        self._previous, self._rendered = self._rendered, []
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme().colours.canvas))
            if not any(side.pictures for side in self.sides):
                painter.setPen(QColor(theme().colours.muted))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect(), flags, self.empty_text)
                return
            self._paint_sides(painter, self._to_screen(), QRectF(self.rect()))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint_badges(painter)
            if len(self.sides) == 2:
                self._paint_divider(painter)
            paint_overlays(painter, self._viewport, self._to_screen(), self._painting)
            if self._viewport.magnifying and self._viewport.pointer is not None:
                self._paint_lens(painter, self._to_screen().map(self._viewport.pointer))
            if self.hasFocus():
                painter.setPen(QPen(QColor(theme().colours.accent), 3))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(self.rect())
        self._previous = []

    def _paint_sides(self, painter: QPainter, to_screen: QTransform, area: QRectF) -> None:
        edges = [0, self._divider_x(), self.width()] if len(self.sides) == 2 else [0, self.width()]
        for index, side in enumerate(self.sides):
            strip = QRectF(edges[index], 0, edges[index + 1] - edges[index], self.height())
            painter.save()
            painter.setClipRect(strip, Qt.ClipOperation.IntersectClip)
            for picture in side.pictures:
                self._paint_picture(painter, picture, to_screen, strip.intersected(area))
            painter.restore()

    def _paint_picture(
        self, painter: QPainter, picture: Picture, to_screen: QTransform, area: QRectF
    ) -> None:
        to_screen = QTransform.fromTranslate(*picture.corner[::-1]) * to_screen
        size = QSizeF(picture.planes.shape[2], picture.planes.shape[1])
        zoom = to_screen.m11() * self.devicePixelRatioF()
        step = sampling_step(zoom, int(self._viewport.size.width() * self._viewport.size.height()))
        rows, columns = pixel_slices(to_screen.inverted()[0].mapRect(area), size, step)
        if rows.start >= rows.stop or columns.start >= columns.stop:
            return
        image = self._render(picture, rows, columns)
        target = QRectF(QPointF(columns.start, rows.start), QPointF(columns.stop, rows.stop))
        # Magnified pixels stay square, so that a speck looks like what it is.
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, zoom < 2)
        modes = QPainter.CompositionMode
        if picture.adds:
            painter.setCompositionMode(modes.CompositionMode_Plus)
        painter.drawImage(to_screen.mapRect(target), image)
        painter.setCompositionMode(modes.CompositionMode_SourceOver)
        if size != self._viewport.size:
            painter.setPen(QPen(QColor("#ffd60a"), 1, Qt.PenStyle.DashLine))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(to_screen.mapRect(QRectF(QPointF(), size)))

    def _render(self, picture: Picture, rows: slice, columns: slice) -> QImage:
        """Return those pixels for the screen, from the last paint if nothing has changed."""
        view = self._viewport
        mosaic = view.mosaic if view.in_colour else None
        request = (rows, columns, picture.display or view.display, mosaic, view.bottom_up)
        # The entry holds the picture, so that its arrays' identities cannot be reused meanwhile.
        key = (*map(id, (picture.planes, picture.minus, picture.mask, picture.holes)), request)
        kept = (image for other, _, image in self._previous if other == key)
        image = next(kept, None) or picture.render(*request)
        self._rendered.append((key, picture, image))
        return image

    def _paint_badges(self, painter: QPainter) -> None:
        area, metrics = self._image_area().adjusted(8, 8, -8, -8), self.fontMetrics()
        for index, side in enumerate(self.sides):
            if side.badge:
                size = QSizeF(metrics.horizontalAdvance(side.badge) + 16, metrics.height() + 6)
                box = QRectF(area.topLeft(), size)
                if index:
                    box.moveRight(area.right())
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(0, 0, 0, 170))
                painter.drawRoundedRect(box, 6, 6)
                painter.setPen(QColor("white"))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, side.badge)

    def _paint_divider(self, painter: QPainter) -> None:
        area = self._image_area()
        x, y = self._divider_x(), area.center().y()
        for colour, width in ((QColor(0, 0, 0, 90), 4), (QColor("white"), 2)):
            painter.setPen(QPen(colour, width, c=Qt.PenCapStyle.FlatCap))
            painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
        painter.setPen(QColor(0, 0, 0, 90))
        painter.setBrush(QColor("white"))
        painter.drawEllipse(QPointF(x, y), _GRIP, _GRIP)
        painter.setBrush(QColor("#1c2026"))
        for way in (-1, 1):
            corners = ((3 * way, -4), (9 * way, 0), (3 * way, 4))
            painter.drawPolygon([QPointF(x + across, y + down) for across, down in corners])

    def _paint_lens(self, painter: QPainter, centre: QPointF) -> None:
        radius = min(110, min(self.width(), self.height()) * 0.35)
        lens = QPainterPath()
        lens.addEllipse(centre, radius, radius)
        shift = centre * (1 - _LENS_POWER)
        enlarge = QTransform(_LENS_POWER, 0, 0, _LENS_POWER, shift.x(), shift.y())
        painter.save()
        painter.setClipPath(lens)
        self._paint_sides(painter, self._to_screen() * enlarge, lens.boundingRect())
        painter.restore()
        painter.strokePath(lens, QPen(QColor("white"), 2))

    def _on_divider(self, position: QPointF) -> bool:
        return len(self.sides) == 2 and abs(position.x() - self._divider_x()) <= _GRIP

    def _move_divider(self, share: float) -> None:
        self.divider = min(max(share, 0), 1)
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        tool = self._viewport.tool if event.button() == Qt.MouseButton.LeftButton else ""
        kind = "divider" if self._on_divider(event.position()) else tool or "pan"
        self._drag, self._pressed = (kind, self._to_image(event.position())), event.position()
        if kind == "brush":
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        view, position = self._viewport, event.position()
        here = self._to_image(position)
        match self._drag:
            case ("divider", _):
                area = self._image_area()
                self._move_divider((position.x() - area.left()) / max(area.width(), 1))
            case ("line", start):
                view.set_line((start, here))
            case ("region" | "noise" | "trace", start):
                view.set_region(pixel_slices(QRectF(start, here).normalized(), view.size))
            case ("brush", _):
                self._painting.append((round(here.x(), 1), round(here.y(), 1)))
            case ("pan", grabbed):
                view.move_to(view.centre + grabbed - here)
            case _:
                shapes = Qt.CursorShape
                idle = shapes.OpenHandCursor if view.zoom and not view.tool else shapes.CrossCursor
                self.setCursor(shapes.SplitHCursor if self._on_divider(position) else idle)
        view.point_at(self._to_image(position))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, points, self._drag, self._painting = self._drag, self._painting, None, []
        is_click = (event.position() - self._pressed).manhattanLength() < 3
        if drag and drag[0] in ("pan", "trace") and is_click:
            self._viewport.clicked.emit(drag[1])
        elif drag and drag[0] in ("noise", "trace"):
            self._viewport.region_dragged.emit()
        if points:
            self._viewport.painted.emit(replace(self._viewport.brush, points=tuple(points)))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        view = self._viewport
        if view.tool == "brush":
            self.mousePressEvent(event)
        elif view.zoom:
            view.fit()
        else:
            view.zoom_by(max(3, 1 / view.scale), self._to_image(event.position()))

    def leaveEvent(self, event: QEvent) -> None:
        self._viewport.point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        notches = event.angleDelta().y() / 120
        self._viewport.zoom_by(1.25**notches, self._to_image(event.position()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        view, text = self._viewport, event.text()
        if event.key() in ARROWS:
            across, down = ARROWS[event.key()]
            way = QPointF(across, -down if view.bottom_up else down)
            view.move_to(view.centre + way * (40 / view.scale))
            view.point_at(view.centre)
        elif text in ("+", "=", "-"):
            view.zoom_by(0.8 if text == "-" else 1.25)
        elif text == "0":
            view.show_whole()
        elif text in ("[", "]"):
            self._move_divider(self.divider + (0.05 if text == "]" else -0.05))
        else:
            super().keyPressEvent(event)
