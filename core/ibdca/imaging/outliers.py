"""The "outliers only" mode, for people who measure from their images."""

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.auto import Analysis
from ibdca.imaging.parameters import Parameters

# Four deviations of Gaussian noise, in widths.
_WIDTHS = 6.0


def replace_outliers(analysis: Analysis, x: Array, parameters: Parameters) -> tuple[Array, Array]:
    """The data with only its rejected values taken from `x`, and their mask.

    Past γ the model pulls less the farther a value lies, which is how it rejects one. The value
    must also lie beyond what the noise's core and the picture's own detail would explain.
    """
    image, noise = analysis.image, analysis.noise
    explained = max(_WIDTHS * noise.width, noise.detail) / parameters.repair_strength**0.5
    mask = np.abs(image.planes - x) > max(parameters.gamma, explained)
    if image.missing is not None:
        mask |= image.missing
    return np.where(mask, x, image.planes), mask
