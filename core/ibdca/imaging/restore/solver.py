"""The solve stage: one method on the Cauchy-TV energy of one image."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

import numpy as np

from ibdca.algorithms.driver import Run, Stopping
from ibdca.algorithms.parameters import Parameters
from ibdca.algorithms.registry import method_named
from ibdca.algorithms.step import Record, Step
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError
from ibdca.imaging.data.working import WorkingImage, require_room
from ibdca.imaging.restore.blur import Blur
from ibdca.problems.blurred import BlurredCauchyTV
from ibdca.problems.cauchy_tv import CauchyTV, Weights
from ibdca.problems.protocol import Iterate


class Unsuited(InputError):
    """The error for a method that cannot solve this model, though others can."""


def require_can_sharpen(method_name: str, image: WorkingImage, blur: Blur) -> None:
    if (method := method_named(method_name)).pixelwise:
        raise Unsuited(
            f"{method.label} cannot sharpen: it fits the data pixel by pixel, and a blur ties"
            " pixels together"
        )
    if image.is_mosaic:
        raise InputError("a raw colour mosaic cannot be sharpened; convert it to colour first")
    blur.require_fit(image.planes.shape)
    require_room(2 * image.planes.size, "sharpening this image")


@cache
def compile_kernels(name: str, blurred: bool) -> None:
    """Compile the solver's kernels before any clock starts.

    A user's method is not run, but may call whatever the problem has.
    """
    f, method = np.arange(4, dtype=np.float32).reshape(1, 2, 2), method_named(name)
    model = Weights(1, 1, 1)
    problem = BlurredCauchyTV(f, model, np.ones((3, 3)) / 9) if blurred else CauchyTV(f, model)
    at = problem.start(f)
    problem.point_on_ray(f, problem.propose(at).y, 1)
    if method.resumable:
        list(islice(method.steps(problem, at, Parameters(1, 1, 1).tuning), 2))
    else:
        problem.grad_h(f)


class Solver:
    """One method with its parameters, set up on one problem."""

    def __init__(
        self,
        name: str,
        parameters: Parameters,
        problem: CauchyTV,
        start: Array,
        cancelled: CancelCheck,
    ) -> None:
        self.method, self.parameters, self.problem = method_named(name), parameters, problem
        floor = problem.energy_floor if parameters.tol_on == "excess" else 0.0
        self.stopping = Stopping(parameters.max_iter, parameters.tol, floor=floor)
        self._start, self._cancelled = start, cancelled
        compile_kernels(name, isinstance(problem, BlurredCauchyTV))

    def run(self, at: Iterate | None = None) -> Run:
        """Run from the start, or on from an iterate of an earlier run."""
        return Run(
            self._steps, at or self.problem.start(self._start), self.stopping, self._cancelled
        )

    def run_once(self) -> Run:
        """Run from the start, and free the start's memory. There can be no second run."""
        run = self.run()
        del self._start
        return run

    def fraction_done(self, record: Record) -> float:
        """Estimate the progress, as the change in energy falls about geometrically to `tol`."""
        stopping = self.stopping
        fraction, change = (record.k + 1) / stopping.max_iter, stopping.relative_change(record)
        if 0 < stopping.tol < 0.1 and change > 0:
            fraction = max(fraction, np.log(change / 0.1) / np.log(stopping.tol / 0.1))
        return min(float(fraction), 1.0)

    def _steps(self, at: Iterate) -> Iterator[Step]:
        return self.method.steps(self.problem, at, self.parameters.tuning)
