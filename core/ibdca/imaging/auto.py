"""The `auto` preset: parameters and a start, chosen from the noisy image alone."""

from functools import cached_property

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.estimate import NoiseEstimate, estimate_noise
from ibdca.imaging.parameters import GAMMA_LIMITS, Parameters
from ibdca.imaging.rules import AutoRule, RefineRule
from ibdca.imaging.working import WorkingImage, median3
from ibdca.kernels.tiling import Tiling

_REPAIR_PASSES = 3
# Above this share, outliers line up by chance, and only a square median removes them.
_DENSE_OUTLIERS = 0.015
_SOME_OUTLIERS = 0.005
# In units of the picture's typical detail.
_BLOB_CONTRAST = 3.0
# In levels: on a clean image, the solver moves no pixel by a visible amount.
_LEAST_GAMMA = 0.1


class Analysis:
    """An image with what can be read off it. Nothing is computed before it is asked for."""

    rule = AutoRule()
    refine_rule = RefineRule()

    def __init__(self, image: WorkingImage) -> None:
        self.image = image

    @cached_property
    def noise(self) -> NoiseEstimate:
        return estimate_noise(self.image.planes)

    def crop(self, rows: slice, columns: slice) -> "Analysis":
        """A part, to be treated exactly as it would be within the whole."""
        part = Analysis(self.image.crop(rows, columns))
        part.noise = self.noise
        return part

    def parameters(self, strength: float) -> Parameters:
        """γ follows the noise's width. μ/γ is the most that the data can pull, against at most
        2 + √2 from the total variation: it rises as the noise gets lighter-tailed or fainter."""
        noise, rule = self.noise.at_strength(strength), self.rule
        width = noise.width + 1e-3 * noise.level
        gaussian = 1 - noise.heaviness
        flatness = min(2 * width / noise.detail, 1.0)
        gamma = width * (rule.gamma_by_width + rule.gamma_if_gaussian * gaussian * flatness)
        gamma *= (
            flatness**rule.gamma_by_flatness * (1 + width / (25 * noise.level)) ** -rule.gamma_decay
        )
        gamma = float(np.clip(gamma + _LEAST_GAMMA * noise.level, *GAMMA_LIMITS))
        trust = rule.trust + rule.trust_if_gaussian * gaussian
        trust += rule.trust_by_detail * min(1 / flatness - 1, 6)
        trust += rule.trust_if_faint / (1 + width / (5 * noise.level))
        colours = len(self.image.planes)
        mu = gamma * trust * colours**-rule.colour_trust
        c = 1.1 * mu / gamma**2
        return Parameters(gamma, mu, c, tol=2e-3, tol_on="excess", start="repaired", coupled=True)

    def start(self, parameters: Parameters, cancelled: CancelCheck = never) -> Array:
        if parameters.start == "noisy":
            return self.image.planes
        if parameters.start == "median":
            return median3(self.image.planes, cancelled)
        return self._repaired(parameters.repair_strength, cancelled)

    def _repaired(self, strength: float, cancelled: CancelCheck) -> Array:
        """The model is not convex, so the start decides which pixels count as outliers."""
        f, noise, rule = self.image.planes, self.noise, self.rule
        tiling = Tiling(f.shape, cancelled=cancelled)
        x, spare = aligned_empty(f.shape), aligned_empty(f.shape)
        dense = noise.outlier_share * strength**2 > _DENSE_OUTLIERS
        if dense:
            tiling.run(kernels.median.median3, f, x)
        else:
            tiling.run(kernels.median.line_median, f, 1, 0.0, x)
        if noise.outlier_share > _SOME_OUTLIERS:  # Then some may be several pixels wide.
            tiling.run(
                kernels.median.line_median, x, 2, _BLOB_CONTRAST * noise.detail / strength, spare
            )
            x, spare = spare, x
        outliers = kernels.repair.Outliers(
            *np.array(rule.outliers.values(noise, strength), np.float32)
        )
        for number in range(_REPAIR_PASSES):
            # A median is smoother than the picture, and understates the prediction's error.
            error = rule.first_pass_error if dense and number == 0 else 1
            weights = [
                rule.softness_by_width * noise.width + rule.softness_by_detail * noise.detail,
                rule.diagonal,
                rule.sharpening,
                rule.sharpening_onset * noise.width + 1e-3 * noise.level,
                rule.error_by_slope * error,
                rule.error_by_bend * error,
                (rule.error_by_width * noise.width) ** 2
                + (rule.error_by_detail * noise.detail) ** 2,
            ]
            predictor = kernels.repair.Predictor(*np.array(weights, np.float32))
            tiling.run(kernels.repair.repair, f, x, predictor, outliers, spare)
            x, spare = spare, x
        return x
