"""A page for each step, with the view above its text."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ibdca.errors import CancelCheck, Cancelled, InputError, never
from ibdca.exports.figure_export import add_legend, save_sheet, sheet
from ibdca.files.atomic import atomic_write
from ibdca.imaging.scene import Scene
from ibdca.stored.lessons import Lesson, LessonStep
from ibdca.studies.slides.views import Views

# A small page makes the paper's type large: at 300 dots an inch, it is 1920×1080.
_INCHES = (6.4, 3.6)
_CHARACTERS = 96
_LINE_INCHES = 0.152


def _compose(page: Any, views: Views, step: LessonStep, title: str, count: str) -> None:
    size = 8.2 if len(step.text) < 4 * _CHARACTERS else 6.6
    width = round(_CHARACTERS * 8.2 / size)
    lines = [line for part in step.text.split("\n") for line in textwrap.wrap(part, width)]
    below = (0.1 + len(lines) * _LINE_INCHES * size / 8.2) / _INCHES[1]
    above = (0.46 if title else 0.24) / _INCHES[1]
    page.text(
        0.025,
        0.968,
        textwrap.shorten(title, 68, placeholder="…") or title[:60],
        size=10,
        weight="bold",
        va="top",
    )
    page.text(0.975, 0.962, count, color="0.4", ha="right", va="top")
    page.text(0.025, 0.03, "\n".join(lines), size=size, linespacing=1.35)
    heights = [above, max(1 - above - below, 0.2), below]
    body = page.add_subfigure(
        page.add_gridspec(3, 3, width_ratios=[1, 60, 1], height_ratios=heights)[1, 1]
    )
    body.set_facecolor("none")
    caption, entries = views.draw(body, step)
    size = min(7.5, 7.5 * 108 / max(len(caption), 1))
    page.text(0.025, 1 - above + 0.012, caption, size=size, color="0.3")
    add_legend(body, entries)


def _pages(lesson: Lesson, cancelled: CancelCheck) -> Iterator[Any]:
    views = Views(cancelled)
    for number, step in enumerate(lesson.steps, 1):
        if cancelled():
            raise Cancelled
        with sheet(_INCHES, 7) as page:
            try:
                _compose(page, views, step, lesson.title, f"{number} / {len(lesson.steps)}")
            except InputError as error:
                raise InputError(f"step {number}: {error}") from error
            yield page


def save_slides(path: Path, lesson: Lesson, cancelled: CancelCheck = never) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    if path.suffix.lower() != ".pdf":
        raise InputError(f"{path}: the slides' name must end in .pdf")
    # The fonts are written last, and need the style in force.
    with (
        sheet((1, 1)),
        atomic_write(path) as file,
        PdfPages(file, metadata={"Title": lesson.title}) as pdf,
    ):
        for page in _pages(lesson, cancelled):
            pdf.savefig(page, dpi=300)


def save_slide(
    path: Path, step: LessonStep, scene: Scene | None = None, cancelled: CancelCheck = never
) -> None:
    """`scene` stands in for the step's sample."""
    with sheet(_INCHES, 8) as page:
        _compose(page, Views(cancelled, scene), step, "", "")
        save_sheet(path, page)
