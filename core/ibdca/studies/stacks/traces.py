"""The mean of each region along a stack, before and after cleaning."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ibdca.exports.figures import Figure, Series
from ibdca.imaging.data.box import Box
from ibdca.studies.stacks.labels import AxisLabels
from ibdca.studies.stacks.pairs import Pair
from ibdca.style import Style

# Okabe and Ito's colours, which colour-blind viewers can tell apart.
_COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2")
_SIDES = ("before", "after")


def region_colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


class Traces:
    """`means` is (regions, before and after, frames), in the data's units and over all colours.

    It is NaN where a frame is still to come, or a region holds no data. `title` says what it is.
    """

    def __init__(self, regions: Sequence[Box], axis: AxisLabels, title: str) -> None:
        self._regions, self.axis, self._title = regions, axis, title
        self.means = np.full((len(regions), 2, axis.length), np.nan)

    def add(self, place: int, pair: Pair) -> None:
        for means, box in zip(self.means, self._regions, strict=True):
            holes = pair.holes.crop(*box.slices).all
            for side, planes in zip(means, (pair.before, pair.after), strict=True):
                values = planes[:, *box.slices]
                if (values := values if holes is None else values[~holes]).size:
                    side[place] = values.mean(dtype=float) * pair.scale.unit + pair.scale.low

    def figure(self) -> Figure:
        x, series = self.axis.values, []
        for number, (before, after) in enumerate(self.means.copy()):
            colour = region_colour(number)
            series += [
                Series(f"{number + 1} before", x, before, Style(colour, faint=True, weight=2.4)),
                Series(f"{number + 1} after", x, after, Style(colour, weight=0.6)),
            ]
        return Figure(self._title, self.axis.title, series, x_range=(x[0], x[-1]))

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """Return column names, which say where each region lies, and a row for each frame."""
        names = [
            f"region {number} {side} (x {box.x} y {box.y} width {box.width} height {box.height})"
            for number, box in enumerate(self._regions, 1)
            for side in _SIDES
        ]
        means = self.means.reshape(len(names), self.axis.length).T.tolist()
        rows = zip(self.axis.values.round(9).tolist(), means, strict=True)
        return [self.axis.title, *names], [[x, *values] for x, values in rows]
