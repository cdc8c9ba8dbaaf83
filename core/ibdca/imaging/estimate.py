"""Measuring the noise in an image from that image alone.

The noise at a pixel is independent of its neighbours. So among pixels whose neighbours are flat,
the difference from those neighbours is a fair sample of the noise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.working import LEVELS, robust_range
from ibdca.kernels.tiling import for_bands

_PATCHES = 10_000
_CENTRE, _RING = 12, [6, 7, 8, 11, 13, 16, 17, 18]
# The neighbours' spread over the centre's width: for white noise, and for natural texture.
_SPREAD_OF_NOISE, _SPREAD_OF_TEXTURE = 1.75, 3.3
# In levels. A photograph with no outliers keeps grain up to this width.
_GRAIN = 3.0
_GOLDEN = (math.sqrt(5) - 1) / 2
_FINEST = 1 / 1024


@dataclass(frozen=True)
class Tail:
    """The outliers on one side: a share of weight/t lies beyond a distance t, and a share of
    `clipped` at `limit`, the image's most extreme value."""

    weight: float
    clipped: float
    limit: float


@dataclass(frozen=True)
class NoiseEstimate:
    """In working levels. `width` is half the noise's interquartile range, which for Cauchy noise
    is its scale; `measured_width` still includes texture and grain.
    `heaviness` is 0 for Gaussian tails and 1 for Cauchy's.
    `detail` is the typical contrast within a neighbourhood, and `level` is 1/255 of
    the image's own range."""

    width: float
    measured_width: float
    outlier_share: float
    heaviness: float
    above: Tail
    below: Tail
    detail: float
    level: float

    def at_strength(self, strength: float) -> "NoiseEstimate":
        """Above 1, the user says that what passed for grain is noise."""
        return replace(self, width=max(self.width, self.measured_width * (1 - strength**-2)))

    @property
    def is_clean(self) -> bool:
        return self.width < 0.05 * self.level and self.outlier_share < 0.002


def _sample(planes: Array) -> Array:
    """5×5 patches from all over the image, one to a row."""
    if min(planes.shape[1:]) < 5:
        planes = np.pad(planes, ((0, 0), (2, 2), (2, 2)), "reflect")
    colours, height, width = planes.shape
    places = colours, height - 4, width - 4
    count = math.prod(places)
    # The golden ratio spreads the picks evenly, with no period that a pattern could hide in.
    picks = (
        (np.arange(_PATCHES) * _GOLDEN % 1 * count).astype(int)
        if count > _PATCHES
        else np.arange(count)
    )
    corners = np.ravel_multi_index(np.unravel_index(picks, places), planes.shape)
    return planes.take(corners[:, None] + (np.arange(5)[:, None] * width + np.arange(5)).ravel())


def _ramp(value: float, start: float, end: float) -> float:
    return min(max((value - start) / (end - start), 0.0), 1.0)


def estimate_noise(planes: Array) -> NoiseEstimate:
    extremes = for_bands(lambda rows: (planes[:, rows].max(), planes[:, rows].min()), planes.shape)
    limits = float(np.max(extremes)), float(np.min(extremes))
    low, high = robust_range(np.moveaxis(planes, 0, -1), (limits[1], limits[0]))
    level = (high - low) / LEVELS

    def in_levels(values: Array) -> Array:
        # On a lattice, so that ties fall the same way in whatever units the data came.
        return np.rint((values - np.float32(low)) / np.float32(level * _FINEST)) * np.float32(
            _FINEST
        )

    patches = in_levels(_sample(planes))
    highest, lowest = in_levels(np.array(limits, np.float32))
    around = np.sort(np.delete(patches, _CENTRE, axis=1))
    near = np.sort(patches[:, _RING])[:, 2:6].mean(axis=1)
    residual = patches[:, _CENTRE] - (2 * near + around[:, 11] + around[:, 12]) / 4
    spread = around[:, 18] - around[:, 5]

    # Clipping flattens a neighbourhood, and so does padding; neither tells of the noise.
    usable = (around[:, 5] > lowest) & (around[:, 18] < highest)
    candidates = np.flatnonzero(usable if usable.mean() > 0.05 else np.ones_like(usable))
    order = candidates[np.argsort(spread[candidates], kind="stable")]
    flattest, flat, most = (order[: math.ceil(len(order) * share)] for share in (0.25, 0.5, 0.9))
    width = max(float(np.diff(np.percentile(residual[flattest], [25, 75]))[0]) / 2, _FINEST)
    detail = max(float(spread[most].mean()), 0.1)

    far = min(max(8 * width, 3 * detail), 0.35 * LEVELS)
    beyond = np.maximum(far, 3 * spread[flat])
    tails = []
    for sign, limit, limit_in_levels in zip((1, -1), limits, (highest, lowest), strict=True):
        distance, at_limit = sign * residual[flat], patches[flat, _CENTRE] == limit_in_levels
        weight = float(np.mean(beyond * ((distance > beyond) & ~at_limit)))
        clipped = float(np.mean(at_limit & (distance > far)))
        # Clipping hides part of a tail, but salt and pepper has no tail to hide.
        tails.append(Tail((weight + min(clipped * far, 6 * weight)) * level, clipped, limit))
    share = float(np.mean(np.abs(residual[flat]) > beyond))
    share = max(share, tails[0].clipped + tails[1].clipped)
    # Beyond three widths lie 4% of Gaussian noise, and 20% of Cauchy noise.
    heaviness = _ramp(float(np.mean(np.abs(residual[flattest]) > 3 * width)), 0.06, 0.16)
    believed = _without_texture(width, float(spread[flattest].mean()) / width, share)
    return NoiseEstimate(
        believed * level, width * level, share, heaviness, tails[0], tails[1], detail * level, level
    )


def _without_texture(width: float, spread: float, outlier_share: float) -> float:
    """Fine texture looks like noise, so without outliers only plainly white noise counts."""
    white = _ramp(spread**2, _SPREAD_OF_TEXTURE**2, _SPREAD_OF_NOISE**2) * width**2
    certain = max(white * _ramp(spread, 2.6, 2.0) - _GRAIN**2, 0.0)
    return math.sqrt(certain + (white - certain) * _ramp(outlier_share, 0.002, 0.006))
