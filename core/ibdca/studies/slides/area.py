"""Rectangles of a slide, and the text, tables and legends that go in them. Lengths are in inches,
and font sizes in points."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from ibdca.exports.figure_export import draw_series
from ibdca.exports.figures import Series
from ibdca.exports.typesetting import Layout, lay_out
from ibdca.style import Style

MUTED = "0.35"
SMALL = 6.2


@lru_cache(maxsize=4096)
def _ems(text: str, weight: str) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=1, weight=weight)
    # Only ink is measured, so bars stand around the text to make its spaces count.
    with_text, without = (
        text_to_path.get_text_width_height_descent(f"|{inner}|", font, False)[0]
        for inner in (text, "")
    )
    return float(with_text - without)


def text_width(text: str, size: float, weight: str = "normal") -> float:
    return _ems(text, weight) * size / 72


@dataclass(frozen=True)
class Area:
    """A rectangle of the matplotlib figure `page`, measured from its top left corner."""

    page: Any
    left: float
    top: float
    width: float
    height: float

    def inset(self, left: float = 0, top: float = 0, right: float = 0, bottom: float = 0) -> "Area":
        width, height = self.width - left - right, self.height - top - bottom
        return Area(self.page, self.left + left, self.top + top, width, height)

    def cut_left(self, width: float, gap: float = 0.12) -> tuple["Area", "Area"]:
        return replace(self, width=width), self.inset(left=width + gap)

    def cut_bottom(self, height: float, gap: float = 0.04) -> tuple["Area", "Area"]:
        """Return the rest, and a strip of that height below it."""
        return self.inset(bottom=height + gap), self.inset(top=self.height - height)

    def columns(self, count: int, gap: float = 0.12) -> list["Area"]:
        width = (self.width - gap * (count - 1)) / count
        return [
            replace(self, left=self.left + n * (width + gap), width=width) for n in range(count)
        ]

    def rows(self, count: int) -> list["Area"]:
        height = self.height / count
        return [replace(self, top=self.top + n * height, height=height) for n in range(count)]

    def _shares(self, x: float, y: float) -> tuple[float, float]:
        """Turn a place within this area into shares of the page, from its bottom left corner."""
        width, height = self.page.get_size_inches()
        return (self.left + x) / width, 1 - (self.top + y) / height

    def _bounds(self) -> tuple[float, float, float, float]:
        (left, bottom), (right, top) = self._shares(0, self.height), self._shares(self.width, 0)
        return left, bottom, right - left, top - bottom

    def axes(self) -> Any:
        """Add axes that fill this area. Their ticks and labels lie outside it."""
        axes = self.page.add_axes(self._bounds())
        axes.tick_params(length=2, pad=1.5)
        axes.xaxis.labelpad = axes.yaxis.labelpad = 1.5
        return axes

    def fill(self, colour: str) -> None:
        from matplotlib.patches import Rectangle

        left, bottom, width, height = self._bounds()
        self.page.add_artist(Rectangle((left, bottom), width, height, color=colour, linewidth=0))

    def label(self, text: str, size: float, align: str = "left", **style: Any) -> None:
        """Write one line of plain text, halfway down."""
        x = {"left": 0, "center": self.width / 2, "right": self.width}[align]
        place = self._shares(x, self.height / 2 + 0.33 * size / 72)
        self.page.text(*place, text, size=size, ha=align, **style)

    def _layout(self, text: str, size: float, weight: str) -> Layout:
        return lay_out(text, self.width * 72 / size, lambda plain: _ems(plain, weight))

    def text_height(self, text: str, size: float, weight: str = "normal") -> float:
        return self._layout(text, size, weight).height * size / 72 if text else 0.0

    def fitting_size(self, text: str, size: float, height: float, weight: str = "normal") -> float:
        """Return the largest size, up to `size`, at which the text is no taller than `height`."""
        while size > 2 and self.text_height(text, size, weight) > height:
            size *= 0.96
        return size

    def write(
        self, text: str, size: float, weight: str = "normal", colour: str = "black"
    ) -> "Area":
        """Write wrapped text with its mathematics from the top down, and return the rest."""
        em = size / 72
        for piece, left, baseline in self._layout(text, size, weight).pieces:
            place = self._shares(left * em, baseline * em)
            if isinstance(piece, str):
                self.page.text(*place, piece, size=size, weight=weight, color=colour)
            else:
                self.page.text(*place, piece.source, size=size, color=colour, parse_math=True)
        return self.inset(top=self.text_height(text, size, weight))

    def write_below(self, text: str, size: float, colour: str = MUTED, gap: float = 0.04) -> "Area":
        """Write wrapped text along the bottom, and return the rest."""
        rest, below = self.cut_bottom(self.text_height(text, size), gap)
        below.write(text, size, colour=colour)
        return rest

    def table(self, columns: Sequence[str], rows: Sequence[Sequence[str]], size: float) -> None:
        """Draw a table that fills the width, in smaller type if it would not fit."""
        cells = zip(columns, *rows, strict=True)
        widths = [max(text_width(f"{cell}  ", size) for cell in column) for column in cells]
        stretch = self.width / sum(widths)
        pitch = min(table_height(0, size), self.height / (len(rows) + 1))
        size = min(size, size * stretch, 60 * pitch)
        for number, row in enumerate([columns, *rows]):
            line = replace(self, top=self.top + number * pitch, height=pitch)
            line.inset(top=pitch - 0.005).fill("0.88" if number else "0.4")
            for cell, width in zip(row, widths, strict=True):
                line.label(cell, size, color="black" if number else MUTED)
                line = line.inset(left=width * stretch)

    def legend(self, entries: Iterable[tuple[str, Style]]) -> "Area":
        """Draw a legend along the bottom, on as many lines as it needs, and return the rest."""
        lines: list[list[tuple[str, Style, float]]] = [[]]
        for name, style in {name: style for name, style in entries if name}.items():
            width = _swatch_width(style) + text_width(name, SMALL) + 0.15
            if lines[-1] and sum(entry[2] for entry in lines[-1]) + width > self.width + 0.1:
                lines.append([])
            lines[-1].append((name, style, width))
        rest, strip = self.cut_bottom(0.13 * len(lines))
        axes = strip.axes()
        axes.set(xlim=(0, strip.width), ylim=(len(lines), 0))
        axes.set_axis_off()
        for number, (line, row) in enumerate(zip(lines, strip.rows(len(lines)), strict=True)):
            x = (strip.width + 0.1 - sum(entry[2] for entry in line)) / 2
            for name, style, width in line:
                swatch, is_marker = _swatch_width(style), style.dashes is None
                xs = [x + swatch / 2] if is_marker else [x, x + swatch]
                plain = replace(style, weight=0.9)
                draw_series(axes, Series("", xs, [number + 0.5] * len(xs), plain, is_marker))
                row.inset(left=x + swatch + 0.04).label(name, SMALL)
                x += width
        return rest


def _swatch_width(style: Style) -> float:
    return 0.1 if style.dashes is None else 0.24


def table_height(rows: int, size: float) -> float:
    return (rows + 1) * 1.5 * size / 72
