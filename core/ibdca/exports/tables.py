"""Tables as CSV, LaTeX and JSON, in which text from users stays text."""

import csv
import io
import json
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

Rows = Iterable[Sequence[object]]

# What pdflatex sets with no package and its default fonts.
_PLAIN_LATEX = re.compile(
    "(?![«»¸ÐÞðþĄąĐđĘęĮįŉŊŋŲųĦħĸĿŀŦŧ])"
    "[ -~¡-žΑ-ΡΣ-ωϑ–—‖‘’“”†‡•…‰′″⁰⁴-⁹⁺⁻₀-₉€℃ℏℓ™←-↙⇐-⇔∀∂∃∆∇∈∉∏∑−∓∗∘√∝∞∥∧-∫∼≃≅≈≠≡≤≥≪≫⊂⊃⊆⊇⊕⊗⊙⊥⋅]"
)
# After a line break, these would be read as its options.
_SPECIAL = {"λ̄": r"$\bar\lambda$", "[": "{[}", "*": "{*}", "|": "$|$", '"': "''"}
_SPECIAL["\N{NO-BREAK SPACE}"] = "~"


def csv_text(columns: Sequence[str], rows: Rows) -> str:
    def inert(cell: object) -> object:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    text = io.StringIO()
    csv.writer(text).writerows([inert(cell) for cell in row] for row in [columns, *rows])
    # Without the mark, Excel takes UTF-8 for the system's code page.
    return "\ufeff" * (not text.getvalue().isascii()) + text.getvalue()


def _latex(piece: str) -> str:
    from pylatexenc.latexencode import unicode_to_latex

    if piece in _SPECIAL or piece.isspace():
        return _SPECIAL.get(piece, " ")
    if _PLAIN_LATEX.match(piece):
        return str(unicode_to_latex(piece))
    plain = "".join(filter(_PLAIN_LATEX.match, unicodedata.normalize("NFKD", piece)))
    return "".join(map(_latex, plain)) or f"(U+{ord(piece):04X})"


def latex_escaped(text: str) -> str:
    """Return text that LaTeX sets as it is. A sign that LaTeX lacks becomes its code."""
    return "".join(map(_latex, re.findall("(?s)λ̄|.", unicodedata.normalize("NFC", text))))


def latex_text(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a tabular that needs no package."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(latex_escaped, cells)) + r" \\"

    head = rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}"
    body = [r"\hline", line(columns), r"\hline", *map(line, rows), r"\hline"]
    return "\n".join([head, *body, r"\end{tabular}", ""])


def aligned_text(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return the table in aligned columns, for a terminal."""
    table = [columns, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def json_text(value: Any) -> str:
    """Return strict JSON, in which an infinite number, such as the PSNR of an exact result,
    becomes null."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [finite(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value), indent=2) + "\n"
