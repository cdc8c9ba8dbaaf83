"""The lines, marks and colours of a map of the plane, as plain data for the window and exports."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ibdca.algorithms.driver import StopReason
from ibdca.algorithms.method import StepPart
from ibdca.algorithms.step import Step
from ibdca.arrays import Array
from ibdca.exports.figures import Series
from ibdca.numbers import plural
from ibdca.problems.plane import grid
from ibdca.studies.plane.basins import BasinMap
from ibdca.studies.plane.labels import Label
from ibdca.studies.plane.landscape import Landscape, contains
from ibdca.studies.plane.paths import Path, nested_styles
from ibdca.studies.step_view import (
    MODEL_STYLE,
    REFUSED,
    landing,
    own_phase,
    trials_in_phase,
)
from ibdca.style import Style

MINIMUM = Style("", None, "star")
OTHER_CRITICAL = Style("", None, "+")
KINKS = Style("", (1, 1.5), "o", faint=True)
STUCK_COLOUR = (120, 120, 120)
_CONTOURS = 18
_ENDINGS = {
    StopReason.ITERATION_LIMIT: "is cut off",
    StopReason.UNBOUNDED: "runs away",
    StopReason.FAILED: "failed",
}
# Paul Tol's light scheme, which stays distinct for colour-blind viewers.
_BASIN_COLOURS = [
    (119, 170, 221), (238, 136, 102), (238, 221, 136), (68, 187, 153),
    (255, 170, 187), (153, 221, 255), (187, 204, 51), (170, 170, 0),
]  # fmt: skip
_SHADES = {
    False: [(255, 253, 243), (214, 236, 232), (165, 200, 226), (142, 156, 204)],
    True: [(62, 92, 98), (38, 62, 86), (29, 38, 66), (20, 20, 36)],
}


class Overlay(NamedTuple):
    """The moving parts of a map. The first `series` are the paths, one for each method."""

    series: list[Series]
    labels: list[Label]


def _height_levels(land: Landscape, count: int) -> Array:
    """Return quantiles, so that every part of the map gets its share of contours and colours."""
    sample = land.heights[::3, ::3]
    sample = sample if np.isfinite(sample).any() else land.heights
    return np.nanquantile(sample, np.linspace(0, 1, count) ** 1.5)


def _ramp(shares: Array, stops: list[tuple[int, int, int]]) -> Array:
    places = np.linspace(0, 1, len(stops))
    channels = [np.interp(shares, places, channel) for channel in zip(*stops, strict=True)]
    return np.stack(channels, -1).astype(np.uint8)


def height_colours(land: Landscape, dark: bool) -> Array:
    """Return the map's RGB colours: brightest where φ is lowest, and grey where it has no value."""
    shares = np.interp(land.heights, _height_levels(land, 64), np.linspace(0, 1, 64))
    colours = _ramp(np.nan_to_num(shares), _SHADES[dark])
    colours[np.isnan(land.heights)] = STUCK_COLOUR
    return colours


def _contours(points: Array, heights: Array, levels: Array) -> Array:
    """Return the points of all contour lines, with NaN between one line and the next."""
    from contourpy import contour_generator

    tracer = contour_generator(
        points[..., 0], points[..., 1], np.ma.masked_invalid(heights), line_type="ChunkCombinedNan"
    )
    gap = np.full((1, 2), np.nan)
    chunks = [chunk for level in levels for chunk in tracer.lines(level)[0] if chunk is not None]
    return np.concatenate([gap, *(part for chunk in chunks for part in (chunk, gap))])


def height_contours(land: Landscape) -> Array:
    levels = _height_levels(land, _CONTOURS + 2)[1:-1]
    return _contours(grid(land.box, len(land.heights))[::2, ::2], land.heights[::2, ::2], levels)


def _series(label: str, points: Array | list[Array], style: Style, marked: bool = True) -> Series:
    x, y = np.reshape(points, (-1, 2)).T
    return Series(label, x, y, style, marked)


