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
    QTextOption,
    QTransform,
)
from PySide6.QtWidgets import QWidget

from ibdca.studies.step_text import PseudocodeLine
from ibdca.studies.step_view import ACCEPTED, PARTING_COLOUR, REFUSED
from ibdca_gui.widgets.base.theme import DARK, theme

_KEYWORDS = r"\b(for|while|if|and|unless|stop|yield|def|none passed)\b"
_AT_THE_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_MARGIN = 8
_SMALLEST_POINTS = 9.5


@lru_cache(maxsize=256)
def _typeset(text: str, points: float, is_code: bool) -> tuple[QStaticText, QFont]:
    """Set a line with bold keywords and italic variables, as in print, or code as it is typed."""
    marked, font = html.escape(text, False), QFont("monospace" if is_code else "serif")
    font.setStyleHint(QFont.StyleHint.Monospace if is_code else QFont.StyleHint.Serif)
    if not is_code:
        marked = re.sub(r"((?<![a-zA-Z_&])[a-z](?![a-z_])|[α-ω]\u0304?)", r"<i>\1</i>", marked)
    marked = re.sub(_KEYWORDS, r"<b>\1</b>", marked).replace(" ", "&nbsp;")
    font.setPointSizeF(points)
    static = QStaticText(marked)
    option = QTextOption()
    option.setWrapMode(QTextOption.WrapMode.NoWrap)
    static.setTextOption(option)
    static.setTextFormat(Qt.TextFormat.RichText)
    static.prepare(QTransform(), font)
    return static, font


def _is_code(lines: Sequence[PseudocodeLine]) -> bool:
    """Return whether the lines are a plug-in's Python, which always defines a function."""
    return any(line.text.lstrip().startswith("def ") for line in lines)


class AlgorithmBox(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lines: Sequence[PseudocodeLine] = ()
        self._neighbours: Sequence[PseudocodeLine] = ()
        self.setMinimumSize(120, 110)

    def show_lines(self, lines: Sequence[PseudocodeLine]) -> None:
        self.lines = lines
        self.setAccessibleName("; ".join(f"{line.text} {line.remark}" for line in lines))
        self.update()

    def match(self, lines: Sequence[PseudocodeLine]) -> None:
        """Use type that would fit a neighbouring box's lines too, so that the rows line up."""
        self._neighbours = lines

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.lines:
            return
        points, metrics = 1.15 * self.font().pointSizeF(), QFontMetricsF(self.font())
        widest = max(
            _typeset(line.text, points, _is_code(lines))[0].size().width()
            for lines in (self.lines, self._neighbours)
            for line in lines
        )
        rows = max(len(self.lines), len(self._neighbours))
        # The numbers stand beside their line, or under it if the type would else be too small.
        # Room is kept for them throughout, so that nothing moves as a step unfolds.
        numbers = metrics.horizontalAdvance("−0.0000 ≤ −0.0000  ✓")
        pitch = 1.55 * metrics.height()
        layouts = {
            False: (widest + numbers + 3 * _MARGIN, pitch),
            True: (widest + 2 * _MARGIN, 1.7 * pitch),
        }
        scales = {
            under: min(self.width() / width, self.height() / (height * rows), 1.0)
            for under, (width, height) in layouts.items()
        }
        under = scales[False] * points < _SMALLEST_POINTS and scales[True] > 1.1 * scales[False]
        width, height = self.width() / scales[under], layouts[under][1]
        is_code = _is_code(self.lines)
        if is_code and not self._neighbours:
            # Only a yield has numbers, so only it needs a second row.
            pitch = 1.3 * metrics.height()
            heights = [pitch * (1 + (under and "yield" in line.text)) for line in self.lines]
        elif under:
            heights = [height] * len(self.lines)
        else:  # Spare room goes between the lines.
            pitch = min(self.height() / scales[under] / rows, 1.3 * pitch)
            heights = [pitch] * len(self.lines)
        colours = theme().colours
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(scales[under], scales[under])
            for index, (line, height) in enumerate(zip(self.lines, heights, strict=True)):
                box = QRectF(0, sum(heights[:index]), width, height)
                if line.parts:
                    tint = QColor(PARTING_COLOUR)
                    painter.fillRect(QRectF(0, box.top(), 5, height), tint)
                    tint.setAlpha(28 if colours is DARK else 60)
                    painter.fillRect(box, tint)
                elif line.lit:
                    painter.fillRect(box, QColor(colours.tint))
                    painter.fillRect(QRectF(0, box.top(), 3, height), QColor(colours.accent))
                static, font = _typeset(line.text, points, is_code)
                painter.setFont(font)
                painter.setPen(QColor(colours.text))
                top = box.top() + (pitch - static.size().height()) / 2
                painter.drawStaticText(QPointF(_MARGIN, top), static)
                painter.setFont(self.font())
                ink = {True: ACCEPTED.colour, False: REFUSED.colour, None: colours.muted}
                painter.setPen(QColor(ink[line.passes]))
                place = box.adjusted(0, height - pitch, -_MARGIN, 0)
                painter.drawText(place, _AT_THE_RIGHT, line.remark)
