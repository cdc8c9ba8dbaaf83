"""The light of each star-like feature above its local background, before and after denoising."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.neighbourhoods import values_at
from ibdca.imaging.detect.peak_shapes import has_halo, has_hard_edges
from ibdca.imaging.detect.sources import Sources, as_one_image
from ibdca.imaging.results import Cleaned
from ibdca.kernels.threads import parallel_map

# A source is harmed if it loses this share of its light, and this many deviations of one pixel.
HARMFUL_LOSS, _PLAIN_LOSS = 0.1, 3.0
_OFFSETS = np.mgrid[-3:4, -3:4].reshape(2, -1).T.copy()
_DISTANCES = np.abs(_OFFSETS).max(axis=1)
# For each pixel of the aperture, the next one towards its middle.
_INNER = ((_OFFSETS - np.sign(_OFFSETS) + 3) * (7, 1)).sum(axis=1)
_SKY = np.array([(i, j) for i in range(-6, 7, 2) for j in range(-6, 7, 2) if 6 in (abs(i), abs(j))])
_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class SourceList:
    """A list of star-like features, sorted by the share of light lost, the greatest first.

    `before` and `after` are sums above the background in 7×7 pixels, in the data's units.
    """

    rows: Array
    columns: Array
    before: Array
    after: Array
    is_harmed: Array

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
    measurement, image = cleaned.measurement, cleaned.measurement.image
    sigma = max(measurement.noise.sigma, measurement.noise.quantum / 2)
    places = measurement.sources.places[: 0 if measurement.frame.neighbours.is_spectrum else None]
    before = as_one_image(image, image.split(image.planes)) if len(places) else image.planes
    mask = cleaned.findings.mask
    defects = None if mask is None or not len(places) else image.join(mask)

    def in_parts(work: Callable[[Array], Array], places: Array) -> Array:
        parts = np.array_split(places, len(places) // _AT_ONCE + 1)
        return np.concatenate(parallel_map(work, parts), axis=-1)

    def is_damage(some: Array) -> Array:
        """A hot pixel among bright neighbours, or a track, passes for a source at first."""
        return ~has_halo(before, some, sigma) | has_hard_edges(before, some % before[0].size)

    if defects is not None:
        removed = np.flatnonzero(defects.take(places))
        places = np.delete(places, removed[in_parts(is_damage, places[removed])])
    places = _in_any_colour(places, image.planes.shape)
    flux, lost = in_parts(lambda some: _light(cleaned, before, defects, some, sigma), places)
    # Less than the noise of the aperture's sum is no measurement.
    order = np.flatnonzero(flux > 7 * sigma)
    is_harmed = (lost > HARMFUL_LOSS * flux) & (lost > _PLAIN_LOSS * sigma)
    lost = np.minimum(lost, flux)  # Any more was a neighbour's light.
    order = order[np.lexsort((-flux[order], -lost[order] / flux[order], ~is_harmed[order]))]
    rows, columns = np.divmod(places[order], image.planes.shape[2])
    flux, lost = (values[order] * image.scale.unit for values in (flux, lost))
    return SourceList(rows, columns, flux, flux - lost, is_harmed[order])


def _in_any_colour(places: Array, shape: tuple[int, ...]) -> Array:
    """Return the places within one plane, each source once: a flat top or another colour repeats
    it within a pixel."""
    places, width = np.sort(places % (shape[1] * shape[2])), shape[2]
    is_first = np.diff(places, prepend=-2) > 1
    is_first &= np.searchsorted(places, places - width - 1) == np.searchsorted(
        places, places - width + 2
    )
    return places[is_first]


def _light(
    cleaned: Cleaned, before: Array, defects: Array | None, places: Array, sigma: float
) -> Array:
    """Return each source's light and what it lost, summed over the colours, in working levels."""
    image, total = cleaned.measurement.image, np.zeros((2, len(places)))
    for plane in range(len(before) if len(places) else 0):
        at = places + plane * before[0].size
        values = values_at(before, at, _OFFSETS)
        given = values if before is image.planes else values_at(image.planes, at, _OFFSETS)
        lost = given - values_at(cleaned.planes, at, _OFFSETS)
        changed = np.flatnonzero(lost.any(axis=0))
        if image.holes.all is not None:
            lost[:, changed] *= ~_marks(image.holes.all, at[changed])
        if defects is not None:
            removed, sources = _marks(defects, at[changed]), cleaned.measurement.sources
            foreign = lost[:, changed] * _is_foreign(values[:, changed], removed, sources, sigma)
            values[:, changed] -= foreign
            lost[:, changed] -= foreign
        sky = values_at(before, at, _SKY, ranked=True)[11:13].mean(axis=0)
        # At a dark border, or in a crowd, that ring lies above the aperture's own sky.
        sky = np.minimum(sky, np.sort(values.T.copy())[:, 12] + 1.5 * sigma)
        total += (values - sky).sum(axis=0), lost.sum(axis=0)
    return total


def _marks(mask: Array, places: Array) -> Array:
    """Return the mask in each place's aperture, mirrored in the borders as the values are."""
    plane, *at = np.unravel_index(places, mask.shape)
    rows, columns = (
        np.abs(length - 1 - np.abs(length - 1 - np.abs(own + steps[:, None]))).clip(0, length - 1)
        for own, steps, length in zip(at, _OFFSETS.T, mask.shape[1:], strict=True)
    )
    return np.asarray(mask[plane, rows, columns])


def _is_foreign(values: Array, removed: Array, sources: Sources, sigma: float) -> Array:
    """Mark the `removed` pixels of each aperture that were never the star's light."""
    # A star fades outwards, so such a pixel outshines the next one inwards.
    is_core = (_DISTANCES <= 1)[:, None]
    foreign = (values > values[_INNER] + 2 * sigma) & ~is_core
    if sources.knows_optics and not sources.undersampled:
        # Or it is a single pixel, which the other stars show to be too sharp.
        foreign |= is_core & ((removed & is_core).sum(axis=0) == 1)
    return np.asarray(foreign & removed)
