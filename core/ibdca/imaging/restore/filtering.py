"""The filter stage: gives back the detail that total variation flattened.

Fast thresholds the data in a sliding DCT, and then takes a Wiener filter whose pilot blends that
result with the solve's. Best goes on with rounds on groups of similar patches. Last, the same
is done at a half and a quarter of the size, for noise that is wider than a patch.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck
from ibdca.imaging.data.pyramid import add_doubled, halved
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.restore.patch_filters import SMALLEST_SIDE, PatchGroups, sliding_dct
from ibdca.imaging.restore.pseudo_data import PseudoData
from ibdca.kernels.tiling import for_bands

_compiled: set[tuple[bool, bool]] = set()


@dataclass(frozen=True, eq=False)
class Filter:
    """The filter stage for one frame.

    Its filters work in the colours of `basis`. `grain` has the spectra of `grain_spectra`, and
    `boldness` multiplies every variance.
    """

    noise: NoiseModel
    basis: Array
    grain: Array
    boldness: float
    cancelled: CancelCheck

    def pictures(self, data: PseudoData, solved: Array, rounds: int) -> Iterator[Array]:
        """Yield Fast's picture, and then that after each of Best's `rounds`."""
        density = self.noise.density
        data.update(solved)
        picture, own = self._pass(data, FITTED.threshold**2)
        data.update(picture, own)
        # The solve has none of the waves that pass a threshold by chance, so it damps them.
        share = 0.5 + density * (FITTED.solve_share - 0.5)
        pilot = self._rotated(self._blend(picture, solved, share))
        del picture, solved, own
        picture, own = self._pass(data, 1, pilot)
        # The groups depend on the noise's true size more than Fast does. So where part of it may
        # have passed for texture, more of Fast is kept.
        certainty = 1 if self.grain.any() else self.noise.plain_share**0.5
        anchor = (1 - certainty * (1 - FITTED.anchor)) * (1 - density)
        earlier = picture if anchor else None
        for turn in range(rounds):
            del pilot
            if (
                turn == rounds - 1 and earlier is None
            ):  # Two rounds' errors differ, and partly cancel.
                earlier, anchor = picture, FITTED.anchor
            yield picture
            data.update(picture, own)
            del own
            pilot = self._rotated(picture)
            del picture
            picture, own = self._pass(data, FITTED.groups_if_dense**density, pilot, turn)
            if earlier is not None:
                picture = self._blend(picture, earlier, anchor)
        del pilot, own, earlier
        self._add_coarse(picture, data.values, data.variance, 1)
        del data
        yield picture

    def compile(self, rounds: int) -> None:
        """Compile the kernels before any clock starts, by filtering a small blank image."""
        if (key := (self.noise.density > 0, rounds > 0)) not in _compiled:
            blank = np.zeros((len(self.basis), SMALLEST_SIDE, SMALLEST_SIDE), np.float32)
            data = PseudoData(blank, None, None, self.noise, 1, self.cancelled)
            list(self.pictures(data, blank, min(rounds, 1)))
            _compiled.add(key)

    def _pass(
        self, data: PseudoData, factor: float, pilot: Array | None = None, turn: int | None = None
    ) -> tuple[Array, Array]:
        """Filter once, by DCT thresholding unless there is a rotated `pilot`.

        A pilot makes it a Wiener filter, and with a `turn` too it is NL-Bayes on that turn's patch
        groups.
        """
        noisy, variances = self._rotated(data.values), factor * self._variances(data.variance, 0)
        if pilot is None or turn is None or min(noisy.shape[1:]) < SMALLEST_SIDE:
            picture, own = sliding_dct(noisy, variances, pilot, self.cancelled)
        else:
            picture, own = PatchGroups(pilot[0], self.cancelled, turn).filter(
                noisy, variances, pilot
            )
        del noisy
        self._mix(self.basis.T, picture, picture)
        if self.noise.density:
            self._mix(self.basis.T**2, own, own)
        return picture, own

    def _add_coarse(self, picture: Array, data: Array, variance: float, scale: int) -> None:
        """Replace the picture's low frequencies, in place, by those of the data filtered at half
        the size."""
        if scale == len(self.grain) or min(picture.shape[1:]) < SMALLEST_SIDE:
            return
        data, variances = halved(data, self.cancelled), self._variances(variance, scale)
        noisy = self._rotated(data)
        pilot = sliding_dct(noisy, FITTED.threshold**2 * variances, None, self.cancelled)[0]
        coarse = sliding_dct(noisy, variances, pilot, self.cancelled)[0]
        del noisy, pilot
        self._mix(self.basis.T, coarse, coarse)
        self._add_coarse(coarse, data, variance, scale + 1)
        coarse -= halved(picture, self.cancelled)
        add_doubled(picture, coarse, self.cancelled)

    def _variances(self, white: float, scale: int) -> Array:
        least = (1e-3 * self.noise.resolution) ** 2
        variances = self.boldness * np.maximum(self.grain[scale], white / 4**scale) + least
        return np.broadcast_to(variances, (len(self.basis), variances.shape[1]))

    def _rotated(self, planes: Array) -> Array:
        return (
            planes
            if len(planes) == 1
            else self._mix(self.basis, planes, aligned_empty(planes.shape))
        )

    def _mix(self, matrix: Array, planes: Array, out: Array) -> Array:
        def band(rows: slice) -> None:
            out[:, rows] = np.einsum("ab,bij->aij", matrix, planes[:, rows])

        if len(planes) > 1:
            for_bands(band, planes.shape, self.cancelled)
        return out

    def _blend(self, picture: Array, other: Array, share: float) -> Array:
        """Move `picture` towards `other`, in place."""

        def band(rows: slice) -> None:
            picture[:, rows] += share * (other[:, rows] - picture[:, rows])

        for_bands(band, picture.shape, self.cancelled)
        return picture
