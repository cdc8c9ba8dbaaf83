"""Light and dark colours, and the large type of presentation mode."""

from dataclasses import dataclass
from functools import cache
from string import Template
from typing import cast

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QAbstractButton, QApplication

import ibdca_resources
from ibdca_gui.widgets.base.icons import icon


@dataclass(frozen=True)
class Colours:
    window: str
    panel: str
    canvas: str
    border: str
    hover: str
    text: str
    muted: str
    accent: str
    tint: str
    danger: str
    danger_tint: str


LIGHT = Colours(
    window="#f3f4f6", panel="#ffffff", canvas="#e4e6ea", border="#cfd3da", hover="#e8eaee",
    text="#1c2026", muted="#5b6472", accent="#2563eb", tint="#dde8fd",
    danger="#b42318", danger_tint="#fde7e5",
)  # fmt: skip
DARK = Colours(
    window="#1b1e23", panel="#24282f", canvas="#121418", border="#3d434e", hover="#313640",
    text="#e7e9ec", muted="#a0a8b5", accent="#3f7cf0", tint="#25385c",
    danger="#ff9088", danger_tint="#4a2422",
)  # fmt: skip


def application() -> QApplication:
    return cast(QApplication, QApplication.instance())


class Theme(QObject):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.scheme = "system"
        self.presenting = False
        self.colours = LIGHT
        self._font = application().font()
        self._applied: tuple[Colours, bool] | None = None
        application().setStyle("Fusion")
        application().styleHints().colorSchemeChanged.connect(lambda: self.apply())

    @property
    def line_width(self) -> float:
        return 4.0 if self.presenting else 2.0

    def apply(self, scheme: str | None = None, presenting: bool | None = None) -> None:
        self.scheme = scheme or self.scheme
        self.presenting = self.presenting if presenting is None else presenting
        app = application()
        system_is_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
        dark = self.scheme == "dark" or (self.scheme == "system" and system_is_dark)
        self.colours = DARK if dark else LIGHT
        if self._applied == (self.colours, self.presenting):
            return
        self._applied = (self.colours, self.presenting)
        size = self._font.pointSizeF() * (1.45 if self.presenting else 1)
        sizes = {"size": f"{size:.1f}pt", "large": f"{size * 1.25:.1f}pt"}
        app.setPalette(_palette(self.colours))
        sheet = Template(ibdca_resources.path("style.qss").read_text(encoding="utf-8"))
        app.setStyleSheet(sheet.substitute(vars(self.colours) | sizes))
        for widget in app.allWidgets():
            if isinstance(widget, QAbstractButton) and widget.property("icon_name"):
                set_icon(widget, widget.property("icon_name"))
        self.changed.emit()


@cache
def theme() -> Theme:
    return Theme()


def set_icon(button: QAbstractButton, name: str) -> None:
    """Give the button a Material Design icon that follows the theme."""
    button.setProperty("icon_name", name)
    colours = theme().colours
    colour = "white" if button.property("role") == "primary" else colours.text
    button.setIcon(icon(name, colour, colours.border))


def _palette(colours: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.panel), QColor(colours.window))
    for roles, colour in [
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), colours.text),
        ((role.Base, role.Button, role.ToolTipBase), colours.panel),
        ((role.AlternateBase,), colours.window),
        ((role.Highlight, role.Link, role.Accent), colours.accent),
        ((role.HighlightedText,), "white"),
        ((role.PlaceholderText,), colours.muted),
    ]:
        for each in roles:
            palette.setColor(each, QColor(colour))
    faded = QColor(colours.muted)
    faded.setAlpha(150)
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded)
    return palette
