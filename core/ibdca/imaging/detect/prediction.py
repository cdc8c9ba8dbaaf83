"""Predicts each pixel from its neighbours, and moves it there by its chance of being an outlier.

The energy is not convex, so this start decides much of what the solve takes for an outlier.
"""

from typing import TYPE_CHECKING

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.noise.model import QUARTILE, NoiseModel
from ibdca.kernels.tiling import Tiling

if TYPE_CHECKING:
    from ibdca.kernels.repair import Outliers

_PASSES = 3
# Of the picture's detail: the tail assumed where the sample held no outlier, so a lone one goes.
_LEAST_TAIL = 1e-4


def outlier_density(noise: NoiseModel, odds: float, flattening: float) -> "Outliers":
    """Return the measured tails as the kernels take them, made `odds` times as likely."""
    odds, margin = odds * FITTED.tail, 1e-3 * noise.step
    above, below = (t.weight + _LEAST_TAIL * noise.detail for t in (noise.above, noise.below))
    at_limits = (odds / FITTED.tail * t.clipped / noise.step for t in (noise.below, noise.above))
    limits = noise.below.limit + margin, noise.above.limit - margin
    values = [odds * above, odds * below, flattening, *limits, *at_limits]
    return kernels.repair.Outliers(*np.array(values, np.float32))


def predict(f: Array, noise: NoiseModel, strength: float, cancelled: CancelCheck) -> Array:
    tiling = Tiling(f.shape, cancelled=cancelled)
    x, spare = aligned_empty(f.shape), aligned_empty(f.shape)
    # Dense outliers line up by chance, so a median that keeps thin lines would keep them too.
    dense = noise.outlier_share * strength**2 > FITTED.lining_up
    if dense:
        tiling.run(kernels.median.median3, f, spare)
    else:
        tiling.run(kernels.median.line_median, f, 1, 0.0, spare)
    contrast = FITTED.clump_contrast * noise.detail / strength
    tiling.run(kernels.median.line_median, spare, 2, contrast, x)
    outliers = outlier_density(noise, strength**3, FITTED.prediction_flattening)
    width = QUARTILE * noise.removable() + 0.1 * noise.resolution
    for number in range(_PASSES):
        error = FITTED.median_error if dense and number == 0 else 1
        softness = width + FITTED.softness * noise.detail
        weights = [softness, FITTED.diagonal, FITTED.peaking, error, width**2]
        predictor = kernels.repair.Predictor(*np.array(weights, np.float32))
        tiling.run(kernels.repair.repair, f, x, predictor, outliers, spare)
        x, spare = spare, x
    return x
