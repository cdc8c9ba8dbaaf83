"""Denoising one plane. The window, the command line and `ibdca.denoise` all come through here."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from ibdca.algorithms.driver import Run, Stopping, StopReason
from ibdca.algorithms.registry import method_named
from ibdca.algorithms.step import Record, Step
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, InputError, never
from ibdca.generators import exhaust
from ibdca.imaging.data.working import require_room
from ibdca.imaging.detect.outliers import OutlierMask, detect_outliers
from ibdca.imaging.restore.auto import Analysis
from ibdca.imaging.restore.deblurring import refine_blurred, sharpened
from ibdca.imaging.restore.flux import keep_signal
from ibdca.imaging.restore.inpaint import mended
from ibdca.imaging.restore.parameters import Parameters
from ibdca.imaging.restore.patches import compile_refinement
from ibdca.imaging.restore.refine import refine
from ibdca.imaging.settings import Settings
from ibdca.problems.blurred import BlurredCauchyTV
from ibdca.problems.cauchy_tv import CauchyTV, Model
from ibdca.problems.protocol import Iterate

# Of the progress bar, when refinement follows.
_SOLVING_SHARE = 0.2
# Below this weight of the tail and of the core, noise is Gaussian with a few outliers.
_PLAIN = 0.25


@cache
def _compile_kernels(name: str, blurred: bool) -> None:
    """Before any clock starts. A user's method is not run, but may call whatever the problem
    has."""
    f, method = np.arange(4, dtype=np.float32).reshape(1, 2, 2), method_named(name)
    model = Model(1, 1, 1)
    problem = BlurredCauchyTV(f, model, np.ones((3, 3)) / 9) if blurred else CauchyTV(f, model)
    at = problem.start(f)
    problem.point_on_ray(f, problem.propose(at).y, 1)
    if method.resumable:
        list(islice(method.steps(problem, at, Parameters(1, 1, 1).tuning), 2))
    else:
        problem.grad_h(f)


class Unsuited(InputError):
    """This method cannot solve this model, though others can."""


def _problem(
    analysis: Analysis, settings: Settings, model: Model, cancelled: CancelCheck
) -> CauchyTV:
    if not (blur := settings.blur) or blur.is_none:
        return CauchyTV(analysis.planes, model, cancelled, analysis.absent)
    if (method := method_named(settings.method)).pixelwise:
        raise Unsuited(
            f"{method.label} cannot sharpen: it fits the data pixel by pixel, and a blur ties"
            " pixels together"
        )
    if analysis.image.is_mosaic:
        raise InputError("a raw colour mosaic cannot be sharpened; convert it to colour first")
    blur.require_fit(analysis.planes.shape)
    require_room(2 * analysis.planes.size, "sharpening this image")
    return BlurredCauchyTV(analysis.planes, model, blur.kernel, cancelled, analysis.absent)


class Solver:
    """One method with its parameters, set up on one image."""

    def __init__(
        self, analysis: Analysis, settings: Settings, cancelled: CancelCheck = never
    ) -> None:
        self.method = method_named(settings.method)
        self.parameters = parameters = settings.parameters(analysis)
        self._unmended, self._spot_size = analysis, settings.spot_size
        self.analysis = analysis = mended(analysis, settings.spot_size, parameters, cancelled)
        self.problem = _problem(analysis, settings, parameters.model, cancelled)
        floor = self.problem.energy_floor if parameters.tol_on == "excess" else 0.0
        self.stopping = Stopping(parameters.max_iter, parameters.tol, floor=floor)
        self._cancelled = cancelled
        _compile_kernels(settings.method, settings.has_blur)

    def run(self, start: Iterate | None = None) -> Run:
        """From the beginning, or on from an iterate of an earlier run."""
        return Run(
            self._steps, start or self.problem.start(self._start()), self.stopping, self._cancelled
        )

    def _start(self) -> Array:
        if not (isinstance(self.problem, BlurredCauchyTV) and self.parameters.start == "repaired"):
            return self.analysis.start(self.parameters, self._cancelled)
        plain = Settings(spot_size=self._spot_size)
        denoised = exhaust(clean(self._unmended, plain, self._cancelled)).planes
        return sharpened(self.analysis, denoised, self.problem.blur)

    def refinement(self, x: Array) -> Iterator[tuple[Array, float, float]]:
        """The picture, its energy and the seconds taken, for each round that follows a run."""
        parameters = self.parameters
        self.problem.buffers.release_idle()
        if not parameters.refine_rounds:
            return
        compile_refinement()
        work = x, parameters.refine_rounds, parameters.repair_strength, self._cancelled
        if isinstance(self.problem, BlurredCauchyTV):
            rounds = refine_blurred(self.analysis, self.problem.blur, *work)
        else:
            noise = self.analysis.noise
            is_plain = max(noise.tail, noise.heaviness) < _PLAIN
            outliers = verdict_on(self.analysis, x, parameters).mask if is_plain else None
            rounds = refine(self.analysis, *work, outliers)
        del work
        began = time.perf_counter()
        for x in rounds:
            took = time.perf_counter() - began
            yield x, self.problem.energy(x), took
            began = time.perf_counter()

    def _steps(self, at: Iterate) -> Iterator[Step]:
        return self.method.steps(self.problem, at, self.parameters.tuning)


@dataclass(frozen=True)
class Progress:
    """After an iteration, which has a `record`, or after a round of refinement, which has none."""

    planes: Array
    fraction: float
    energy: float
    record: Record | None = None


@dataclass(frozen=True)
class Cleaned:
    """With "outliers only", `mask` marks the values that were replaced. `analysis` is the one that
    was solved, with any damage mended."""

    analysis: Analysis
    settings: Settings
    planes: Array
    energies: list[float]
    stop_reason: StopReason
    parameters: Parameters
    seconds: float
    mask: Array | None = None
    gathered: int = 0

    @property
    def iterations(self) -> int:
        return len(self.energies) - 1

    @property
    def replaced(self) -> int | None:
        return None if self.mask is None else int(np.count_nonzero(self.mask))


def clean(
    analysis: Analysis, settings: Settings, cancelled: CancelCheck = never
) -> Generator[Progress, None, Cleaned]:
    """Raises `Cancelled` rather than return half a result."""
    solver = Solver(analysis, settings, cancelled)
    run, parameters, analysis = solver.run(), solver.parameters, solver.analysis
    solving = _SOLVING_SHARE if parameters.refine_rounds else 1.0
    fraction = 0.0
    for step in run:
        record = step.record
        del step  # Lets the next iteration reuse its buffers.
        fraction = max(fraction, solving * _fraction_done(record, run.stopping))
        yield Progress(analysis.image.join(run.iterate.x), fraction, record.energy, record)
    if (reason := run.finish()) is StopReason.CANCELLED:
        raise Cancelled
    x, energies, seconds = run.iterate.x, run.energies, run.seconds
    del run
    rounds = solver.refinement(x)
    for number, (x, energy, took) in enumerate(rounds, 1):
        seconds += took
        fraction = solving + (1 - solving) * number / parameters.refine_rounds
        yield Progress(analysis.image.join(x), fraction, energy)
    del solver, rounds
    planes, mask, gathered = finish(analysis, x, parameters, settings.outliers_only)
    return Cleaned(
        analysis, settings, planes, energies, reason, parameters, seconds, mask, gathered
    )


def verdict_on(analysis: Analysis, x: Array, parameters: Parameters) -> OutlierMask:
    noise, damage = analysis.noise, analysis.damage
    # Past γ the model pulls less the farther a value lies, which is how it rejects one.
    least, boldness = parameters.gamma * noise.tail, parameters.repair_strength
    # With the wide damage gone, what remains needs no threshold that is low everywhere.
    verdict = detect_outliers(
        analysis.image,
        noise,
        analysis.sources,
        analysis.planes,
        x,
        boldness,
        least,
        damage is not None,
    )
    mask, protected = verdict.mask, analysis.in_planes(analysis.protected)
    if damage is not None:
        mask |= damage
    if protected is not None:
        mask &= ~protected
    return verdict


def finish(
    analysis: Analysis, x: Array, parameters: Parameters, outliers_only: bool
) -> tuple[Array, Array | None, int]:
    """The result, the mask of "outliers only", and how many specks were kept in doubt."""
    image, gathered = analysis.image, 0
    if outliers_only:
        verdict = verdict_on(analysis, x, parameters)
        mask, filled = image.join(verdict.mask), image.holes.filled
        mask = mask if filled is None else mask | filled
        return np.where(mask, image.join(x), image.planes), mask, verdict.gathered
    if parameters.keep_signal and (analysis.noise.tail < 1 or analysis.sources.count):
        verdict = verdict_on(analysis, x, parameters)
        holes, gathered = analysis.in_planes(image.holes.all), verdict.gathered
        rejected = verdict.mask if holes is None else verdict.mask | holes
        x = keep_signal(analysis.planes, x, rejected, verdict.kept, analysis.noise)
    x, protected = image.join(x), analysis.protected
    return x if protected is None else np.where(protected, image.planes, x), None, gathered


def _fraction_done(record: Record, stopping: Stopping) -> float:
    """A guess: the change in energy falls roughly geometrically from a tenth to `tol`."""
    fraction = (record.k + 1) / stopping.max_iter
    change = stopping.relative_change(record)
    if 0 < stopping.tol < 0.1 and change > 0:
        fraction = max(fraction, np.log(change / 0.1) / np.log(stopping.tol / 0.1))
    return min(float(fraction), 1.0)
