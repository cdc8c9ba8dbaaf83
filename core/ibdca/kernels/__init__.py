"""Compiled loops: arrays and numbers in, no policy.

Write `kernels.energy.along_ray(...)`. A module loads on first use, so that the window and
`ibdca --help` do not wait for numba.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ibdca.kernels import admm as admm
    from ibdca.kernels import convolution as convolution
    from ibdca.kernels import dct as dct
    from ibdca.kernels import energy as energy
    from ibdca.kernels import formula as formula
    from ibdca.kernels import matching as matching
    from ibdca.kernels import median as median
    from ibdca.kernels import morphology as morphology
    from ibdca.kernels import neighbourhoods as neighbourhoods
    from ibdca.kernels import patch_bayes as patch_bayes
    from ibdca.kernels import peaks as peaks
    from ibdca.kernels import plane as plane
    from ibdca.kernels import primal_dual as primal_dual
    from ibdca.kernels import pseudo_data as pseudo_data
    from ibdca.kernels import pyramid as pyramid
    from ibdca.kernels import repair as repair
    from ibdca.kernels import ridges as ridges
    from ibdca.kernels import rounding as rounding
    from ibdca.kernels import sliding_dct as sliding_dct
    from ibdca.kernels import stack_bayes as stack_bayes
    from ibdca.kernels import stack_blocks as stack_blocks
    from ibdca.kernels import waiting as waiting


def __getattr__(name: str) -> ModuleType:
    if name.startswith("_"):
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{name}")
