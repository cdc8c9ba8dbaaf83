"""Collaborative filtering: shrink each group of similar patches in a 3D transform (a DCT on the
patch, Haar across the group), and average the patches back into place.

Two groups are filtered at once, one in each half of the vectors.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.kernels import simd
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, scratch, whole_vectors, write
from ibdca.kernels.simd import LANES, Vector, load, load_halves, splat, store, zip_lower, zip_upper

Rows = tuple[Vector, ...]

_PATCH = 8
_SIZE = _PATCH * LANES
_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (float(np.cos(k * np.pi / 16) / 2) for k in range(1, 8))
_ROOT_HALF = 0.5**0.5
# A patch counts less at its rim.
_TAPER = np.kaiser(_PATCH, 2.0).astype(np.float32)
_TAPER_TWICE = np.tile(_TAPER, 2)
_FIRST_OF_EACH_HALF = (np.arange(LANES) % _PATCH == 0).astype(np.float32)


@helper
def _odd(a: Vector, b: Vector, c: Vector, d: Vector) -> Rows:
    """The odd half of the DCT, which is its own transpose."""
    return (
        _C1 * a + _C3 * b + _C5 * c + _C7 * d,
        _C3 * a - _C7 * b - _C1 * c - _C5 * d,
        _C5 * a - _C1 * b + _C7 * c + _C3 * d,
        _C7 * a - _C5 * b + _C3 * c - _C1 * d,
    )


@helper
def _dct(v: Rows) -> Rows:
    a, b, c, d = v[0] + v[7], v[1] + v[6], v[2] + v[5], v[3] + v[4]
    odd = _odd(v[0] - v[7], v[1] - v[6], v[2] - v[5], v[3] - v[4])
    k0, k4 = _C4 * ((a + d) + (b + c)), _C4 * ((a + d) - (b + c))
    k2, k6 = _C2 * (a - d) + _C6 * (b - c), _C6 * (a - d) - _C2 * (b - c)
    return k0, odd[0], k2, odd[1], k4, odd[2], k6, odd[3]


@helper
def _inverse_dct(k: Rows) -> Rows:
    outer, inner = _C4 * (k[0] + k[4]), _C4 * (k[0] - k[4])
    p, q = _C2 * k[2] + _C6 * k[6], _C6 * k[2] - _C2 * k[6]
    a, b, c, d = outer + p, inner + q, inner - q, outer - p
    e, f, g, h = _odd(k[1], k[3], k[5], k[7])
    return a + e, b + f, c + g, d + h, d - h, c - g, b - f, a - e


@helper
def _shuffle(v: Rows) -> Rows:
    first = (
        zip_lower(v[0], v[4]),
        zip_upper(v[0], v[4]),
        zip_lower(v[1], v[5]),
        zip_upper(v[1], v[5]),
    )
    last = (
        zip_lower(v[2], v[6]),
        zip_upper(v[2], v[6]),
        zip_lower(v[3], v[7]),
        zip_upper(v[3], v[7]),
    )
    return first + last


@helper
def _transpose(v: Rows) -> Rows:
    return _shuffle(_shuffle(_shuffle(v)))


@helper
def _get(block: Array, at: int) -> Rows:
    first = load(block, at), load(block, at + 16), load(block, at + 32), load(block, at + 48)
    last = load(block, at + 64), load(block, at + 80), load(block, at + 96), load(block, at + 112)
    return first + last


@helper
def _put(block: Array, at: int, rows: Rows) -> None:
    for index in range(_PATCH):
        store(block, at + index * LANES, rows[index])


@helper
def _haar_level(block: Array, members: int, distance: int) -> None:
    member = 0
    while member < members:
        for at in range(member * _SIZE, (member + 1) * _SIZE, LANES):
            a, b = _ROOT_HALF * load(block, at), _ROOT_HALF * load(block, at + distance * _SIZE)
            store(block, at, a + b)
            store(block, at + distance * _SIZE, a - b)
        member += 2 * distance


@helper
def _analyse(image: Array, corners: Array, block: Array) -> None:
    members, width = len(corners), image.shape[1]
    for member in range(members):
        for row in range(_PATCH):
            pair = load_halves(
                image, corners[member, 0] + row * width, corners[member, 1] + row * width
            )
            store(block, member * _SIZE + row * LANES, pair)
    for member in range(members):
        _put(block, member * _SIZE, _dct(_transpose(_dct(_get(block, member * _SIZE)))))
    distance = 1
    while distance < members:
        _haar_level(block, members, distance)
        distance *= 2


@helper
def _synthesise(block: Array, members: int) -> None:
    distance = members // 2
    while distance:
        _haar_level(block, members, distance)
        distance //= 2
    for member in range(members):
        rows = _inverse_dct(_transpose(_inverse_dct(_get(block, member * _SIZE))))
        _put(block, member * _SIZE, rows)


@helper
def _shrink(
    block: Array, pilot: Array, members: int, level: float, wiener: bool
) -> tuple[Vector, Vector]:
    """Returns each group's sum of gains, and of their squares."""
    gains = squares = splat(0.0)
    # The group's mean passes whole, or the result would depend on the data's offset.
    floor = load(_FIRST_OF_EACH_HALF, 0)
    for at in range(0, members * _SIZE, LANES):
        coefficient = load(block, at)
        if wiener:
            power = load(pilot, at) * load(pilot, at)
            gain = slope = power / (power + level)
        else:
            # A smooth threshold, so that rounding in the data cannot flip a coefficient.
            ratio = simd.minimum(coefficient * coefficient * (np.float32(1) / level), 1e3)
            power = ratio * ratio * (ratio * ratio)
            gain = power / (power + 1.0)
            slope = gain + 8.0 * gain * (1.0 - gain)
        gain = simd.maximum(gain, floor)
        store(block, at, gain * coefficient)
        gains += simd.maximum(slope, floor)
        squares += gain * gain
        floor = splat(0.0)
    return simd.half_totals(gains), simd.half_totals(squares)


