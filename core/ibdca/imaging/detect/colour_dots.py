"""Hot pixels after demosaicing: dots of 3×3 pixels in one pure colour.

Stars show in all three colours. A fluorescent spot does not, but it can lie anywhere, and a hot
pixel lies on a site of its own colour in the camera's Bayer cell.
"""

import math

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.mosaic import PATTERNS
from ibdca.imaging.data.neighbourhoods import BLOCK, BORDER, CROSS, surroundings, values_at
from ibdca.imaging.detect.defects import Defects, Doubt, Evidence
from ibdca.imaging.detect.hot_pixels import SETTLING_STRENGTH

# The most that another colour, or the border of the 5×5 square, has of a dot's height.
_PURE = 0.2
# The sites could agree so well by a chance of at most this.
_CHANCE = 1e-4
_FEWEST_TO_TELL_OF = 3
_MAY_BE_REAL = (
    "Small dots of one pure colour were kept, as they may be real. If they are hot pixels, set the"
    f" strength to {SETTLING_STRENGTH:g}."
)


def find_colour_dots(evidence: Evidence) -> Defects | Doubt | None:
    """Find demosaiced hot pixels among the peaks of a red, green and blue image."""
    if evidence.noise.density == 1:
        return None
    places = _pure_dots(evidence.image.planes, evidence.sources.peaks)
    if evidence.strength < SETTLING_STRENGTH:
        on_sites = _on_bayer_sites(places, evidence.planes.shape)
        if not len(on_sites):
            is_night = evidence.noise.is_sky and len(places) >= _FEWEST_TO_TELL_OF
            return Doubt(_MAY_BE_REAL) if is_night else None
        places = on_sites
    if not len(places):
        return None
    mask = surroundings(evidence.planes.shape, places, 1)
    guess = values_at(evidence.planes, np.flatnonzero(mask), BORDER, ranked=True)[6]
    return Defects(mask, guess)


def _pure_dots(planes: Array, peaks: Array) -> Array:
    """Return the peaks that are centred on a pixel, end after one more, and have one colour."""

    def above_ground(places: Array, offsets: Array) -> Array:
        ground = values_at(planes, places, BORDER, ranked=True)[7]
        return values_at(planes, places, offsets) - ground

    # Most peaks show in the other colours too, which two values each can tell.
    steps = np.array([[0], [planes[0].size], [2 * planes[0].size]])
    at, beside = (planes.take(peaks + steps + by, mode="wrap") for by in (0, 2))
    own, *others = at - beside
    peaks = peaks[np.abs(others).max(axis=0) < 2 * _PURE * own]
    height, up, left, right, down = above_ground(peaks, CROSS)
    is_dot = np.maximum(np.abs(up - down), np.abs(left - right)) < 1.5 * _PURE * height
    is_dot &= np.sort(above_ground(peaks, BORDER), axis=0)[-3] < _PURE * height
    for step in (1, 2):
        other = above_ground((peaks + step * planes[0].size) % planes.size, BLOCK)
        is_dot &= np.abs(other[:5].mean(axis=0)) < _PURE * (height + up + left + right + down) / 5
    return peaks[is_dot]


def _on_bayer_sites(places: Array, shape: tuple[int, ...]) -> Array:
    """Return the dots that fit the likeliest Bayer pattern, or none if chance explains the fit."""
    colour, row, column = np.unravel_index(places, shape)
    cells = np.array([["RGB".index(letter) for letter in pattern] for pattern in PATTERNS])
    fits = cells[:, row % 2 * 2 + column % 2] == colour
    best = fits[fits.sum(axis=1).argmax()]
    # The log-likelihood ratio of hot pixels, with a tenth of strays, against dots anywhere.
    by_chance = np.where(colour == 1, 0.5, 0.25)
    evidence = np.log(np.where(best, 0.9 / by_chance, 0.1 / (1 - by_chance))).sum()
    return places[best] if evidence > -math.log(_CHANCE) else places[:0]
