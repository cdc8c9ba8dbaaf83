"""Plots as plain data. The window draws them live, and `figure_export` writes them to files."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.style import Style

Numbers = Sequence[float] | Array


@dataclass(frozen=True)
class Series:
    """One line or set of points in a plot.

    With `marked`, each point gets the style's marker. `band` holds the two edges of a shaded
    spread.
    """

    label: str
    x: Numbers
    y: Numbers
    style: Style
    marked: bool = False
    band: tuple[Numbers, Numbers] | None = None


@dataclass(frozen=True)
class Figure:
    """One plot. `rules` are labelled vertical lines, and `target` is the height of a horizontal
    one, which the window lets the user drag."""

    title: str
    x_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    rules: Sequence[tuple[float, str]] = ()
    y_range: tuple[float, float] | None = None
    x_range: tuple[float, float] | None = None
    target: float | None = None

    @property
    def counts_along_x(self) -> bool:
        """Whether every x is a whole number, so that no tick belongs between two."""
        return not any((np.asarray(series.x, float) % 1 > 0).any() for series in self.series)
