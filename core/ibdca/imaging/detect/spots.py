"""Bright spots and tracks that are wider than a speck.

A spot is what a square one pixel wider than the largest does not fit under. It is kept if it
stands on a wider foot, as a broad star does, or if it runs on along a whole row or column, as a
spectrum's lines do.
"""

from dataclasses import dataclass, replace

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.working import median3
from ibdca.imaging.noise.estimate import NoiseEstimate
from ibdca.kernels.threads import parallel_map
from ibdca.kernels.tiling import TILE_HEIGHT, Tiling, for_bands

# In deviations: a spot's top, where outliers are rare and where they are dense, and its rim.
_TOP_IF_RARE, _TOP_IF_DENSE, RIM = 5.0, 3.5, 2.0
# The most that a spot's foot may be of its height, beyond this many deviations.
_FOOT, _LEVEL_FOOT = 0.2, 2.0
_SAMPLE = 20_000
# A spot of this many pixels, and this many deviations, is worth a word.
_WIDE, _PLAIN = 9, 10


@dataclass(frozen=True, eq=False)
class Defects:
    """In the solver's planes: where it is, and a first guess at each value there, in order."""

    mask: Array
    guess: Array


def extreme(
    planes: Array, low: int, high: int, greatest: bool, cancelled: CancelCheck = never
) -> Array:
    """Over the square of offsets from `low` to `high`."""
    tiling = Tiling(planes.shape, cancelled=cancelled)
    for down in (0, 1):
        source, planes = planes, aligned_empty(planes.shape)
        tiling.run(kernels.morphology.extreme, source, (low, high + 1), down, greatest, planes)
    return planes


def grey_opening(planes: Array, side: int, cancelled: CancelCheck) -> Array:
    """As high as a square of that side can be pushed from below."""
    low, high = -(side // 2), (side - 1) // 2
    return extreme(extreme(planes, low, high, False, cancelled), -high, -low, True, cancelled)


def grown(
    seeds: Array, scores: Array, least: float, steps: int, cancelled: CancelCheck = never
) -> Array:
    """A mask of the sorted `seeds`, and of what exceeds `least` up to `steps` pixels on."""
    mask, band = np.zeros(scores.shape, bool), max(TILE_HEIGHT, 2 * steps) * scores.shape[2]
    bands = np.split(seeds, np.searchsorted(seeds, np.arange(band, scores.size, band)))
    # Alternate bands never reach the same pixel, so the mask does not depend on the threads.
    for phase in (bands[::2], bands[1::2]):
        parallel_map(
            lambda some: kernels.morphology.grow(some, scores, least, steps, mask), phase, cancelled
        )
    return mask


class Scatter:
    """How a sample of the values lies about the ground, in its darker half and its brightest
    quarter. Texture, and a ground that lies low, thus count as noise."""

    def __init__(self, f: Array, ground: Array, noise: NoiseEstimate) -> None:
        step = max(round((f.size / _SAMPLE) ** 0.5), 1)
        level, excess = (values[:, ::step, ::step].ravel() for values in (ground, f))
        self._noise, excess = noise, (excess - level) / deviation(level, noise)
        order = np.argsort(level, kind="stable")
        parts = order[: len(order) // 2 + 1], order[3 * len(order) // 4 :]
        lower, self._offsets = np.transpose(
            [np.percentile(excess[part], [16, 50]) for part in parts]
        )
        self.factors = np.maximum(self._offsets - lower, 1.0)
        self._levels = [np.median(level[part]) for part in parts]

    def at(self, level: Array) -> tuple[Array, Array]:
        """The typical value over ground of that level, and its deviation."""
        unit = deviation(level, self._noise)
        offset, factor = (np.interp(level, self._levels, v) for v in (self._offsets, self.factors))
        return level + offset * unit, factor * unit


def deviation(level: Array, noise: NoiseEstimate) -> Array:
    """With room for the skew of few counts."""
    least = max(noise.least / 3.5, 1e-3 * noise.level)
    return np.maximum(noise.core.deviation(level) + noise.core.skew / 5, least)


def top_score(noise: NoiseEstimate, strength: float) -> float:
    return (_TOP_IF_RARE + noise.tail * (_TOP_IF_DENSE - _TOP_IF_RARE)) / strength**0.5


def find_spots(
    f: Array, noise: NoiseEstimate, size: int, top: float, cancelled: CancelCheck = never
) -> Defects:
    """Those up to `size` pixels wide that reach `top` deviations."""
    ground = grey_opening(median3(f, cancelled), size + 1, cancelled)
    feet, scores = grey_opening(ground, 2 * size + 3, cancelled), aligned_empty(f.shape)

    def subtract(rows: slice) -> None:
        np.subtract(ground[:, rows], feet[:, rows], out=feet[:, rows])
        np.subtract(f[:, rows], ground[:, rows], out=scores[:, rows])

    for_bands(subtract, f.shape, cancelled)
    Tiling(f.shape, cancelled=cancelled).run(kernels.morphology.add_lines, scores, ground)
    scatter, is_raised = Scatter(f, ground, noise), np.empty(f.shape, bool)

    def band(rows: slice) -> None:
        is_raised[:, rows] = f[:, rows] - ground[:, rows] > RIM * deviation(ground[:, rows], noise)
        scores[:, rows] = 0

    for_bands(band, f.shape, cancelled)
    raised = np.flatnonzero(is_raised)
    level = ground.take(raised)
    typical, unit = scatter.at(level)
    heights = (f.take(raised) - typical) / unit
    scores.put(raised, heights)
    foot = feet.take(raised) / unit - _LEVEL_FOOT
    seeds = raised[(heights > top) & (foot < _FOOT * heights)]
    mask = grown(seeds, scores, RIM, (size + 1) // 2, cancelled)
    return Defects(mask, typical[mask.take(raised)])


def _wide_areas(damage: Defects) -> Array:
    """Of the spots that are more than a speck or two."""
    from scipy.ndimage import label

    areas = np.bincount(label(damage.mask[0], np.ones((3, 3)))[0][damage.mask[0]])
    return areas[areas >= _WIDE]


def size_to_offer(x: Array, noise: NoiseEstimate) -> int:
    """A largest spot that would remove what plainly remains in the middle of a result, or else 0.
    A picture's own detail has dark marks as well as bright ones."""
    top, left = (max(length - 512, 0) // 2 for length in x.shape[1:])
    x = np.ascontiguousarray(x[:, top : top + 512, left : left + 512])
    bright = _wide_areas(spots := find_spots(x, noise, 7, _PLAIN))
    if not 0 < bright.sum() < 0.03 * x.size:
        return 0
    negative = -x
    negative[spots.mask] = -spots.guess
    # Turned over, the noise no longer grows with the level, so the greatest stands for all.
    greatest = float(noise.core.deviation(np.percentile(x[:, ::4, ::4], 99))) ** 2
    flat = replace(noise, core=replace(noise.core, variance=greatest, gain=0.0))
    if len(_wide_areas(find_spots(negative, flat, 3, _PLAIN))) > len(bright) / 10:
        return 0
    return 3 if _wide_areas(find_spots(x, noise, 3, _PLAIN)).sum() > 0.8 * bright.sum() else 7
