"""Rounding that keeps local sums."""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels.jit import kernel

_STRIP = 4


@kernel
def diffuse(values: Array, fixed: Array, low: float, high: float) -> None:
    """Round a plane in place by error diffusion, to the next pixel that is not `fixed`.

    The path winds up and down through strips of a few rows, so an error travels only a short way.
    """
    height, width = values.shape
    error = 0.0
    for top in range(0, height, _STRIP):
        rows = min(_STRIP, height - top)
        for across in range(width):
            j = width - 1 - across if top // _STRIP % 2 else across
            for down in range(rows):
                i = top + (rows - 1 - down if across % 2 else down)
                if not fixed[i, j]:
                    wanted = min(max(values[i, j], low), high) + error
                    values[i, j] = min(max(np.rint(wanted), low), high)
                    error = wanted - values[i, j]
