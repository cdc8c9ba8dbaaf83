"""The generalised Anscombe transform, which gives the noise one deviation at every level."""

from collections.abc import Callable, Sequence
from statistics import median

import numpy as np

from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.noise.model import PoissonGaussian, Unevenness
from ibdca.kernels.tiling import for_bands

# A plane with next to no noise is stretched by no more than this.
_MOST_STRETCH = 500.0


class Stabiliser:
    """The generalised Anscombe transform from working levels to stabilised ones, and its inverse.

    The median level stays where it is, and the typical plane keeps its slope there. So γ, μ and c
    keep their units, and with no gain a grey image does not change at all.

    With `unevenness`, whole frames are evened out over place as well. Values that come without
    their places are taken to lie where the noise is typical.
    """

    def __init__(
        self, cores: Sequence[PoissonGaussian] = (), unevenness: Unevenness | None = None
    ) -> None:
        deviations = [core.deviation for core in cores]
        # A blank plane has no say.
        noisy = [each for each in deviations if each * _MOST_STRETCH >= max(deviations)]
        self.deviation = median(noisy or [1.0])
        self._planes = [self._constants(core) for core in cores]
        self._is_straight = all(bend == 0 and scale == 1 for _, bend, scale, _ in self._planes)
        self._unevenness, self.is_identity = unevenness, self._is_straight and not unevenness

    def _constants(self, core: PoissonGaussian) -> tuple[float, float, float, float]:
        """Return the transform's constants for one plane.

        They are the median level, the relative gain, the slope there and the least relative
        deviation.

        Below the levels that were measured, the transform soon goes on as a straight line. Values
        there are mostly noise, which a steeper slope would stretch into outliers.
        """
        deviation = max(core.deviation, self.deviation / _MOST_STRETCH)
        allowance = 3 / 8 * core.gain**2
        darkest = deviation**2 + core.gain * (core.darkest - core.level)
        least = max(allowance, darkest / 2, 1e-6 * deviation**2) ** 0.5 / deviation
        return core.level, core.gain / deviation**2, self.deviation / deviation, least

    def forward_values(self, values: Array, plane: int) -> Array:
        if self._is_straight:
            return values
        level, bend, scale, least = self._planes[plane]
        offset = values - level
        if not bend:
            return level + scale * offset
        curved = np.maximum(offset, (least**2 - 1) / bend)
        root = np.sqrt(np.abs(1 + bend * curved))
        return level + (2 * scale * curved / (1 + root) + (offset - curved) * (scale / least))

    def inverse_values(self, values: Array, plane: int, places: Array | None = None) -> Array:
        """Invert some values of one plane, which lie at the flat indices `places` in it."""
        if places is not None:
            values = self._scaled(values, plane, 1, places)
        if self._is_straight:
            return values
        level, bend, scale, least = self._planes[plane]
        offset = (values - level) / scale
        if not bend:
            return level + offset
        curved = np.maximum(offset, 2 * (least - 1) / bend)
        return level + curved * (1 + bend / 4 * curved) + (offset - curved) * least

    def forward(self, planes: Array, cancelled: CancelCheck = never) -> Array:
        def transform(values: Array, plane: int, rows: slice) -> Array:
            return self._scaled(self.forward_values(values, plane), plane, -1, rows)

        return self._mapped(transform, planes, cancelled)

    def inverse(self, planes: Array, cancelled: CancelCheck = never) -> Array:
        """Apply the algebraic inverse. It loses light at a low dose, which `flux` gives back."""

        def transform(values: Array, plane: int, rows: slice) -> Array:
            return self.inverse_values(self._scaled(values, plane, 1, rows), plane)

        return self._mapped(transform, planes, cancelled)

    def _scaled(self, values: Array, plane: int, power: int, at: slice | Array) -> Array:
        """Scale the values' difference from the ground by a `power` of the unevenness, `at` those
        rows or flat indices."""
        if not self._unevenness:
            return values
        maps = self._unevenness.factor, self._unevenness.ground[plane]
        factor, ground = (each[at] if isinstance(at, slice) else each.take(at) for each in maps)
        return ground + (values - ground) * factor**power

    def _mapped(
        self, transform: Callable[[Array, int, slice], Array], planes: Array, cancelled: CancelCheck
    ) -> Array:
        if self.is_identity:
            return planes
        out = aligned_empty(planes.shape)

        def band(rows: slice) -> None:
            for index, plane in enumerate(planes):
                out[index, rows] = transform(plane[rows], index, rows)

        for_bands(band, planes.shape, cancelled)
        return out
