"""Places labels beside points of a map, so that they cover neither each other nor its edge."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, product, tee

import numpy as np

from ibdca.arrays import Array
from ibdca.exports.figures import Series

# Left, top, width and height, with y pointing down.
Rectangle = tuple[float, float, float, float]
Point = tuple[float, float]
_MOST_ROWS = 8
_LEG_POINTS = 30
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


def path_points(series: Sequence[Series]) -> list[Array]:
    """Return the points of the methods' paths, which are the lines that have a marker."""
    lines = (each for each in series if each.style.marker and each.style.dashes is not None)
    return [np.column_stack([each.x, each.y]) for each in lines]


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
    labels: Sequence[tuple[Label, Rectangle]],
    size: tuple[float, float],
    gap: float,
    paths: Sequence[Array] = (),
) -> list[tuple[Label, Rectangle]]:
    """Place labels on a map of `size`. Each comes with its point's position and its own size.

    A label whose point is out of view is left out. A note keeps off the `paths`, each an array of
    positions, if there is room.
    """
    placed: list[tuple[Label, Rectangle]] = []
    last = (0.0, 0.0)
    noted = [(x - gap / 2, y - gap / 2, gap, gap) for label, (x, y, _, _) in labels if label.colour]

    legs = [np.linspace(path[:-1], path[1:], _LEG_POINTS).reshape(-1, 2) for path in paths]
    drawn = np.concatenate([np.empty((0, 2)), *legs])

    def is_clear(box: Rectangle) -> bool:
        return not ((drawn > box[:2]) & (drawn < np.add(box[:2], box[2:]))).all(axis=1).any()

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
        open_places, fallback = tee(filter(is_free, candidates))
        clear = filter(is_clear, open_places if label.colour else ())
        if free := next(chain(clear, fallback), None):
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
