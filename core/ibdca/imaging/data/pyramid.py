"""Halving and doubling planes, in bands on all cores."""

import numpy as np

from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.kernels.tiling import for_bands


def _framed(planes: Array, top: int, bottom: int, left: int, right: int) -> Array:
    """Return those rows and columns. Beyond the borders, the borders repeat."""
    count, height, width = planes.shape
    out = np.empty((count, bottom - top, right - left), planes.dtype)
    out[..., -left : width - left] = planes[:, np.arange(top, bottom).clip(0, height - 1)]
    out[..., :-left] = out[..., -left : 1 - left]
    out[..., width - left :] = out[..., width - left - 1 : width - left]
    return out


def halved(planes: Array, cancelled: CancelCheck = never) -> Array:
    """Return the means of 2×2 pixels."""
    count, height, width = planes.shape
    out = aligned_empty((count, -(-height // 2), -(-width // 2)))

    def band(rows: slice) -> None:
        part = _framed(planes, 2 * rows.start, 2 * rows.stop, 0, 2 * out.shape[2])
        part = part[:, ::2] + part[:, 1::2]
        out[:, rows] = (part[..., ::2] + part[..., 1::2]) / 4

    for_bands(band, out.shape, cancelled)
    return out


def add_doubled(planes: Array, coarse: Array, cancelled: CancelCheck = never) -> None:
    """Add `coarse`, enlarged twofold by a smooth spline, to `planes` in place."""
    width = planes.shape[2]

    def band(rows: slice) -> None:
        part = _framed(coarse, rows.start - 1, rows.stop + 1, -1, coarse.shape[2] + 1)
        before, here, after = part[..., :-2], 10 * part[..., 1:-1], part[..., 2:]
        wide = np.empty((*here.shape[:2], 2 * here.shape[2]), np.float32)
        wide[..., ::2], wide[..., 1::2] = 5 * before + here + after, before + here + 5 * after
        wide = wide[..., :width] / 256
        before, here, after = wide[:, :-2], 10 * wide[:, 1:-1], wide[:, 2:]
        for first, values in enumerate((5 * before + here + after, before + here + 5 * after)):
            target = planes[:, 2 * rows.start + first : 2 * rows.stop : 2]
            target += values[:, : target.shape[1]]

    for_bands(band, coarse.shape, cancelled)
