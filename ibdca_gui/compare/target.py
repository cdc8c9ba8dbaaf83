"""The control for the energy at which costs are compared."""

from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from ibdca.studies.costs import Target
from ibdca_gui.widgets.base.basics import STRETCH, label, row, tool
from ibdca_gui.widgets.base.numbers import NumberBox, Span


class _EnergyBox(NumberBox):
    """A number box whose arrow keys add `singleStep`, as an energy has too many digits for the
    usual steps.
    """

    def stepBy(self, steps: int) -> None:
        self.setValue(self.value() + steps * self.singleStep())


class TargetBox(QWidget):
    """A box that shows the target energy and takes a typed one.

    `chosen` gets None for the automatic target.
    """

    def __init__(self, chosen: Callable[[float | None], object]) -> None:
        super().__init__()
        tip = "The energy at which costs are compared. Drag the line on the plot, or type it here."
        self.box = _EnergyBox("Target energy", Span(0, 1, False), tip)
        self.box.setMinimumWidth(self.fontMetrics().horizontalAdvance("0" * 10) + 12)
        self.box.edited.connect(chosen)
        self.reset = tool(
            "Automatic target",
            "restore",
            lambda: chosen(None),
            "Take the lowest energy that all reach",
        )
        self.setLayout(row(label("Target energy"), self.box, self.reset, STRETCH, spacing=4))

    def show_target(self, target: Target | None, is_chosen: bool) -> None:
        self.box.setEnabled(target is not None)
        self.reset.setEnabled(is_chosen)
        if target:
            self.box.setSingleStep(abs(target.gap) / 10)
            self.box.show_value(target.energy)
