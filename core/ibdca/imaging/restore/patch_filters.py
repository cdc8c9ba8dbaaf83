"""Two filters for Gaussian noise: the sliding DCT, and a nonlocal one on groups of like patches.

Both take `variances`: for each plane, the noise's variance in each of the 64 DCT coefficients. Both
return the picture and, for each pixel, the share of its value that came from the pixel itself.
"""

from itertools import product

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck
from ibdca.imaging.noise.patches import DCT, SIDE
from ibdca.kernels.threads import parallel_map
from ibdca.kernels.tiling import for_bands

# The least height and width in which patches can be matched.
SMALLEST_SIDE = 40
# In pixels. The sliding filter's five scratch planes then stay in the cache.
_SLIDING_TILE = (128, 256)
# A tile is wider than the reach of two groups, so alternate tiles never write to one pixel.
_GROUP_TILE = (72, 144)
_MEMBERS, _STEP = 64, 6


def sliding_dct(
    noisy: Array, variances: Array, pilot: Array | None, cancelled: CancelCheck
) -> tuple[Array, Array]:
    """Remove each coefficient whose square is below its variance, or with a `pilot` shrink it as a
    Wiener filter does."""
    picture, own = aligned_empty(noisy.shape), aligned_empty(noisy.shape)
    # The kernel has a vector for each horizontal frequency, with two patches in it.
    levels = np.tile(variances.reshape(-1, SIDE, SIDE).swapaxes(1, 2), 2).astype("f4", order="C")
    guide, (count, height, width), (tall, wide) = (
        noisy if pilot is None else pilot,
        noisy.shape,
        _SLIDING_TILE,
    )

    def work(corner: tuple[int, ...]) -> None:
        n, top, left = corner
        tile = top, min(top + tall, height), left, min(left + wide, width)
        sources, results = (noisy[n : n + 1], guide[n : n + 1]), (picture[n], own[n])
        kernels.sliding_dct.filter_tile(tile, *sources, levels[n], pilot is not None, results)

    corners = product(range(count), range(0, height, tall), range(0, width, wide))
    parallel_map(work, list(corners), cancelled)
    return picture, own


class PatchGroups:
    """Groups of similar patches, found in `guide` and used to filter planes of its size.

    Each `turn` centres the groups on other pixels, so that rounds leave no common grid.
    """

    def __init__(self, guide: Array, cancelled: CancelCheck, turn: int = 0) -> None:
        first = -turn * _STEP // 2 % _STEP - _STEP
        rows, columns = (
            np.unique(np.arange(first, length, _STEP).clip(0, length - SIDE))
            for length in guide.shape
        )
        groups = np.empty((len(rows), len(columns), _MEMBERS, 2), np.int8)
        self._grid, self._cancelled = (rows, columns, groups), cancelled
        spans = [
            [(start, min(start + size // _STEP, count)) for start in range(0, count, size // _STEP)]
            for count, size in zip(groups.shape[:2], _GROUP_TILE, strict=True)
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

    def filter(self, noisy: Array, variances: Array, pilot: Array) -> tuple[Array, Array]:
        """Shrink each group by the covariance that it has in the `pilot`, as NL-Bayes does."""
        picture, own = np.zeros(noisy.shape, np.float32), np.zeros(noisy.shape, np.float32)
        for plane in zip(noisy, variances, pilot, picture, own, strict=True):
            self._filter_plane(*plane)
        return picture, own

    def _filter_plane(
        self, noisy: Array, variances: Array, pilot: Array, picture: Array, own: Array
    ) -> None:
        basis, weights = np.kron(DCT, DCT), np.zeros(noisy.shape, np.float32)
        covariance = np.einsum("k,ki,kj->ij", variances, basis, basis).astype(np.float32).ravel()
        arguments = self._grid, noisy, pilot, covariance, (picture, weights, own)
        for phase in self._phases:
            parallel_map(
                lambda tile: kernels.patch_bayes.filter_groups(tile, *arguments),
                phase,
                self._cancelled,
            )
        parallel_map(kernels.patch_bayes.spread, (weights, own), self._cancelled)

        def normalise(rows: slice) -> None:
            picture[rows] /= weights[rows]
            own[rows] /= weights[rows]

        for_bands(normalise, (1, *noisy.shape), self._cancelled)
