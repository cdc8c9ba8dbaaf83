"""Hot pixels that leak into their four neighbours, as those of an infrared array do.

The leak is a few per cent, and alike on opposite sides. That is far sharper than any optics.
"""

import numpy as np

from ibdca.imaging.data.neighbourhoods import BLOCK, CROSS, NEAR, RING, values_at
from ibdca.imaging.detect.defects import Defects, Evidence
from ibdca.imaging.detect.peak_shapes import CROSSTALK


def find_crosses(evidence: Evidence) -> Defects | None:
    """Find leaking hot pixels among the peaks, in working levels, where a leak is a fixed share."""
    f, z, sigma = evidence.image.planes, evidence.planes, evidence.noise.sigma
    places = evidence.sources.peaks
    centre, *around = values_at(f, places, BLOCK)
    arms, ground = np.mean(around[:4], axis=0), np.mean(around[4:], axis=0)
    places = places[arms - ground < CROSSTALK * (centre - ground)]
    corners = np.median(values_at(z, places, NEAR[4:]), axis=0)
    up, left, right, down = leak = values_at(z, places, NEAR[:4]) - corners
    mean = leak.mean(axis=0)
    is_cross = (mean > 2 * sigma) & (leak.min(axis=0) > mean / 4)
    is_cross &= np.maximum(np.abs(up - down), np.abs(left - right)) < 4 * sigma + 0.15 * mean
    # A spot on a line or a ring has bright neighbours too, but they go on.
    is_cross &= values_at(z, places, RING, ranked=True)[-2] - corners < np.maximum(
        mean / 2, 3 * sigma
    )
    # A faint leak is believed only of a detector that shows a plain one.
    if not (is_cross & (mean > 5 * sigma)).any():
        return None
    plane, row, column = (at[:, None] for at in np.unravel_index(places[is_cross], z.shape))
    rows = (row + CROSS[:, 0]).clip(0, z.shape[1] - 1)
    columns = (column + CROSS[:, 1]).clip(0, z.shape[2] - 1)
    mask = np.zeros(z.shape, bool)
    mask[plane, rows, columns] = True
    return Defects(mask, values_at(z, np.flatnonzero(mask), RING, ranked=True)[7])
