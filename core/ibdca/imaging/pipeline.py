"""The one path from a frame to its picture: estimate, stabilise, detect, solve, filter, conserve.

Each stage is a function of what came before. Outliers only stops after the solve. The paper's
presets are the solve alone, on the working levels. Sharpening starts from the path's result.
"""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import median3
from ibdca.imaging.detect.detection import Detection
from ibdca.imaging.measurement import Analysis
from ibdca.imaging.noise.spectrum import NO_GRAIN
from ibdca.imaging.noise.stabilise import Stabiliser
from ibdca.imaging.restore.deblurring import level_weights, refine_blurred, sharpened_start
from ibdca.imaging.restore.filtering import Filter
from ibdca.imaging.restore.flux import conserve
from ibdca.imaging.restore.inpaint import restore_peaks
from ibdca.imaging.restore.pseudo_data import PseudoData
from ibdca.imaging.restore.solver import Solver, require_can_sharpen
from ibdca.imaging.settings import Settings
from ibdca.problems.blurred import BlurredCauchyTV
from ibdca.problems.cauchy_tv import CauchyTV


class Stages:
    """The stages for one frame and one choice of settings. The caller runs the `solver`, and hands
    its last iterate to `refinement`."""

    def __init__(
        self, analysis: Analysis, settings: Settings, cancelled: CancelCheck = never
    ) -> None:
        self._analysis, self._settings, self._cancelled = analysis, settings, cancelled
        # Estimate: the parameters follow from the noise, which the analysis measures once.
        self.parameters = parameters = settings.parameters(analysis)
        always_filters = not (settings.is_paper or settings.has_blur or settings.outliers_only)
        self._filters = always_filters or parameters.refine_rounds > 0
        self.rounds = parameters.refine_rounds + (self._filters and not settings.has_blur)
        # Stabilise and detect, and then set up the solve on what that gives.
        in_levels = settings.is_paper or settings.has_blur
        self._stabiliser = Stabiliser() if in_levels else analysis.stabiliser
        found = self._detect()
        self.solver = self._solver(analysis.in_levels(found, cancelled) if in_levels else found)

    def _detect(self) -> Detection:
        """Return the detection that the solve uses.

        The paper's own solve is told of no hot pixel.
        """
        settings, parameters = self._settings, self.parameters
        detect = partial(self._analysis.detect, settings.spot_size, parameters.repair_strength)
        solves_alone = settings.is_paper and parameters.start != "repaired"
        found = full = detect(not solves_alone, self._cancelled)
        if solves_alone and (self._filters or settings.outliers_only or parameters.keep_signal):
            full = detect(True, self._cancelled)
        self._data, self._absent, self.findings = full.data, full.absent, full.findings
        self._settled = full.settled
        return found

    def _solver(self, found: Detection) -> Solver:
        analysis, settings, parameters = self._analysis, self._settings, self.parameters
        absent = either(analysis.in_planes(analysis.image.holes.flagged), found.absent)
        start = found.start if parameters.start == "repaired" else found.data
        start = median3(start, self._cancelled) if parameters.start == "median" else start
        if settings.blur and settings.has_blur:
            require_can_sharpen(settings.method, analysis.image, settings.blur)
            problem, start = self._under_blur(settings.blur.kernel, found.data, absent, start)
        else:
            problem = CauchyTV(found.data, parameters.model, self._cancelled, absent)
        return Solver(settings.method, parameters, problem, start, self._cancelled)

    def _under_blur(
        self, kernel: Array, data: Array, absent: Array | None, start: Array
    ) -> tuple[CauchyTV, Array]:
        """Return the problem and its start, for which the frame is first denoised as it is."""
        model, cancelled = self.parameters.model, self._cancelled
        if self.parameters.start != "repaired":
            return BlurredCauchyTV(data, model, kernel, cancelled, absent), start
        plain = Stages(self._analysis, Settings(spot_size=self._settings.spot_size), cancelled)
        (run := plain.solver.run_once()).finish()
        denoised, noise = next(plain.refinement(run.iterate.x))[0], self._analysis.noise
        weights = level_weights(noise, denoised, cancelled)
        problem = BlurredCauchyTV(data, model, kernel, cancelled, absent, weights)
        return problem, sharpened_start(noise, denoised, problem.blur, cancelled)

    def picture(self, x: Array) -> Array:
        """Return an iterate as planes like the image's, in working levels."""
        return self._analysis.image.join(self._stabiliser.inverse(x, self._cancelled))

    def refinement(self, x: Array) -> Iterator[tuple[Array, float, float]]:
        """Yield the picture, its energy and the seconds taken, for each of the `rounds` that follow
        the solve. The last picture is the result."""
        self.solver.problem.buffers.release_idle()
        if not self._filters:
            return
        rounds, began = self._filtered(x), time.perf_counter()
        del x
        for number in range(1, self.rounds + 1):
            x = next(rounds)
            picture = self.result(x) if number == self.rounds else self.picture(x)
            took = time.perf_counter() - began
            yield picture, self.solver.problem.energy(x), took
            del x, picture
            began = time.perf_counter()

    def _filtered(self, x: Array) -> Iterator[Array]:
        """Run the filter stage, and yield the picture after each round, on the solve's scale."""
        analysis, settings, parameters = self._analysis, self._settings, self.parameters
        noise, cancelled = analysis.noise, self._cancelled
        rounds, strength = parameters.refine_rounds, parameters.repair_strength
        grain = analysis.grain(settings.noise_region) if settings.removes_grain else NO_GRAIN
        # The filter follows the solve: it is bolder by as much as μ/γ is below the preset's.
        usual = settings.preset_parameters(analysis, strength)
        boldness = usual.mu / usual.gamma * parameters.gamma / parameters.mu
        boldness *= ((self.findings.sigma or noise.sigma) / noise.sigma) ** 2
        stage = Filter(noise, analysis.colour_basis, grain, boldness, cancelled)
        stage.compile(rounds)
        if isinstance(problem := self.solver.problem, BlurredCauchyTV):
            return refine_blurred(problem, noise, x, rounds, strength, cancelled)
        absent = either(analysis.holes, self._absent)
        trusted = self.findings.trusted(analysis.image)
        data = PseudoData(self._data, absent, trusted, noise, strength, cancelled)
        if settings.is_paper:
            stabiliser = analysis.stabiliser
            return map(stabiliser.inverse, stage.pictures(data, stabiliser.forward(x), rounds))
        return stage.pictures(data, x, rounds)

    def result(self, x: Array) -> Array:
        """Run the conserve stage on the last iterate or round, and return the finished picture."""
        analysis, image = self._analysis, self._analysis.image
        if self._settings.outliers_only:
            picture = np.array(analysis.planes)
            _put(x, image.split(self.replaced()), self._stabiliser, picture)
        else:
            picture = self._stabiliser.inverse(x, self._cancelled)
            picture = picture.copy() if picture is x else picture
            if self.parameters.keep_signal:
                picture = conserve(image, picture, self.findings, analysis.noise, self._cancelled)
        if self._settled is not None and not self._settings.has_blur:
            settled = self._settled if analysis.holes is None else self._settled & ~analysis.holes
            np.copyto(picture, analysis.planes, where=settled)
            assert self.findings.mask is not None
            _put(self._data, settled & self.findings.mask, analysis.stabiliser, picture)
        if (
            self.parameters.keep_signal
            and (gaps := analysis.in_planes(image.holes.filled)) is not None
        ):
            restore_peaks(picture, gaps, analysis.noise.sigma)
        picture, protected = image.join(picture), analysis.protected
        return picture if protected is None else np.where(protected, image.planes, picture)

    def replaced(self) -> Array:
        """Return the mask of the defects, and of the values that are not data and were filled."""
        image, mask = self._analysis.image, self.findings.mask
        mask = either(None if mask is None else image.join(mask), image.holes.filled)
        return np.zeros(image.planes.shape, bool) if mask is None else mask


def _put(stabilised: Array, mask: Array, stabiliser: Stabiliser, picture: Array) -> None:
    """Copy the masked values into `picture`, in working levels."""
    for index, places in enumerate(map(np.flatnonzero, mask)):
        picture[index].put(places, stabiliser.inverse_values(stabilised[index].take(places), index))
