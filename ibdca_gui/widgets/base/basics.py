"""Short ways to make the common widgets, so that all are named, explained and plain text."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractSpinBox,
    QBoxLayout,
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QProgressBar,
    QPushButton,
    QRadioButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ibdca_gui.widgets.base.theme import set_icon, theme

STRETCH = None
Item = QWidget | QLayout | None
# One for all sides, or left, top, right and bottom.
Margin = int | tuple[int, int, int, int]


def _fill(layout: QBoxLayout, items: tuple[Item, ...], margin: Margin, spacing: int) -> Any:
    layout.setContentsMargins(*((margin,) * 4 if isinstance(margin, int) else margin))
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            grows = item.sizePolicy().horizontalStretch()
            layout.addWidget(item, grows)
    return layout


def row(*items: Item, margin: Margin = 0, spacing: int = 6) -> QHBoxLayout:
    return _fill(QHBoxLayout(), items, margin, spacing)


def column(*items: Item, margin: Margin = 0, spacing: int = 6) -> QVBoxLayout:
    return _fill(QVBoxLayout(), items, margin, spacing)


def growing(item: QWidget | QLayout, share: int = 1) -> QWidget:
    """Mark the item that takes the spare room in a `row` or `column`."""
    widget = item if isinstance(item, QWidget) else frame(item)
    policy = widget.sizePolicy()
    policy.setHorizontalStretch(share)
    widget.setSizePolicy(policy)
    return widget


def frame(layout: QLayout, role: str = "") -> QFrame:
    widget = QFrame()
    widget.setProperty("role", role)
    widget.setLayout(layout)
    return widget


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    if wrap:  # A long word must not widen the panel.
        widget.setMinimumWidth(1)
    return widget


def explain(widget: QWidget, name: str, tip: str = "") -> None:
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(tip)
    widget.setToolTip(f"<qt>{tip}</qt>" if tip else "")  # Rich text wraps.
    if not isinstance(widget, QAbstractSpinBox | QLineEdit | QSlider):
        widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # A click leaves the keys to playback.


def button(
    text: str, clicked: Callable[[], object], tip: str = "", icon: str = "", role: str = ""
) -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    explain(widget, text.rstrip("…"), tip)
    widget.clicked.connect(lambda: clicked())
    if icon:
        set_icon(widget, icon)
    return widget


def tool(
    name: str, icon: str, action: Callable[[], object] | QMenu, tip: str = "", text: bool = False
) -> QToolButton:
    widget = QToolButton()
    explain(widget, name, tip or name)
    widget.setIconSize(QSize(18, 18))
    set_icon(widget, icon)
    if text:
        widget.setText(name)
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    if isinstance(action, QMenu):
        widget.setMenu(action)
        widget.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    else:
        widget.clicked.connect(lambda: action())
    return widget


def toggle(
    name: str, icon: str, changed: Callable[[bool], object], tip: str = "", text: bool = False
) -> QToolButton:
    widget: QToolButton = tool(name, icon, lambda: changed(widget.isChecked()), tip, text)
    widget.setCheckable(True)
    return widget


def check_box(text: str, changed: Callable[[bool], object], tip: str = "") -> QCheckBox:
    widget = QCheckBox(text)
    explain(widget, text, tip)
    widget.clicked.connect(lambda checked: changed(checked))
    return widget


def radio_button(text: str, chosen: Callable[[], object], tip: str = "") -> QRadioButton:
    """Return a radio button. Those with one parent exclude each other."""
    widget = QRadioButton(text)
    explain(widget, text, tip)
    widget.clicked.connect(lambda: chosen())
    return widget


def progress_bar() -> QProgressBar:
    bar = QProgressBar()
    bar.setRange(0, 1000)
    bar.setTextVisible(False)
    bar.setAccessibleName("Progress")
    return bar


class ElidedLabel(QLabel):
    """A one-line label that shortens its text in the middle, for names that users chose."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.full_text = ""

    def show_text(self, text: str) -> None:
        self.full_text = text
        self.setText(
            self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, self.width())
        )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_text(self.full_text)


class Picker(QComboBox):
    """A drop-down list of values. Only the user's choice calls `chosen`."""

    def __init__(
        self, name: str, options: Mapping[Any, str], chosen: Callable[[Any], object], tip: str = ""
    ) -> None:
        super().__init__()
        explain(self, name, tip)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToContents)
        self._values: list[Any] = []
        self.set_options(options)
        self.activated.connect(lambda index: chosen(self._values[index]))

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def set_options(self, options: Mapping[Any, str]) -> None:
        texts = [self.itemText(index) for index in range(self.count())]
        if (list(options), list(options.values())) != (self._values, texts):
            kept, self._values = self.value, list(options)
            self.clear()
            self.addItems(list(options.values()))
            if kept in self._values:
                self.show_value(kept)

    def show_value(self, value: Any) -> None:
        self.setCurrentIndex(self._values.index(value) if value in self._values else -1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # Or scrolling a panel would change each list that passes the pointer.

    def shrinkable(self) -> "Picker":
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        return self


class Choice(QFrame):
    """A row of buttons of which one is down. `options` maps a value to its text and tooltip."""

    chosen = Signal(object)

    def __init__(self, options: Mapping[Any, tuple[str, str]], role: str = "choice") -> None:
        super().__init__()
        self._group = QButtonGroup(self)
        self.buttons: dict[Any, QToolButton] = {}
        for value, (text, tip) in options.items():
            self.buttons[value] = option = QToolButton()
            option.setText(text)
            option.setCheckable(True)
            option.setProperty("role", role)
            explain(option, text, tip)
            option.clicked.connect(lambda _=False, value=value: self.chosen.emit(value))
            self._group.addButton(option)
        self.setLayout(row(*self.buttons.values(), spacing=2))
        self.show_value(next(iter(options)))

    @property
    def value(self) -> Any:
        return next((value for value, b in self.buttons.items() if b.isChecked()), None)

    def show_value(self, value: Any) -> None:
        self._group.setExclusive(False)
        for other, option in self.buttons.items():
            option.setChecked(other == value)
        self._group.setExclusive(True)


class Section(QWidget):
    """A heading that folds its contents away."""

    def __init__(self, title: str, contents: QLayout) -> None:
        super().__init__()
        self._body = frame(contents)
        self.heading = toggle(title, "chevron-right", self.set_open, text=True)
        self.heading.setProperty("role", "section")
        self.heading.setToolTip("")
        self.setLayout(column(self.heading, self._body, spacing=2))
        self.set_open(False)

    def set_open(self, is_open: bool) -> None:
        self.heading.setChecked(is_open)
        set_icon(self.heading, "chevron-down" if is_open else "chevron-right")
        self._body.setVisible(is_open)


class Sidebar(QFrame):
    """A panel of fixed width that scrolls rather than clips, above an optional footer."""

    def __init__(self, contents: QLayout, footer: QLayout | None = None) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        scroll = QScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setWidget(frame(contents, "panel"))
        self.setLayout(column(scroll, *([footer] if footer else []), spacing=0))
        theme().changed.connect(self._fit)
        self._fit()

    def _fit(self) -> None:
        self.ensurePolished()
        self.setFixedWidth(max(self.fontMetrics().horizontalAdvance("0") * 38, 300))
