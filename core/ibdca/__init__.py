"""The Improved Boosted DC Algorithm, and image denoising built on it.

The names in `__all__` are the public interface. Every submodule is private.
"""

from ibdca.algorithms.driver import StopReason
from ibdca.algorithms.plugins import register_method, register_model, register_problem
from ibdca.algorithms.solve import Solution, solve
from ibdca.errors import InputError
from ibdca.files.images import Image, read_image
from ibdca.files.writing import write_image
from ibdca.imaging.denoise import DenoiseResult, denoise
from ibdca.imaging.simulate.added_noise import add_noise
from ibdca.problems.plain import Problem
from ibdca.version import __version__ as __version__

__all__ = [
    "DenoiseResult",
    "Image",
    "InputError",
    "Problem",
    "Solution",
    "StopReason",
    "add_noise",
    "denoise",
    "read_image",
    "register_method",
    "register_model",
    "register_problem",
    "solve",
    "write_image",
]
