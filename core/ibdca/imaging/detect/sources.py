"""Stars, and whatever else is small, bright and as wide as the optics make it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.mosaic import evened
from ibdca.imaging.data.neighbourhoods import (
    NEAR,
    RING,
    surroundings,
    values_at,
)
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detect.peak_shapes import (
    CROSSTALK,
    fit_gaussians,
    shapes,
)
from ibdca.imaging.noise.model import NoiseModel
from ibdca.kernels.tiling import Tiling, for_bands

# Scores, in deviations: the least that can make a source, on an even sky and amid texture; one that
# noise does not reach; and one bright enough to show its shape.
_FAINTEST_ON_SKY, _FAINTEST, _CERTAIN, _BRIGHT = 2.6, 3.5, 4.5, 7.0
# Noise and texture make as many dips as peaks. Sources are the peaks that outnumber dips so far.
_PEAKS_PER_DIP = 5
# A source's neighbours have at least this share of its height, at 1.4 pixels across and more.
WELL_SAMPLED = 0.25
# It takes this many bright sources to tell how sharp the optics are.
_FEWEST = 5
# Under dense outliers a star field has this many plain sources: on an even sky, and else one in so
# many pixels.
_FEWEST_ON_SKY, _CROWDED = 8, 1500
# A bright pixel this near a source may be a part of it.
_REACH = 4


def _no_places() -> Array:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Sources:
    """The point sources of an image, such as stars.

    `places` are their flat indices, in an image of that `shape`. `specks` are those of peaks that
    are kept because they may be sources too. A peak whose neighbours have under `limit` of its
    height is sharper than the optics allow. `plain_count` is the number with wings on every side,
    where that was counted. `peaks` are all that noise cannot have made, whether or not they
    outnumber the dips.
    """

    shape: tuple[int, ...]
    places: Array = field(default_factory=_no_places)
    limit: float = WELL_SAMPLED
    plain_count: int | None = None
    specks: Array = field(default_factory=_no_places)
    peaks: Array = field(default_factory=_no_places)

    @property
    def count(self) -> int:
        return len(self.places)

    @cached_property
    def area(self) -> Array | None:
        """The mask of the sources' surroundings, or None if there are no sources."""
        return surroundings(self.shape, self.places, _REACH) if self.count else None

    @property
    def knows_optics(self) -> bool:
        return self.count >= _FEWEST

    @property
    def undersampled(self) -> bool:
        return self.limit < WELL_SAMPLED / 2


def as_one_image(image: WorkingImage, planes: Array) -> Array:
    """Return the solver's planes as sources are sought in them. Apart, a mosaic's colours would
    undersample a star."""
    return evened(planes, image.planes.shape) if image.is_mosaic else planes


def _limit(planes: Array, places: Array, noise: NoiseModel) -> float:
    """Return the ratio of wings to height below which a peak is too sharp for the optics.

    It lies halfway between a bad pixel, which has no wings, and the sharper of the lone sources.
    """
    heights, wings = shapes(planes, places)
    lone = np.ptp(values_at(planes, places, RING), axis=0) < heights / 3
    lone &= wings > CROSSTALK * heights + noise.sigma
    if np.count_nonzero(lone) < _FEWEST:
        return WELL_SAMPLED
    # Clusters of outliers would pass for very sharp stars.
    limit = float(np.percentile(wings[lone] / heights[lone], 25)) / 2 + noise.density * WELL_SAMPLED
    return min(limit, WELL_SAMPLED)


def _peaks(
    planes: Array, noise: NoiseModel, strict: bool, cancelled: CancelCheck = never
) -> tuple[Array, Array, Array]:
    """Return the places and scores of the significant peaks, the clearest first.

    Also return the places of all peaks that are too high for noise.
    """
    scores, sigma = aligned_empty(planes.shape), np.float32(max(noise.sigma, noise.quantum / 2))
    Tiling(planes.shape, cancelled=cancelled).run(
        kernels.peaks.wing_scores, planes, sigma, strict, (NEAR, RING), scores
    )
    least = _CERTAIN if noise.density > 0.5 else _FAINTEST_ON_SKY if noise.is_sky else _FAINTEST
    is_strong = np.empty(planes.shape, bool)

    def band(rows: slice) -> None:
        np.greater(np.abs(scores[:, rows]), least, out=is_strong[:, rows])

    for_bands(band, planes.shape, cancelled)
    places = np.flatnonzero(is_strong)
    certain = places[scores.take(places) >= _CERTAIN]
    # A hot pixel whose neighbours are high by chance must not vouch for other peaks of the noise.
    heights, wings = shapes(planes, places)
    places = places[(heights < 0) | (wings > CROSSTALK * heights)]
    places = places[np.argsort(-np.abs(scores.take(places)), kind="stable")]
    is_peak, uncertain = scores.take(places) > 0, np.abs(scores.take(places)) < _CERTAIN
    enough = np.cumsum(is_peak) > _PEAKS_PER_DIP * (np.cumsum(~is_peak) + uncertain)
    end = np.flatnonzero(enough)[-1] + 1 if enough.any() else 0
    places = places[:end][is_peak[:end]]
    return places, scores.take(places), certain


def find_sources(
    image: WorkingImage, stabilised: Array, noise: NoiseModel, cancelled: CancelCheck
) -> Sources:
    planes, plain = as_one_image(image, stabilised), None
    fewest = _FEWEST_ON_SKY if noise.is_sky else max(planes.size / _CROWDED, _FEWEST_ON_SKY)
    if noise.density > 0.5:
        # Dense outliers cluster, and some are wide. So a few wide peaks do not make a star field.
        plain = len(_peaks(planes, noise, True, cancelled)[0])
        if plain < fewest and not noise.is_speckled_sky:
            return Sources(planes.shape)
    places, scores, peaks = _peaks(planes, noise, False, cancelled)
    if plain is not None and plain < fewest:
        # An undersampled star lights too few neighbours to be plain, but a cluster is not round.
        places = peaks[fit_gaussians(planes, peaks, 1.5 * noise.sigma)]
        if len(places) < fewest:
            return Sources(planes.shape, peaks=peaks)
        limit = _limit(planes, places[:1000], replace(noise, density=0))
        return Sources(planes.shape, places, limit, peaks=peaks)
    limit = _limit(planes, places[scores > _BRIGHT][:1000], noise)
    return Sources(planes.shape, places, limit, plain, peaks=peaks)


def remaining_sources(
    sources: Sources, image: WorkingImage, mended: Array, defects: Array, noise: NoiseModel
) -> Sources:
    """Return the sources that were not among the wide `defects`, and the limit that they give."""
    places = sources.places[~image.join(defects).take(sources.places)]
    if len(places) == sources.count:
        return sources
    limit = _limit(as_one_image(image, mended), places[:1000], noise)
    return replace(sources, places=places, limit=limit)


def has_round_star(sources: Sources, planes: Array, noise: NoiseModel) -> bool:
    """Return whether one of the plainest sources is bright, round and smooth."""
    plainest = sources.places[:500]
    bright = plainest[shapes(planes, plainest)[0] > _BRIGHT * noise.sigma]
    return bool(fit_gaussians(planes, bright, noise.sigma).any())


def look_like_stars(sources: Sources, planes: Array, noise: NoiseModel) -> bool:
    """Return whether some of the sources are stars.

    The signs are undersampled sources, many with wings on every side, as hardly any track has, or
    even one that is plainly round and smooth.
    """
    if not sources.count or sources.undersampled:
        return bool(sources.count)
    return (sources.plain_count or len(_peaks(planes, noise, strict=True)[0])) >= _FEWEST_ON_SKY
