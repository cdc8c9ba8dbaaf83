"""Animated GIFs."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.exports.rendering import Display, to_bytes
from ibdca.files.atomic import atomic_write

_MOST_FRAMES = 60
_CAPTION = 24
_LAST_FRAME_MS = 1500


def frame_positions(last: int) -> list[int]:
    """Return the positions to animate: all of a short run, and of a long one a selection that thins
    out towards its slow end.
    """
    if last < _MOST_FRAMES:
        return list(range(last + 1))
    shares = np.linspace(0, 1, _MOST_FRAMES)
    skipped = shares**2 * (last + 1 - _MOST_FRAMES)
    return np.rint(np.arange(_MOST_FRAMES) + skipped).astype(int).tolist()


def contact_sheet(panes: Sequence[tuple[str, Array]], display: Display, side: int = 320) -> Any:
    """Return a Pillow image of the captioned working planes side by side."""
    from PIL import Image, ImageDraw

    height, width = panes[0][1].shape[1:]
    zoom = side / max(height, width)
    size = (max(round(width * zoom), 1), max(round(height * zoom), 1))
    columns = len(panes) if len(panes) <= 4 else math.ceil(len(panes) / 2)
    rows = math.ceil(len(panes) / columns)
    pitch = (max(size[0], 220) + 4, size[1] + _CAPTION)
    sheet = Image.new("RGB", (columns * pitch[0], rows * pitch[1]), "white")
    step = max(1, int(0.5 / zoom))
    for index, (caption, planes) in enumerate(panes):
        top, left = index // columns * pitch[1], index % columns * pitch[0] + 2
        picture = Image.fromarray(to_bytes(planes[:, ::step, ::step], display))
        method = Image.Resampling.NEAREST if zoom > 1 else Image.Resampling.BOX
        sheet.paste(picture.resize(size, method), (left, top + _CAPTION))
        ImageDraw.Draw(sheet).text((left, top + 4), caption, "black", font_size=14)
    return sheet


def save_gif(path: Path, frames: Sequence[Any], per_second: float) -> None:
    durations = [max(round(1000 / per_second), 20)] * (len(frames) - 1) + [_LAST_FRAME_MS]
    with atomic_write(path) as file:
        frames[0].save(
            file,
            "GIF",
            save_all=True,
            append_images=frames[1:],
            duration=durations if frames[1:] else durations[0],
            loop=0,
        )
