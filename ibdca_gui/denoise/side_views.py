"""The cuts through a stack and its maximum projection, before and after, beside the picture."""

from PySide6.QtCore import QPointF
from PySide6.QtWidgets import QFrame

from ibdca.imaging.data.working import WorkingImage
from ibdca.studies.stacks.labels import AxisLabels
from ibdca.studies.stacks.pairs import Pair
from ibdca.studies.stacks.side_views import SideViews
from ibdca_gui.denoise.pair_pictures import sides_of
from ibdca_gui.denoise.scan import Scan
from ibdca_gui.denoise.stack_model import StackModel
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import Choice, ElidedLabel, column, growing, row
from ibdca_gui.widgets.image.pane import CaptionedPictures, Pane
from ibdca_gui.widgets.image.viewport import Viewport

_KINDS = {
    "X": ("XZ", "A cut along a row of the picture"),
    "Y": ("YZ", "A cut along a column of the picture"),
    "maximum": ("Maximum", "The brightest value at each pixel, over all the slices"),
}


class SidePanel(QFrame):
    """Two linked panes, which look along depth, or along time if there is no depth.

    `cut` is the row and column that the cuts go through.
    """

    def __init__(self, session: Session, stack: StackModel, view: Viewport) -> None:
        super().__init__()
        self._session, self._stack, self._view = session, stack, view
        self.viewport = Viewport()
        self.kind, self.text = Choice(_KINDS), ElidedLabel("muted")
        self.before = Pane(self.viewport, "The side view before")
        self.after = Pane(self.viewport, "The side view after")
        self.scan = Scan(session.solver, "side views", patience=3)
        self.cut: tuple[int, int] | None = None
        self._mode = ""
        self._wanted: tuple[object, ...] | None = None
        self._axis: AxisLabels | None = None
        self._views: dict[int, SideViews] = {}
        self.pairs: dict[int, Pair] = {}
        bar = row(self.kind, growing(self.text), margin=(4, 0, 4, 2))
        panes = growing(self.before), growing(self.after)
        self.setLayout(column(bar, *panes, self.scan, margin=(2, 0, 2, 0), spacing=2))
        for signal in (self.kind.chosen, self.scan.advanced):
            signal.connect(self._take_views)
        stack.changed.connect(self._follow)
        view.changed.connect(self._draw)
        view.clicked.connect(self._move_cut)
        view.cleared.connect(lambda: setattr(self, "cut", None))
        self.viewport.clicked.connect(self._go_to_slice)
        self.hide()

    def set_open(self, is_open: bool) -> None:
        self.setVisible(is_open)
        self._follow()

    def set_mode(self, mode: str) -> None:
        self._mode = mode
        self._draw()

    def _move_cut(self, point: QPointF) -> None:
        size = self._view.size
        if self.isVisible() and 0 <= point.x() < size.width() and 0 <= point.y() < size.height():
            self.cut = int(point.y()), int(point.x())
            self._follow()

    def _go_to_slice(self, point: QPointF) -> None:
        loaded, axis = self._session.document.loaded, self._axis
        share = point.y() / self.viewport.size.height()
        if loaded and axis and self.kind.value != "maximum" and 0 <= share < 1:
            self._stack.player.pause()
            line = loaded.axes.along(self._session.frame, axis.axis)
            self._session.amend(frame=line[int(share * len(line))])

    def _follow(self) -> None:
        loaded, cache = self._session.document.loaded, self._stack.cache
        if self.isHidden() or not loaded or cache is None or not loaded.axes.sequences:
            if self._wanted:
                self._wanted, self._axis, self._views, self.pairs = None, None, {}, {}
                self.scan.clear()
                self._view.set_line(None)
                self._draw()
            return
        axes, header = loaded.axes, loaded.header
        axis = next(a for a in (axes.depth, axes.time, *axes.sequences) if a is not None)
        row, column = self.cut or (header.height // 2, header.width // 2)
        self.cut = cut = min(row, header.height - 1), min(column, header.width - 1)
        line, channels = (
            axes.along(self._session.frame, axis),
            self._stack.group(self._session.frame),
        )
        if (wanted := (cache, line, list(channels), cut)) != self._wanted:
            self._wanted, self._axis = wanted, AxisLabels(header, axis)
            views = self._views = {}

            def add(place: int, pairs: list[Pair]) -> None:
                for channel, pair in zip(channels, pairs, strict=True):
                    if channel not in views:
                        views[channel] = SideViews(pair, len(line), *cut)
                    views[channel].add(place, pair)

            groups = [list(self._stack.group(frame).values()) for frame in line]
            self.scan.start(cache, groups, axis, add)
        self._draw()

    def _take_views(self) -> None:
        if not (self._axis and self.cut):
            return
        kind, (row, column), size = self.kind.value, self.cut, self._view.size
        apart, views = self._axis.pixels_apart, dict(self._views)
        self.pairs = {channel: each.view(kind, apart) for channel, each in views.items()}
        for pair in list(self.pairs.values())[:1]:
            image = WorkingImage(pair.before[0], pair.before, pair.scale)
            is_flipped = self._view.bottom_up and kind == "maximum"
            self.viewport.show_image(image, self._view.display, is_flipped)
        for each in "XY":
            self.kind.buttons[each].setText(each + ("T" if self._axis.letter == "T" else "Z"))
        lines = {
            "X": (QPointF(0, row + 0.5), QPointF(size.width(), row + 0.5)),
            "Y": (QPointF(column + 0.5, 0), QPointF(column + 0.5, size.height())),
        }
        where = {"X": f"y {row}", "Y": f"x {column}"}.get(kind)
        self.text.show_text(f"{where}: click the picture" if where else "")
        self._view.set_line(lines.get(kind))

    def _draw(self) -> None:
        loaded, axis, size = self._session.document.loaded, self._axis, self.viewport.size
        sides = CaptionedPictures(), CaptionedPictures()
        if self.pairs and axis and loaded and axis.axis in loaded.axes.sequences:
            sides = sides_of(self.pairs, self._view, self._mode)
            # A short line at the edge marks the slice on show, and hides little of it.
            place = loaded.axes.place(self._stack.player.frame, axis.axis)
            y = (place + 0.5) / axis.length * size.height()
            mark = QPointF(0, y), QPointF(size.width() / 16, y)
            self.viewport.set_line(None if self.kind.value == "maximum" else mark)
        self.before.show_sides(sides[0])
        self.after.show_sides(sides[1])
