"""Number boxes in the user's notation, and sliders that go with them."""

import math
import re
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QLocale, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent, QValidator, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QDoubleSpinBox,
    QSlider,
    QStyle,
    QWidget,
)

from ibdca_gui.widgets.base.basics import STRETCH, column, explain, growing, label, row

_TICKS = 1000
_HANDLE = 16


def number_text(value: float, digits: int = 4) -> str:
    locale = QLocale()
    locale.setNumberOptions(QLocale.NumberOption.OmitGroupSeparator)
    if 10**digits <= abs(value) < 1e10:
        return locale.toString(round(value))
    return locale.toString(float(value), "g", digits)


@dataclass(frozen=True)
class Span:
    """The range that a slider covers. A typed value may lie outside it."""

    low: float
    high: float
    logarithmic: bool = True
    whole: bool = False

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value(self, position: float) -> float:
        if self.logarithmic:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + position * (self.high - self.low)
        return round(value) if self.whole else float(f"{value:.3g}")


class NumberBox(QDoubleSpinBox):
    """A box that takes any number. It is the model that refuses one, and says why."""

    edited = Signal(float)

    def __init__(self, name: str, span: Span, tip: str = "") -> None:
        super().__init__()
        self.span = span
        explain(self, name, tip)
        self.setDecimals(14)
        self.setRange(-1e12, 1e12)
        self.setKeyboardTracking(False)
        self.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.valueChanged.connect(self.edited)

    def event(self, event: QEvent) -> bool:
        """Leave Undo and Redo to the window, whose stack holds the values that were entered."""
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo):
                return False
        return super().event(event)

    def show_value(self, value: float) -> None:
        if value != self.value():
            with QSignalBlocker(self):
                self.setValue(value)

    def sizeHint(self) -> QSize:
        size = super().sizeHint()
        size.setWidth(self.fontMetrics().horizontalAdvance("0.000000") + 12)
        return size

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def textFromValue(self, value: float) -> str:
        return number_text(value)

    def valueFromText(self, text: str) -> float:
        # Leaving the box must not round the value to the digits on show.
        parsed = None if text == number_text(self.value()) else self._parse(text)
        return self.value() if parsed is None else parsed

    def validate(self, text: str, position: int) -> tuple[QValidator.State, str, int]:
        if self._parse(text) is not None:
            return QValidator.State.Acceptable, text, position
        if re.fullmatch(r"[\d.,eE+\-−\s]*", text):  # An unfinished number.
            return QValidator.State.Intermediate, text, position
        return QValidator.State.Invalid, text, position

    def fixup(self, text: str) -> str:
        return text  # Qt's would drop a comma, and read 1,5 as 15.

    def stepBy(self, steps: int) -> None:
        span, value = self.span, self.value()
        value = value + steps if span.whole else span.value(span.position(value) + steps / 100)
        self.setValue(min(max(value, span.low), span.high))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # The wheel scrolls the panel.

    def _parse(self, text: str) -> float | None:
        try:
            value = float(text.replace(QLocale().decimalPoint(), ".").replace("−", "-"))
        except ValueError:
            return None
        return value if math.isfinite(value) else None


class Slider(QSlider):
    """A slider whose `moved` signal reports only the user's changes."""

    moved = Signal(int)

    def __init__(self, name: str, tip: str = "") -> None:
        super().__init__(Qt.Orientation.Horizontal)
        explain(self, name, tip)
        self.valueChanged.connect(self.moved)

    def show_position(self, position: int, last: int) -> None:
        with QSignalBlocker(self):
            self.setMaximum(last)
            if not self.isSliderDown():
                self.setValue(position)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        # The handle jumps to the click, as in a media player, and the drag goes on from there.
        if event.button() == Qt.MouseButton.LeftButton:
            x, travel = round(event.position().x()) - _HANDLE // 2, self.width() - _HANDLE
            at = QStyle.sliderPositionFromValue(0, self.maximum(), self.value(), travel)
            if abs(x - at) > _HANDLE // 2:
                self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), x, travel))
        super().mousePressEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class NumberSlider(QWidget):
    """A name and a number box above a slider, or with `one_line`, on either side of it."""

    edited = Signal(float)

    def __init__(self, name: str, span: Span, tip: str, one_line: bool = False) -> None:
        super().__init__()
        self.box = NumberBox(name, span, tip)
        self.slider = Slider(name, tip)
        self.slider.setMaximum(_TICKS)
        self.slider.setSingleStep(_TICKS // 100)
        self.slider.setPageStep(_TICKS // 10)
        self.title = label(name)
        self.title.setToolTip(self.box.toolTip())
        self.setLayout(
            row(self.title, growing(self.slider), self.box)
            if one_line
            else column(row(self.title, STRETCH, self.box), self.slider, spacing=0)
        )
        self.box.edited.connect(self.edited)
        self.slider.moved.connect(lambda tick: self.edited.emit(self.box.span.value(tick / _TICKS)))

    def show_value(self, value: float, span: Span | None = None) -> None:
        if span and not self.slider.isSliderDown():
            self.box.span = span
        self.box.show_value(value)
        self.slider.show_position(round(self.box.span.position(value) * _TICKS), _TICKS)


def parse_numbers(text: str) -> tuple[float, ...] | None:
    """Return the finite numbers in a text, or None if it holds anything else.

    Spaces and semicolons separate them, and so does a comma unless it is the decimal sign.
    """
    text = text.replace("−", "-").replace(", ", " ")
    text = text.replace(",", "." if QLocale().decimalPoint() == "," else " ")
    try:
        numbers = tuple(map(float, text.replace(";", " ").split()))
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None
