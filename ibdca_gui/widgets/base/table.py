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
        self.keys: Sequence[Sequence[Any]] = ()
        self.order: list[int] = []
        self.sorting = (-1, Qt.SortOrder.AscendingOrder)

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return self.texts[self.order[index.row()]][index.column()] if role == 0 else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        shown = (
            role == 0 and orientation == Qt.Orientation.Horizontal and section < len(self.columns)
        )
        return _wrapped(self.columns[section]) if shown else None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.sorting = (column, order)
        self.order = list(range(len(self.texts)))
        if 0 <= column < len(self.columns):
            keys = [row[column] for row in self.keys]
            self.order.sort(
                key=lambda i: (keys[i] is not None, keys[i]),
                reverse=order == Qt.SortOrder.DescendingOrder,
            )
        if self.order:
            self.dataChanged.emit(
                self.index(0, 0), self.index(len(self.order) - 1, len(self.columns) - 1)
            )


class Table(QTableView):
    def __init__(self, name: str, sortable: bool = False) -> None:
        super().__init__()
        self._model = _Model()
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
        self.setSortingEnabled(sortable)

    @property
    def columns(self) -> Sequence[str]:
        return self._model.columns

    @property
    def texts(self) -> list[Sequence[str]]:
        """The rows' texts, in the order on show."""
        return [self._model.texts[index] for index in self._model.order]

    def fit_height(self) -> None:
        rows = self._model.rowCount() * self.verticalHeader().defaultSectionSize()
        bar = self.horizontalScrollBar().sizeHint().height() * (
            self.horizontalHeader().length() > self.width()
        )
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + bar + 2)

    def show_rows(
        self,
        columns: Sequence[str],
        texts: Sequence[Sequence[str]],
        keys: Sequence[Sequence[Any]] | None = None,
    ) -> None:
        model = self._model
        reshaped = (list(columns), len(texts)) != (list(model.columns), len(model.texts))
        if reshaped:
            model.beginResetModel()
            model.order = list(range(len(texts)))
        model.columns, model.texts, model.keys = columns, texts, keys or texts
        if reshaped:
            model.endResetModel()
        model.sort(*model.sorting)
        # Qt's own fitting asks for every role of every cell, which is slow from Python.
        metrics = self.fontMetrics()
        self.verticalHeader().setDefaultSectionSize(metrics.height() + 7)
        arrow = 8 * self.isSortingEnabled()
        for index, (heading, *cells) in enumerate(zip(columns, *texts, strict=True)):
            above = max(map(metrics.horizontalAdvance, _wrapped(heading).split("\n"))) + arrow
            widest = max([above, *map(metrics.horizontalAdvance, sorted(cells, key=len)[-3:])])
            self.setColumnWidth(index, min(widest, 400) + 14)
