"""Chooses the part of an image that the figure of results enlarges."""

from ibdca.arrays import Array
from ibdca.exports.image_figure import Region
from ibdca.studies.images.sweep import most_detailed_place, window


def inset_region(planes: Array, zoomed: Region | None) -> Region:
    """Return a square in the middle of what the user zoomed in on, or else where there is the most
    detail. It is small enough to be enlarged about three times."""
    side = max(min(planes.shape[1:]) // 6, 2)
    if not zoomed:
        return window(planes.shape, most_detailed_place(planes), side)
    rows, columns = zoomed
    centre = ((rows.start + rows.stop) // 2, (columns.start + columns.stop) // 2)
    side = min(side, rows.stop - rows.start, columns.stop - columns.start)
    return window(planes.shape, centre, max(side, 1))
