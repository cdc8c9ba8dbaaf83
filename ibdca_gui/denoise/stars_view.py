"""The Stars view under Check: each star-like feature's light before and after, the worst first."""

from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame

from ibdca.imaging.report.changes import percent
from ibdca.imaging.report.harm import SourceList
from ibdca_gui.denoise.model import DenoiseModel
from ibdca_gui.widgets.base.basics import STRETCH, button, column, growing, label, row
from ibdca_gui.widgets.base.numbers import number_text
from ibdca_gui.widgets.base.table import Table

_MOST_LISTED = 500
_COLUMNS = ("x", "y", "Before", "After", "Change")


class StarsView(QFrame):
    """A list of the star-like features.

    `chosen` gives the row and column of the feature that the user picked.
    """

    chosen = Signal(int, int)
    export_asked = Signal()

    def __init__(self, model: DenoiseModel) -> None:
        super().__init__()
        self._model = model
        self._shown: SourceList | None = None
        self.setProperty("role", "panel")
        self.table, self.text = Table("Star-like features"), label(wrap=True)
        self.setFixedWidth(42 * self.fontMetrics().horizontalAdvance("0"))
        self.export = button(
            "Export as CSV…", self.export_asked.emit, "Save the whole list, for every frame"
        )
        self.setLayout(column(self.text, growing(self.table), row(self.export, STRETCH), margin=6))
        self.table.clicked.connect(self._go_to)
        self.table.selectionModel().currentRowChanged.connect(self._go_to)
        model.changed.connect(self._refresh)
        self.hide()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        sources = self._model.sources
        self.export.setEnabled(sources is not None)
        if not self.isVisible() or sources is None or sources is self._shown:
            return
        self._shown = sources
        rows = [
            (str(x), str(y), number_text(before, 4), number_text(after, 4), percent(change, True))
            for x, y, before, after, change, _ in sources.table(_MOST_LISTED)[1]
        ]
        self.table.show_rows(_COLUMNS, rows)
        count, harmed = len(sources.rows), int(sources.is_harmed.sum())
        self.text.setText(
            f"{harmed:,} of {count:,} star-like features lost over a tenth of their light, which is"
            " the sum above the background in 7×7 pixels. Click one to go there."
            + f" The worst {_MOST_LISTED} are listed."
            * (count > _MOST_LISTED)
            if count
            else "This image has no star-like feature."
        )

    def _go_to(self, index: QModelIndex) -> None:
        if (sources := self._shown) and index.isValid():
            self.chosen.emit(int(sources.rows[index.row()]), int(sources.columns[index.row()]))
