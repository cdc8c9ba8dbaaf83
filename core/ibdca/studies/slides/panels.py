"""The parts of a slide that views in the plane and on images share: plots, and one step."""

from collections.abc import Sequence
from typing import Any

from ibdca.algorithms.method import Method
from ibdca.exports.figure_export import draw_figure
from ibdca.exports.figures import Figure, Series
from ibdca.studies.slides.area import MUTED, SMALL, Area, text_width
from ibdca.studies.step_text import (
    PseudocodeLine,
    decreases,
    pseudocode,
    sentence,
    step_name,
    with_no_break_spaces,
)
from ibdca.studies.step_view import ACCEPTED, PARTING_COLOUR, REFUSED, StepView, step_figure
from ibdca.style import Style

_CODE_SIZE = 7.5
_LEGIBLE_SIZE = 5.2
_NUMBERS_SHARE = 0.9


def legend_entries(series: Sequence[Series]) -> list[tuple[str, Style]]:
    return [(each.label, each.style) for each in series]


def step_legend(plot: Figure | None) -> list[tuple[str, Style]]:
    """Return the step plot's legend entries, without φ, x and y, which its axes name."""
    return [e for e in legend_entries(plot.series[1:] if plot else ()) if len(e[0]) > 1]


def draw_plot(area: Area, figure: Figure) -> Any:
    """Draw a plot within the area, ticks and labels included, and return its axes."""
    axes = area.inset(0.52 if figure.title else 0.34, 0.1, 0.04, 0.27).axes()
    draw_figure(axes, figure)
    return axes


def _width_with_numbers(line: PseudocodeLine, size: float) -> float:
    return text_width(f"{line.text}   ", size) + text_width(line.remark, _NUMBERS_SHARE * size)


def code_size(area: Area, lines: Sequence[PseudocodeLine]) -> float:
    """Return the largest size at which every line fits beside its numbers. If that is too small
    to read, the longest lines need only fit by themselves."""
    room = area.width - 0.1
    beside = room / max((_width_with_numbers(line, 1) for line in lines), default=1e-3)
    alone = room / max((text_width(f"{line.text} ", 1) for line in lines), default=1e-3)
    return min(_CODE_SIZE, max(beside, _LEGIBLE_SIZE), alone)


def draw_code(area: Area, lines: Sequence[PseudocodeLine], size: float) -> None:
    """Draw pseudocode on rows of equal height, with each line's numbers at its right."""
    size = min(size, 55 * area.height / max(len(lines), 8))
    for line, row in zip(lines, area.rows(max(len(lines), 8)), strict=False):
        if line.parts or line.lit:
            row.fill("#fdeec8" if line.parts else "#dde8fd")
        if line.parts:
            row.cut_left(0.025)[0].fill(PARTING_COLOUR)
        ink = {True: ACCEPTED.colour, False: REFUSED.colour, None: MUTED}[line.passes]
        row = row.inset(left=0.06, right=0.04)
        fits = _width_with_numbers(line, size) <= 1.001 * row.width or not line.remark
        for_code, for_numbers = (row, row) if fits else row.rows(2)
        for_code.label(line.text, size)
        for_numbers.label(line.remark, _NUMBERS_SHARE * size, "right", color=ink)


def _draw_decreases(area: Area, view: StepView) -> None:
    falls = decreases(view)
    left = max(text_width(name, SMALL) for name in falls) + 0.08
    largest = max(abs(value) for value, _ in falls.values()) or 1
    for (name, (value, text)), row in zip(falls.items(), area.rows(3), strict=False):
        length = max((area.width - left - 0.55) * value / largest, 0.01)
        ink = view.method.style.colour if name == list(falls)[-1] else "0.55"
        row.label(name, SMALL, color=MUTED)
        row.inset(left, 0.025, 0, 0.025).cut_left(length)[0].fill(ink)
        row.inset(left + length + 0.04).label(text, SMALL, color=MUTED)


def step_plot(view: StepView | None, phase: int | None) -> Figure | None:
    return step_figure(view, phase) if view and not view.lost_in_rounding else None


def draw_step(
    area: Area, method: Method, view: StepView | None, phase: int | None, plot: Figure | None
) -> None:
    """Draw a step under its method's name: as a `plot` if there is one, and else as pseudocode."""
    heading = f"{method.label}.  {step_name(view.record.k)}" if view else method.label
    area = area.write(heading, area.fitting_size(heading, 7, 0.13, "bold"), "bold")
    if view and plot and phase is None:
        area, bars = area.cut_bottom(0.33)
        _draw_decreases(bars, view)
    words = with_no_break_spaces(sentence(view, phase)) if view else ""
    area = area.write_below(words, SMALL)
    if plot:
        draw_plot(area, plot)
    else:
        lines = pseudocode(method, view, phase)
        draw_code(area.inset(top=0.05), lines, code_size(area, lines))
