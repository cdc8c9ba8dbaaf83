"""Maps of the plane as figures for a paper, and as animations."""

import io
from collections.abc import Generator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ibdca.algorithms.registry import method_or_placeholder
from ibdca.arrays import Array
from ibdca.exports.animation import save_gif
from ibdca.exports.figure_export import add_legend, draw_series, save_sheet, sheet
from ibdca.exports.figures import Series
from ibdca.studies.plane import map_drawing
from ibdca.studies.plane.basins import BasinMap
from ibdca.studies.plane.labels import leader_lines, path_points, place_labels
from ibdca.studies.plane.landscape import Landscape
from ibdca.studies.plane.map_drawing import Overlay

_MANY_MARKS = 30


def _draw_background(
    axes: Any, land: Landscape, colours: Array, interpolation: str
) -> dict[str, Any]:
    axes.imshow(colours, origin="lower", extent=land.box, interpolation=interpolation)
    lines = {series.label: draw_series(axes, series) for series in map_drawing.critical_marks(land)}
    for line in lines.values():
        line.set_zorder(2.5)  # Above the paths that end there.
        if len(land.critical) > _MANY_MARKS:
            line.set_markersize(line.get_markersize() / 2)
    across, up = list(land.problem.variables)
    axes.set(xlim=land.box[:2], ylim=land.box[2:], xlabel=across, ylabel=up)
    return lines


def draw_map(axes: Any, land: Landscape) -> dict[str, Any]:
    axes.plot(*map_drawing.height_contours(land).T, color="black", alpha=0.25, linewidth=0.4)
    axes.plot(*land.kinks.T, ".", color="black", alpha=0.7, markersize=1.8, markeredgewidth=0)
    return _draw_background(axes, land, map_drawing.height_colours(land, False), "bilinear")


def draw_overlay(axes: Any, overlay: Overlay) -> tuple[dict[str, Any], list[Any]]:
    """Draw the overlay, and return the legend's entries and all that was drawn.

    The axes' limits must be final.
    """
    from matplotlib import rcParams

    drawn = [(series.label, draw_series(axes, series)) for series in overlay.series]
    axes.apply_aspect()
    size, to_points = 0.9 * rcParams["font.size"], 72 / axes.figure.dpi
    frame = axes.bbox
    wanted = []
    for label in overlay.labels:
        x, y = (axes.transData.transform(label.at) - (frame.x0, frame.y1)) * to_points
        wanted.append((label, (x, -y, 0.7 * size * len(label.text), 1.3 * size)))
    room, anchors = (frame.width * to_points, frame.height * to_points), dict(wanted)
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}
    paths = [
        (axes.transData.transform(points) - (frame.x0, frame.y1)) * (to_points, -to_points)
        for points in path_points(overlay.series)
    ]
    placed = place_labels(wanted, room, gap := 0.7 * size, paths)
    leaders = [
        axes.annotate(
            "",
            label.at,
            (end[0] - point[0], point[1] - end[1]),
            textcoords="offset points",
            arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0},
            in_layout=False,
        )
        for label, point, end in leader_lines(wanted, placed, gap)
    ]
    words = [
        axes.annotate(
            label.text,
            label.at,
            (left + width / 2 - anchors[label][0], anchors[label][1] - top - height / 2),
            textcoords="offset points",
            ha="center",
            va="center",
            size=size,
            weight="bold",
            style="normal" if label.colour else "italic",
            color=label.colour or "black",
            bbox=backing if label.colour else None,
            in_layout=False,
        )
        for label, (left, top, width, height) in placed
    ]
    return dict(drawn), [line for _, line in drawn] + leaders + words


def save_map(path: Path, land: Landscape, overlay: Overlay) -> None:
    with sheet((3.6, 4.1)) as page:
        ground = draw_map(axes := page.add_subplot(), land)
        add_legend(page, draw_overlay(axes, overlay)[0] | ground)
        save_sheet(path, page)


def save_map_animation(
    path: Path, land: Landscape, overlays: Sequence[tuple[str, Overlay]], per_second: float
) -> Generator[None, None, None]:
    from PIL import Image

    frames = []
    with sheet((4, 4.6)) as page:
        ground = draw_map(axes := page.add_subplot(), land)
    for number, (title, overlay) in enumerate(overlays):
        with sheet((1, 1)):  # For its style, which must not stay in force across a yield.
            lines, artists = draw_overlay(axes, overlay)
            axes.set_title(title)
            if number == 0:
                add_legend(page, lines | ground)
            png = io.BytesIO()
            page.savefig(png, format="png", dpi=140, pil_kwargs={"compress_level": 0})
            page.set_layout_engine("none")
        frames.append(Image.open(png).convert("RGB"))
        for artist in artists:
            artist.remove()
        yield None
    save_gif(path, frames, per_second)


def draw_basins(axes: Any, land: Landscape, basins: BasinMap, most_iterations: int | None) -> None:
    _draw_background(axes, land, map_drawing.basin_colours(basins, most_iterations), "none")


def save_basins(
    path: Path, land: Landscape, maps: Mapping[str, BasinMap], most_iterations: int | None
) -> None:
    with sheet((max(2.1 * len(maps), 4), 2.9)) as page:
        for number, (method, basins) in enumerate(maps.items(), 1):
            axes = page.add_subplot(1, len(maps), number, title=method_or_placeholder(method).label)
            draw_basins(axes, land, basins, most_iterations)
        entries = map_drawing.basin_legend(land, maps, most_iterations)
        add_legend(page, {n: draw_series(axes, Series(n, [], [], s, True)) for n, s in entries})
        save_sheet(path, page)
