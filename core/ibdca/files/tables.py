"""Tables as CSV, LaTeX and JSON, in which text from users stays text."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

Rows = Iterable[Sequence[object]]

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", "\n": " ", "\r": " "}
    | {"α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "λ": r"$\lambda$", "μ": r"$\mu$"}
    | {"φ": r"$\varphi$", "‖": r"$\|$", "−": "$-$", "×": r"$\times$", "∞": r"$\infty$"}
)


def csv_text(columns: Sequence[str], rows: Rows) -> str:
    def inert(cell: object) -> object:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    text = io.StringIO()
    csv.writer(text).writerows([inert(cell) for cell in row] for row in [columns, *rows])
    return text.getvalue()


def latex_text(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A tabular that needs no package."""

    def line(cells: Sequence[str]) -> str:
        escaped = (r"$\bar\lambda$".join(p.translate(_LATEX) for p in c.split("λ̄")) for c in cells)
        return " & ".join(escaped) + r" \\"

    head = rf"\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}"
    body = [r"\hline", line(columns), r"\hline", *map(line, rows), r"\hline"]
    return "\n".join([head, *body, r"\end{tabular}", ""])


def aligned_text(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """For a terminal."""
    table = [columns, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def json_text(value: Any) -> str:
    """Strict JSON: an infinite number, such as the PSNR of an exact result, becomes null."""

    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [finite(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value), indent=2) + "\n"
