"""Lays out text in which mathematics stands between dollar signs, for the window and for slides.

Formulas are set by matplotlib's mathtext, which reads a subset of LaTeX's notation and runs
nothing. All lengths are in ems, which are multiples of the font's size.
"""

import re
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ibdca.arrays import Array

# An escaped dollar, or a formula. A dollar before a digit begins a price, and closes nothing.
_DOLLARS = re.compile(r"\\\$|(\${1,2})((?:\\.|[^$\\\n])+)\1(?!\d)")
# Everyday LaTeX that mathtext knows by another name.
_SYNONYMS = {
    r"\le": r"\leq",
    r"\ge": r"\geq",
    r"\lVert": r"\Vert",
    r"\rVert": r"\Vert",
    r"\lvert": r"\vert",
    r"\rvert": r"\vert",
    r"\tfrac": r"\frac",
    r"\implies": r"\Longrightarrow",
    r"\impliedby": r"\Longleftarrow",
    r"\iff": r"\Longleftrightarrow",
    r"\gets": r"\leftarrow",
    r"\land": r"\wedge",
    r"\lor": r"\vee",
    r"\lnot": r"\neg",
    r"\argmin": r"\operatorname{argmin}",
    r"\argmax": r"\operatorname{argmax}",
}
# LaTeX lets a fraction's parts go without braces if each is one sign, as in \frac12.
_BARE_FRACTION = re.compile(r"(\\[dt]?frac)(?![A-Za-z])\s*(\w|\{[^{}]*\})\s*(\w|(?=\{))")
_WIDEST, _TALLEST = 60, 5
# What mathtext draws for a sign that it has no glyph for.
_MISSING_GLYPH = ord("¤")
_ASCENT, _DESCENT = 0.97, 0.28
_LOCK = threading.Lock()


@dataclass(frozen=True, eq=False)
class Formula:
    """A typeset formula's outline, as matplotlib's path vertices and codes. Its origin is the left
    end of the baseline, and y points up. `source` is the formula as mathtext read it."""

    vertices: Array
    codes: Array
    width: float
    ascent: float
    descent: float
    source: str


Piece = str | Formula


@dataclass(frozen=True)
class Layout:
    """Pieces of text, each with its left edge and its baseline's distance from the top."""

    pieces: list[tuple[Piece, float, float]]
    height: float


@cache
def _outliner() -> Any:
    from matplotlib.mathtext import MathTextParser
    from matplotlib.textpath import TextToPath

    class OwnParser(MathTextParser):
        _parser = None  # The base class shares its own with figures that other threads draw.

    outliner: Any = TextToPath()
    outliner.mathtext_parser = OwnParser("path")
    return outliner


@lru_cache(maxsize=512)
def typeset_formula(source: str) -> Formula | None:
    """Return the outline of a formula in LaTeX's notation, or None if it cannot be typeset."""
    from matplotlib.font_manager import FontProperties

    source = _BARE_FRACTION.sub(lambda m: f"{m[1]}{{{m[2]}}}" + (m[3] and f"{{{m[3]}}}"), source)
    text = "${}$".format(re.sub(r"\\[A-Za-z]+", lambda m: _SYNONYMS.get(m[0], m[0]), source))
    with _LOCK:
        outliner = _outliner()
        em = outliner.FONT_SCALE
        font = FontProperties(size=em, math_fontfamily="dejavusans")
        try:
            width, height, depth, glyphs, _ = outliner.mathtext_parser.parse(text, 72, font)
            vertices, codes = outliner.get_text_path(font, text, ismath=True)
        except Exception:  # The grammar's own errors are ValueErrors, but its layout's vary.
            return None
    fits = 0 < width < _WIDEST * em and height < _TALLEST * em
    if not (fits and len(codes)) or any(glyph[2] == _MISSING_GLYPH for glyph in glyphs):
        return None
    extent = width / em, (height - depth) / em, depth / em
    return Formula(np.array(vertices) / em, np.array(codes), *extent, text)


def _is_prose(source: str) -> bool:
    """Return whether this is more likely the text between two prices than a formula."""
    has_word = re.search(r"\s[^\W\d]{2,}\s", source)
    return not re.search(r"[\\^_=]", source) and bool(has_word or source != source.strip())


def split_formulas(text: str) -> list[Piece]:
    """Split a text into plain parts and formulas. What cannot be typeset stays as it was typed."""
    pieces: list[Piece] = []
    done = position = 0
    while found := _DOLLARS.search(text, position):
        if found[2] and _is_prose(found[2]):
            position = found.start() + 1
            continue
        pieces += [text[done : found.start()]]
        pieces += [(typeset_formula(found[2]) or found[0]) if found[2] else "$"]
        done = position = found.end()
    return _joined([*pieces, text[done:]])


def _joined(pieces: list[Piece]) -> list[Piece]:
    joined: list[Piece] = []
    for piece in filter(None, pieces):
        if joined and isinstance(piece, str) and isinstance(joined[-1], str):
            joined[-1] += piece
        else:
            joined.append(piece)
    return joined


def _words(paragraph: str) -> Iterator[list[Piece]]:
    """Yield the parts between spaces. A formula stays with the punctuation that touches it."""
    word: list[Piece] = []
    for piece in split_formulas(paragraph):
        first, *others = piece.split(" ") if isinstance(piece, str) else [piece]
        word.append(first)
        for other in others:
            yield word
            word = [other]
    yield word


def lay_out(text: str, width: float, measure: Callable[[str], float]) -> Layout:
    """Wrap a text into lines of at most `width`. `measure` gives the width of plain text."""

    def width_of(pieces: list[Piece]) -> float:
        return sum(measure(p) if isinstance(p, str) else p.width for p in pieces if p)

    lines: list[list[Piece]] = []
    for paragraph in text.split("\n"):
        lines.append([])
        used = 0.0
        for word in _words(paragraph):
            parts = [word]
            if width_of(word) > width:  # Some scripts have no spaces.
                parts = [[sign] for p in word for sign in (p if isinstance(p, str) else [p])]
            for index, part in enumerate(parts):
                spaced = [" ", *part] if lines[-1] and not index else part
                if lines[-1] and used + width_of(spaced) > width:
                    lines.append([])
                    used, spaced = 0.0, part
                lines[-1] += spaced
                used += width_of(spaced)

    placed, top = [], 0.0
    for line in map(_joined, lines):
        formulas = [piece for piece in line if isinstance(piece, Formula)]
        baseline, left = top + max([_ASCENT, *(each.ascent for each in formulas)]), 0.0
        for piece in line:
            placed.append((piece, left, baseline))
            left += width_of([piece])
        top = baseline + max([_DESCENT, *(each.descent for each in formulas)])
    return Layout(placed, top)
