"""The one path from a measured frame to its picture: prepare, solve, refine, finish.

`clean` walks it. A race calls the same four steps for each method, and keeps their iterates.
"""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ibdca.algorithms.driver import Run, StopReason
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, never
from ibdca.imaging.detect.detection import Findings
from ibdca.imaging.measurement import Measurement
from ibdca.imaging.plan import Plan, choose, make_plan
from ibdca.imaging.restore.solver import Unsuited, require_can_sharpen
from ibdca.imaging.results import Cleaned, Draft, Progress
from ibdca.imaging.settings import Settings
from ibdca.problems.protocol import Iterate


def clean(
    measurement: Measurement,
    settings: Settings,
    cancelled: CancelCheck = never,
    is_draft: bool = False,
) -> Generator[Progress, None, Cleaned]:
    """Denoise one frame, yielding progress. Cancelling raises `Cancelled`.

    A frame that `is_draft` is about to be cleaned together with others.
    """
    if not (own := settings.for_channel(*measurement.frame.channel)):
        return _untouched(measurement, settings)
    plan, x = prepare(measurement, own, cancelled, is_draft)
    run = solve(plan, plan.problem.start(x))
    del x  # Each image-sized array goes as soon as it has served.
    yield from _iterations(plan, run)
    x, energies, reason, seconds = run.iterate.x, run.energies, run.finish(), run.seconds
    del run
    rounds = refine(plan, x)
    for number, (x, energy, took) in enumerate(rounds, 2):
        seconds += took
        yield Progress(partial(preview, plan, x), number / (1 + plan.choices.rounds), energy)
    planes, draft = finish(plan, x), _draft(plan, x) if is_draft else None
    return Cleaned(
        plan.choices, plan.findings, planes, plan.replaced, energies, reason, seconds, draft
    )


def prepare(
    measurement: Measurement,
    settings: Settings,
    cancelled: CancelCheck = never,
    is_draft: bool = False,
) -> tuple[Plan, Array]:
    """Choose the parameters and steps, detect the defects, and return the plan and the start."""
    choices, denoised = choose(measurement, settings, is_draft), None
    if settings.why_unsuited:
        raise Unsuited(settings.why_unsuited)
    if settings.blur and settings.has_blur:
        require_can_sharpen(measurement.image, settings.blur)
        if choices.parameters["start"] == "repaired":
            denoised = _fast_result(measurement, settings.spot_size, cancelled)
    return make_plan(choices, denoised, cancelled)


def solve(plan: Plan, at: Iterate) -> Run:
    """Return the method's run from a start, or on from an iterate of an earlier run."""
    steps = partial(plan.method.steps, plan.problem)
    tuning = plan.choices.parameters.tuning
    return Run(lambda at: steps(at, tuning), at, plan.stopping, plan.cancelled)


def refine(plan: Plan, x: Array) -> Iterator[tuple[Array, float, float]]:
    """Yield each of the filter's rounds after the solve: its point, its energy and its seconds."""
    plan.problem.buffers.release_idle()
    rounds = plan.filter(x) if plan.choices.rounds else ()
    began = time.perf_counter()
    for x in rounds:
        took = time.perf_counter() - began
        yield x, plan.problem.energy(x), took
        began = time.perf_counter()


def finish(plan: Plan, x: Array) -> Array:
    """Return the last point as the finished picture, in planes like the image's."""
    return plan.choices.measurement.image.join(_ended(plan.endings(), x))


def _ended(endings: Iterable[Callable[[Array], Array]], x: Array) -> Array:
    for ending in endings:
        x = ending(x)
    return x


def _draft(plan: Plan, x: Array) -> Draft:
    """Return the little of a plan that cleaning together needs, so that the rest can be freed."""
    (data := plan.pseudo_data()).update(x)
    endings = plan.endings

    def finish_levels(picture: Array, findings: Findings) -> Array:
        # The first ending only takes a point to working levels.
        return _ended(islice(endings(findings), 1, None), picture)

    return Draft(plan.stabiliser.inverse(data.values), finish_levels)


def preview(plan: Plan, x: Array) -> Array:
    """Return a point on the way as a picture. Where no filter follows, it is the picture that
    stopping there would give."""
    if not plan.choices.rounds:
        return finish(plan, x)
    return plan.choices.measurement.image.join(plan.stabiliser.inverse(x, plan.cancelled))


def _untouched(measurement: Measurement, settings: Settings) -> Cleaned:
    """Return a frame as it is: all of it is protected, and no outlier was replaced."""
    planes = measurement.image.planes
    frame = replace(measurement.frame, protected=np.ones(planes.shape, bool))
    choices = choose(replace(measurement, frame=frame), Settings(outliers_only=True))
    mask = np.zeros(planes.shape, bool) if settings.outliers_only else None
    return Cleaned(choices, Findings(), planes, mask, [0.0], StopReason.CONVERGED, 0.0)


def _iterations(plan: Plan, run: Run) -> Iterator[Progress]:
    """Run the solve to its end, with a report after each iteration."""
    fraction = 0.0
    for step in run:
        record = step.record
        del step  # Lets the next iteration reuse its buffers.
        fraction = max(fraction, plan.stopping.fraction_done(record) / (1 + plan.choices.rounds))
        yield Progress(partial(preview, plan, run.iterate.x), fraction, record.energy, record)
    if run.finish() is StopReason.CANCELLED:
        raise Cancelled


def _fast_result(measurement: Measurement, spot_size: int, cancelled: CancelCheck) -> Array:
    """Return the frame as Fast cleans it, which is where sharpening starts."""
    plan, x = make_plan(choose(measurement, Settings(spot_size=spot_size)), None, cancelled)
    (run := solve(plan, plan.problem.start(x))).finish()
    x = run.iterate.x
    del run
    return finish(plan, next(refine(plan, x))[0])
