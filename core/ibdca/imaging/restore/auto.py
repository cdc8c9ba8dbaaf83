"""The `auto` preset: parameters and a start, chosen from the noisy image alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.mosaic import evened
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import WorkingImage, median3, to_working
from ibdca.imaging.detect.outliers import significant
from ibdca.imaging.detect.sources import Sources, find_sources
from ibdca.imaging.noise.estimate import NoiseEstimate, estimate_noise
from ibdca.imaging.restore.fitted_constants import AutoRule, BlurRule, RefineRule
from ibdca.imaging.restore.parameters import GAMMA_LIMITS, Parameters
from ibdca.kernels.tiling import Tiling, for_bands

_REPAIR_PASSES = 3
# In levels: on a clean image, the solver moves no pixel by a visible amount.
_LEAST_GAMMA = 0.1


class Analysis:
    """An image with what can be read off it. Nothing is computed before it is asked for.

    `around` has the neighbouring frames in the solver's planes, and `protected` and `to_repair` are
    the user's masks. In one that `mending` has made, `damage` marks what was replaced.
    """

    rule = AutoRule()
    refine_rule = RefineRule()
    blur_rule = BlurRule()

    def __init__(
        self,
        image: WorkingImage,
        around: Sequence[Array] = (),
        protected: Array | None = None,
        to_repair: Array | None = None,
    ) -> None:
        self.image, self.around, self.protected, self.to_repair = (
            image,
            around,
            protected,
            to_repair,
        )
        self.absent = self.in_planes(image.holes.flagged)
        self.damage: Array | None = None
        self.has_unlike_neighbours = False
        self.last_mended: tuple[object, Analysis] | None = None

    def twin(self, image: WorkingImage | None = None) -> "Analysis":
        """With the same noise."""
        other = Analysis(image or self.image, self.around, self.protected, self.to_repair)
        other.noise = self.noise
        return other

    @cached_property
    def planes(self) -> Array:
        """The data as the solver takes it."""
        return self.image.split(self.image.planes)

    def in_planes(self, mask: Array | None) -> Array | None:
        return None if mask is None else self.image.split(mask)

    @cached_property
    def noise(self) -> NoiseEstimate:
        holes = self.in_planes(self.image.holes.all)
        return estimate_noise(self.planes, holes, self.image.quantum)

    @cached_property
    def sources(self) -> Sources:
        """Apart, a mosaic's colours would undersample them."""
        planes = self.image.join(self.planes)
        return find_sources(evened(planes) if self.image.is_mosaic else planes, self.noise)

    def crop(self, rows: slice, columns: slice) -> "Analysis":
        """A part, to be treated exactly as it would be within the whole."""
        image = self.image.crop(rows, columns)
        around = [
            image.split(self.image.join(other)[:, rows, columns].copy()) for other in self.around
        ]
        masks = (
            None if m is None else m[:, rows, columns] for m in (self.protected, self.to_repair)
        )
        part = Analysis(image, around, *masks)
        part.noise, part.sources = self.noise, self.sources.crop(rows, columns)
        return part

    def without(self, hidden: Array) -> "Analysis":
        """The same, but that these values are no data, and are filled."""
        image, old = self.image, self.image.holes
        holes = replace(old, all=either(old.all, hidden), flagged=either(old.flagged, hidden))
        rest = self.twin(to_working(image.pixels, image.scale, holes, image.is_mosaic))
        rest.sources = self.sources
        return rest

    def parameters(self, strength: float) -> Parameters:
        """γ follows the noise's width. μ/γ is the most that the data can pull, against at most
        2 + √2 from the total variation: it rises as the noise gets lighter-tailed or fainter."""
        noise, rule = self.noise.at_strength(strength), self.rule
        width = noise.width + 1e-3 * noise.level
        gaussian = 1 - noise.heaviness
        flatness = min(2 * width / noise.detail, 1.0)
        gamma = width * (rule.gamma_by_width + rule.gamma_if_gaussian * gaussian * flatness)
        gamma *= (
            flatness**rule.gamma_by_flatness
            * (1 + width / (rule.wide_noise * noise.level)) ** -rule.gamma_decay
        )
        gamma = float(np.clip(gamma + _LEAST_GAMMA * noise.level, *GAMMA_LIMITS))
        trust = rule.trust + gaussian
        trust += min(1 / flatness - 1, rule.most_detail)
        trust += rule.trust_if_faint / (1 + width / (rule.faint_noise * noise.level))
        colours = len(self.image.planes)
        mu = gamma * trust * colours**-rule.colour_trust
        c = 1.1 * mu / gamma**2
        return Parameters(
            gamma,
            mu,
            c,
            tol=2e-3,
            tol_on="excess",
            start="repaired",
            coupled=not self.image.is_mosaic,
            keep_signal=True,
        )

    def start(self, parameters: Parameters, cancelled: CancelCheck = never) -> Array:
        if parameters.start == "noisy":
            return self.planes
        if parameters.start == "median":
            return median3(self.planes, cancelled)
        x, tail = self._repaired(parameters.repair_strength, cancelled), self.noise.tail
        if parameters.keep_signal and tail < 1:
            # Where outliers are rare, all else starts as it was measured.
            outliers = significant(self.planes, x, self.noise, parameters.repair_strength)

            def band(rows: slice) -> None:
                data = self.planes[:, rows]
                np.copyto(x[:, rows], data + tail * (x[:, rows] - data), where=~outliers[:, rows])

            for_bands(band, x.shape, cancelled)
        return x

    def _repaired(self, strength: float, cancelled: CancelCheck) -> Array:
        """The model is not convex, so the start decides which pixels count as outliers."""
        f, noise, rule = self.planes, self.noise, self.rule
        tiling = Tiling(f.shape, cancelled=cancelled)
        x, spare = aligned_empty(f.shape), aligned_empty(f.shape)
        dense = noise.outlier_share * strength**2 > rule.lining_up
        if dense:
            tiling.run(kernels.median.median3, f, x)
        else:
            tiling.run(kernels.median.line_median, f, 1, 0.0, x)
        contrast = rule.blob_contrast * noise.detail / strength
        tiling.run(kernels.median.line_median, x, 2, contrast, spare)
        x, spare = spare, x
        outliers = kernels.repair.Outliers(
            *np.array(rule.outliers.values(noise, strength), np.float32)
        )
        for number in range(_REPAIR_PASSES):
            error = rule.first_pass_error if dense and number == 0 else 1
            weights = [
                noise.width + rule.softness * noise.detail,
                rule.diagonal,
                rule.sharpening,
                rule.error_by_slope * error,
                error,
                noise.width**2 + (_LEAST_GAMMA * noise.level) ** 2,
            ]
            predictor = kernels.repair.Predictor(*np.array(weights, np.float32))
            tiling.run(kernels.repair.repair, f, x, predictor, outliers, spare)
            x, spare = spare, x
        return x
