"""Outliers of a pixel or two: significant against the noise, and sharper than the optics allow."""

import math
from dataclasses import replace

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import Cancelled
from ibdca.imaging.data.neighbourhoods import BLOCK, NEAR, RING, surroundings, values_at
from ibdca.imaging.data.working import median3
from ibdca.imaging.detect.clustering import clustered
from ibdca.imaging.detect.defects import Evidence
from ibdca.imaging.detect.peak_shapes import CROSSTALK, has_halo, shapes
from ibdca.imaging.detect.sources import Sources, as_one_image
from ibdca.kernels.tiling import for_bands

# In deviations. Dense outliers are the likelier cause of a smaller difference too.
_IF_RARE, _IF_DENSE = 3.5, 2.8
# In deviations: wings lower than this can go unfound, and an outlier's must be this far too low.
_MISSED, _MARGIN = 2.5, 0.9
# From this strength on, the user has settled what one frame cannot.
SETTLING_STRENGTH = 2.0
_CLUSTERED = (
    "Specks that lie close together may be real, so they were kept."
    f" If they are defects, a strength of {SETTLING_STRENGTH:g} removes them."
)


def find_hot_pixels(
    evidence: Evidence, prediction: Array, sources: Sources, is_mended: bool
) -> tuple[Array, Sources, tuple[str, ...]]:
    """Return the hot pixels' mask, `sources` with the specks kept in doubt, and any note.

    A frame `is_mended` if its wide defects are gone. What remains of its outliers is then rare.
    """
    image, noise, strength = evidence.image, evidence.noise, evidence.strength
    mask = _significant(evidence, prediction, 0 if is_mended else noise.density)
    # On an even sky a star can be told from the outliers, however dense they are.
    is_clear = noise.density < 1 or noise.is_speckled_sky
    if not is_clear and sources.area is None:
        return mask, sources, ()
    mask = image.join(mask)
    places = np.flatnonzero(mask if is_clear else mask & sources.area)
    places = places[image.join(evidence.planes).take(places) > image.join(prediction).take(places)]
    planes = as_one_image(image, evidence.planes)
    doubted = _may_be_sources(sources, planes, places, noise.sigma, strength)
    if noise.density == 1 and sources.area is not None:
        doubted &= sources.area.take(places)
    if is_clear:
        matters = surroundings(planes.shape, places[~doubted], 1).take(places)
        doubted[matters] |= _in_sharp_stars(evidence, planes, places[matters])
    if image.period > 2:
        doubted |= _in_other_colours(evidence, places)
    together = places[:0]
    if evidence.cancelled():
        raise Cancelled
    if noise.density == 0 and strength < SETTLING_STRENGTH:
        together = clustered(planes, places[~doubted], noise.sigma)
    kept = np.concatenate([places[doubted], together])
    mask.put(kept, False)
    _spare_bleeding(image.planes, mask, places)
    # A hot pixel among bright neighbours passes for a source at first.
    sources = replace(sources, places=sources.places[~mask.take(sources.places)], specks=kept)
    return image.split(mask), sources, (_CLUSTERED,) * bool(len(together))


def _spare_bleeding(planes: Array, mask: Array, places: Array) -> None:
    """Unmark the saturated `places` that continue a saturated area which stays, as the tip of a
    star's bleed trail does."""
    values = planes.take(places)
    places = places[values == values.max(initial=0)]
    is_tied = values_at(planes, places, NEAR[:4]) == planes.take(places)
    beside = places + (NEAR[:4] @ (planes.shape[2], 1))[:, None]
    while (is_tip := mask.take(places) & (is_tied & ~mask.take(beside, mode="clip")).any(0)).any():
        mask.put(places[is_tip], False)


