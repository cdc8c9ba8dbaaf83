"""Writes a lesson as slides: a page for each step, with its title, its view and its text."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

from ibdca.errors import CancelCheck, Cancelled, InputError, never
from ibdca.exports.figure_export import save_sheet, sheet
from ibdca.files.atomic import atomic_write
from ibdca.imaging.frame import Frame
from ibdca.stored.lessons import IMAGE_VIEWS, WORD_VIEWS, Lesson, LessonStep
from ibdca.studies.slides.area import MUTED, SMALL, Area, text_width
from ibdca.studies.slides.image_views import draw_image_view
from ibdca.studies.slides.plane_views import Surveys, draw_line_view, draw_plane_view

# A small page makes the paper's type large: at 300 dots an inch, it is 1920×1080.
_INCHES = (6.4, 3.6)
_VIEW_INCHES = (6.2, 2.55)
_TALLEST_TEXT = 0.85


def _draw_words(page: Any, step: LessonStep, lesson: str = "", count: str = "") -> Area:
    """Write a slide's title, text and footer, and return the room that is left for its view."""
    page.set_layout_engine("none")
    area = Area(page, 0, 0, *_INCHES).inset(0.16, 0.08, 0.16, 0.04)
    area, footer = area.cut_bottom(0.1, 0.02)
    footer.label(count, 5, "right", color=MUTED)
    if step.title:
        footer.label(lesson, min(5, 5.5 / text_width(f"{lesson} ", 1)), color=MUTED)
    if step.view in WORD_VIEWS:
        is_title, title = step.view == "title", step.title or lesson
        area = area.inset(0.3, 1 if is_title else 0.2, 0.3, 0.1)
        area = area.write(
            title, area.fitting_size(title, 22 if is_title else 15, 0.8, "bold"), "bold"
        )
        area, text = area.inset(top=0.2), step.text.replace("\n", "\n\n")
        return area.write(text, area.fitting_size(text, 12, area.height))
    if title := step.title or lesson:
        area = area.write(title, area.fitting_size(title, 10, 0.26, "bold"), "bold")
    size = area.fitting_size(step.text, 7.6, _TALLEST_TEXT)
    return area.inset(top=0.02).write_below(step.text, size, "black", 0.06)


def _draw_view(
    area: Area, step: LessonStep, frame: Frame | None, surveys: Surveys, cancelled: CancelCheck
) -> None:
    if step.view in IMAGE_VIEWS:
        draw_image_view(area, step, frame, cancelled)
    elif step.view == "line":
        draw_line_view(area, step)
    elif step.view not in WORD_VIEWS:
        draw_plane_view(area, step, surveys, cancelled)


def pages(
    lesson: Lesson, cancelled: CancelCheck, with_words: bool = True
) -> Generator[tuple[LessonStep, Any]]:
    """Yield each step with its page, or else with a figure of its view alone."""
    surveys: Surveys = {}
    for number, step in enumerate(lesson.steps, 1):
        if cancelled():
            raise Cancelled
        with sheet(_INCHES if with_words else _VIEW_INCHES, SMALL) as page:
            page.set_layout_engine("none")
            area = Area(page, 0, 0, *_VIEW_INCHES).inset(0.04, 0.02, 0.04, 0.02)
            try:
                if with_words:
                    area = _draw_words(page, step, lesson.title, f"{number} / {len(lesson.steps)}")
                _draw_view(area, step, None, surveys, cancelled)
            except InputError as error:
                raise InputError(f"step {number}: {error}") from error
            yield step, page


def save_slides(path: Path, lesson: Lesson, cancelled: CancelCheck = never) -> None:
    from matplotlib.backends.backend_pdf import PdfPages

    if path.suffix.lower() != ".pdf":
        raise InputError(f"{path}: the slides' name must end in .pdf")
    # The fonts are written last, and need the style in force.
    with (
        sheet((1, 1)),
        atomic_write(path) as file,
        PdfPages(file, metadata={"Title": lesson.title}) as pdf,
        closing(pages(lesson, cancelled)) as drawn,
    ):
        for _, page in drawn:
            pdf.savefig(page, dpi=300)


def save_slide(
    path: Path, step: LessonStep, frame: Frame | None = None, cancelled: CancelCheck = never
) -> None:
    """Save one step as a slide. `frame` stands in for the step's sample."""
    with sheet(_INCHES, SMALL) as page:
        _draw_view(_draw_words(page, step), step, frame, {}, cancelled)
        save_sheet(path, page)
