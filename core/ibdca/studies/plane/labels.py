"""Places labels beside points of a map, so that they cover neither each other nor its edge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, product

from ibdca.arrays import Array

# Left, top, width and height, with y pointing down.
Rectangle = tuple[float, float, float, float]
Point = tuple[float, float]
_MOST_ROWS = 8
# A note stands this many gaps from its point, which leaves room for a leader line.
_NOTE_GAPS = 3


@dataclass(frozen=True, eq=False)
class Label:
    """A text beside a point of a map.

    Without a `colour` it is the point's name, such as x, and with one it is a note on a method.
    """

    text: str
    at: Array
    colour: str = ""


def _candidates(label: Label, box: Rectangle, gap: float) -> Iterator[Rectangle]:
    """Yield places around a point, the nearest first.

    Names prefer to be above, and notes below.
    """
    x, y, width, height = box
    right, left, centred = x + gap, x - gap - width, x - width / 2
    for row in range(_MOST_ROWS):
        if label.colour:
            away = _NOTE_GAPS * gap + row * height
            places = product((y + away, y - away - height), (right, centred, left))
        else:
            tops = y - gap / 2 - (row + 1) * height, y + gap + row * height
            places = product(tops, (right, left, centred))
        for top, side in places:
            yield side, top, width, height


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
    noted = [(x - gap / 2, y - gap / 2, gap, gap) for label, (x, y, _, _) in labels if label.colour]

    def is_free(box: Rectangle) -> bool:
        inside = all(0 <= box[n] <= size[n] - box[n + 2] for n in (0, 1))
        taken = [*noted, *dict(placed).values()]
        return inside and not any(_overlap(box, other) for other in taken)

    for label, box in labels:
        if not all(0 <= box[n] <= size[n] for n in (0, 1)):
            continue
        candidates = _candidates(label, box, gap)
        if label.colour and placed and placed[-1][0].colour and math.dist(box[:2], last) < gap:
            # Notes on one point form a list, which grows away from it.
            left, top, _, height = placed[-1][1]
            top += height if top > box[1] else -box[3]
            candidates = chain([(left, top, *box[2:])], candidates)
        if free := next(filter(is_free, candidates), None):
            placed.append((label, free))
            last = box[:2]
    return placed


def leader_lines(
    labels: Sequence[tuple[Label, Rectangle]], placed: Sequence[tuple[Label, Rectangle]], gap: float
) -> list[tuple[Label, Point, Point]]:
    """Return a line from each point that has notes to the nearest of them, with that note.

    `labels` and `placed` are what `place_labels` was given and what it returned.
    """
    points, lines = dict(labels), list[tuple[Label, Point, Point]]()
    for label, (left, top, width, height) in placed:
        x, y = points[label][:2]
        if label.colour:
            end = min(max(x, left + gap), left + width - gap), min(max(y, top), top + height)
            lines.append((label, (x, y), end))
    kept: list[tuple[Label, Point, Point]] = []
    for line in sorted(lines, key=lambda line: math.dist(*line[1:])):
        if all(math.dist(line[1], other[1]) >= gap for other in kept):
            kept.append(line)
    return kept
