"""Noise that varies with place, as in accelerated MRI, after flat-fielding or in stitched tiles."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ibdca.arrays import Array
from ibdca.imaging.noise.patches import SIDE, Patches, kurtosis
from ibdca.imaging.noise.variance import SCATTER, VarianceFit

# A place is judged by a square of at least this many patches each way, which do not overlap.
_WINDOW = 5
# The root mean square of the log variance over a frame that chance and a bent line can give.
_INNOCENT = 0.2
# The kurtosis of noise, and the excess over it at which a pattern is as likely.
_GAUSSIAN, _PATTERN = 3.0, 0.4
# The greatest factor of the deviation.
_WIDEST = 4.0


def variance_factors(fits: Sequence[VarianceFit], patches: Patches, trust: float) -> Array | None:
    """Return by how much the variance exceeds the line at each point of the patches' grid, or None
    if the noise is even.

    It is a running median, which keeps a seam sharp, and its logarithm is scaled by `trust`.
    Texture must not pass for a noisier place. So only patches without shapes have a say, and they
    are believed as far as they are white and hold no pattern.
    """
    is_flat = [fit.bands[2] < fit.bands[0] + fit.bands[1] for fit in fits]

    def by_place(measures: Iterable[Array]) -> tuple[Array, Array]:
        sums, counts = np.zeros((2, patches.kept.size))
        for fit, flat, measure in zip(fits, is_flat, measures, strict=True):
            places = np.flatnonzero(patches.kept)[fit.usable][flat]
            sums[places] += measure[flat]
            counts[places] += 1
        votes = np.where(counts, sums / np.maximum(counts, 1), np.inf)
        return _running_median(votes.reshape(patches.kept.shape), patches.spacing)

    logs, is_known = by_place(np.log(fit.bands[0]) for fit in fits)
    if (
        not is_known.any()
        or trust * _spread(logs := logs - np.median(logs[is_known]), is_known) <= _INNOCENT
    ):
        return None
    slopes = by_place(np.log(fit.bands[1] / fit.bands[0]) for fit in fits)[0]
    peaks = by_place(kurtosis(v[fit.usable]) for v, fit in zip(patches.values, fits, strict=True))[
        0
    ]
    doubts = np.hypot(slopes / SCATTER, np.maximum(peaks - _GAUSSIAN, 0) / _PATTERN)
    logs *= trust / (1 + doubts**4)
    if (spread := _spread(logs, is_known)) <= _INNOCENT:
        return None
    logs = (1 - (_INNOCENT / spread) ** 4) * _filled(logs, is_known)
    return np.asarray(np.exp(logs).clip(_WIDEST**-2, _WIDEST**2))


def smoothed(values: Array, patches: Patches, width: float) -> Array:
    """Return one value for each patch as a grid, blurred over `width` pixels."""
    from scipy.ndimage import gaussian_filter

    grid = np.zeros(patches.kept.shape)
    grid[patches.kept] = values
    return np.asarray(gaussian_filter(_filled(grid, patches.kept), width / patches.spacing))


def enlarged(grid: Array, patches: Patches, shape: tuple[int, ...]) -> Array:
    """Interpolate values on the patches' grid to every pixel of a frame of that `shape`."""
    grid = grid.astype(np.float32)
    for axis in (1, 0):
        centres = patches.corners[axis] + (SIDE + 1) / 2
        at = np.interp(np.arange(shape[axis]), centres, np.arange(len(centres)))
        before, share = at.astype(int), np.expand_dims(at % 1, 1 - axis).astype(np.float32)
        grid = (1 - share) * grid.take(before, axis) + share * grid.take(
            before + 1, axis, mode="clip"
        )
    return grid


def _running_median(votes: Array, spacing: float) -> tuple[Array, Array]:
    """Return the median of the finite `votes` around each, and where they are enough."""
    reach = int(_WINDOW / 2 * max(SIDE / spacing, 1))
    padded = np.pad(votes.astype("f4"), reach, constant_values=np.inf)
    ranked = np.sort(sliding_window_view(padded, (2 * reach + 1,) * 2).reshape(*votes.shape, -1))
    voters = np.isfinite(ranked).sum(axis=-1, keepdims=True)
    is_known = voters[..., 0] > ranked.shape[-1] / _WINDOW
    return np.where(is_known, np.take_along_axis(ranked, voters // 2, -1)[..., 0], 0), is_known


def _spread(logs: Array, is_known: Array) -> float:
    return math.sqrt(np.mean(logs[is_known] ** 2))


def _filled(grid: Array, is_known: Array) -> Array:
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(~is_known, return_distances=False, return_indices=True)
    return np.asarray(grid[tuple(nearest)])
