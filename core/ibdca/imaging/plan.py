"""Turns the user's settings into the steps for one frame. No later stage asks for the mode.

| mode          | the solve works on | what follows it       | what the picture takes from that |
|---------------|--------------------|-----------------------|----------------------------------|
| Fast, Best    | stabilised levels  | the filter            | every pixel, with its light kept |
| Outliers only | stabilised levels  | nothing               | the defects                      |
| paper presets | working levels     | nothing               | every pixel                      |
| other models  | working levels     | nothing               | every pixel                      |
| sharpening    | working levels     | under Best, a filter  | every pixel                      |

Overrides such as `refine_rounds` and `keep_signal` add their step to any mode.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ibdca.algorithms.driver import Stopping
from ibdca.algorithms.method import Method
from ibdca.algorithms.parameters import Parameters
from ibdca.algorithms.registry import method_named
from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import WorkingImage, median3
from ibdca.imaging.detect.detection import Detection, Findings
from ibdca.imaging.detecting import detect, in_levels
from ibdca.imaging.measurement import Measurement, measure_grain
from ibdca.imaging.noise.spectrum import NO_GRAIN
from ibdca.imaging.noise.stabilise import Stabiliser
from ibdca.imaging.restore import endings
from ibdca.imaging.restore.deblurring import level_weights, refine_blurred, sharpened_start
from ibdca.imaging.restore.filtering import Filter
from ibdca.imaging.restore.flux import conserve, is_low_dose
from ibdca.imaging.restore.inpaint import restore_peaks
from ibdca.imaging.restore.pseudo_data import PseudoData
from ibdca.imaging.restore.solver import compile_kernels
from ibdca.imaging.settings import Settings
from ibdca.problems.blurred import BlurredCauchyTV
from ibdca.problems.cauchy_tv import Weights
from ibdca.problems.image_model import ImageProblem, Observed


@dataclass(frozen=True, eq=False)
class Choices:
    """What the settings come to for one frame.

    `rounds` counts the filter's rounds. With `keeps_light`, the light that smoothing took is given
    back.
    """

    measurement: Measurement
    settings: Settings
    parameters: Parameters
    rounds: int
    keeps_light: bool


@dataclass(frozen=True, eq=False)
class Plan:
    """The steps that clean one frame.

    `method` minimises `problem` until `stopping` says so. `filter` yields the rounds that follow,
    from `pseudo_data`, and the `endings` in turn make the picture of the last. All points are on
    the scale of `stabiliser`. Under Outliers only, `replaced` marks the values that may change.
    """

    choices: Choices
    findings: Findings
    stabiliser: Stabiliser
    method: Method
    problem: ImageProblem
    stopping: Stopping
    filter: Callable[[Array], Iterator[Array]]
    pseudo_data: Callable[[], PseudoData]
    endings: Callable[..., Iterator[Callable[[Array], Array]]]
    replaced: Array | None
    cancelled: CancelCheck


def choose(measurement: Measurement, settings: Settings, is_draft: bool = False) -> Choices:
    """Return the choices. A draft gets only Fast's filter, as the stack's own follows it."""
    parameters, frame = settings.parameters(measurement.statistics), measurement.frame
    rounds, is_smoothed = parameters["refine_rounds"], not settings.outliers_only
    # Fast's own filter comes before any round of Best's, and a blur has neither.
    if not settings.has_blur and (rounds or (is_smoothed and not settings.is_solve_alone)):
        rounds = 1 if is_draft else rounds + 1
    # Whatever the preset, a file of a few counts a pixel keeps its dose.
    keeps_light = parameters["keep_signal"] or (
        frame.dtype is not None and not settings.has_blur and is_low_dose(frame.image)
    )
    return Choices(measurement, settings, parameters, rounds, is_smoothed and keeps_light)


def make_plan(
    choices: Choices, denoised: Array | None, cancelled: CancelCheck
) -> tuple[Plan, Array]:
    """Detect the defects, and return the plan with the point at which its solve starts.

    Sharpening starts from the `denoised` frame, if that is given.
    """
    measurement, settings, parameters = choices.measurement, choices.settings, choices.parameters
    given, found = _detections(choices, cancelled)
    stabiliser = measurement.statistics.stabiliser
    if settings.is_solve_alone or settings.has_blur:
        stabiliser, given = Stabiliser(), in_levels(given, measurement, cancelled)
    problem, start = _problem(choices, given, denoised, cancelled)
    compile_kernels(settings.method, settings.has_blur)
    floor = problem.energy_floor if parameters["tol_on"] == "excess" else 0.0
    replaced = outliers(measurement.image, found.findings) if settings.outliers_only else None
    found = replace(found, start=found.data)  # The plan must not keep the start in memory.
    plan = Plan(
        choices,
        replace(found.findings, notes=(*found.findings.notes, *problem.notes)),
        stabiliser,
        method_named(settings.method),
        problem,
        Stopping(parameters["max_iter"], parameters["tol"], floor=floor),
        partial(_filtered, choices, found, problem, cancelled),
        partial(_pseudo_data, choices, found, cancelled),
        partial(_endings, choices, found, stabiliser, replaced, cancelled),
        replaced,
        cancelled,
    )
    return plan, start


def outliers(image: WorkingImage, findings: Findings) -> Array:
    """Return the mask of the defects, and of the values that are not data and were filled."""
    mask = either(None if findings.mask is None else image.join(findings.mask), image.holes.filled)
    return np.zeros(image.planes.shape, bool) if mask is None else mask


def _detections(choices: Choices, cancelled: CancelCheck) -> tuple[Detection, Detection]:
    """Return the detection that the solve is given, and the one for the steps after it.

    They differ only under the paper's presets, whose solve is told of no hot pixel.
    """
    settings, parameters = choices.settings, choices.parameters
    search = partial(detect, choices.measurement, settings.spot_size, parameters["repair_strength"])
    solves_alone = settings.is_solve_alone and parameters["start"] != "repaired"
    given = search(not solves_alone, cancelled)
    if solves_alone and (choices.rounds or choices.keeps_light or settings.outliers_only):
        return given, search(True, cancelled)
    return given, given


def _problem(
    choices: Choices, given: Detection, denoised: Array | None, cancelled: CancelCheck
) -> tuple[ImageProblem, Array]:
    """Return the energy to minimise, and the start."""
    image, noise = choices.measurement.image, choices.measurement.noise
    parameters, blur = choices.parameters, choices.settings.blur
    holes = image.holes.flagged if choices.settings.is_cauchy else image.holes.all
    absent = either(image.split(holes), given.absent)
    start = given.start if parameters["start"] == "repaired" else given.data
    start = median3(start, cancelled) if parameters["start"] == "median" else start
    if not (blur and choices.settings.has_blur):
        data = Observed(given.data, absent, image.scale.pedestal)
        return parameters.model.pose(data, parameters.values, cancelled), start
    weights = Weights.of(parameters.values)
    scales = None if denoised is None else level_weights(noise, denoised, cancelled)
    problem = BlurredCauchyTV(given.data, weights, blur.kernel, cancelled, absent, scales)
    if denoised is not None:
        start = sharpened_start(noise, denoised, problem.blur, cancelled)
    return problem, start


def _filtered(
    choices: Choices, found: Detection, problem: ImageProblem, cancelled: CancelCheck, x: Array
) -> Iterator[Array]:
    """Set the filter up, and return its rounds from the solve's last iterate `x`."""
    settings, parameters = choices.settings, choices.parameters
    statistics, noise = choices.measurement.statistics, choices.measurement.noise
    rounds, strength = choices.rounds - (not settings.has_blur), parameters["repair_strength"]
    share = settings.grain_share(noise)
    grain = share * measure_grain(statistics, settings.noise_region) if share else NO_GRAIN
    # The filter follows the solve: it is bolder by as much as μ/γ is below the preset's.
    usual = settings.preset_parameters(statistics, strength)
    boldness = usual["mu"] / usual["gamma"] * parameters["gamma"] / parameters["mu"]
    boldness *= ((found.findings.sigma or noise.sigma) / noise.sigma) ** 2
    stage = Filter(noise, statistics.colour_basis, grain, boldness, cancelled)
    stage.compile(rounds)
    if isinstance(problem, BlurredCauchyTV):
        return refine_blurred(problem, noise, x, rounds, strength, cancelled)
    data = _pseudo_data(choices, found, cancelled)
    if settings.is_paper:  # Its solve works on the levels as they are, and the filter does not.
        stabiliser = statistics.stabiliser
        return map(stabiliser.inverse, stage.pictures(data, stabiliser.forward(x), rounds))
    return stage.pictures(data, x, rounds)


