"""The noise model:  value = signal + core + outlier.

The core is light-tailed, and its variance grows in step with the level. Outliers are either rare,
or so many that they are a heavy tail. The paper's Cauchy noise has such a tail, and no gain.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ibdca.arrays import Array

# Half the interquartile range of Gaussian noise, in standard deviations.
QUARTILE = 0.6745
# A value is an outlier beyond this many deviations, or as many counts.
FAR = 4.0
# In steps: the deviation of a plane that shows none, which is about that of float32's rounding.
FINEST = 2e-5


@dataclass(frozen=True)
class PoissonGaussian:
    """The Poisson–Gaussian core of one plane's noise, whose variance is linear in the level.

    It has `variance` at the median `level`, and `gain` more for each level above. The line was
    measured down to the level `darkest`.
    """

    variance: float
    gain: float
    level: float
    darkest: float

    def variance_at(self, level: Array | float) -> Array:
        return np.maximum(self.variance + self.gain * (level - self.level), 0)

    @property
    def deviation(self) -> float:
        """The deviation at the median level, with Anscombe's allowance for few counts."""
        return math.sqrt(self.variance + 3 / 8 * self.gain**2)


@dataclass(frozen=True)
class Tail:
    """The outliers on one side: a share of weight/t lies beyond a distance t, and a share of
    `clipped` at `limit`, the most extreme value."""

    weight: float
    clipped: float
    limit: float


@dataclass(frozen=True, eq=False)
class Measurements:
    """The measurements that the noise model was fitted to.

    For each plane, `variances` has a row of levels and a row of the variances found there.
    `residuals` is a sample of the stabilised noise.
    """

    variances: tuple[Array, ...]
    residuals: Array


@dataclass(frozen=True, eq=False)
class Unevenness:
    """The `factor` by which the deviation differs from the cores', at each pixel of a plane.

    Dividing by it would bend the picture too, so only the difference from `ground` is divided.
    That is the stabilised planes, widely blurred.
    """

    factor: Array
    ground: Array

    def crop(self, top: int, left: int, shape: tuple[int, ...]) -> "Unevenness":
        rows, columns = slice(top, top + shape[0]), slice(left, left + shape[1])
        return Unevenness(self.factor[rows, columns], self.ground[:, rows, columns])


@dataclass(frozen=True)
class NoiseModel:
    """The noise of one frame. `cores` are in working levels, and all else in stabilised ones.

    Attributes
    ----------
    cores
        One for each plane.
    sigma
        The core's deviation, which after stabilising is the same at every level and in every plane.
    plain_share
        The share of that variance which is plainly noise. The rest could be texture.
    has_grain
        Whether flat areas vary more widely than from pixel to pixel, and alike everywhere.
    grain_share
        How plainly a colour photograph shows a camera's grain, from 0 to 1.
    heaviness
        0 for a Gaussian core, and 1 for Cauchy's.
    density
        0 where outliers are rare, and 1 where they are a heavy tail.
    detail
        The picture's typical contrast within 5×5 pixels.
    contrast
        The interquartile range of its levels.
    step
        1/255 of the picture's own range.
    resolution
        The step or σ, whichever is less: a change that is small beside it is never seen.
    quantum
        The size of 1 if the data is whole numbers, and else 0.
    is_sparse
        Whether much of the frame is empty but for scattered counts.
    unevenness
        How the noise varies with place, or None if it does not.
    """

    cores: tuple[PoissonGaussian, ...]
    sigma: float
    plain_share: float
    has_grain: bool
    grain_share: float
    outlier_share: float
    heaviness: float
    density: float
    above: Tail
    below: Tail
    detail: float
    contrast: float
    step: float
    resolution: float
    quantum: float
    is_sparse: bool
    measurements: Measurements = field(compare=False, repr=False)
    unevenness: Unevenness | None = field(default=None, compare=False, repr=False)

    def removable(self, strength: float = 1.0) -> float:
        """The deviation to smooth away. A strength above 1 says that texture is noise too."""
        return self.sigma * max(math.sqrt(self.plain_share), 1 - strength**-2)

    @property
    def is_noiseless(self) -> bool:
        """Whether the frame shows neither a core nor outliers."""
        return self.sigma < 2 * FINEST * self.step and not self.outlier_share

    @property
    def is_sky(self) -> bool:
        """Whether the picture is mostly an even background, with nothing but noise on it."""
        return max(self.detail / 4, self.contrast / 25) < self.sigma and self.plain_share > 0.8

    @property
    def is_speckled_sky(self) -> bool:
        """Whether it is a sky whose outliers are hot pixels. Under two-sided noise as heavy as
        Cauchy's, any picture passes for a sky."""
        return self.is_sky and self.heaviness < 0.5
