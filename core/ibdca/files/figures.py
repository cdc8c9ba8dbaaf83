"""Plots as plain data. The window draws them live, and `figure_export` writes them to files."""

from collections.abc import Sequence
from dataclasses import dataclass

from ibdca.arrays import Array

Numbers = Sequence[float] | Array


@dataclass(frozen=True)
class Style:
    """`dashes` are lengths of ink and gap, in line widths; None draws no line. An empty `colour`
    is that of the text. `marker` is one of o, s, t (triangle), d (diamond), x, + and star.
    `weight` multiplies the line's width and the marker's size."""

    colour: str = ""
    dashes: tuple[float, ...] | None = ()
    marker: str = ""
    faint: bool = False
    weight: float = 1.0


# After Okabe and Ito's palette, and told apart by dashes and markers as well.
METHOD_STYLES = {
    "ibdca": Style("#e0600a", (), "o"),
    "dca": Style("#2389d3", (4, 2), "s"),
    "bdca": Style("#cc6fa8", (1, 1.6), "d"),
    "nmbdca": Style("#0aa279", (5, 1.6, 1, 1.6), "t"),
    "admm": Style("#8c8c8c", (8, 3), "x"),
}


@dataclass(frozen=True)
class Series:
    """With `marked`, each point gets the style's marker."""

    label: str
    x: Numbers
    y: Numbers
    style: Style
    marked: bool = False


@dataclass(frozen=True)
class Figure:
    """`rules` are labelled vertical lines."""

    title: str
    x_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    rules: Sequence[tuple[float, str]] = ()
    y_range: tuple[float, float] | None = None
