"""Scans and masks that hold just two values. Only lone specks go, and no grey is made."""

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detect.defects import Defects, Evidence

# The correlation of adjacent pixels that strokes give. Sparse counts have next to none.
_SOLID = 0.35
# A speck this near a stroke may be the dot of an i.
_CLEARANCE = 2
# Specks are counted in squares of this side, to find dithered areas.
_SIDE = 15


def is_two_level_scan(image: WorkingImage) -> bool:
    """Return whether the image has two values, which form strokes or areas."""
    planes = image.planes
    for sample in (planes[:, :: max(planes.shape[1] // 8, 1)], planes):
        low, high = sample.min(), sample.max()
        if not ((sample == low) | (sample == high)).all():
            return False
    if low == high or min(planes.shape[1:]) < 2 * _CLEARANCE + 1:
        return False
    is_high = planes == high
    changes = min(np.diff(is_high, axis=axis).mean() for axis in (1, 2))
    return bool(1 - changes / (2 * is_high.mean() * (1 - is_high.mean())) > _SOLID)


def find_specks(evidence: Evidence) -> Defects:
    """Return the specks of either level, each with the other level as its final value."""
    planes = evidence.image.planes
    low, high = planes.min(), planes.max()
    is_high = planes == high
    mask = np.array([_specks(each, evidence) | _specks(~each, evidence) for each in is_high])
    guess = evidence.stabiliser.forward(np.where(is_high, low, high))[mask]
    return Defects(mask, guess, True, settled=np.ones(mask.shape, bool), is_complete=True)


def _specks(ink: Array, evidence: Evidence) -> Array:
    from scipy import ndimage

    labels = ndimage.label(ink, np.ones((3, 3)))[0]
    areas = np.bincount(labels.ravel())[labels] * ink
    lone = areas == 1
    around = ndimage.uniform_filter(lone.astype(np.float32), _SIDE) * _SIDE**2
    usual = float(np.median(around[~ink])) if not ink.all() else 0.0
    # Dense specks touch each other, and so grow.
    largest = max(round(evidence.strength * (1 + usual / 2)), evidence.spot_size**2)
    near_stroke = ndimage.maximum_filter(areas > largest, 2 * _CLEARANCE + 1)
    dithered = around > 6 + usual + 4 * usual**0.5
    return np.asarray(ink & ~near_stroke & ~dithered)