def _significant(evidence: Evidence, prediction: Array, density: float) -> Array:
    """Mark the values that lie farther from the prediction than the noise's core reaches."""
    f, noise, boldness = evidence.planes, evidence.noise, math.sqrt(evidence.strength)
    # The prediction moves only part of the way to a rare outlier, which the next test decides on.
    deviations = _IF_DENSE * (1 + density) / 2
    # Whole numbers scatter by a few counts even where their deviation is too small to measure.
    threshold = max(deviations * noise.sigma, noise.detail, _IF_RARE * noise.quantum) / boldness
    mask = np.empty(f.shape, bool)

    def band(rows: slice) -> None:
        np.greater(np.abs(f[:, rows] - prediction[:, rows]), threshold, out=mask[:, rows])

    for_bands(band, f.shape, evidence.cancelled)
    if density < 1:
        # A rare outlier also stands out from all but two of its neighbours.
        places = np.flatnonzero(mask)
        around, value = values_at(f, places, NEAR, ranked=True), f.take(places)
        lead = np.where(value > prediction.take(places), value - around[-3], around[2] - value)
        # What is taken for texture has peaks of its own.
        least = math.hypot(_IF_RARE * noise.sigma, (1 - noise.plain_share) * noise.detail)
        mask.put(places, lead > (1 - density) * least / boldness)
    return mask


def _may_be_sources(
    sources: Sources, planes: Array, places: Array, sigma: float, strength: float
) -> Array:
    if sources.area is None:
        return np.zeros(len(places), bool)
    heights, wings = shapes(planes, places)
    doubted = wings + _MARGIN * sigma > sources.limit * strength * heights
    # Away from the sources that were found, only a faint one on even ground can have been missed.
    away = np.flatnonzero(doubted & ~sources.area.take(places))
    ring = values_at(planes, places[away], RING, ranked=True)
    even = ring[-3] - ring[2] < _IF_RARE * sigma
    doubted[away] = even & (heights[away] * sources.limit < _MISSED * sigma)
    return doubted


def _in_sharp_stars(evidence: Evidence, planes: Array, places: Array) -> Array:
    """Mark the peaks with a halo on an even ground, and their flanks. A halo is evidence of its
    own, whatever the other sources say of the optics."""
    sigma = evidence.noise.sigma * evidence.strength
    # The peak itself may have passed as real, while a pixel on its flank did not.
    tops = places
    for _ in range(2):
        steps = BLOCK[values_at(planes, tops, BLOCK).argmax(axis=0)] @ (planes.shape[2], 1)
        tops = (tops + steps).clip(0, planes.size - 1)
    stars = tops[shapes(planes, tops)[1] > 2 * sigma]
    # The share is one of light. Stabilising compresses a peak, and so flatters its wings.
    heights, wings = shapes(as_one_image(evidence.image, evidence.image.planes), stars)
    stars = stars[wings > CROSSTALK * heights]
    ring = values_at(planes, stars, RING, ranked=True)
    is_even = ring[-3] - ring[2] < np.maximum(_IF_RARE * sigma, shapes(planes, stars)[1] / 3)
    stars = stars[is_even & has_halo(planes, stars, 1.5 * sigma)]
    # Three hot pixels in an L light two sides too, but leave the corner between them dark.
    centre, *near = values_at(planes, stars, BLOCK) - values_at(planes, stars, RING, ranked=True)[7]
    between = (
        np.maximum(near[0], near[3]) * np.maximum(near[1], near[2]) / np.maximum(centre, sigma)
    )
    stars = stars[np.max(near[4:], axis=0) > between / 4 - 2 * sigma]
    stars = stars[planes.take(stars) > values_at(planes, stars, NEAR).max(axis=0)]
    return surroundings(planes.shape, stars, 1).take(places) | np.isin(tops, stars)


def _in_other_colours(evidence: Evidence, places: Array) -> Array:
    """Mark the peaks that the adjacent sites of a mosaic have too. In a long cell a fine detail
    lights only one pixel of each site's plane."""
    excess = evidence.image.join(evidence.planes - median3(evidence.planes))
    second = values_at(excess, places, NEAR, ranked=True)[-2]
    return second > np.maximum(_IF_RARE * evidence.noise.sigma, CROSSTALK * excess.take(places))