def critical_marks(land: Landscape) -> list[Series]:
    shown = [c for c in land.critical if contains(land.box, c.point)]
    kinds = (("minimum", MINIMUM, True), ("critical, no minimum", OTHER_CRITICAL, False))
    return [
        _series(label, np.array(points), style)
        for label, style, lowest in kinds
        if (points := [c.point for c in shown if c.is_minimum == lowest])
    ]


def ground_legend(land: Landscape) -> list[tuple[str, Style]]:
    """Return the legend's entries for the marks that belong to the map itself."""
    marks = [(mark.label, mark.style) for mark in critical_marks(land)]
    return [*marks, ("kinks", KINKS)] if len(land.kinks) else marks


def path_lines(paths: Mapping[str, Path], k: int, focus: Sequence[str] = ()) -> list[Series]:
    """Draw each path's line up to iterate k, and then each one's markers. With a `focus`, the
    other methods fade."""
    lines, markers = [], []
    for path, nested in nested_styles(paths.values(), min(1.4 + 0.4 * len(paths), 3)).items():
        is_faint = bool(focus) and path.method.name not in focus
        style, points = replace(nested, faint=is_faint), path.points
        lines.append(_series(path.method.label, points[: k + 1], style, marked=False))
        dots = replace(style, dashes=None, weight=0.58 * style.weight**0.6)
        markers.append(_series("", points[: k + 1], dots))
    return lines + markers


def basin_path_lines(path: Path) -> list[Series]:
    """Draw a path in black with a white rim, which shows on every colour of a basin map."""
    ink = Style("#000000", (), path.method.style.marker, weight=0.9)
    rim = replace(ink, colour="#ffffff", weight=2)
    return [
        _series("", path.points, rim, marked=False),
        _series(path.method.label, path.points, ink),
    ]


def _stop_marks(paths: Sequence[Path], k: int) -> Overlay:
    """Label each path that has ended by iterate k with how it ended, and cross out a stuck one."""
    ended = [path for path in paths if len(path.steps) <= k]
    crosses = [_series("", path.points[-1], path.stuck_style) for path in ended if path.is_stuck]
    labels = [
        Label(
            f"{path.method.label} "
            + ("is stuck" if path.is_stuck else _ENDINGS.get(path.stop_reason, "stops")),
            path.points[-1],
            path.method.style.colour,
        )
        for path in sorted(ended, key=lambda path: (-path.points[-1][0].round(3), len(path.steps)))
    ]
    return Overlay(crosses, labels)


def _model_contours(land: Landscape, step: Step) -> Array:
    """Trace the convex model's contours around y. The third passes through x, where the model
    touches φ."""
    reach = min(4 * step.record.d_norm, land.span)
    points = step.y + grid((-reach, reach, -reach, reach), 121)
    with np.errstate(invalid="ignore"):
        lowest = float(land.problem.model_at(step.x, step.y))
        levels = lowest + (step.record.energy_x - lowest) * (np.arange(1, 5) / 3) ** 2
        return _contours(points, land.problem.model_at(step.x, points), levels)


