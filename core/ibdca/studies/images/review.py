"""Finds the largest changes in a result."""

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.working import WorkingImage
from ibdca.kernels.tiling import for_bands

_MOST_CHANGES = 200
# Changes closer than this belong to one spot.
_APART = 8


def largest_changes(image: WorkingImage, planes: Array) -> list[tuple[int, int]]:
    """Return the row and column of each spot that changed most, the largest change first."""
    holes = image.holes.all

    def candidates(rows: slice) -> Array:
        change = np.abs(planes[:, rows] - image.planes[:, rows])
        change = (change if holes is None else change * ~holes[:, rows]).max(axis=0).ravel()
        best = np.argpartition(change, -min(len(change), 5 * _MOST_CHANGES))[-5 * _MOST_CHANGES :]
        return np.stack([change[best].astype(float), best + rows.start * planes.shape[2]])

    sizes, places = np.concatenate(for_bands(candidates, planes.shape), axis=1)
    found: list[tuple[int, int]] = []
    for index in np.argsort(-sizes, kind="stable")[
        : min(np.count_nonzero(sizes), 10 * _MOST_CHANGES)
    ]:
        row, column = divmod(int(places[index]), planes.shape[2])
        if len(found) < _MOST_CHANGES and all(
            max(abs(row - i), abs(column - j)) > _APART for i, j in found
        ):
            found.append((row, column))
    return found
