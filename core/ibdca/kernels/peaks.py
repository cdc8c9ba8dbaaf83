"""Scores the wings of peaks and dips. Optics give a source wings, which a bad pixel lacks."""

from ibdca.arrays import Array
from ibdca.kernels.jit import helper, kernel
from ibdca.kernels.rows import read, read_mirrored, rows_in, scratch, write
from ibdca.kernels.simd import (
    LANES,
    Vector,
    load,
    maximum,
    minimum,
    sort8,
    sort16,
    store,
    where_less,
)

# Of Gaussian noise, in deviations: its quartile, and the scatter of the wings' weighted sum.
_QUARTILE, _WINGS = 0.6745, 5.8
# A peak's own height counts from this many deviations, for at most so many.
_STANDING, _MOST_PROOF = 2.5, 1.5
_REACH = 3


@helper
def _ranked(vectors: Array, rank: int, size: int, sign: Vector) -> Vector:
    """Return the value of that `rank`, from the lowest, of the sorted `vectors` times `sign`."""
    rising, falling = load(vectors, rank * LANES), load(vectors, (size - 1 - rank) * LANES)
    return sign * where_less(0.0, sign, rising, falling)


@helper
def _score(
    centre: Vector, near: Array, ordered: Array, ring: Array, sigma: float, strict: bool
) -> Vector:
    level = 0.5 * (load(ring, 7 * LANES) + load(ring, 8 * LANES))
    sign = where_less(centre, level, -1.0, 1.0)  # From here on, a dip is upside down.
    centre, level = sign * centre, sign * level
    # Other peaks nearby raise the ring's upper side, so that side counts for less.
    lower, upper = level - _ranked(ring, 4, 16, sign), _ranked(ring, 13, 16, sign) - level
    noise = maximum(sigma, maximum(lower, 0.25 * upper) * (1 / _QUARTILE))
    if strict:
        wings = _ranked(ordered, 2, 8, sign) - level
    else:
        # Capped by the third highest neighbour, so that two more bad pixels make no wings.
        cap, wings = _ranked(ordered, 5, 8, sign) + noise, -12.0 * level
        for index in range(8):
            wings += (2.0 if index < 4 else 1.0) * minimum(sign * load(near, index * LANES), cap)
        # Few pixels stand out by themselves, so those that do need less proof.
        proof = minimum(maximum(centre - level - _STANDING * noise, 0.0), _MOST_PROOF * noise)
        wings = wings * (1 / _WINGS) + proof
    score = sign * maximum(wings, 0.0) / noise
    return where_less(centre, _ranked(ordered, 7, 8, sign), 0.0, score)


@helper
def _fetch(f: Array, plane: int, i: int, j: int, offsets: Array, vectors: Array) -> None:
    _, height, width = f.shape
    if _REACH <= i < height - _REACH and _REACH <= j <= width - LANES - _REACH:
        at = (plane * height + i) * width + j
        for n in range(len(offsets)):
            store(vectors, n * LANES, load(f, at + offsets[n, 0] * width + offsets[n, 1]))
    else:
        for n in range(len(offsets)):
            store(vectors, n * LANES, read_mirrored(f, plane, i + offsets[n, 0], j + offsets[n, 1]))


@kernel
def wing_scores(
    tiles: Array,
    f: Array,
    sigma: float,
    strict: bool,
    offsets: tuple[Array, Array],
    out: Array,
) -> None:
    """Score each pixel's wings in noise deviations: positive at peaks, negative at dips, else 0.

    `offsets` are the eight neighbours, the four nearest first, and a ring of sixteen.
    `strict` asks six of the eight to stand out, which even dense outliers seldom do.
    """
    near, ordered, ring = scratch(8 * LANES), scratch(8 * LANES), scratch(16 * LANES)
    for plane, i, start, left, right in rows_in(tiles, f):
        for j in range(left, right, LANES):
            at = start + j
            _fetch(f, plane, i, j, offsets[0], near)
            _fetch(f, plane, i, j, offsets[1], ring)
            for n in range(0, 8 * LANES, LANES):
                store(ordered, n, load(near, n))
            sort8(ordered)
            sort16(ring)
            centre = read(f, at, right - j)
            write(out, at, _score(centre, near, ordered, ring, sigma, strict), right - j)
