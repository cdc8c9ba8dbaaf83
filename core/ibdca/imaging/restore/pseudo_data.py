"""Makes pseudo-data: the data with Gaussian noise in place of its outliers, as the filters need.

Where outliers are rare, it is the data with each of them filled. In a heavy tail it is a guess at
each pixel, plus as much of the data's difference from it as is believable. That guess must leave
out the pixel's own part in the last picture, or an outlier would confirm itself. This is the
Onsager correction of approximate message passing.
"""

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck
from ibdca.imaging.detect.prediction import outlier_density
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.noise.model import NoiseModel
from ibdca.kernels.tiling import Tiling, for_bands


class PseudoData:
    """A stand-in for the data, with Gaussian noise in place of outliers.

    Its `values` have noise of about `variance`. The data says nothing where it is `absent`, and is
    no outlier where it is `trusted`.
    """

    def __init__(
        self,
        data: Array,
        absent: Array | None,
        trusted: Array | None,
        noise: NoiseModel,
        strength: float,
        cancelled: CancelCheck,
    ) -> None:
        self._data, self._absent, self._trusted = data, absent, trusted
        self._noise, self._cancelled = noise, cancelled
        self._core = self.variance = noise.removable(strength) ** 2
        self._outliers = outlier_density(noise, noise.density * strength**3, FITTED.flattening)
        self.values = aligned_empty(data.shape)

    def update(self, picture: Array, own: Array | None = None) -> None:
        """Renew the values from the last `picture`.

        `own` is the weight that the filter gave each pixel in its own result.
        """
        if self._noise.density:
            self._weigh(picture, own)
            return

        def fill(rows: slice) -> None:
            self.values[:, rows] = self._data[:, rows]
            if self._absent is not None:
                np.copyto(self.values[:, rows], picture[:, rows], where=self._absent[:, rows])

        for_bands(fill, picture.shape, self._cancelled)

    def _weigh(self, picture: Array, own: Array | None) -> None:
        """Renew the values and their variance, weighting each pixel by how likely it is to be true.

        This overwrites `own`, to reuse its memory.
        """
        noise, values, outliers = self._noise, self.values, self._outliers
        core = FITTED.error_by_sigma**noise.heaviness * noise.sigma
        least = core**2 + (FITTED.error_by_detail * noise.detail) ** 2
        if own is None:  # The solve gives no such weights, so its error is taken as twice as large.
            own, least = np.zeros_like(picture), 2 * least
            values.fill(0)
        # A clipped pixel still says on which side the truth lies, if it came from a tail.
        censored = (weight / (weight + noise.detail) for weight in (outliers.above, outliers.below))
        errors = [least, FITTED.error_by_filter * self.variance, FITTED.tail_pull, *censored]
        fixed, pulls = self._fixed_beliefs(), own
        sums = Tiling(values.shape, cancelled=self._cancelled).sum(
            kernels.pseudo_data.weigh,
            (self._data, picture, picture if fixed is None else fixed),
            fixed is not None,
            kernels.pseudo_data.Errors(*np.array(errors, np.float32)),
            outliers,
            values,
            pulls,
        )
        belief, power, error = (each / values.size for each in sums)
        gain = FITTED.gain**noise.heaviness / max(belief, 0.1)

        def pull(rows: slice) -> None:
            values[:, rows] += gain * pulls[:, rows]

        for_bands(pull, values.shape, self._cancelled)
        scatter = max(gain**2 * power - FITTED.noise_discount * error, 0)
        scatter += FITTED.noise_by_sigma**2 * self._core
        # A light core is all there, and the gain amplifies it.
        scatter = max(scatter, (1 - noise.heaviness) * max(gain, 1) ** 2 * self._core)
        self.variance = self._core + noise.density * (scatter - self._core)

    def _fixed_beliefs(self) -> Array | None:
        """Return each pixel's chance of being true where that is known, and −1 elsewhere."""
        if self._trusted is None and self._absent is None:
            return None
        fixed = np.full(self.values.shape, -1, np.float32)
        for mask, belief in ((self._trusted, 1), (self._absent, 0)):
            if mask is not None:
                fixed[mask] = belief
        return fixed
