"""Files made from all of a stack's frames: a movie, and the list of its stars."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.exports.animation import contact_sheet, save_gif
from ibdca.exports.rendering import Display, to_bytes
from ibdca.exports.tables import csv_text
from ibdca.files.atomic import write_text
from ibdca.files.frames import Inputs, open_stack
from ibdca.imaging.report.harm import measure_sources
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack_loop import clean_stack
from ibdca.studies.stacks.labels import AxisLabels
from ibdca.studies.stacks.pairs import Pair, PairCache

# A GIF is held whole while it is written.
_MOST_MOVIE_FRAMES = 400
_MOVIE_SIDE = 540


@dataclass(frozen=True)
class Movie:
    """A `region` of a stack along an `axis`, before and after, side by side.

    `groups` has the frames of the channels to show at each place. `levels` has those channels'
    displays, in the data's units.
    """

    axis: AxisLabels
    groups: Sequence[Sequence[int]]
    levels: Sequence[Display]
    region: tuple[slice, slice]
    per_second: float

    @property
    def stride(self) -> int:
        """Of so many frames, one is shown."""
        return math.ceil(len(self.groups) / _MOST_MOVIE_FRAMES)

    def save(self, path: Path, cache: PairCache, cancelled: CancelCheck) -> Iterator[float]:
        """Save it as a GIF, and yield the share that is done after each frame."""
        groups, frames = self.groups[:: self.stride], list[Any]()
        for number, pairs in enumerate(cache.walk(groups, self.axis.axis, cancelled)):
            # The captions' font has no µ.
            place = self.axis.text(number * self.stride).replace("µ", "u").replace("Å", "A")
            panes = [
                (f"Before      {place}", self._composite(pairs, "before")),
                ("After", self._composite(pairs, "after")),
            ]
            sheet = contact_sheet(panes, Display(), _MOVIE_SIDE)
            frames.append(sheet.convert("L") if len(panes[0][1]) == 1 else sheet.quantize())
            yield len(frames) / len(groups)
        save_gif(path, frames, self.per_second)

    def _composite(self, pairs: Sequence[Pair], side: str) -> Array:
        """Return the sum of the channels' colours, as planes."""
        total: Array = np.zeros((1, 1, 1), np.float32)
        for pair, levels in zip(pairs, self.levels, strict=True):
            pixels = to_bytes(getattr(pair, side)[:, *self.region], levels.on(pair.scale))
            total = total + np.moveaxis(np.atleast_3d(pixels), -1, 0)
        return total


def save_sources(
    path: Path,
    inputs: Inputs,
    settings: Settings,
    cancelled: CancelCheck,
    progress: Callable[[float], object],
) -> None:
    """Save every frame's star-like features as CSV. Frames count from 1, as the window does."""
    rows: list[tuple[Any, ...]] = []
    with open_stack(inputs, settings) as (header, stack):
        frames = clean_stack(stack, settings, range(header.frame_count), cancelled, progress)
        named = [axis for axis, length in enumerate(header.frames) if length > 1]
        for place, cleaned in zip(np.ndindex(header.frames), frames, strict=True):
            columns, sources = measure_sources(cleaned).table()
            rows += [(*(place[axis] + 1 for axis in named), *source) for source in sources]
    names = [AxisLabels(header, axis).name.lower() for axis in named]
    write_text(path, csv_text([*names, *columns], rows))
