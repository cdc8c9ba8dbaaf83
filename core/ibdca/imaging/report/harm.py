"""The light of each star-like feature above its local background, before and after denoising."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.cleaning import Cleaned
from ibdca.imaging.data.neighbourhoods import values_at
from ibdca.imaging.detect.peak_shapes import has_halo, has_hard_edges
from ibdca.imaging.detect.sources import as_one_image

# A source is harmed if it loses this share of its light, and this many deviations of one pixel.
HARMFUL_LOSS, _PLAIN_LOSS = 0.1, 3.0
# In deviations of one pixel: the light of a source that nobody could overlook.
_ERASED = 60.0
_OFFSETS = np.mgrid[-3:4, -3:4].reshape(2, -1).T.copy()
_DISTANCES = np.abs(_OFFSETS).max(axis=1)
# For each pixel of the aperture, the next one towards its middle.
_INNER = ((_OFFSETS - np.sign(_OFFSETS) + 3) * (7, 1)).sum(axis=1)
_SKY = np.array([(i, j) for i in range(-6, 7, 2) for j in range(-6, 7, 2) if 6 in (abs(i), abs(j))])
_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class SourceList:
    """A list of star-like features, sorted by the share of light lost, the greatest first.

    `before` and `after` are sums above the background in 7×7 pixels, in the data's units.
    `erased` counts the bright ones that lost over half.
    """

    rows: Array
    columns: Array
    before: Array
    after: Array
    is_harmed: Array
    erased: int

    @property
    def change(self) -> Array:
        return self.after / self.before - 1

    def table(self, most: int | None = None) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
        """Return column names and rows, as they are exported."""
        columns = self.columns, self.rows, self.before, self.after, self.change, self.is_harmed
        names = ("x", "y", "flux_before", "flux_after", "change", "harmed")
        return names, list(zip(*(column[:most].tolist() for column in columns), strict=True))


def measure_sources(cleaned: Cleaned) -> SourceList:
    """Measure the sources of the input, whether or not a detector has since removed them."""
    analysis, image = cleaned.analysis, cleaned.analysis.image
    sigma = max(analysis.noise.sigma, analysis.noise.quantum / 2)
    places = analysis.sources().places[: 0 if analysis.companions.is_spectrum else None]
    before = as_one_image(image, analysis.planes) if len(places) else image.planes
    if (mask := cleaned.findings.mask) is not None:
        # A hot pixel among bright neighbours, or a track, passes for a source at first.
        removed = np.flatnonzero(image.join(mask).take(places))
        is_damage = ~has_halo(before, places[removed], sigma)
        is_damage |= has_hard_edges(before, places[removed] % before[0].size)
        places = np.delete(places, removed[is_damage])
    places = _in_any_colour(places, image.planes.shape)
    parts = np.array_split(places, len(places) // _AT_ONCE + 1)
    flux, lost = np.concatenate([_light(cleaned, before, part, sigma) for part in parts], axis=1)
    # Less than the noise of the aperture's sum is no measurement.
    order = np.flatnonzero(flux > 7 * sigma)
    is_harmed = (lost > HARMFUL_LOSS * flux) & (lost > _PLAIN_LOSS * sigma)
    lost = np.minimum(lost, flux)  # Any more was a neighbour's light.
    order = order[np.lexsort((-flux[order], -lost[order] / flux[order], ~is_harmed[order]))]
    erased = np.count_nonzero((lost > flux / 2) & (lost > _ERASED * sigma))
    rows, columns = np.divmod(places[order], image.planes.shape[2])
    flux, lost = (values[order] * image.scale.unit for values in (flux, lost))
    return SourceList(rows, columns, flux, flux - lost, is_harmed[order], int(erased))


def _in_any_colour(places: Array, shape: tuple[int, ...]) -> Array:
    """Return the places within one plane, each source once: a flat top or another colour repeats
    it within a pixel."""
    places, width = np.unique(places % (shape[1] * shape[2])), shape[2]
    earlier = places[:, None] - np.array([1, width - 1, width, width + 1])
    return places[~np.isin(earlier, places, kind="sort").any(axis=1)]


def _light(cleaned: Cleaned, before: Array, places: Array, sigma: float) -> Array:
    """Return each source's light and what it lost, summed over the colours, in working levels."""
    image, total = cleaned.analysis.image, np.zeros((2, len(places)))
    if not len(places):
        return total
    sources, mask = cleaned.analysis.sources(), cleaned.findings.mask
    holes = None if image.holes.all is None else image.holes.all.astype(np.float32)
    defects = None if mask is None else image.join(mask).astype(np.float32)
    for plane in range(len(before)):
        at = places + plane * before[0].size
        values = values_at(before, at, _OFFSETS)
        lost = values_at(image.planes, at, _OFFSETS) - values_at(cleaned.planes, at, _OFFSETS)
        if holes is not None:
            lost[values_at(holes, at, _OFFSETS) > 0] = 0
        if defects is not None:
            # A star fades outwards. A defect in its aperture that outshines the next pixel inwards
            # was never its light.
            foreign = (values > values[_INNER] + 2 * sigma) & (_DISTANCES > 1)[:, None]
            removed = values_at(defects, at, _OFFSETS) > 0
            if sources.knows_optics and not sources.undersampled:
                # Nor was a single pixel that the other stars show to be too sharp.
                foreign |= (
                    removed
                    & (removed[_DISTANCES <= 1].sum(axis=0) == 1)
                    & (_DISTANCES <= 1)[:, None]
                )
            foreign &= removed
            values, lost = values - lost * foreign, lost * ~foreign
        sky = values_at(before, at, _SKY, ranked=True)[11:13].mean(axis=0)
        # At a dark border, or in a crowd, that ring lies above the aperture's own sky.
        sky = np.minimum(sky, np.partition(values, 12, axis=0)[12] + 1.5 * sigma)
        total += (values - sky).sum(axis=0), lost.sum(axis=0)
    return total
