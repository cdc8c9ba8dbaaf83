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
from ibdca.studies.plane.landscape import Landscape

Moment = tuple[list[Series], list[tuple[str, Array]]]


def _draw_background(
    axes: Any, land: Landscape, colours: Array, interpolation: str
) -> dict[str, Any]:
    axes.imshow(colours, origin="lower", extent=land.box, interpolation=interpolation)
    lines = {series.label: draw_series(axes, series) for series in map_drawing.critical_marks(land)}
    axes.set(xlim=land.box[:2], ylim=land.box[2:], xlabel="u", ylabel="v")
    return lines


def draw_map(axes: Any, land: Landscape) -> dict[str, Any]:
    axes.plot(*map_drawing.height_contours(land).T, color="black", alpha=0.25, linewidth=0.4)
    axes.plot(*land.kinks.T, ".", color="black", alpha=0.5, markersize=1)
    return _draw_background(axes, land, map_drawing.height_colours(land, False), "bilinear")


def draw_moment(axes: Any, moment: Moment) -> tuple[dict[str, Any], list[Any]]:
    drawn = [(series.label, draw_series(axes, series)) for series in moment[0]]
    names = [axes.annotate(name, at, (4, 4), textcoords="offset points") for name, at in moment[1]]
    return dict(drawn), [line for _, line in drawn] + names


def save_map(path: Path, land: Landscape, moment: Moment) -> None:
    with sheet((3.6, 4.1)) as page:
        ground = draw_map(axes := page.add_subplot(), land)
        add_legend(page, draw_moment(axes, moment)[0] | ground)
        save_sheet(path, page)


def save_map_animation(
    path: Path, land: Landscape, moments: Sequence[tuple[str, Moment]], per_second: float
) -> Generator[None, None, None]:
    from PIL import Image

    frames = []
    with sheet((4, 4.6)) as page:
        ground = draw_map(axes := page.add_subplot(), land)
    for number, (title, moment) in enumerate(moments):
        with sheet((1, 1)):  # For its style, which must not stay in force across a yield.
            lines, artists = draw_moment(axes, moment)
            axes.set_title(title)
            if number == 0:
                add_legend(page, lines | ground)
            page.savefig(
                png := io.BytesIO(), format="png", dpi=140, pil_kwargs={"compress_level": 0}
            )
            page.set_layout_engine("none")
        frames.append(Image.open(png).convert("RGB"))
        for artist in artists:
            artist.remove()
        yield None
    save_gif(path, frames, per_second)


def draw_basins(
    page: Any, land: Landscape, maps: Mapping[str, BasinMap], most_iterations: int | None
) -> dict[str, Any]:
    for number, (method, basins) in enumerate(maps.items(), 1):
        axes = page.add_subplot(1, len(maps), number, title=method_or_placeholder(method).label)
        _draw_background(axes, land, map_drawing.basin_colours(basins, most_iterations), "nearest")
    entries = map_drawing.basin_legend(land, maps, most_iterations)
    return {name: draw_series(axes, Series(name, [], [], style, True)) for name, style in entries}


def save_basins(
    path: Path, land: Landscape, maps: Mapping[str, BasinMap], most_iterations: int | None
) -> None:
    with sheet((max(2.1 * len(maps), 4), 2.9)) as page:
        add_legend(page, draw_basins(page, land, maps, most_iterations))
        save_sheet(path, page)
