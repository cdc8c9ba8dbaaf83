"""Two methods' algorithm boxes, which unfold together, and where the methods part."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy, QWidget

from ibdca.algorithms.registry import dc_methods
from ibdca.studies.plane.parting import Parting
from ibdca.studies.plane.side_by_side import MethodColumn, side_by_side
from ibdca.studies.step_text import with_no_break_spaces
from ibdca_gui.trajectories.model import PlaneModel
from ibdca_gui.widgets.base.basics import STRETCH, button, column, frame, growing, label, row
from ibdca_gui.widgets.base.row_or_column import RowOrColumn
from ibdca_gui.widgets.solver.algorithm_box import AlgorithmBox
from ibdca_gui.widgets.solver.inspector import MethodPicker


class SideBySidePanel(QWidget):
    def __init__(self, model: PlaneModel) -> None:
        super().__init__()
        self._model = model
        self._parting: Parting | None = None
        self.methods = [
            MethodPicker(name, {}, partial(model.compare, side))
            for side, name in enumerate(("First method", "Second method"))
        ]
        self.boxes = [AlgorithmBox(), AlgorithmBox()]
        self.sentences = [label(wrap=True), label(wrap=True)]
        self.summary = label(role="heading", wrap=True)
        self.show_parting = button(
            "Where they part", self._seek_parting, "Go to the line at which they first differ"
        )
        # Their heights are fixed, so that nothing moves as a step unfolds.
        for words in (*self.sentences, self.summary):
            words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for words in self.sentences:
            words.setAlignment(Qt.AlignmentFlag.AlignTop)
        sides = (
            frame(column(row(method, STRETCH), growing(box), words, spacing=3))
            for method, box, words in zip(self.methods, self.boxes, self.sentences, strict=True)
        )
        columns = RowOrColumn(*sides, aspect=1.0, spacing=12)
        heading = row(growing(self.summary), self.show_parting)
        self.setLayout(column(heading, growing(columns), margin=6))

    def _seek_parting(self) -> None:
        if self._parting:
            self._model.timeline.seek(self._parting.k + 1, self._parting.phase)

    def refresh(self) -> None:
        model, timeline = self._model, self._model.timeline
        paths = [model.paths[name] for name in model.pair if name in model.paths]
        for picker, name in zip(self.methods, (*model.pair, "", ""), strict=False):
            picker.offer(dc_methods(), name)
        columns, self._parting = [MethodColumn([], "")] * 2, None
        summary = "Choose two methods." * (len(model.pair) < 2)
        if model.land and len(paths) == 2:
            pair = side_by_side(model.land, paths, timeline.position, timeline.phase)
            columns, self._parting, summary = pair.columns, pair.parting, pair.summary
        self.show_parting.setEnabled(self._parting is not None)
        self.summary.setText(with_no_break_spaces(summary))
        for box, words, shown in zip(self.boxes, self.sentences, columns, strict=True):
            box.show_lines(shown.lines)
            words.setText(with_no_break_spaces(shown.sentence))
        for box, other in zip(self.boxes, self.boxes[::-1], strict=True):
            box.match(other.lines)
        self._fit_words()

    def _fit_words(self) -> None:
        line = self.fontMetrics().lineSpacing()
        for labels, least in ((self.sentences, 4 * line), ([self.summary], 2 * line)):
            for words in labels:
                words.setMinimumHeight(0)
            height = max(least, *(words.heightForWidth(words.width()) for words in labels))
            for words in labels:
                words.setFixedHeight(height)

    def resizeEvent(self, event: object) -> None:
        self._fit_words()
