"""Shrinks overlapping blocks of 8×8 pixels by up to 16 frames, and averages them back.

A vector holds one pixel in all frames. A block is transformed by the DCT within the frames, and
along them by an orthonormal basis, whose rows are its axes.
"""

import math
from typing import NamedTuple

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import dct, simd
from ibdca.kernels.dct import PATCH, TAPER, load_rows
from ibdca.kernels.jit import helper, kernel, subroutine
from ibdca.kernels.rows import scratch
from ibdca.kernels.simd import LANES, Vector, load, splat, store

_SIZE = PATCH * PATCH
_SWEEPS = 3
# Two axes stay as they are if they correlate by less than this, with the noise counted in.
_UNRELATED = 0.1


class Variance(NamedTuple):
    """The noise's variance: `darkest` at the level `low`, and `gain` more for each level up to
    `high`."""

    darkest: float
    gain: float
    low: float
    high: float


@helper
def variance_at(line: Variance, level: Vector, least: float) -> Vector:
    above = simd.minimum(simd.maximum(level, line.low), line.high) - line.low
    return simd.maximum(line.darkest + line.gain * above, least)


@subroutine
def _gather(frames: Array, top: int, left: int, rows: int, columns: int, out: Array) -> None:
    for i in range(rows):
        for t in range(len(frames)):
            for j in range(columns):
                out[np.uint64((i * columns + j) * LANES + t)] = frames[t, top + i, left + j]


@helper
def _transform(pixels: Array, at: int, pitch: int, block: Array) -> None:
    for row in range(PATCH):
        dct.store_rows(
            block, row * PATCH * LANES, dct.forward_1d(load_rows(pixels, at + row * pitch, LANES))
        )
    for column in range(0, PATCH * LANES, LANES):
        coefficients = dct.forward_1d(load_rows(block, column, PATCH * LANES))
        for row in range(PATCH):
            store(block, column + row * PATCH * LANES, coefficients[row])


@helper
def _add_back(block: Array, weight: float, sums: Array, at: int, pitch: int) -> None:
    for column in range(0, PATCH * LANES, LANES):
        values = dct.inverse_1d(load_rows(block, column, PATCH * LANES))
        for row in range(PATCH):
            store(block, column + row * PATCH * LANES, values[row])
    for row in range(PATCH):
        values = dct.inverse_1d(load_rows(block, row * PATCH * LANES, LANES))
        for column in range(PATCH):
            place = at + row * pitch + column * LANES
            store(
                sums,
                place,
                load(sums, place) + weight * TAPER[row] * TAPER[column] * values[column],
            )


@helper
def _multiply(a: Array, rows: int, b: Array, out: Array) -> None:
    """Compute out = AB, for rows of 16 values and a square B. Four sums are kept in flight."""
    for at in range(0, rows * LANES, 4 * LANES):
        p = q = r = s = splat(0.0)
        for k in range(LANES):
            row, first = load(b, k * LANES), np.uint64(at + k)
            p, q = p + a[first] * row, q + a[first + np.uint64(LANES)] * row
            r = r + a[first + np.uint64(2 * LANES)] * row
            s = s + a[first + np.uint64(3 * LANES)] * row
        for offset, total in enumerate((p, q, r, s)):
            store(out, at + offset * LANES, total)


@helper
def _rotate(matrix: Array, p: int, q: int, cosine: float, sine: float) -> None:
    a, b = load(matrix, p * LANES), load(matrix, q * LANES)
    store(matrix, p * LANES, cosine * a - sine * b)
    store(matrix, q * LANES, sine * a + cosine * b)


@helper
def _principal_axes(block: Array, count: int, noise: float, axes: Array, work: Array) -> None:
    """Turn `axes` into the eigenvectors of the block's covariance along the frames, by Jacobi's
    rotations. `work` has room for two matrices and a vector."""
    covariance, images, powers = work[: LANES**2], work[LANES**2 :], work[2 * LANES**2 :]
    for t in range(LANES):
        even = odd = splat(0.0)
        for at in range(0, _SIZE * LANES, 2 * LANES):
            even += block[np.uint64(at + t)] * load(block, at)
            odd += block[np.uint64(at + LANES + t)] * load(block, at + LANES)
        store(covariance, t * LANES, even + odd)
    _multiply(axes, LANES, covariance, images)
    for p in range(count):
        powers[p] = simd.total(load(images, p * LANES) * load(axes, p * LANES))
    for _ in range(_SWEEPS):
        has_turned = False
        for p in range(count):
            for q in range(p + 1, count):
                shared = simd.total(load(images, p * LANES) * load(axes, q * LANES))
                # What a rotation would move into the weaker axis must matter beside what it holds.
                weaker, stronger = min(powers[p], powers[q]), max(powers[p], powers[q])
                if shared**2 <= _UNRELATED**2 * (abs(weaker) + noise) * (abs(stronger) + noise):
                    continue
                ratio = (powers[q] - powers[p]) / (2 * shared)
                tangent = math.copysign(1, ratio) / (abs(ratio) + math.sqrt(1 + ratio * ratio))
                cosine = 1 / math.sqrt(1 + tangent * tangent)
                _rotate(axes, p, q, cosine, cosine * tangent)
                _rotate(images, p, q, cosine, cosine * tangent)
                powers[p] -= tangent * shared
                powers[q] += tangent * shared
                has_turned = True
        if not has_turned:
            break