@kernel
def filter_groups(
    tile: tuple[int, int, int, int],
    grid: tuple[Array, Array, Array],
    noisy: Array,
    pilot: Array,
    level: float,
    wiener: bool,
    sums: tuple[Array, Array, Array],
) -> None:
    """Add a tile's groups to `sums`: weighted patches, and at each patch's corner its weight and
    its weighted mean gain. A coefficient is halved where its square, or with `wiener` that of the
    pilot's, is `level`."""
    rows, columns, groups = grid
    patches, weights, weighted_gains = sums
    members, width = groups.shape[2], noisy.shape[1]
    block, pilot_block = scratch(members * _SIZE), scratch(members * _SIZE)
    corners, lanes = np.empty((members, 2), np.int64), scratch(2 * LANES)
    flat_weights, flat_gains = weights.reshape(-1), weighted_gains.reshape(-1)
    for a in range(tile[0], tile[1]):
        for first in range(tile[2], tile[3], 2):
            for half in range(2):
                b = min(first + half, tile[3] - 1)
                for member in range(members):
                    down, across = groups[a, b, member, 0], groups[a, b, member, 1]
                    corners[member, half] = (rows[a] + down) * width + columns[b] + across
            _analyse(noisy, corners, block)
            if wiener:
                _analyse(pilot, corners, pilot_block)
            gains, squares = _shrink(block, pilot_block, members, level, wiener)
            _synthesise(block, members)
            weight = 1.0 / squares
            store(lanes, 0, weight)
            store(lanes, LANES, weight * gains / float(members * _PATCH * _PATCH))
            weight *= load(_TAPER_TWICE, 0)
            for member in range(members):
                left, right = corners[member, 0], corners[member, 1]
                for row in range(_PATCH):
                    values = weight * _TAPER[row] * load(block, member * _SIZE + row * LANES)
                    simd.add_halves(patches, left + row * width, right + row * width, values)
                for half in range(2):
                    flat_weights[corners[member, half]] += lanes[half * _PATCH]
                    flat_gains[corners[member, half]] += lanes[LANES + half * _PATCH]


@kernel
def spread(corners: Array) -> None:
    """In place, spread the value at each patch's corner over the patch, with its taper."""
    height, width = corners.shape
    line = scratch(whole_vectors(width) + 2 * LANES)
    for i in range(height - 1, -1, -1):
        for j in range(0, width, LANES):
            column = splat(0.0)
            for up in range(min(_PATCH, i + 1)):
                column += _TAPER[up] * read(corners, (i - up) * width + j, width - j)
            store(line, LANES + j, column)
        for j in range(0, width, LANES):
            value = splat(0.0)
            for back in range(_PATCH):
                value += _TAPER[back] * load(line, LANES + j - back)
            write(corners, i * width + j, value, width - j)
