"""Stands in for the data before a filter that wants Gaussian noise.

Where outliers are rare, it is the data with each of them filled. In a heavy tail it is a guess at
each pixel, plus as much of the data's difference from it as is believable. That guess must leave
out the pixel's own part in the last picture, or the pixel would come to vouch for itself. This is
the scheme of approximate message passing.
"""

import numpy as np

from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck
from ibdca.imaging.detect.prediction import outlier_density
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.noise.model import NoiseModel
from ibdca.kernels.tiling import for_bands

# Nearer 1, taking a pixel's own share out would blow its error up.
_MOST_OWN_SHARE = 0.8


class PseudoData:
    """`values` have noise of about `variance`. The data says nothing where it is `absent`, and is
    no outlier where it is `trusted`."""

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
        """Renew the values from the last `picture`, in which each pixel had the share `own`."""
        if self._noise.density:
            self._weigh(picture, aligned_empty(picture.shape) if own is None else own, own is None)
            return

        def fill(rows: slice) -> None:
            self.values[:, rows] = self._data[:, rows]
            if self._absent is not None:
                np.copyto(self.values[:, rows], picture[:, rows], where=self._absent[:, rows])

        for_bands(fill, picture.shape, self._cancelled)

    def _weigh(self, picture: Array, pulls: Array, is_first: bool) -> None:
        """`pulls` comes with the own shares, and its memory is used again."""
        noise, values = self._noise, self.values
        least = (FITTED.error_by_sigma * noise.sigma) ** 2 + (
            FITTED.error_by_detail * noise.detail
        ) ** 2

        def weigh(rows: slice) -> tuple[float, ...]:
            guess = picture[:, rows]
            error: Array = np.zeros(1, np.float32)
            if not is_first:
                share = np.minimum(pulls[:, rows], _MOST_OWN_SHARE)
                share /= 1 - share
                guess = guess - (values[:, rows] - guess) * share
                error = FITTED.error_by_filter * self.variance * share
            difference = self._data[:, rows] - guess
            belief = self._belief(rows, difference, error + least * (1 + is_first))
            values[:, rows], pulls[:, rows] = guess, belief * difference
            totals = (
                belief,
                np.square(pulls[:, rows]),
                np.broadcast_to(error, belief.shape),
            )
            return tuple(float(each.sum()) for each in totals)

        sums = np.sum(for_bands(weigh, values.shape, self._cancelled), axis=0)
        belief, power, error = (sums / values.size).tolist()
        gain = FITTED.gain**noise.density / max(belief, 0.1)

        def pull(rows: slice) -> None:
            values[:, rows] += gain * pulls[:, rows]

        for_bands(pull, values.shape, self._cancelled)
        scatter = max(gain**2 * power - FITTED.noise_discount * error, 0)
        scatter += FITTED.noise_by_sigma**2 * self._core
        scatter = max(scatter, (1 - noise.heaviness) * self._core)  # A light core is all there.
        self.variance = self._core + noise.density * (scatter - self._core)

    def _belief(self, rows: slice, difference: Array, variance: Array) -> Array:
        """Return how much of each difference to take: all of a true pixel's, and little of an
        outlier's. A true pixel follows Student's t₅ about its guess."""
        outliers, data, squared = self._outliers, self._data[:, rows], difference * difference
        t = variance / (variance + 0.2 * squared)
        true = 0.38 / np.sqrt(variance) * t * t * t
        falloff = 1 / (squared + outliers.by_variance * variance)
        weight = outliers.above + (outliers.below - outliers.above) * (difference < 0)
        clipped = outliers.at_highest * (data >= outliers.highest)
        clipped += outliers.at_lowest * (data <= outliers.lowest)
        in_tail = weight * falloff
        # A clipped pixel still says on which side the truth lies, if it came from a tail.
        censored = clipped * weight / (weight + self._noise.detail)
        doubted = (FITTED.tail_pull * in_tail + censored) * variance * falloff
        belief = (true + doubted) / (true + in_tail + clipped)
        for mask, value in ((self._trusted, 1), (self._absent, 0)):
            if mask is not None:
                belief[mask[:, rows]] = value
        return belief
