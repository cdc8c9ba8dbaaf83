"""The second step of NL-Bayes (Lebrun, Buades and Morel, 2013): a Wiener filter for each group of
similar patches, with the covariance that the same patches have in a pilot picture.

A patch is 64 values in four vectors, and a matrix has such a patch in each row.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import simd
from ibdca.kernels.dct import PATCH, TAPER
from ibdca.kernels.jit import helper, kernel, subroutine
from ibdca.kernels.rows import read, scratch, whole_vectors, write
from ibdca.kernels.simd import LANES, Vector, load, load_halves, splat, store

Row = tuple[Vector, Vector, Vector, Vector]

_SIZE = PATCH * PATCH
_WINDOW = np.outer(TAPER, TAPER).ravel()
# Of the covariance's trace: keeps the inverse within single precision beside a bright star.
_JITTER = 2e-6


@helper
def _row(matrix: Array, index: int) -> Row:
    at = index * _SIZE
    return load(matrix, at), load(matrix, at + 16), load(matrix, at + 32), load(matrix, at + 48)


@helper
def _set_row(matrix: Array, index: int, row: Row) -> None:
    for part in range(4):
        store(matrix, index * _SIZE + part * LANES, row[part])


@helper
def _plus(a: Row, factor: float, b: Row) -> Row:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@helper
def _zeros() -> Row:
    return splat(0.0), splat(0.0), splat(0.0), splat(0.0)


@subroutine
def _multiply(
    a: Array, steps: tuple[int, int], b: Array, rows: int, inner: int, out: Array
) -> None:
    """Compute out = AB, four rows at a time. A's entry (i, k) is at i·steps[0] + k·steps[1]."""
    down, across = np.uint64(steps[0]), np.uint64(steps[1])
    for i in range(0, rows, 4):
        p = q = r = s = _zeros()
        at = np.uint64(i) * down
        for k in range(inner):
            row = _row(b, k)
            p, q = _plus(p, a[at], row), _plus(q, a[at + down], row)
            r, s = _plus(r, a[at + down + down], row), _plus(s, a[at + down + down + down], row)
            at += across
        for offset, total in enumerate((p, q, r, s)):
            _set_row(out, i + offset, total)


@helper
def _invert(matrix: Array) -> None:
    """Invert the matrix in place by Gauss–Jordan elimination.

    It is positive definite, so it needs no pivoting.
    """
    for k in range(_SIZE):
        scale = np.float32(1) / matrix[k * _SIZE + k]
        matrix[k * _SIZE + k] = 1
        pivot = _plus(_zeros(), scale, _row(matrix, k))
        _set_row(matrix, k, pivot)
        for i in range(_SIZE):
            if i != k:
                factor = -matrix[np.uint64(i * _SIZE + k)]
                _set_row(matrix, i, _plus(_row(matrix, i), factor, pivot))
                matrix[np.uint64(i * _SIZE + k)] = factor * scale


@subroutine
def _centred_patches(image: Array, corners: Array, patches: Array, mean: Array) -> None:
    width, total = image.shape[1], _zeros()
    for member in range(len(corners)):
        for part in range(4):
            at = corners[member] + 2 * part * width
            store(patches, member * _SIZE + part * LANES, load_halves(image, at, at + width))
        total = _plus(total, 1 / len(corners), _row(patches, member))
    _set_row(mean, 0, total)
    for member in range(len(corners)):
        _set_row(patches, member, _plus(_row(patches, member), -1.0, total))


@helper
def noise_of_group(
    data: Array, guide: Array, covariance: Array, members: int, matrix: Array, removal: Array
) -> float:
    """Overwrite the centred patches of `guide` with the noise in those of `data`, and return the
    filter's mean gain. `matrix` and `removal` are room to work in."""
    _multiply(guide, (1, _SIZE), guide, _SIZE, members, matrix)
    trace = np.float32(0)
    for i in range(_SIZE):
        trace += matrix[i * (_SIZE + 1)]
        _set_row(matrix, i, _plus(_row(covariance, i), 1 / members, _row(matrix, i)))
    for i in range(_SIZE):
        matrix[i * (_SIZE + 1)] += _JITTER * trace / members
    _invert(matrix)
    _multiply(matrix, (_SIZE, 1), covariance, _SIZE, _SIZE, removal)
    _multiply(data, (_SIZE, 1), removal, members, _SIZE, guide)
    removed = np.float32(0)
    for i in range(_SIZE):
        removed += removal[i * (_SIZE + 1)]
    return float(1 - removed / _SIZE * (1 - 1 / members))


@kernel
def filter_groups(
    tile: tuple[int, int, int, int],
    grid: tuple[Array, Array, Array],
    noisy: Array,
    pilot: Array,
    covariance: Array,
    sums: tuple[Array, Array, Array],
) -> None:
    """Add a tile's groups to `sums`: weighted patches, and at each patch's corner its weight and
    its weighted mean gain. `covariance` is the noise's, 64×64 and flat."""
    rows, columns, groups = grid
    patches, weights, weighted_gains = sums
    members, width = groups.shape[2], noisy.shape[1]
    data, guide, mean = scratch(members * _SIZE), scratch(members * _SIZE), scratch(_SIZE)
    matrix, removal = scratch(_SIZE * _SIZE), scratch(_SIZE * _SIZE)
    corners = np.empty(members, np.int64)
    flat_weights, flat_gains = weights.reshape(-1), weighted_gains.reshape(-1)
    for a in range(tile[0], tile[1]):
        for b in range(tile[2], tile[3]):
            for member in range(members):
                down, across = groups[a, b, member, 0], groups[a, b, member, 1]
                corners[member] = (rows[a] + down) * width + columns[b] + across
            _centred_patches(pilot, corners, guide, mean)
            _centred_patches(noisy, corners, data, mean)
            gain = noise_of_group(data, guide, covariance, members, matrix, removal)
            weight = 1 / gain
            for member in range(members):
                for part in range(4):
                    at, first = member * _SIZE + part * LANES, corners[member] + 2 * part * width
                    values = load(data, at) - load(guide, at) + load(mean, part * LANES)
                    values *= weight * load(_WINDOW, part * LANES)
                    simd.add_halves(patches, first, first + width, values)
                flat_weights[corners[member]] += weight
                flat_gains[corners[member]] += weight * gain


@kernel
def spread(corners: Array) -> None:
    """In place, spread the value at each patch's corner over the patch, with its taper."""
    height, width = corners.shape
    line = scratch(whole_vectors(width) + 2 * LANES)
    for i in range(height - 1, -1, -1):
        for j in range(0, width, LANES):
            column = splat(0.0)
            for up in range(min(PATCH, i + 1)):
                column += TAPER[up] * read(corners, (i - up) * width + j, width - j)
            store(line, LANES + j, column)
        for j in range(0, width, LANES):
            value = splat(0.0)
            for back in range(PATCH):
                value += TAPER[back] * load(line, LANES + j - back)
            write(corners, i * width + j, value, width - j)
