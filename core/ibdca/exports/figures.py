"""Plots as plain data. The window draws them live, and `figure_export` writes them to files."""

from collections.abc import Sequence
from dataclasses import dataclass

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
