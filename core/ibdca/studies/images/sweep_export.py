"""A sweep as a figure for a paper, and as a table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ibdca.exports.figure_export import save_sheet, sheet
from ibdca.exports.rendering import Display, to_bytes
from ibdca.imaging.restore.parameters import short_name
from ibdca.studies.images.sweep import SCORES, Cell, heat, window

_CROP = 128
_PANEL_INCHES = 3.4


def sweep_table(cells: Sequence[Cell]) -> tuple[list[str], list[list[str | float | None]]]:
    """A refused setting keeps its row, without scores."""
    scores = [s for s in SCORES if any(c.scores and c.scores[s] is not None for c in cells)]
    columns = [*map(short_name, cells[0].values), *(SCORES[score] for score in scores)]
    return columns, [
        [*cell.values.values(), *((cell.scores or {}).get(score) for score in scores)]
        for cell in cells
    ]


def _label_grid(panel: Any, axes: Mapping[str, list[float]]) -> None:
    panel.set(ylim=(0.5, -0.5), yticks=[], aspect="equal", frame_on=False)
    panel.tick_params(length=0)
    for side, (name, values) in zip("xy", axes.items(), strict=False):
        ends = (-0.5, len(values) - 0.5)
        getattr(panel, f"set_{side}ticks")(range(len(values)), [f"{v:.3g}" for v in values])
        panel.set(
            **{f"{side}label": short_name(name), f"{side}lim": ends[:: -1 if side == "y" else 1]}
        )


def save_sweep(
    path: Path,
    axes: Mapping[str, list[float]],
    cells: Sequence[Cell],
    score: str,
    display: Display,
) -> None:
    """The crops, beside the heat map of `score`."""
    from matplotlib import colormaps

    columns, rows = [*map(len, axes.values()), 1][:2]
    height = min(0.85 * rows / columns, 1.5) * _PANEL_INCHES + 0.7
    with sheet((2 * _PANEL_INCHES, height)) as page:
        crops, heat_map = page.subplots(1, 2)
        for cell in cells:
            if cell.crop is None:
                continue
            (x, y), (_, tall, wide) = cell.place, cell.crop.shape
            box = (x - 0.49, x + 0.49, y + 0.49, y - 0.49)
            part = window(cell.crop.shape, (tall // 2, wide // 2), min(tall, wide, _CROP))
            pixels = to_bytes(cell.crop[:, *part], display)
            crops.imshow(pixels, "gray", vmin=0, vmax=255, extent=box, interpolation="none")
            share, text = heat(cell, cells, score)
            heat_map.fill_between(box[:2], *box[2:], color=colormaps["viridis"](share), linewidth=0)
            ink, size = "black" if share > 0.6 else "white", min(8, 45 / max(columns, rows))
            heat_map.text(x, y, text, color=ink, size=size, ha="center", va="center")
        for panel, title in ((crops, "Result"), (heat_map, SCORES[score])):
            _label_grid(panel, axes)
            panel.set_title(title)
        save_sheet(path, page)
