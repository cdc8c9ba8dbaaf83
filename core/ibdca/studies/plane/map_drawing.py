"""What goes on a map of the plane, as plain data for the window and for exports."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ibdca.algorithms.method import StepPart
from ibdca.algorithms.step import Step
from ibdca.arrays import Array
from ibdca.exports.figures import Series
from ibdca.problems.plane import grid
from ibdca.studies.plane.basins import BasinMap
from ibdca.studies.plane.landscape import Landscape, contains
from ibdca.studies.plane.paths import Path
from ibdca.studies.step_view import (
    MODEL_STYLE,
    REFUSED,
    landing,
    trials_in_phase,
)
from ibdca.style import Style

MINIMUM = Style("", None, "star")
OTHER_CRITICAL = Style("", None, "+")
KINKS = Style("", (1, 1.5), "o", faint=True)
STUCK_COLOUR = (120, 120, 120)
_CONTOURS = 18
# Paths often coincide. The first are wider and lie below, so that each still shows.
_PATH_WEIGHTS = (2.0, 1.3)
# Paul Tol's light scheme, which stays distinct for colour-blind viewers.
_BASIN_COLOURS = [
    (119, 170, 221), (238, 136, 102), (238, 221, 136), (68, 187, 153),
    (255, 170, 187), (153, 221, 255), (187, 204, 51), (170, 170, 0),
]  # fmt: skip
_SHADES = {
    False: [(255, 253, 243), (214, 236, 232), (165, 200, 226), (142, 156, 204)],
    True: [(62, 92, 98), (38, 62, 86), (29, 38, 66), (20, 20, 36)],
}


def _height_levels(land: Landscape, count: int) -> Array:
    """Quantiles, so that every part of the map gets its share of contours and colours."""
    return np.nanquantile(
        land.heights[::3, ::3] if np.isfinite(land.heights[::3, ::3]).any() else land.heights,
        np.linspace(0, 1, count) ** 1.5,
    )


def ramp(shares: Array, stops: list[tuple[int, int, int]]) -> Array:
    places = np.linspace(0, 1, len(stops))
    return np.stack(
        [np.interp(shares, places, channel) for channel in zip(*stops, strict=True)], -1
    ).astype(np.uint8)


def height_colours(land: Landscape, dark: bool) -> Array:
    """RGB, brightest where φ is lowest. Where φ has no value, grey."""
    shares = np.interp(land.heights, _height_levels(land, 64), np.linspace(0, 1, 64))
    colours = ramp(np.nan_to_num(shares), _SHADES[dark])
    colours[np.isnan(land.heights)] = STUCK_COLOUR
    return colours


def _contours(points: Array, heights: Array, levels: Array) -> Array:
    """Points of all the lines, with NaN between one line and the next."""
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


def path_lines(paths: Mapping[str, Path], k: int, focus: str = "") -> list[Series]:
    """Up to iterate k. With a `focus`, the others fade."""
    lines = []
    weights = iter(_PATH_WEIGHTS if len(paths) > 1 else [1.2])
    for method, path in paths.items():
        weight = next(weights, 1.0)
        style = replace(path.method.style, faint=focus not in ("", method), weight=weight)
        lines.append(_series(path.method.label, path.points[: k + 1], style))
    return lines


def _model_contours(land: Landscape, step: Step) -> Array:
    """Around y, on a grid that fits the step. The third passes through x, where the model touches
    φ."""
    reach = min(4 * step.record.d_norm, land.span)
    points = step.y + grid((-reach, reach, -reach, reach), 121)
    with np.errstate(invalid="ignore"):
        lowest = float(land.problem.model_at(step.x, step.y))
        levels = lowest + (step.record.energy_x - lowest) * (np.arange(1, 5) / 3) ** 2
        return _contours(points, land.problem.model_at(step.x, points), levels)


def step_marks(
    land: Landscape, path: Path, k: int, phase: int | None
) -> tuple[list[Series], list[tuple[str, Array]]]:
    """The parts of step k that have unfolded so far, and the names to write beside points."""
    step = path.steps[k - 1]
    reached, record = StepPart.DIRECTION if phase is None else phase, step.record
    series = (
        [_series("convex model", _model_contours(land, step), MODEL_STYLE, False)]
        if path.method.from_tangent
        else []
    )
    names = [("x", step.x)]
    if reached >= StepPart.DIRECTION:
        reach = record.trials[0].lam if record.trials else 1
        series.append(
            _series("", [step.x, step.x + reach * step.d], Style("", (2, 2), faint=True), False)
        )
        back, side = -0.12 * step.d, 0.05 * np.array([-step.d[1], step.d[0]])
        arrow = [step.x, step.y, step.y + back + side, step.y, step.y + back - side]
        series.append(_series("", arrow, Style(), marked=False))
        names.append(("d", step.x + step.d / 2))
    if reached >= StepPart.MINIMISER:
        series.append(_series("", step.y, Style("", None, "s")))
        names.append(("y", step.y))
    trials = trials_in_phase(record, phase)
    if refused := [step.x + trial.lam * step.d for trial in trials if trial.refusal]:
        series.append(_series("refused", refused, REFUSED))
    if end := landing(record, phase):
        series.append(_series(end[0], step.after.x, end[1]))
    return series, names


def moment(
    land: Landscape, paths: Mapping[str, Path], k: int, phase: int | None, focus: str
) -> tuple[list[Series], list[tuple[str, Array]]]:
    """All that moves on the map. With a `focus`, that method's step is laid open."""
    lines = path_lines(paths, k if phase is None else k - 1, focus)
    if focus not in paths or not (k := min(k, len(paths[focus].steps))):
        return lines, []
    marks, names = step_marks(land, paths[focus], k, phase)
    return lines + marks, names


