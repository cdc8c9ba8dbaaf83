"""The figures of a box that the user drew, before and after denoising."""

from typing import NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.working import WorkingImage

# The background is measured in a band this many pixels wide around the box.
_BAND = 4


class RegionFigures(NamedTuple):
    """The statistics of a box, in the data's units. `light` is the sum above the background."""

    mean: float
    deviation: float
    light: float


def region_figures(
    image: WorkingImage, result: Array, rows: slice, columns: slice
) -> tuple[RegionFigures, RegionFigures] | None:
    """Return the figures of the data in the box, or None if it holds none.

    Before and after share one background: each colour's clipped mean around the box in the input.
    """
    around = tuple(slice(max(span.start - _BAND, 0), span.stop + _BAND) for span in (rows, columns))
    before, after, holes = (
        image.planes[:, *around],
        result[:, *around],
        image.holes.crop(*around).all,
    )
    inside = np.zeros(before.shape, bool)
    top, left = rows.start - around[0].start, columns.start - around[1].start
    inside[:, top : top + rows.stop - rows.start, left : left + columns.stop - columns.start] = True
    is_data = np.ones(before.shape, bool) if holes is None else ~holes
    band, inside = ~inside & is_data, inside & is_data
    if not inside.any():
        return None
    background = sum(
        _clipped_mean(plane[outer if outer.any() else inner]) * np.count_nonzero(inner)
        for plane, outer, inner in zip(before, band, inside, strict=True)
        if inner.any()
    )

    def figures(values: Array) -> RegionFigures:
        unit, total = image.scale.unit, float(values.sum(dtype=float))
        mean = total / values.size * unit + image.scale.low
        return RegionFigures(
            mean, float(values.std(dtype=float)) * unit, (total - background) * unit
        )

    return figures(before[inside]), figures(after[inside])


def _clipped_mean(values: Array) -> float:
    """Return the mean of the values near the median.

    The median of whole counts would itself be off by up to half a count in every pixel.
    """
    distances = np.abs(values - np.median(values))
    return float(values[distances <= 2.5 * np.percentile(distances, 80)].mean(dtype=float))
