"""What must hold before a solve begins: the method suits the problem, and is compiled."""

from functools import cache
from itertools import islice

import numpy as np

from ibdca.algorithms.parameters import Parameters
from ibdca.algorithms.registry import method_named
from ibdca.errors import InputError
from ibdca.imaging.data.working import WorkingImage, require_room
from ibdca.imaging.restore.blur import Blur
from ibdca.problems.blurred import BlurredCauchyTV
from ibdca.problems.cauchy_tv import CauchyTV, Weights


class Unsuited(InputError):
    """The error for a method that cannot solve this model, though others can."""


def require_can_sharpen(image: WorkingImage, blur: Blur) -> None:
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
    weights = Weights(1, 1, 1)
    problem = BlurredCauchyTV(f, weights, np.ones((3, 3)) / 9) if blurred else CauchyTV(f, weights)
    at = problem.start(f)
    problem.point_on_ray(f, problem.propose(at).y, 1)
    if method.resumable:
        list(islice(method.steps(problem, at, Parameters({"gamma": 1, "mu": 1, "c": 1}).tuning), 2))
    else:
        problem.grad_h(f)
