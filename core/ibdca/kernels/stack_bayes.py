"""Video NL-Bayes (Arias and Morel, 2018): a Wiener filter for groups of similar small cubes.

A cube has 64 values, from a few frames. Its group is sought in every frame, so it follows what
moves, and no pixel is resampled.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import simd
from ibdca.kernels.jit import kernel, subroutine
from ibdca.kernels.matching import nearest
from ibdca.kernels.patch_bayes import noise_of_group
from ibdca.kernels.rows import scratch
from ibdca.kernels.simd import LANES, load, splat, store
from ibdca.kernels.stack_blocks import Variance, variance_at

_SIZE = _MEMBERS = 64


@subroutine
def _distances(guide: Array, cube: Array, own: int, first: int, width: int, out: Array) -> None:
    """Write the squared distances from one cube to the 16×16 candidates in one frame."""
    for down in range(0, LANES, 4):
        a = b = c = d = splat(0.0)
        for offset in cube:
            pixel, at = guide[np.uint64(own + offset)], first + down * width + offset
            p, q = load(guide, at) - pixel, load(guide, at + width) - pixel
            r, s = load(guide, at + 2 * width) - pixel, load(guide, at + 3 * width) - pixel
            a, b, c, d = a + p * p, b + q * q, c + r * r, d + s * s
        for row, total in enumerate((a, b, c, d)):
            store(out, (down + row) * LANES, total)


@subroutine
def _centre(values: Array, corners: Array, cube: Array, mean: Array, out: Array) -> None:
    for member in range(_MEMBERS):
        for k in range(_SIZE):
            out[np.uint64(member * _SIZE + k)] = (
                values[np.uint64(corners[member] + cube[k])] - mean[k]
            )


@kernel
def filter_groups(
    corners: tuple[Array, Array, Array],
    cube: Array,
    last: tuple[int, int, int],
    noisy: Array,
    guide: Array,
    noise: tuple[Array, Variance, Array],
    sums: tuple[Array, Array],
) -> None:
    """Add the groups of the cubes at these frames, rows and columns to `sums`: values and counts.

    `cube` has the flat offsets of a cube's values, and `last` is the last corner that fits. `noise`
    is its flat covariance at a variance of 1, that variance by level, and the least one by place.
    """
    (_, height, width), (shape, line, least) = noisy.shape, noise
    data, known = noisy.reshape(-1), guide.reshape(-1)
    values, counts = sums[0].reshape(-1), sums[1].reshape(-1)
    candidates = (last[0] + 1) * LANES**2
    distances, places = scratch(candidates), np.zeros(candidates + 1, np.int64)
    group, pilot, mean = scratch(_MEMBERS * _SIZE), scratch(_MEMBERS * _SIZE), scratch(_SIZE)
    matrix, removal, covariance = scratch(_SIZE**2), scratch(_SIZE**2), scratch(_SIZE**2)
    members = np.empty(_MEMBERS, np.int64)
    for i in corners[1]:
        for j in corners[2]:
            top = max(min(i - LANES // 2, last[1] + 1 - LANES), 0)
            left = max(min(j - LANES // 2, last[2] + 1 - LANES), 0)
            for frame in corners[0]:
                own = (frame * height + i) * width + j
                for t in range(last[0] + 1):
                    first = (t * height + top) * width + left
                    _distances(known, cube, own, first, width, distances[t * LANES**2 :])
                # The cube itself is always in its group, so every value is covered.
                distances[(frame * LANES + i - top) * LANES + j - left] = -1
                nearest(distances, candidates, _MEMBERS, places)
                level = 0.0
                mean[:_SIZE] = 0
                for member in range(_MEMBERS):
                    t, place = divmod(places[member], LANES**2)
                    members[member] = (
                        (t * height + top + place // LANES) * width + left + place % LANES
                    )
                    for k in range(_SIZE):
                        mean[k] += known[np.uint64(members[member] + cube[k])] * np.float32(
                            1 / _MEMBERS
                        )
                for k in range(0, _SIZE, LANES):
                    level += simd.total(load(mean, k)) / _SIZE
                variance = variance_at(line, splat(level), least[i, j])
                for at in range(0, _SIZE**2, LANES):
                    store(covariance, at, variance * load(shape, at))
                _centre(known, members, cube, mean, pilot)
                _centre(data, members, cube, mean, group)
                noise_of_group(group, pilot, covariance, _MEMBERS, matrix, removal)
                for member in range(_MEMBERS):
                    for k in range(_SIZE):
                        cell = np.uint64(members[member] + cube[k])
                        values[cell] += data[cell] - pilot[np.uint64(member * _SIZE + k)]
                        counts[cell] += 1