def destination_colour(index: int) -> tuple[int, int, int]:
    return _BASIN_COLOURS[index % len(_BASIN_COLOURS)] if index >= 0 else STUCK_COLOUR


def basin_colours(basins: BasinMap, most_iterations: int | None) -> Array:
    """RGB by where each start ends, or given `most_iterations`, by how long it takes."""
    if most_iterations is None:
        palette = np.array(
            [*map(destination_colour, range(basins.destinations.max() + 1)), STUCK_COLOUR], np.uint8
        )
        return palette[basins.destinations]
    colours = iteration_colours(basins.iterations, most_iterations)
    colours[basins.destinations < 0] = STUCK_COLOUR
    return colours


def iteration_colours(iterations: Array, most: int) -> Array:
    """On a log scale, from light for few to dark for many."""
    stops = [(253, 231, 37), (94, 201, 98), (33, 145, 140), (59, 82, 139), (68, 1, 84)]
    return ramp(np.log(np.maximum(iterations, 1)) / np.log(max(most, 2)), stops)


def basin_legend(
    land: Landscape, maps: Mapping[str, BasinMap], most_iterations: int | None
) -> list[tuple[str, Style]]:
    def patch(colour: tuple[int, ...] | Array) -> Style:
        return Style("#{:02x}{:02x}{:02x}".format(*colour), None, "s")

    reached = sorted(
        {int(index) for each in maps.values() for index in np.unique(each.destinations)}
    )
    stuck = [("stuck, or elsewhere", patch(STUCK_COLOUR))] * (-1 in reached)
    if most_iterations is None:
        shown = [index for index in reached if 0 <= index < len(_BASIN_COLOURS)]
        return [
            (f"ends at {land.critical[i].label}", patch(destination_colour(i))) for i in shown
        ] + stuck
    counts = np.unique(np.geomspace(1, max(most_iterations, 1), 6).round().astype(int))
    colours = iteration_colours(counts, most_iterations)
    return [
        (f"{n} iteration{'s' * (n > 1)}", patch(c)) for n, c in zip(counts, colours, strict=True)
    ] + stuck
