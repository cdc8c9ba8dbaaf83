"""Convolution by its definition, for kernels with few values."""

from ibdca.arrays import Array
from ibdca.kernels.jit import kernel
from ibdca.kernels.rows import read, rows_in, write
from ibdca.kernels.simd import LANES, load, splat


@kernel
def correlate(tiles: Array, padded: Array, offsets: Array, weights: Array, out: Array) -> None:
    """Correlate `padded` with a sparse kernel.

    Each value of `out` is the weighted sum of those of `padded` at flat `offsets` from its own row
    and column.
    """
    for plane, i, target, left, right in rows_in(tiles, out):
        source = (plane * padded.shape[1] + i) * padded.shape[2]
        j = left
        while j + 4 * LANES <= right:  # Four sums in flight.
            a = b = c = d = splat(0.0)
            for n in range(len(offsets)):
                at, weight = source + j + offsets[n], weights[n]
                a += weight * load(padded, at)
                b += weight * load(padded, at + LANES)
                c += weight * load(padded, at + 2 * LANES)
                d += weight * load(padded, at + 3 * LANES)
            for part, total in enumerate((a, b, c, d)):
                write(out, target + j + part * LANES, total, LANES)
            j += 4 * LANES
        for rest in range(j, right, LANES):
            a = splat(0.0)
            for n in range(len(offsets)):
                a += weights[n] * read(padded, source + rest + offsets[n], right - rest)
            write(out, target + rest, a, right - rest)
