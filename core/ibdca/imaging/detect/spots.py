"""Bright spots and tracks that are wider than a speck.

A spot is what a square one pixel wider than the largest does not fit under. It is kept if it
stands on a wider foot, as a broad star does, or if it is part of a ridge that runs on far
beyond any track, as a spectrum's lines and orders do.
"""

from collections.abc import Callable

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.neighbourhoods import surroundings
from ibdca.imaging.data.working import median3
from ibdca.imaging.detect.defects import Defects, Evidence
from ibdca.imaging.detect.morphology import grey_opening, grown, ridge_heights
from ibdca.imaging.detect.peak_shapes import has_hard_edges
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.noise.stabilise import Stabiliser
from ibdca.kernels.tiling import Tiling, for_bands

# In deviations: a spot's top, where outliers are rare and where they are dense, and its rim.
_TOP_IF_RARE, _TOP_IF_DENSE, RIM = 5.0, 3.35, 2.0
# The most that a spot's foot may be of its height, beyond this many deviations.
_FOOT, _LEVEL_FOOT = 0.2, 2.0
# A ridge is this many pixels long, and a spot on it must reach this many times its usual height.
RIDGE, _OVER_RIDGE = 80, 2.0
_MOST_TRACED, _SAMPLE = 15_000, 9000
# A spot of this many pixels, and this many deviations, is worth a word.
_WIDE, _PLAIN = 9, 10
# Among a detector's spots, at least this share has hard edges.
_HARD = 0.25


def top_score(evidence: Evidence) -> float:
    """Return how many deviations a spot or a hit must reach."""
    top = _TOP_IF_RARE + evidence.noise.density * (_TOP_IF_DENSE - _TOP_IF_RARE)
    return top / evidence.strength**0.5


def typical_excess(f: Array, ground: Array) -> tuple[float, float]:
    """Return the median of `f` less `ground`, and its deviation below that, where no spot lies.

    Both are the greatest among three ranges of level, since texture may fill only one.
    """
    step = max(round((f.size / _SAMPLE) ** 0.5), 1)
    level, value = (planes[:, ::step, ::step].ravel() for planes in (ground, f))
    parts = map(np.sort, np.array_split((value - level)[np.argsort(level)], min(level.size, 3)))
    lower, median = np.transpose([part[[len(part) * 16 // 100, len(part) // 2]] for part in parts])
    return float(median.max()), float((median - lower).max())


def find_spots(evidence: Evidence) -> Defects:
    size = -(-evidence.spot_size // evidence.image.period)
    planes, noise, stabiliser = evidence.planes, evidence.noise, evidence.stabiliser
    return _spots(planes, noise, stabiliser, size, top_score(evidence), evidence.cancelled)


def _spots(
    z: Array,
    noise: NoiseModel,
    stabiliser: Stabiliser,
    size: int,
    top: float,
    cancelled: CancelCheck = never,
) -> Defects:
    """Find the spots up to `size` pixels wide that reach `top` deviations in the stabilised `z`."""
    # A line adds the same light on any ground, so the ground is found in working levels.
    f = stabiliser.inverse(z, cancelled)
    ground = grey_opening(median3(f, cancelled), size + 1, cancelled)
    feet, heights = grey_opening(ground, 2 * size + 3, cancelled), aligned_empty(f.shape)

    def subtract(rows: slice) -> None:
        np.subtract(ground[:, rows], feet[:, rows], out=feet[:, rows])
        np.subtract(f[:, rows], ground[:, rows], out=heights[:, rows])

    for_bands(subtract, f.shape, cancelled)
    Tiling(f.shape, cancelled=cancelled).run(kernels.morphology.add_lines, heights, ground)
    level = stabiliser.forward(ground, cancelled)
    # An opening lies below the middle of the noise, and a picture's texture is no spot.
    offset, texture = typical_excess(z, level)
    unit, is_high = max(noise.sigma, noise.quantum, texture), np.empty(f.shape, bool)
    excess, heights = heights, aligned_empty(f.shape)

    def measure(rows: slice) -> None:
        np.subtract(z[:, rows] - offset, level[:, rows], out=heights[:, rows])
        np.greater(heights[:, rows], top * unit, out=is_high[:, rows])

    for_bands(measure, f.shape, cancelled)
    tops = np.flatnonzero(is_high)
    foot_share = feet.take(tops) / np.maximum(f.take(tops) - ground.take(tops), 1e-9)
    seeds = tops[foot_share < _FOOT + _LEVEL_FOOT * unit / heights.take(tops)]

    def on_ridge(places: Array) -> Array:
        floors = np.empty(len(places), np.float32)
        for plane in range(len(f)):
            some = places // f[0].size == plane
            low = level.take(places[some]) + offset + RIM * unit
            low = stabiliser.inverse_values(low, plane, places[some] % f[0].size)
            floors[some] = low - ground.take(places[some])
        return excess.take(places) < _OVER_RIDGE * ridge_heights(
            excess, places, floors, RIDGE, cancelled
        )

    spared = _sampled_first(on_ridge, seeds, f.shape)
    mask = grown(seeds[~spared], heights, RIM * unit, (size + 1) // 2, cancelled)
    if np.count_nonzero(spared) > len(seeds) / 100:  # A spot's rim must not spread along a ridge.
        rims = np.flatnonzero(mask)
        mask.put(rims, ~on_ridge(rims))
    return Defects(mask, level[mask] + offset)


def _sampled_first(test: Callable[[Array], Array], places: Array, shape: tuple[int, ...]) -> Array:
    """Return `test` of the `places`. Of very many, a sample is tested, and then all that lie near
    one that passed, because a ridge has its places close together."""
    sample = places[:: len(places) // _MOST_TRACED + 1]
    passed = test(sample)
    if len(sample) == len(places):
        return passed
    near = np.flatnonzero(surroundings(shape, sample[passed], RIDGE // 4).take(places))
    passed = np.zeros(len(places), bool)
    passed[near] = test(places[near])
    return passed


def _wide(spots: Defects, x: Array) -> tuple[Array, Array]:
    """Return the area of each spot that is more than a speck or two, and the place of its top."""
    from scipy.ndimage import label

    places = np.flatnonzero(spots.mask)
    places = places[np.argsort(x.take(places), kind="stable")]
    labels = label(spots.mask[0], np.ones((3, 3)))[0].take(places)
    areas = np.bincount(labels)
    tops = np.zeros_like(areas)
    tops[labels] = places
    return areas[areas >= _WIDE], tops[areas >= _WIDE]


def size_to_offer(x: Array, given: Array, noise: NoiseModel, stabiliser: Stabiliser) -> int:
    """Return a spot size that would remove the spots left in the stabilised `x`, or 0.

    They must be plainly damage. What came through optics has soft edges in the `given` planes, and
    a picture's own detail has dark marks as well as bright ones.
    """
    bright, tops = _wide(spots := _spots(x, noise, stabiliser, 7, _PLAIN), x)
    if not 0 < bright.sum() < 0.03 * x.size or has_hard_edges(given, tops).mean() < _HARD:
        return 0
    negative = -x
    negative[spots.mask] = -spots.guess
    if len(_wide(_spots(negative, noise, Stabiliser(), 3, _PLAIN), negative)[0]) > len(bright) / 10:
        return 0
    narrow = _wide(_spots(x, noise, stabiliser, 3, _PLAIN), x)[0]
    return 3 if narrow.sum() > 0.8 * bright.sum() else 7
