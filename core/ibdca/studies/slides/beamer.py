"""Writes a lesson as Beamer source, with a PDF figure for each step in a folder beside it."""

import re
from pathlib import Path

from ibdca.errors import CancelCheck, InputError, never
from ibdca.exports.figure_export import save_sheet
from ibdca.exports.tables import latex_escaped
from ibdca.exports.typesetting import split_formulas
from ibdca.files.atomic import describe, write_text
from ibdca.stored.lessons import WORD_VIEWS, Lesson
from ibdca.studies.slides.deck import pages

_PREAMBLE = r"""\documentclass[aspectratio=169]{beamer}
\usepackage{amsmath,amssymb,graphicx}
\setbeamertemplate{navigation symbols}{}
\setbeamertemplate{footline}[frame number]
\setbeamersize{text margin left=5mm,text margin right=5mm}
\begin{document}"""
# mathtext takes any words here, commands included.
_TEXT = re.compile(r"\\text\s*\{((?:\\.|[^\\}])*)\}")
_FIGURE = (
    r"\centerline{\includegraphics[width=\linewidth,height=%s\textheight,keepaspectratio]{%s}}"
)


def _latex(text: str) -> str:
    """Return a text as LaTeX. Only what mathtext has read as a formula keeps its commands."""

    def formula(source: str) -> str:
        source = _TEXT.sub(lambda text: rf"\text{{{latex_escaped(text[1])}}}", source)
        source = re.sub(r"λ̄|[^ -~]", lambda sign: rf"\text{{{latex_escaped(sign[0])}}}", source)
        return source.replace("^^", "^ ^")  # TeX would read a character's code.

    paragraphs = map(split_formulas, text.split("\n"))
    return "\n\n\\medskip\n".join(
        "".join(latex_escaped(p) if isinstance(p, str) else formula(p.source) for p in pieces)
        for pieces in paragraphs
    )


def save_beamer(path: Path, lesson: Lesson, cancelled: CancelCheck = never) -> None:
    folder = path.with_name(re.sub(r"[^\w-]", "-", path.stem, flags=re.ASCII) + "-figures")
    lines = [_PREAMBLE]
    for number, (step, page) in enumerate(pages(lesson, cancelled, with_words=False), 1):
        title, text = _latex(step.title or lesson.title), _latex(step.text)
        if step.view == "title":
            heading = rf"{{\LARGE\usebeamercolor[fg]{{title}}{title}\par}}"
            lines += [r"\begin{frame}[plain]\centering", heading, r"\bigskip"]
        else:
            lines.append(rf"\begin{{frame}}{{{title}}}")
        if step.view not in WORD_VIEWS:
            try:
                folder.mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(f"{folder}: cannot make the folder: {describe(error)}") from error
            save_sheet(figure := folder / f"step-{number}.pdf", page)
            share = "0.7" if len(step.text) < 300 else "0.5"
            lines += [_FIGURE % (share, f"{folder.name}/{figure.name}"), r"\small"]
        lines += [r"\relax " + text, "\\end{frame}\n"]
    write_text(path, "\n".join([*lines, r"\end{document}", ""]))
