"""Which values are outliers: significant at their level, and sharper than the optics allow."""

import math
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.neighbourhoods import NEAR, RING, surroundings, values_at
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detect.clustering import gathered
from ibdca.imaging.detect.sources import Sources, shapes
from ibdca.imaging.noise.estimate import NoiseEstimate
from ibdca.kernels.tiling import for_bands

# Four deviations of Gaussian noise: in widths, and in deviations above the third highest of eight.
_WIDTHS, _DEVIATIONS = 6.0, 3.5
# In deviations: wings lower than this can go unfound, and an outlier's must be this far too low.
_MISSED, _MARGIN = 2.5, 0.7
# From this strength on, the user has settled what one frame cannot.
SETTLING_STRENGTH = 2.0


@dataclass(frozen=True, eq=False)
class OutlierMask:
    """In the solver's planes: `mask` marks the outliers, and `kept` the sources and the specks
    that may be sources, with their surroundings. `gathered` counts the specks that were kept
    for lying together."""

    mask: Array
    kept: Array | None = None
    gathered: int = 0


def detect_outliers(
    image: WorkingImage,
    noise: NoiseEstimate,
    sources: Sources,
    f: Array,
    x: Array,
    strength: float,
    least: float,
    by_level: bool,
) -> OutlierMask:
    """Among the values `f` that differ from the estimate `x` by more than `least`."""
    mask = significant(f, x, noise, strength, least, by_level)
    if image.holes.all is not None:
        mask &= ~image.split(image.holes.all)
    if noise.tail == 1 and sources.area is None:
        return OutlierMask(mask)
    mask = image.join(mask)
    places = np.flatnonzero(mask if noise.tail < 1 else mask & sources.area)
    estimate = image.join(x).take(places)
    bright = image.join(f).take(places) > estimate
    places, deviation = places[bright], noise.core.deviation(estimate[bright])
    doubted = _may_be_sources(sources, places, deviation, strength)
    together = places[:0]
    if noise.tail == 0 and strength < SETTLING_STRENGTH:
        together = gathered(sources.planes, places[~doubted], noise.core)
    kept = sources.area
    if len(spared := np.concatenate([places[doubted], together])):
        mask.put(spared, False)
        kept = surroundings(mask.shape, spared, 1) | (False if kept is None else kept)
    return OutlierMask(
        image.split(mask), None if kept is None else image.split(kept), len(together)
    )


def significant(
    f: Array,
    x: Array,
    noise: NoiseEstimate,
    strength: float,
    least: float = 0.0,
    by_level: bool = False,
) -> Array:
    """Where `f` is farther from the estimate `x` than the noise's core reaches. `by_level` holds
    even a heavy tail to the core at each level."""
    core, tail, boldness = noise.core, noise.tail, math.sqrt(strength)
    # In a heavy tail nothing parts the core from the outliers, and one threshold serves all levels.
    in_tail = max(_WIDTHS * noise.width, noise.detail)
    rare = max(_DEVIATIONS * math.sqrt(core.variance) + core.skew, noise.detail, noise.least)
    threshold = max((tail * in_tail + (1 - tail) * rare) / boldness, least)
    mask = np.empty(f.shape, bool)

    def band(rows: slice) -> None:
        mask[:, rows] = np.abs(f[:, rows] - x[:, rows]) > threshold

    for_bands(band, f.shape)
    if by_level and tail == 1:
        places = np.flatnonzero(mask)
        level = x.take(places)
        mask.put(
            places, np.abs(f.take(places) - level) > _DEVIATIONS * core.deviation(level) / boldness
        )
    elif tail < 1:
        # A rare outlier also stands out from all but two of its neighbours, at their level.
        places = np.flatnonzero(mask)
        around, value = values_at(f, places, NEAR, ranked=True), f.take(places)
        above = value > x.take(places)
        level = np.where(above, around[-3], around[2])
        needed = (1 - tail) * (_DEVIATIONS * core.deviation(level) + core.skew) / boldness
        mask.put(places, np.where(above, value - level, level - value) > needed)
    return mask


def _may_be_sources(sources: Sources, places: Array, deviation: Array, strength: float) -> Array:
    if sources.area is None:
        return np.zeros(len(places), bool)
    heights, wings = shapes(sources.planes, places)
    doubted = wings + _MARGIN * deviation > sources.limit * strength * heights
    # Away from the sources that were found, only a faint one on even ground can have been missed.
    away = np.flatnonzero(doubted & ~sources.area.take(places))
    ring = values_at(sources.planes, places[away], RING, ranked=True)
    even = ring[-3] - ring[2] < _DEVIATIONS * deviation[away]
    doubted[away] = even & (heights[away] * sources.limit < _MISSED * deviation[away])
    return doubted
