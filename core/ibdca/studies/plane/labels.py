"""Places labels beside points of a map, so that they cover neither each other nor its edge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from ibdca.arrays import Array

# Left, top, width and height, with y pointing down.
Rectangle = tuple[float, float, float, float]
_MOST_ROWS = 8


@dataclass(frozen=True, eq=False)
class Label:
    """A text beside a point of a map.

    Without a `colour` it is the point's name, such as x, and with one it is a note on a method.
    """

    text: str
    at: Array
    colour: str = ""


def _candidates(label: Label, box: Rectangle, gap: float) -> Iterator[Rectangle]:
    """Yield places around a point, the nearest first. Names prefer to be above, and notes below."""
    x, y, width, height = box
    for row in range(_MOST_ROWS):
        above, below = y - gap / 2 - (row + 1) * height, y + gap + row * height
        for top in (below, above) if label.colour else (above, below):
            for left in (x + gap, x - gap - width, x - width / 2):
                yield left, top, width, height


def _overlap(a: Rectangle, b: Rectangle) -> bool:
    return all(min(a[n] + a[n + 2], b[n] + b[n + 2]) - max(a[n], b[n]) > 0.01 for n in (0, 1))


def place_labels(
    labels: Sequence[tuple[Label, Rectangle]], size: tuple[float, float], gap: float
) -> list[tuple[Label, Rectangle]]:
    """Place labels on a map of `size`. Each comes with its point's position and its own size.

    A label whose point is out of view is left out.
    """
    placed: list[tuple[Label, Rectangle]] = []
    last = (0.0, 0.0)

    def is_free(box: Rectangle) -> bool:
        inside = all(0 <= box[n] <= size[n] - box[n + 2] for n in (0, 1))
        return inside and not any(_overlap(box, taken) for _, taken in placed)

    for label, box in labels:
        if not all(0 <= box[n] <= size[n] for n in (0, 1)):
            continue
        candidates = _candidates(label, box, gap)
        if label.colour and placed and placed[-1][0].colour and math.dist(box[:2], last) < gap:
            # Notes on one point form a list.
            left, top, _, height = placed[-1][1]
            candidates = chain([(left, top + height, *box[2:])], candidates)
        if free := next(filter(is_free, candidates), None):
            placed.append((label, free))
            last = box[:2]
    return placed
