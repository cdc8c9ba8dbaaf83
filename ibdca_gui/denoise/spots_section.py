"""The folded controls for damage that is wider than a speck."""

from dataclasses import replace

from ibdca.imaging.data.axes import MOST_NEIGHBOURS
from ibdca.imaging.detect.strokes import LARGEST_RADIUS, Stroke
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.models.session import Session
from ibdca_gui.widgets.base.basics import STRETCH, Choice, Section, column, label, row, tool
from ibdca_gui.widgets.base.numbers import NumberBox, NumberSlider, Span
from ibdca_gui.widgets.image.viewport import Viewport

_BRUSHES = {
    "": ("Off", "A drag moves the picture"),
    "protect": ("Protect", "Paint what must stay exactly as it is, in every frame"),
    "repair": ("Repair", "Paint what is to be filled from around it, in every frame"),
}


class SpotsSection(Section):
    def __init__(self, session: Session, model: DenoiseModel, view: Viewport) -> None:
        self._session, self._model, self._view = session, model, view
        self.largest = NumberSlider(
            "Largest spot",
            Span(1, 15, False, True),
            "The widest bright spot or track to remove, in pixels. Stars of that width go too.",
        )
        self.neighbours = NumberBox(
            "Neighbouring frames",
            Span(0, MOST_NEIGHBOURS, False, True),
            "So many frames of the stack, or files of the folder, on each side. What they do not"
            " have is removed, a real flash too, and stars stay. 2 is a good start.",
        )
        self.alignments = label(role="muted", wrap=True)
        self.alignments.hide()
        self.brush = Choice(_BRUSHES)
        self.width_box = NumberBox(
            "Brush width", Span(1, 2 * LARGEST_RADIUS, False, True), "In pixels"
        )
        self.clear = tool(
            "Remove all strokes", "eraser", lambda: session.edit("removing the strokes", strokes=())
        )
        super().__init__(
            "Spots and tracks",
            column(
                self.largest,
                row(label("Neighbouring frames"), STRETCH, self.neighbours),
                self.alignments,
                row(label("Brush"), STRETCH, self.brush),
                row(label("Width"), STRETCH, self.clear, self.width_box),
            ),
        )
        self.largest.edited.connect(
            lambda size: session.change("largest spot", spot_size=round(size))
        )
        self.neighbours.edited.connect(lambda n: session.change("neighbours", neighbours=round(n)))
        self.brush.chosen.connect(self._choose_brush)
        self.width_box.edited.connect(self._set_width)
        self.heading.clicked.connect(lambda: self._choose_brush(""))
        model.changed.connect(self._show_alignments)
        session.document.opened.connect(lambda: self._choose_brush(""))
        view.painted.connect(self._add)
        view.changed.connect(
            lambda: self.brush.show_value(view.brush.kind * (view.tool == "brush"))
        )
        session.watch(self._refresh, "settings", "parameters", "strokes")
        self._refresh()

    def _show_alignments(self) -> None:
        if not (result := self._model.result):
            return
        lines = []
        for other in result.measurement.neighbours:
            y, x = (by * result.measurement.image.period for by in other.shift)
            moved = (
                f"moved by x {x + 0:+.1f}, y {y + 0:+.1f}".replace("-", "−")
                if x or y
                else "in place"
            )
            fate = "left out, another scene" if other.planes is None else f"used, {moved}"
            lines.append(f"{other.name}: {fate}")
        self.alignments.setText("\n".join(lines))
        self.alignments.setVisible(bool(lines))

    def _choose_brush(self, kind: str) -> None:
        view = self._view
        view.brush = replace(view.brush, kind=kind or view.brush.kind)
        if kind or view.tool == "brush":
            view.tool = "brush" * bool(kind)
        view.changed.emit()

    def _set_width(self, width: float) -> None:
        self._view.brush = replace(
            self._view.brush, radius=min(max(width / 2, 0.5), LARGEST_RADIUS)
        )
        self._refresh()

    def _add(self, stroke: Stroke) -> None:
        strokes = (*self._session.work.strokes, stroke)
        self._session.edit(f"stroke {len(strokes)}", strokes=strokes)

    def _refresh(self) -> None:
        settings, view = self._session.settings, self._view
        if (
            settings.spot_size > self.largest.box.value() == 1
            or settings.neighbours > self.neighbours.value() == 0
        ):
            self.set_open(True)
        self.largest.show_value(settings.spot_size)
        self.neighbours.show_value(settings.neighbours)
        self.width_box.show_value(2 * view.brush.radius)
        view.strokes = self._session.work.strokes
        self.clear.setEnabled(bool(view.strokes))
        view.changed.emit()
