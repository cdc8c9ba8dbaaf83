"""Giving back what a solve took from the signal.

Total variation flattens small features, and Cauchy's loss follows a median rather than a mean.
Where outliers are rare, all else that was removed should be noise, which sums to nothing.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.noise.estimate import NoiseEstimate
from ibdca.kernels.tiling import for_bands

# Sums are kept over squares of this side, which lets a thirtieth of the noise back in.
_BLOCK = 16


def keep_signal(
    f: Array, x: Array, rejected: Array, area: Array | None, noise: NoiseEstimate
) -> Array:
    """`x`, with the data's own values in `area` and its local sums, less the `rejected` values."""
    if area is None and noise.tail == 1:
        return x
    result = x.copy()
    if area is not None:
        for_bands(
            lambda r: np.copyto(result[:, r], f[:, r], where=area[:, r] & ~rejected[:, r]), f.shape
        )
    if noise.tail < 1:
        fixed = rejected if area is None else rejected | area
        for plane, data, skipped in zip(result, f, fixed, strict=True):
            _keep_sums(plane, data, skipped, noise)
    return result


def _keep_sums(x: Array, f: Array, fixed: Array, noise: NoiseEstimate) -> None:
    """Adds a smooth field to the pixels that are not `fixed`, with the sum that they lost."""
    width = x.shape[1]

    def block_sums(rows: slice) -> Array:
        free = (~fixed[rows]).astype(np.float32)
        lost, tops = (f[rows] - x[rows]) * free, range(0, len(free), _BLOCK)
        strips = [[part[top : top + _BLOCK].sum(axis=0) for top in tops] for part in (lost, free)]
        return np.add.reduceat(strips, np.arange(0, width, _BLOCK), axis=2)

    lost, room = np.concatenate(for_bands(block_sums, (1, *x.shape), unit=_BLOCK), axis=1)
    field = (1 - noise.tail) * _blurred(lost) / np.maximum(_blurred(room), 1e-3)
    across = _enlarged(field.T, slice(0, width)).T.copy()

    def add(rows: slice) -> None:
        x[rows] += _enlarged(across, rows) * ~fixed[rows]
        np.clip(x[rows], noise.below.limit, noise.above.limit, out=x[rows])

    for_bands(add, (1, *x.shape))


def _blurred(blocks: Array) -> Array:
    for _ in range(2):
        padded = np.pad(blocks, ((1, 1), (0, 0)), "edge")
        blocks = (padded[:-2] / 8 + padded[1:-1] * 0.75 + padded[2:] / 8).T
    return blocks


def _enlarged(blocks: Array, pixels: slice) -> Array:
    """Linear interpolation between the blocks' centres, along the first axis."""
    at = ((np.arange(pixels.start, pixels.stop) + 0.5) / _BLOCK - 0.5).clip(0, len(blocks) - 1)
    before = at.astype(int)
    first, second = blocks[before], blocks[np.minimum(before + 1, len(blocks) - 1)]
    return first + (second - first) * (at - before).astype(np.float32)[:, None]
