"""A method's pseudocode, with the current line lit and this step's numbers beside it."""

import html
import re
from collections.abc import Sequence
from functools import lru_cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QPainter,
    QPaintEvent,
    QStaticText,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from ibdca.studies.step_text import PseudocodeLine
from ibdca.studies.step_view import ACCEPTED, REFUSED
from ibdca_gui.widgets.theme import theme

_KEYWORDS = r"\b(for|while|if|and|unless|stop|yield|def|none passed)\b"
_MARGIN = 8


@lru_cache(maxsize=256)
def _typeset(text: str, points: float) -> tuple[QStaticText, QFont]:
    """Keywords are bold and variables italic, as in print."""
    marked = re.sub(
        r"((?<![a-zA-Z_&])[a-z](?![a-z_])|[α-ω]\u0304?)", r"<i>\1</i>", html.escape(text, False)
    )
    marked = re.sub(_KEYWORDS, r"<b>\1</b>", marked).replace(" ", "&nbsp;")
    font = QFont("serif")
    font.setStyleHint(QFont.StyleHint.Serif)
    font.setPointSizeF(points)
    static = QStaticText(marked)
    static.setTextFormat(Qt.TextFormat.RichText)
    static.prepare(QTransform(), font)
    return static, font


class AlgorithmBox(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lines: Sequence[PseudocodeLine] = ()
        self.setMinimumSize(120, 110)

    def show_lines(self, lines: Sequence[PseudocodeLine]) -> None:
        self.lines = lines
        self.setAccessibleName("; ".join(f"{line.text} {line.remark}" for line in lines))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.lines:
            return
        points, metrics = 1.15 * self.font().pointSizeF(), QFontMetricsF(self.font())
        widest = max(_typeset(line.text, points)[0].size().width() for line in self.lines)
        # The numbers stand beside their line, or else under it: whichever lets the type be larger.
        # Room is kept for them throughout, so that nothing moves as a step unfolds.
        numbers, pitch = (
            metrics.horizontalAdvance("−0.00000 ≤ −0.00000  ✓"),
            1.55 * metrics.height(),
        )
        layouts = {
            False: (widest + numbers + 4 * _MARGIN, pitch),
            True: (widest + 2 * _MARGIN, 1.7 * pitch),
        }
        scales = {
            under: min(self.width() / width, self.height() / (height * len(self.lines)), 1.0)
            for under, (width, height) in layouts.items()
        }
        under = max(scales, key=lambda under: scales[under] - 0.05 * under)
        width, height = self.width() / scales[under], layouts[under][1]
        colours = theme().colours
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scales[under], scales[under])
            for index, line in enumerate(self.lines):
                box = QRectF(0, index * height, width, height)
                if line.lit:
                    painter.fillRect(box, QColor(colours.tint))
                    painter.fillRect(QRectF(0, box.top(), 3, height), QColor(colours.accent))
                static, font = _typeset(line.text, points)
                painter.setFont(font)
                painter.setPen(QColor(colours.text))
                painter.drawStaticText(
                    QPointF(_MARGIN, box.top() + (pitch - static.size().height()) / 2), static
                )
                painter.setFont(self.font())
                ink = {True: ACCEPTED.colour, False: REFUSED.colour, None: colours.muted}
                painter.setPen(QColor(ink[line.passes]))
                place = box.adjusted(0, height - pitch, -_MARGIN, 0)
                painter.drawText(
                    place,
                    Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter,
                    line.remark,
                )
