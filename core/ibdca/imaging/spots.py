"""Bright spots and tracks that are wider than a speck.

A spot is what a square one pixel wider than the largest does not fit under. It is kept if it
stands on a wider foot, as a broad star does, or if it runs on along a whole row or column, as a
spectrum's lines do.
"""

from dataclasses import dataclass

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.estimate import NoiseEstimate
from ibdca.imaging.working import median3
from ibdca.kernels.tiling import Tiling, for_bands

# In deviations: a spot's top, where outliers are rare and where they are dense, and its rim.
_TOP_IF_RARE, _TOP_IF_DENSE, RIM = 5.0, 3.2, 2.0
# The most that a spot's foot may be of its height, beyond this many deviations.
_FOOT, _LEVEL_FOOT = 0.2, 2.0
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class Damage:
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
        tiling.run(kernels.ground.extreme, source, (low, high + 1), down, greatest, planes)
    return planes


def _ground(f: Array, smooth: Array, side: int, cancelled: CancelCheck) -> Array:
    """As high as a square of that side can be pushed from below, or a long line."""
    low, high, out = -(side // 2), (side - 1) // 2, aligned_empty(f.shape)
    opened = extreme(extreme(smooth, low, high, False, cancelled), -high, -low, True, cancelled)
    Tiling(f.shape, cancelled=cancelled).run(kernels.ground.raise_to_lines, f, opened, out)
    return out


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
) -> Damage:
    """Those up to `size` pixels wide that reach `top` deviations."""
    smooth = median3(f, cancelled)
    ground, wide = (_ground(f, smooth, side, cancelled) for side in (size + 1, 2 * size + 3))
    del smooth
    scatter, is_raised = Scatter(f, ground, noise), np.empty(f.shape, bool)

    def band(rows: slice) -> None:
        is_raised[:, rows] = f[:, rows] - ground[:, rows] > RIM * deviation(ground[:, rows], noise)

    for_bands(band, f.shape, cancelled)
    raised, scores = np.flatnonzero(is_raised), np.zeros(f.shape, np.float32)
    level = ground.take(raised)
    typical, unit = scatter.at(level)
    heights = (f.take(raised) - typical) / unit
    scores.put(raised, heights)
    foot = (level - wide.take(raised)) / unit - _LEVEL_FOOT
    seeds, mask = raised[(heights > top) & (foot < _FOOT * heights)], np.zeros(f.shape, bool)
    kernels.ground.grow(seeds, scores, RIM, (size + 1) // 2, mask)
    return Damage(mask, typical[mask.take(raised)])


def size_to_offer(x: Array, noise: NoiseEstimate) -> int:
    """A largest spot that would remove what plainly remains in a result, or else 0. A picture's
    own detail has as many dark marks as bright ones."""
    top, left = (max(length - 512, 0) // 2 for length in x.shape[1:])
    x = np.ascontiguousarray(x[:, top : top + 512, left : left + 512])

    def area(planes: Array, size: int) -> int:
        marked = find_spots(planes, noise, size, 10).mask
        return int(np.count_nonzero(marked[:, 1:] & marked[:, :-1]))

    bright = area(x, 7)
    if not 12 <= bright < 0.03 * x.size:
        return 0
    # Turned over about its median, so that the noise keeps its level.
    if area(2 * np.median(x[:, ::4, ::4]) - x, 7) > bright / 10:
        return 0
    return 3 if area(x, 3) > 0.8 * bright else 7
