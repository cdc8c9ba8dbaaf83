"""Material Design's icons, drawn from the font that qtawesome ships.

To import qtawesome itself would take a fifth of the launch, as it loads all of Qt and twelve fonts.
"""

import json
from functools import cache
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QGuiApplication, QIcon, QPainter, QPixmap

# On push buttons, and on tool buttons.
_SIDES = (16, 18)
_GLYPH_SHARE = 7 / 8


@cache
def _font() -> tuple[str, dict[str, str]]:
    """Return the font's family, and each icon's code in hexadecimal."""
    package: Any = find_spec("qtawesome")
    folder = Path(package.submodule_search_locations[0], "fonts")
    font, codes = (max(folder.glob(f"materialdesignicons6*.{end}")) for end in ("ttf", "json"))
    number = QFontDatabase.addApplicationFontFromData(font.read_bytes())
    return QFontDatabase.applicationFontFamilies(number)[0], json.loads(codes.read_bytes())


@cache
def icon(name: str, colour: str, disabled: str) -> QIcon:
    (family, codes), drawn = _font(), QIcon()
    inks = {QIcon.Mode.Normal: colour, QIcon.Mode.Disabled: disabled}
    scale = max(screen.devicePixelRatio() for screen in QGuiApplication.screens())
    for side, mode in product(_SIDES, inks):
        pixmap, font = QPixmap(round(side * scale), round(side * scale)), QFont(family)
        pixmap.fill(Qt.GlobalColor.transparent)
        font.setPixelSize(round(pixmap.height() * _GLYPH_SHARE))
        with QPainter(pixmap) as painter:
            painter.setFont(font)
            painter.setPen(QColor(inks[mode]))
            painter.drawText(pixmap.rect(), Qt.AlignmentFlag.AlignCenter, chr(int(codes[name], 16)))
        drawn.addPixmap(pixmap, mode)
    return drawn
