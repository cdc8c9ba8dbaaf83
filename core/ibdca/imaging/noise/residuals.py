"""A sample of pixels beside their neighbours, from which the tails of the noise are counted.

Noise is independent from pixel to pixel. So where a pixel's neighbours are flat, its difference
from them is a fair draw of the noise, however heavy its tail.
"""

import math

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.neighbourhoods import AROUND, NEAR, SQUARE, values_at
from ibdca.imaging.noise.stabilise import Stabiliser

_COUNT = 10_000
# The golden ratio spreads the picks evenly, with no period that a pattern could hide in.
_SPREAD_EVENLY = np.sort(np.arange(_COUNT) * ((math.sqrt(5) - 1) / 2) % 1)
# The share of an empty background that must hold counts, or they are taken for hot pixels.
_FEWEST_COUNTS = 0.006


def _places(shape: tuple[int, ...], holes: Array | None) -> Array:
    """Return sorted places from all over, clear of borders and holes where that is possible."""
    margins = np.array([0, *(2 * (length >= 5) for length in shape[1:])])
    inner = tuple(np.array(shape) - 2 * margins)
    count = math.prod(inner)
    picks = (_SPREAD_EVENLY * count).astype(int) if count > _COUNT else np.arange(count)
    places = np.ravel_multi_index(tuple(np.unravel_index(picks, inner) + margins[:, None]), shape)
    if holes is not None:
        touched = holes.take(places + (SQUARE @ (shape[2], 1))[:, None], mode="clip")
        # Where holes are everywhere, a centre that is data must do.
        choices = (~touched.any(axis=0), ~touched[0])
        places = next((places[clear] for clear in choices if clear.mean() > 0.02), places)
    return places


class PixelSample:
    """A sample of pixels with order statistics of their neighbours.

    `values` has a column for each pixel: the pixel itself, the quartiles and the two medians of its
    24 neighbours, and the middle four of its nearest eight.
    """

    def __init__(self, planes: Array, holes: Array | None, limits: tuple[float, float]) -> None:
        self.places = places = _places(planes.shape, holes)
        around = values_at(planes, places, AROUND, ranked=True)[[5, 18, 11, 12]]
        near = values_at(planes, places, NEAR, ranked=True)[2:6]
        self.values = np.vstack([planes.take(places), around, near])
        self._starts = np.searchsorted(places, np.arange(1, len(planes)) * planes[0].size)
        self._limits = limits
        centre, lower, upper = self.values[:3]
        self.at_lowest, self.at_highest = centre == limits[0], centre == limits[1]
        # Clipping flattens a neighbourhood, and so does padding; neither tells of the noise.
        self.unclipped = (lower > limits[0]) & (upper < limits[1])

    def by_plane(self) -> list[Array]:
        return np.split(self.values, self._starts, axis=1)

    def events(self) -> list[float]:
        """Return one count's size for each plane that holds only scattered counts, and else 0."""
        lowest, highest = self._limits
        sizes = []
        for centre, _, upper, _, median, *_ in self.by_plane():
            # Noise that is clipped at black leaves at most half of the pixels there.
            is_empty = 2 * np.count_nonzero(centre == lowest) > len(centre)
            alone = centre[(median if is_empty else upper) == lowest]
            # Salt on a black ground is all at the limit.
            lit = alone[(alone > lowest) & (alone < highest)]
            scattered = len(lit) >= max(_FEWEST_COUNTS * len(alone), 5)
            scattered &= len(alone) > 0.1 * len(centre)
            sizes.append(float(np.median(lit)) - lowest if scattered else 0.0)
        return sizes


class Residuals:
    """The residuals of a pixel sample, in stabilised levels.

    `residual` is each pixel less its neighbours' `level`, and `spread` is their interquartile
    range, both over the `factors` of uneven noise. Values lie on a `lattice`, so that ties fall the
    same way in whatever units the data came.
    """

    def __init__(
        self, sample: PixelSample, stabiliser: Stabiliser, step: float, factors: Array | float = 1
    ) -> None:
        self.sample, self.deviation = sample, stabiliser.deviation
        self.lattice = lattice = min(step, stabiliser.deviation) / 1024
        values = np.hstack(
            [stabiliser.forward_values(v, n) for n, v in enumerate(sample.by_plane())]
        )
        self.level = values[3:5].mean(axis=0) / 2 + values[5:].mean(axis=0) / 2
        self.residual = (values[0] - self.level) / factors
        self.spread = (values[2] - values[1]) / factors
        usable = (
            sample.unclipped if sample.unclipped.mean() > 0.05 else np.ones_like(sample.unclipped)
        )
        candidates = np.flatnonzero(usable)
        keys = np.rint(self.spread[candidates] / lattice).clip(max=2**40).astype(np.int64)
        # Ties are broken evenly over the image, and not from its top down.
        shuffled = candidates * 7919 % _COUNT
        self._order = candidates[np.argsort(keys * _COUNT + shuffled)]
        ordered = np.sort(self.residual[self.flattest(0.25)])
        self.half_range = float(ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]) / 2

    def flattest(self, share: float) -> Array:
        return self._order[: math.ceil(len(self._order) * share)]
