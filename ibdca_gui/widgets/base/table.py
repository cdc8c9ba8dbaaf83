"""A read-only table that sorts numbers as numbers."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QHeaderView, QTableView

Index = QModelIndex | QPersistentModelIndex
_TOP = QModelIndex()


def _wrapped(heading: str) -> str:
    return heading.replace(" to target", "\nto target")


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.columns: Sequence[str] = ()
        self.texts: Sequence[Sequence[str]] = ()

    def show_texts(self, columns: Sequence[str], texts: Sequence[Sequence[str]]) -> None:
        """Take new contents. The selection and the scrolling stay if the shape does."""
        if (list(columns), len(texts)) != (list(self.columns), len(self.texts)):
            self.beginResetModel()
            self.columns, self.texts = columns, texts
            self.endResetModel()
        elif texts:
            self.texts = texts
            self.dataChanged.emit(self.index(0, 0), self.index(len(texts) - 1, len(columns) - 1))

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.texts)

    def columnCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return self.texts[index.row()][index.column()] if role == 0 else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        is_heading = orientation == Qt.Orientation.Horizontal and section < len(self.columns)
        return _wrapped(self.columns[section]) if role == 0 and is_heading else None


class Table(QTableView):
    def __init__(self, name: str, sortable: bool = False) -> None:
        super().__init__()
        self._model = _Model()
        self._unsorted: list[tuple[Sequence[str], Sequence[Any]]] = []
        self.setModel(self._model)
        self.setAccessibleName(name)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(self.SelectionMode.SingleSelection)
        self.verticalHeader().hide()
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        header.setStretchLastSection(True)
        header.setHighlightSections(False)  # A bold heading would not fit its column.
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(lambda: self._show_sorted(self.columns))
        self.setSortingEnabled(sortable)

    @property
    def columns(self) -> Sequence[str]:
        return self._model.columns

    @property
    def texts(self) -> Sequence[Sequence[str]]:
        """The rows' texts, in the order on show."""
        return self._model.texts

    def fit_height(self) -> None:
        rows = self._model.rowCount() * self.verticalHeader().defaultSectionSize()
        bar = self.horizontalScrollBar().sizeHint().height() * (
            self.horizontalHeader().length() > self.width()
        )
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + bar + 2)

    def _show_sorted(self, columns: Sequence[str]) -> None:
        rows, header = self._unsorted, self.horizontalHeader()
        if 0 <= (by := header.sortIndicatorSection()) < len(columns):
            falling = header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder
            rows = sorted(rows, key=lambda r: (r[1][by] is not None, r[1][by]), reverse=falling)
        self._model.show_texts(columns, [texts for texts, _ in rows])

    def show_rows(
        self,
        columns: Sequence[str],
        texts: Sequence[Sequence[str]],
        keys: Sequence[Sequence[Any]] | None = None,
    ) -> None:
        self._unsorted = list(zip(texts, keys or texts, strict=True))
        self._show_sorted(columns)
        # Qt's own fitting asks for every role of every cell, which is slow from Python.
        metrics = self.fontMetrics()
        self.verticalHeader().setDefaultSectionSize(metrics.height() + 7)
        arrow = 8 * self.isSortingEnabled()
        for index, (heading, *cells) in enumerate(zip(columns, *texts, strict=True)):
            above = max(map(metrics.horizontalAdvance, _wrapped(heading).split("\n"))) + arrow
            widest = max([above, *map(metrics.horizontalAdvance, sorted(cells, key=len)[-3:])])
            self.setColumnWidth(index, min(widest, 400) + 14)