def _step_marks(land: Landscape, path: Path, step: Step, phase: int | None, alone: bool) -> Overlay:
    """Draw the parts of a step that have unfolded so far. Unless it is `alone`, its trials have
    the method's colour, and the model's contours go once they have served."""
    record, phase = step.record, own_phase(path.method, step.record, phase)
    reached, series = StepPart.TRIAL if phase is None else phase, []
    if path.method.from_tangent and (alone or reached < StepPart.DIRECTION):
        series.append(_series("convex model", _model_contours(land, step), MODEL_STYLE, False))
    names = [Label(record.base_name, step.x)]

    def own(style: Style) -> Style:
        return style if alone else replace(style, colour=path.method.style.colour)

    if reached >= StepPart.DIRECTION:
        reach = record.trials[0].lam if record.trials else 1
        ray = [step.x, step.x + reach * step.d]
        series.append(_series("", ray, Style("", (2, 2), faint=True), marked=False))
        back, side = -0.12 * step.d, 0.05 * np.array([-step.d[1], step.d[0]])
        arrow = [step.x, step.y, step.y + back + side, step.y, step.y + back - side]
        series.append(_series("", arrow, Style(), marked=False))
        names.append(Label("d", step.x + step.d / 2))
    if reached >= StepPart.MINIMISER:
        series.append(_series("", step.y, Style("", None, "s")))
        names.append(Label("y", step.y))
    trials = trials_in_phase(record, phase)
    if refused := [step.x + trial.lam * step.d for trial in trials if trial.refusal]:
        series.append(_series("refused" * alone, refused, own(REFUSED)))
    if end := landing(record, phase):
        series.append(_series(end[0] * alone, step.after.x, own(end[1])))
    return Overlay(series, names)


def overlay(
    land: Landscape,
    paths: Mapping[str, Path],
    position: int,
    phase: int | None,
    focus: Sequence[str] = (),
) -> Overlay:
    """Draw the paths up to iterate `position`, and the step to it of each method in `focus`.

    A method that is alone in focus keeps its last step on show after it has ended.
    """
    k, alone = position if phase is None else position - 1, len(focus) == 1
    in_focus = [paths[method] for method in focus if method in paths]
    marks, names = list[Series](), dict[tuple[object, ...], Label]()
    for path in in_focus:
        if path.steps and position and (alone or position <= len(path.steps)):
            step = path.steps[min(position, len(path.steps)) - 1]
            drawn = _step_marks(land, path, step, phase, alone)
            marks += drawn.series
            names |= {(name.text, *name.at.round(9)): name for name in drawn.labels}
    if len({key[0] for key in names}) < len(names):  # Two points of one name would mislead.
        names = {}
    stops = _stop_marks(in_focus or list(paths.values()), k)
    series = path_lines(paths, k, focus) + stops.series + marks
    return Overlay(series, [*names.values(), *stops.labels])


def basin_colours(basins: BasinMap, most_iterations: int | None) -> Array:
    """Return a basin map's RGB colours, by where each start ends or, given `most_iterations`, by
    how long it takes.
    """
    if most_iterations is None:
        colours = np.array(_BASIN_COLOURS, np.uint8).take(basins.destinations, 0, mode="wrap")
    else:
        colours = iteration_colours(basins.iterations, most_iterations)
    colours[basins.destinations < 0] = STUCK_COLOUR
    return colours


def iteration_colours(iterations: Array, most: int) -> Array:
    """Return colours for iteration counts on a log scale, from light for few to dark for many."""
    stops = [(253, 231, 37), (94, 201, 98), (33, 145, 140), (59, 82, 139), (68, 1, 84)]
    return _ramp(np.log(np.maximum(iterations, 1)) / np.log(max(most, 2)), stops)


def basin_legend(
    land: Landscape, maps: Mapping[str, BasinMap], most_iterations: int | None
) -> list[tuple[str, Style]]:
    def patch(colour: tuple[int, ...] | Array) -> Style:
        return Style("#{:02x}{:02x}{:02x}".format(*colour), None, "s")

    reached = {int(index) for each in maps.values() for index in np.unique(each.destinations)}
    if most_iterations is None:
        entries = [
            (f"ends at {land.critical[index].label}", patch(colour))
            for index, colour in enumerate(_BASIN_COLOURS)
            if index in reached
        ]
    else:
        counts = np.unique(np.geomspace(1, max(most_iterations, 1), 6).round().astype(int))
        names = [f"{count} {plural('iteration', count)}" for count in counts]
        patches = map(patch, iteration_colours(counts, most_iterations))
        entries = list(zip(names, patches, strict=True))
    return entries + [("stuck, or elsewhere", patch(STUCK_COLOUR))] * (-1 in reached)