@helper
def _shrink(block: Array, guide: Array, levels: Array, wiener: bool) -> float:
    """Shrink the block in place, and return the variance that is left in it."""
    left = load(levels, 0) * (1 / LANES)
    for at in range(0, _SIZE * LANES, LANES):
        level = load(levels, at) + 1e-20
        gain = dct.shrinkage(load(guide, at), level, wiener)[0]
        store(block, at, gain * load(block, at))
        left += gain * gain * level
    return simd.total(left)


@helper
def _is_corner(at: int, phase: int, stride: int, length: int) -> bool:
    return (at + phase) % stride == 0 or at == 0 or at == length - PATCH


@kernel
def filter_tile(
    tile: tuple[int, int, int, int],
    noisy: Array,
    guide: Array,
    basis: Array,
    noise: tuple[Array, Variance, Array],
    wiener: bool,
    stride: int,
    out: Array,
) -> None:
    """Filter the rows and columns in `tile` of all frames.

    `noise` is a factor for each coefficient in each frame, the variance by level, and a plane of
    the least variance. A threshold works in `basis`, which is 16×16 and flat, with zeros beyond the
    frames. With `wiener`, each block takes its axes and its gains from the `guide` instead.
    """
    (count, height, width), (spectra, line, least) = noisy.shape, noise
    top, left = max(tile[0] - PATCH + 1, 0), max(tile[2] - PATCH + 1, 0)
    rows, columns = min(tile[1] + PATCH - 1, height) - top, min(tile[3] + PATCH - 1, width) - left
    pitch = columns * LANES
    data, known, sums = scratch(rows * pitch), scratch(rows * pitch), scratch(rows * pitch)
    weights = np.zeros((rows, columns), np.float32)
    block, pilot, turned = scratch(_SIZE * LANES), scratch(_SIZE * LANES), scratch(_SIZE * LANES)
    levels = scratch(_SIZE * LANES)
    axes, transposed, work = scratch(LANES**2), scratch(LANES**2), scratch(3 * LANES**2)
    _gather(noisy, top, left, rows, columns, data)
    _gather(guide, top, left, rows, columns, known)
    for i in range(rows - PATCH + 1):
        if not _is_corner(top + i, 0, stride, height):
            continue
        for j in range(columns - PATCH + 1):
            # Blocks are staggered from row to row, so that no grid shows in the result.
            if not _is_corner(left + j, (top + i) // stride * (stride - 1), stride, width):
                continue
            at = i * pitch + j * LANES
            _transform(data, at, pitch, block)
            _transform(known, at, pitch, pilot)
            by_frame = variance_at(line, load(pilot, 0) * (1 / PATCH), least[top + i, left + j])
            # The mean passes whole, or the result would depend on the data's offset.
            mean = simd.keep_first(count, splat(simd.total(load(block, 0)) / count), 0.0)
            store(block, 0, load(block, 0) - mean)
            store(pilot, 0, load(pilot, 0) - mean)
            for row in range(0, LANES**2, LANES):
                store(axes, row, load(basis, row))
            if wiener:
                _principal_axes(pilot, count, simd.total(by_frame) / LANES, axes, work)
            for p in range(LANES):
                for t in range(LANES):
                    transposed[np.uint64(t * LANES + p)] = axes[np.uint64(p * LANES + t)]
            # Frames have independent noise, so an axis has their variances in its own shares.
            for row in range(0, LANES**2, LANES):
                store(work, row, load(transposed, row) * load(transposed, row))
            for k in range(0, _SIZE * LANES, LANES):
                store(turned, k, by_frame * load(spectra, k))
            _multiply(turned, _SIZE, work, levels)
            _multiply(block, _SIZE, transposed, turned)
            if wiener:
                _multiply(pilot, _SIZE, transposed, block)
            weight = 1 / _shrink(turned, block if wiener else turned, levels, wiener)
            _multiply(turned, _SIZE, axes, block)
            store(block, 0, load(block, 0) + mean)
            _add_back(block, weight, sums, at, pitch)
            for down in range(PATCH):
                for across in range(PATCH):
                    weights[i + down, j + across] += weight * TAPER[down] * TAPER[across]
    for i in range(tile[0] - top, tile[1] - top):
        for t in range(count):
            for j in range(tile[2] - left, tile[3] - left):
                out[t, top + i, left + j] = (
                    sums[np.uint64(i * pitch + j * LANES + t)] / weights[i, j]
                )
