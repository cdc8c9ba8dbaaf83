"""The figure of results that papers on denoising print: each picture with a zoomed inset."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from ibdca.arrays import Array
from ibdca.exports.figure_export import PAGE_INCHES, panel_letter, save_sheet, sheet
from ibdca.exports.rendering import Display, to_bytes

_MOST_COLUMNS = 5
# The inset's longer side, as a share of the picture's shorter one.
_INSET_SHARE = 0.42
# A picture of more pixels a side than this is resampled, or the file would be huge.
_MOST_PIXELS = 1200
_FRAME = "#ffd400"
_CAPTION_INCHES, _GAP_INCHES = 0.36, 0.05

Region = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class ImagePanel:
    """A picture in working planes, with the two lines of its caption."""

    title: str
    detail: str
    planes: Array


def _draw_pixels(axes: Any, pixels: Array) -> None:
    resampling = "none" if max(pixels.shape[:2]) <= _MOST_PIXELS else "antialiased"
    axes.imshow(pixels, "gray", vmin=0, vmax=255, interpolation=resampling, aspect="auto")
    axes.set(xticks=[], yticks=[])


def draw_inset(axes: Any, pixels: Array, region: Region) -> None:
    """Draw the region enlarged, in a corner where it does not hide the region's frame."""
    from matplotlib.patches import Rectangle

    (height, width), (rows, columns), part = pixels.shape[:2], region, pixels[region]
    corner = (columns.start - 0.5, rows.start - 0.5)
    axes.add_patch(Rectangle(corner, *part.shape[1::-1], fill=False, color=_FRAME, linewidth=0.7))
    zoom = _INSET_SHARE * min(height, width) / max(part.shape[:2])
    across, up = zoom * part.shape[1] / width, zoom * part.shape[0] / height
    covers_column = {
        0.0: columns.start < across * width,
        1 - across: columns.stop > (1 - across) * width,
    }
    covers_row = {0.0: rows.stop > (1 - up) * height, 1 - up: rows.start < up * height}
    # A lower corner if possible, as a photograph's subject is seldom there.
    bottom, left = min(
        product(covers_row, reversed(covers_column)),
        key=lambda at: covers_row[at[0]] and covers_column[at[1]],
    )
    inset = axes.inset_axes((left, bottom, across, up))
    _draw_pixels(inset, part)
    inset.spines[:].set(visible=True, color=_FRAME, linewidth=0.7)


def save_image_figure(
    path: Path, panels: Sequence[ImagePanel], region: Region, display: Display
) -> None:
    """Save the pictures across a page's width, with one contrast and one zoomed region."""
    rows = math.ceil(len(panels) / _MOST_COLUMNS)
    columns = math.ceil(len(panels) / rows)
    height, width = panels[0].planes.shape[1:]
    if display.bottom_up:
        region = slice(height - region[0].stop, height - region[0].start), region[1]
    pitch = PAGE_INCHES / max(columns, 2)
    tall = min((pitch - _GAP_INCHES) * height / width, 2 * pitch)
    wide = tall * width / height
    size = (columns * pitch, rows * (tall + _CAPTION_INCHES) + _GAP_INCHES)
    with sheet(size) as page:
        page.set_layout_engine("none")
        for number, panel in enumerate(panels):
            row, column = divmod(number, columns)
            left = column * pitch + (pitch - wide) / 2
            bottom = size[1] - _GAP_INCHES - row * (tall + _CAPTION_INCHES) - tall
            axes = page.add_axes((left / size[0], bottom / size[1], wide / size[0], tall / size[1]))
            pixels = to_bytes(panel.planes, display)
            _draw_pixels(axes, pixels)
            axes.spines[:].set_visible(False)
            draw_inset(axes, pixels, region)
            caption = axes.set_xlabel(
                f"{panel_letter(number)} {panel.title}\n{panel.detail}", labelpad=3
            )
            room = 0.98 * pitch * page.dpi / caption.get_window_extent().width
            caption.set_fontsize(caption.get_fontsize() * min(room, 1))  # A pin's name may be long.
        save_sheet(path, page)