def _pseudo_data(choices: Choices, found: Detection, cancelled: CancelCheck) -> PseudoData:
    image, noise = choices.measurement.image, choices.measurement.noise
    absent, trusted = (
        either(image.split(image.holes.all), found.absent),
        found.findings.trusted(image),
    )
    strength = choices.parameters["repair_strength"]
    return PseudoData(found.data, absent, trusted, noise, strength, cancelled)


def _endings(
    choices: Choices,
    found: Detection,
    stabiliser: Stabiliser,
    replaced: Array | None,
    cancelled: CancelCheck,
    findings: Findings | None = None,
) -> Iterator[Callable[[Array], Array]]:
    """Yield the steps that finish the picture, in order. Other frames may add to the `findings`."""
    measurement = choices.measurement
    image, noise = measurement.image, measurement.noise
    if replaced is None:
        yield lambda x: endings.every_pixel(x, stabiliser, cancelled)
    else:
        yield lambda x: endings.only_outliers(x, stabiliser, image, replaced)
    if choices.keeps_light:
        yield lambda picture: conserve(picture, image, findings or found.findings, noise, cancelled)
    if found.settled is not None and not choices.settings.has_blur:
        own = measurement.statistics.stabiliser
        yield lambda picture: endings.keep_settled(picture, found, image, own)
    if choices.parameters["keep_signal"] and (gaps := image.split(image.holes.filled)) is not None:
        yield lambda picture: restore_peaks(picture, gaps, noise.sigma)
    if (protected := measurement.frame.protected) is not None:
        yield lambda picture: endings.keep_protected(picture, image, protected)
