"""Saves a sweep as a figure for a paper."""

from pathlib import Path
from typing import Any

from ibdca.algorithms.parameters import short_name
from ibdca.exports.figure_export import (
    PAGE_INCHES,
    add_legend,
    draw_figure,
    draw_series,
    panel_letter,
    save_sheet,
    sheet,
)
from ibdca.exports.figures import Series
from ibdca.exports.rendering import Display, to_bytes
from ibdca.studies.costs import Target
from ibdca.studies.images.sweep import Sweep
from ibdca.studies.images.sweep_views import SCORES, heat_map, middle_of, sweep_curves, sweep_legend

_CROP = 128


def _label_grid(panel: Any, sweep: Sweep) -> None:
    panel.set(ylim=(0.5, -0.5), yticks=[], aspect="equal", frame_on=False)
    panel.tick_params(length=0)
    for side, (name, values) in zip("xy", sweep.axes.items(), strict=False):
        ends = (-0.5, len(values) - 0.5)[:: -1 if side == "y" else 1]
        getattr(panel, f"set_{side}ticks")(range(len(values)), [f"{v:.4g}" for v in values])
        panel.set(**{f"{side}label": short_name(name), f"{side}lim": ends})


def _draw_crops(panel: Any, sweep: Sweep, display: Display) -> None:
    for cell in sweep.cells:
        if cell.crop is not None:
            (x, y), side = cell.place, min(*cell.crop.shape[1:], _CROP)
            box = (x - 0.48, x + 0.48, y + 0.48, y - 0.48)
            pixels = to_bytes(middle_of(cell.crop, side, side), display)
            panel.imshow(pixels, "gray", vmin=0, vmax=255, extent=box, interpolation="none")
    _label_grid(panel, sweep)


def _draw_heat_map(panel: Any, sweep: Sweep, score: str, target: Target | None) -> None:
    from matplotlib import colormaps

    size = min(8, 42 / max(map(len, sweep.axes.values())))
    for (x, y), heat in heat_map(sweep, score, target).items():
        fill = "0.9" if heat.share is None else colormaps["viridis"](float(heat.share))
        ink = "black" if heat.share is None or heat.share > 0.6 else "white"
        panel.fill_between((x - 0.49, x + 0.49), y - 0.49, y + 0.49, color=fill, linewidth=0)
        panel.text(x, y, heat.text, color=ink, size=size, ha="center", va="center")
    _label_grid(panel, sweep)


def save_sweep(
    path: Path, sweep: Sweep, score: str, target: Target | None, display: Display
) -> None:
    """Save the crops, or else the convergence curves, beside the heat map of `score`."""
    columns, rows = [*map(len, sweep.axes.values()), 1][:2]
    height = min(0.85 * rows / columns, 1.5) * PAGE_INCHES / 2 + 0.7
    with sheet((PAGE_INCHES, max(height, 3.0) if sweep.shows_curves else height)) as page:
        left, right = page.subplots(1, 2)
        if sweep.shows_curves:
            drawn = draw_figure(left, sweep_curves(sweep, score, target))
            swatches = (Series(text, [], [], style) for text, style in sweep_legend(sweep))
            keys = {series.label: draw_series(left, series) for series in swatches}
            add_legend(page, keys | drawn)
        else:
            _draw_crops(left, sweep, display)
        _draw_heat_map(right, sweep, score, target)
        titles = ("Convergence" if sweep.shows_curves else "Result", SCORES[score])
        for number, panel in enumerate((left, right)):
            panel.set_title(f"{panel_letter(number)} {titles[number]}", loc="left")
        save_sheet(path, page)
