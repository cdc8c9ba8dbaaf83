"""Two cuts through a stack and its maximum projection, built up a slice at a time."""

import numpy as np

from ibdca.arrays import Array
from ibdca.studies.stacks.pairs import Pair

_LONGEST_SIDE = 2048


class SideViews:
    """The views of one channel: "X" along a `row`, "Y" along a `column`, and "maximum".

    They are on the working scale of the `first` slice. Slices still to come are dark.
    """

    def __init__(self, first: Pair, slices: int, row: int, column: int) -> None:
        self._scale, self._limit, self._row, self._column = first.scale, first.limit, row, column
        colours, height, width = first.before.shape
        self._views = {
            "X": np.zeros((2, colours, slices, width), np.float32),
            "Y": np.zeros((2, colours, slices, height), np.float32),
            "maximum": np.stack([first.before, first.after]),
        }

    def add(self, place: int, pair: Pair) -> None:
        both = np.stack([pair.before, pair.after])
        both *= pair.scale.unit / self._scale.unit
        both += (pair.scale.low - self._scale.low) / self._scale.unit
        self._views["X"][:, :, place] = both[:, :, self._row]
        self._views["Y"][:, :, place] = both[:, :, :, self._column]
        np.maximum(self._views["maximum"], both, out=self._views["maximum"])

    def view(self, name: str, pixels_apart: float | None) -> Pair:
        """Return a copy of a view. A cut repeats its values, to have its true proportions.

        Where they are not known, a narrow one is widened.
        """
        both: Array = self._views[name]
        slices, width = both.shape[2:]
        rows, repeats = slices, 1
        if name != "maximum" and pixels_apart:
            rows = max(min(round(slices * pixels_apart), _LONGEST_SIDE), slices)
        elif name != "maximum":
            repeats = max(min(2 * slices, _LONGEST_SIDE) // width, 1)
        before, after = both.take(np.arange(rows) * slices // rows, 2).repeat(repeats, 3)
        return Pair(before, after, self._scale, self._limit)
