"""Computes a lesson step in the plane or on a line, from the step alone, and draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ibdca.algorithms.registry import method_named
from ibdca.algorithms.tuning import SEARCH_NAMES
from ibdca.errors import CancelCheck, InputError
from ibdca.generators import exhaust
from ibdca.problems.catalogue import EXAMPLES
from ibdca.stored.lessons import LessonStep
from ibdca.stored.setups import LineSetup, PlaneSetup
from ibdca.studies.captions import problem_caption, values_caption
from ibdca.studies.one_dimension import line_method, line_view
from ibdca.studies.plane import map_drawing
from ibdca.studies.plane import paths as tracing
from ibdca.studies.plane.basins import box_text, map_basins, map_sides, take_census, usual_starts
from ibdca.studies.plane.labels import Label
from ibdca.studies.plane.landscape import Landscape, close_up_of, contains, survey
from ibdca.studies.plane.map_export import draw_basins, draw_map, draw_overlay
from ibdca.studies.plane.paths import Path
from ibdca.studies.plane.side_by_side import UNFOLDED, side_by_side
from ibdca.studies.slides.area import MUTED, SMALL, Area, table_height
from ibdca.studies.slides.panels import (
    code_size,
    draw_code,
    draw_plot,
    draw_step,
    legend_entries,
    step_legend,
    step_plot,
)
from ibdca.studies.step_text import with_no_break_spaces
from ibdca.studies.step_view import own_phase, phase_count
from ibdca.style import Style

# The problems that earlier slides have surveyed.
Surveys = dict[object, Landscape]
_MOST_ROWS = 12
_MOST_DESTINATIONS = 6


def _write_caption(area: Area, setup: PlaneSetup | LineSetup, searches: bool) -> Area:
    search = {name: getattr(setup, name) for name in SEARCH_NAMES if searches}
    parts = [problem_caption(setup), values_caption({**setup.sliders, **search})]
    for name, own in setup.per_method.items() if isinstance(setup, PlaneSetup) else ():
        parts.append(f"for {method_named(name).label}, {values_caption(own)}")
    caption = ";     ".join(filter(None, parts)).replace("  ", " \N{NO-BREAK SPACE}")
    size = area.fitting_size(caption, 6.5, 0.24)
    return area.write(caption, size, colour=MUTED).inset(top=0.06)


def draw_line_view(area: Area, step: LessonStep) -> None:
    setup = step.line()
    view = line_view(setup)
    area = _write_caption(area, setup, bool(line_method(setup).search))
    area = area.write_below(view.sentence, SMALL)
    area = area.legend(e for figure in view.figures for e in legend_entries(figure.series))
    places = area.cut_left(0.62 * area.width) if len(view.figures) > 1 else (area,)
    for place, figure in zip(places, view.figures, strict=True):
        draw_plot(place, figure)


def draw_plane_view(area: Area, step: LessonStep, surveys: Surveys, cancelled: CancelCheck) -> None:
    setup = step.plane()
    if not setup.formulas:
        raise InputError("a plug-in's problem has no map to put on a slide")
    key = (setup.example, setup.formulas, *setup.sliders.values(), setup.box)
    if key not in surveys:
        surveys[key] = survey(setup.problem(), setup.box, cancelled)
    land = surveys[key]
    area = _write_caption(area, setup, any(method_named(m).search for m in step.methods))
    if step.view == "basins":
        _draw_basins(area, land, setup, step.methods, cancelled)
    else:
        paths = {m: tracing.trace(land, setup.start, m, setup.tuning(m)) for m in step.methods}
        _draw_paths(area, land, paths, step)


def _draw_basins(
    area: Area, land: Landscape, setup: PlaneSetup, names: Sequence[str], cancelled: CancelCheck
) -> None:
    tunings, maps = {name: setup.tuning(name) for name in names}, {}
    for name, tuning in tunings.items():
        method = method_named(name)
        side = map_sides(land, method)[-1]
        maps[name] = exhaust(map_basins(land, method, tuning, side, cancelled))
    box = EXAMPLES[setup.example].starts if setup.example in EXAMPLES else land.box
    *_, census = take_census(land, box, tunings, usual_starts(land), 0, cancelled)
    area, below = area.cut_bottom(table_height(len(maps), SMALL))
    heading = f"Of {census.starts:,} starts in {box_text(box)}, so many end at"
    columns, rows = census.ends(_MOST_DESTINATIONS)
    below.table([heading, *columns], rows, SMALL)
    area = area.legend(map_drawing.basin_legend(land, maps, None))
    for (name, basins), place in zip(maps.items(), area.columns(len(maps)), strict=True):
        axes = place.inset(0.22, 0.13, 0, 0.22).axes()
        draw_basins(axes, land, basins, None)
        axes.set_title(method_named(name).label, size=7, weight="bold", pad=2)


def _draw_paths(area: Area, land: Landscape, paths: Mapping[str, Path], step: LessonStep) -> None:
    focus = list(paths)[: UNFOLDED.get(step.view, 0)]
    first, last = next(iter(paths.values())), max(len(path.steps) for path in paths.values())
    position = last if step.cursor is None else min(step.cursor, last)
    phases = [
        phase_count(path.method, path.steps[position - 1].record)
        for path in map(paths.__getitem__, focus)
        if 0 < position <= len(path.steps)
    ]
    unfolding = step.phase is not None and step.phase < max(phases, default=0)
    phase = step.phase if unfolding else None
    reached = min(position, len(first.steps))
    view = tracing.view_step(land, first, reached) if reached else None
    plot = step_plot(view, phase) if step.view == "step" else None
    overlay = map_drawing.overlay(land, paths, position, phase, focus)

    entries = legend_entries(overlay.series) + step_legend(plot)
    if len(focus) == 2:
        entries += [("refused", Style("", None, "x"))]
    box = step.region or land.box
    entries += map_drawing.ground_legend(replace(land, box=box))
    inside = [critical for critical in land.critical if contains(box, critical.point)]
    if focus and len(inside) == 1 and not inside[0].is_minimum:
        # In a close-up, the step's own marks all but hide the plus sign.
        name, point = f"critical point {inside[0].label}", np.array(inside[0].point)
        overlay.labels.append(Label(name, point, "black"))
    area = area.legend(entries)
    left, beside = area.cut_left(1.85 if len(focus) == 2 else min(area.height + 0.1, 2.5))
    axes = left.inset(0.33, 0.02, 0.03, 0.25).axes()
    draw_map(axes, close_up_of(land, box) if step.region else land)
    axes.set(xlim=box[:2], ylim=box[2:])
    axes.plot(*first.points[0], "o", color="black", markerfacecolor="white", markersize=8)
    draw_overlay(axes, overlay)

    if step.view == "rates":
        _draw_rates(beside, land, list(paths.values()))
    elif step.view == "iterates":
        columns, _, rows = tracing.iterates_table(first, land.problem.variables)
        if len(rows) > _MOST_ROWS and step.cursor is None:
            rows = [*rows[: _MOST_ROWS - 2], ["⋮"] * len(columns), rows[-1]]
        skipped = max(min(reached + 1, len(rows)) - _MOST_ROWS, 0)
        beside = beside.write(f"The iterates of {first.method.label}", 7, "bold")
        beside.table(columns, rows[skipped : skipped + _MOST_ROWS], 6.5)
    elif len(focus) == 2:
        _draw_side_by_side(beside, land, [paths[name] for name in focus], position, phase)
    else:
        own = own_phase(first.method, view.record, phase) if view else None
        draw_step(beside, first.method, view, own, plot)


def _draw_rates(area: Area, land: Landscape, paths: list[Path]) -> None:
    area, below = area.cut_bottom(min(table_height(len(paths), SMALL), area.height / 2))
    below.table(*tracing.summary(land, paths), SMALL)
    for place, figure in zip(area.columns(2), tracing.error_figures(land, paths), strict=True):
        axes = draw_plot(place.inset(top=0.04), replace(figure, title=""))
        axes.set_title(figure.title, size=7, pad=2)
        axes.locator_params("x", integer=True, nbins=5)


def _draw_side_by_side(
    area: Area, land: Landscape, paths: list[Path], position: int, phase: int | None
) -> None:
    pair = side_by_side(land, paths, position, phase)
    places = (
        area.write(pair.summary if position else "Before the first step", 6.5, "bold")
        .inset(top=0.04)
        .columns(2, 0.08)
    )
    size = min(code_size(places[0], column.lines) for column in pair.columns)
    sentences = [with_no_break_spaces(column.sentence) for column in pair.columns]
    height = max(places[0].text_height(words, 5.8) for words in sentences)
    for place, path, column, words in zip(places, paths, pair.columns, sentences, strict=True):
        place = place.write(path.method.label, 7, "bold", path.method.style.colour)
        place, below = place.cut_bottom(height)
        draw_code(place, column.lines, size)
        below.write(words, 5.8, colour=MUTED)
