"""Halving and doubling planes, on all cores."""

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.kernels.tiling import Tiling


def halved(planes: Array, cancelled: CancelCheck = never) -> Array:
    """Return the means of 2×2 pixels."""
    count, height, width = planes.shape
    out = aligned_empty((count, -(-height // 2), -(-width // 2)))
    Tiling(out.shape, cancelled=cancelled).run(kernels.pyramid.halve, planes, out)
    return out


def add_doubled(planes: Array, coarse: Array, cancelled: CancelCheck = never) -> None:
    """Add `coarse`, enlarged twofold by a smooth spline, to `planes` in place."""
    Tiling(coarse.shape, cancelled=cancelled).run(kernels.pyramid.add_doubled, coarse, planes)


def blurred(values: Array, halvings: int, cancelled: CancelCheck) -> Array:
    """Return `values` blurred over about 2**halvings pixels."""
    if not halvings:
        return values
    result = np.zeros_like(values)
    add_doubled(result, blurred(halved(values, cancelled), halvings - 1, cancelled), cancelled)
    return result
