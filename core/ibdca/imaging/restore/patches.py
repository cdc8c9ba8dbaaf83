"""A nonlocal denoiser for Gaussian noise: block matching, then collaborative filtering."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.kernels.threads import parallel_map
from ibdca.kernels.tiling import for_bands

SMALLEST_SIDE = 40
_PATCH = 8
_MEMBERS = 16
# In pixels. A tile is wider than the reach of two patches, so alternate tiles never collide.
_TILE = (64, 512)


class PatchGroups:
    """Groups of similar patches, found in `guide` and used to filter planes of its shape."""

    def __init__(self, guide: Array, cancelled: CancelCheck, step: int = 4) -> None:
        rows, columns = (
            np.unique(np.arange(0, length, step).clip(max=length - _PATCH))
            for length in guide.shape
        )
        groups = np.empty((len(rows), len(columns), _MEMBERS, 2), np.int8)
        self._grid = (rows, columns, groups)
        self._cancelled = cancelled
        spans = [
            [(start, min(start + size, count)) for start in range(0, count, size)]
            for count, size in zip(
                groups.shape[:2], (-(-side // step) for side in _TILE), strict=True
            )
        ]
        # Tiles of one phase write to different pixels, so sums need no lock and have a fixed order.
        self._phases = [
            [(*down, *across) for down in spans[0][i::2] for across in spans[1][j::2]]
            for i, j in product(range(2), repeat=2)
        ]
        tiles = [tile for phase in self._phases for tile in phase]
        parallel_map(
            lambda tile: kernels.matching.match(tile, guide, *self._grid), tiles, cancelled
        )

    def filter(self, noisy: Array, level: float, out: Array, pilot: Array | None = None) -> Array:
        """Filters into `out`, and returns the share of each pixel's value that came from itself.

        Coefficients below `level` are removed, or with a `pilot` shrunk as a Wiener filter does
        for noise of that deviation.
        """
        out[:] = 0
        weights, gains = np.zeros((2, *noisy.shape), np.float32)
        sums = (out, weights, gains)
        guide = noisy if pilot is None else pilot
        arguments: tuple[Any, ...] = (
            self._grid,
            noisy,
            guide,
            np.float32(level**2),
            pilot is not None,
            sums,
        )
        for phase in self._phases:
            parallel_map(
                lambda tile: kernels.collaborative.filter_groups(tile, *arguments),
                phase,
                self._cancelled,
            )
        parallel_map(kernels.collaborative.spread, (weights, gains), self._cancelled)
        out /= weights
        gains /= weights
        return gains


def rotate(planes: Array, cancelled: CancelCheck, back: bool = False) -> None:
    """In place, between colours and their mean and differences. Noise stays as it was."""
    from scipy.fft import dct

    basis = dct(np.eye(len(planes), dtype=np.float32), axis=0, norm="ortho")

    def band(rows: slice) -> None:
        planes[:, rows] = np.einsum("ab,bij->aij", basis.T if back else basis, planes[:, rows])

    if len(planes) > 1:
        for_bands(band, planes.shape, cancelled)


@cache
def compile_refinement() -> None:
    plane = np.zeros((SMALLEST_SIDE, SMALLEST_SIDE), np.float32)
    PatchGroups(plane, never).filter(plane, 1, plane.copy())
