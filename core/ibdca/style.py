"""How a line is drawn, in the window and in exports alike."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    """The look of a line and its markers.

    `dashes` are lengths of ink and gap, in line widths; None draws no line. An empty `colour` is
    that of the text. `marker` is one of o, s, t (triangle), d (diamond), x, + and star. `weight`
    multiplies the line's width and the marker's size.
    """

    colour: str = ""
    dashes: tuple[float, ...] | None = ()
    marker: str = ""
    faint: bool = False
    weight: float = 1.0
