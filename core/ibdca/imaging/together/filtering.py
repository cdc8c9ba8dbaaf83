"""Filters up to 16 frames of one scene together.

A threshold in a Haar basis along the frames finds what is too faint for one frame. Its result,
blended with the frames as they were cleaned alone, guides a Wiener filter along each block's own
principal axes. A still block has one such axis and is averaged, while a flash or a step has an axis
of its own and stays. Best goes on with groups of similar cubes, which follow motion.
"""

from itertools import product
from typing import Any

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.noise.patches import DCT, FREQUENCY, SIDE
from ibdca.imaging.together.noise import measure_noise
from ibdca.kernels.threads import parallel_map

MOST_FRAMES = 16
# In pixels. Best's tile is wider than the reach of two groups, so alternate ones never meet.
_TILE, _GROUP_TILE = (64, 128), 24
_THRESHOLD_STRIDE, _WIENER_STRIDE, _CUBE_STEPS = 3, 2, (2, 4, 4)
_SEARCH = 16
# If frames differ by less than this share of the noise that each shows alone, they share it.
_INDEPENDENT = 0.25
# At least this share of what a frame loses alone is noise. The rest may be texture.
_SURELY_NOISE = 0.5
# A frame with less than this share of the mean variance would only take on the others' noise.
_QUIET = 0.25


def filter_together(
    noisy: Array,
    alone: Array,
    holes: Array | None,
    strength: float,
    follows_motion: bool,
    cancelled: CancelCheck,
) -> dict[int, Array]:
    """Return the filtered frames of one plane by their numbers, less those that would not gain.

    `noisy` has them with their outliers replaced, and `alone` as each was cleaned by itself.
    """
    removed = _removed_variance(noisy, alone)
    if not (found := measure_noise(noisy, holes)):
        return {}
    brightest = found.darkest + max(found.gain, 0) * (found.high - found.low)
    if brightest * found.spectra.mean() < _INDEPENDENT * np.median(removed):
        return {}
    values = strength * found.darkest, strength * found.gain, found.low, found.high
    line = kernels.stack_blocks.Variance(*np.array(values, np.float32))
    # Where the frames alone lost far more than the line allows, the noise varies with place.
    removed *= _SURELY_NOISE * min(strength, 1) / found.spectra.mean()
    least = np.maximum(removed, np.float32(1e-3 * abs(brightest)))
    ends = FITTED.stack_threshold, FITTED.finest_threshold
    strict = (
        np.interp(FREQUENCY, (0, FREQUENCY.max()), ends).astype(np.float32) ** 2 * found.spectra
    )
    guide = _blocks(noisy, alone, (strict, line, least), False, cancelled)
    guide += np.float32(FITTED.alone_share) * (alone - guide)
    result = _blocks(noisy, guide, (found.spectra, line, least), True, cancelled)
    if follows_motion:
        _groups(noisy, result, (found.spectra.mean(axis=0), line, least), cancelled)
    # Two frames' difference cannot tell whose noise it is, nor can those beside a far noisier
    # frame. What each loses alone does, unless that is next to nothing in all.
    lost = np.mean((noisy - alone) ** 2, axis=(1, 2))
    own = lost if len(noisy) == 2 else found.spectra.mean(axis=1)
    little = _INDEPENDENT * brightest * found.spectra.mean()
    gains = (own >= _QUIET * own.mean()) & (lost >= _QUIET * (lost.mean() - little))
    return {n: frame for n, frame in enumerate(result) if gains[n]}


def _removed_variance(noisy: Array, alone: Array) -> Array:
    """Return the mean square of what was removed, around the block that starts at each pixel."""
    from scipy.ndimage import uniform_filter

    squares = np.zeros(noisy.shape[1:], np.float32)
    for before, after in zip(noisy, alone, strict=True):
        squares += np.square(before - after)
    return np.asarray(uniform_filter(squares, SIDE, origin=-SIDE // 2)) / len(noisy)


def haar_basis(count: int) -> Array:
    """Return the orthonormal Haar basis of any size, as rows: the mean, and then the differences of
    the halves, of their halves, and so on."""
    rows, spans = [np.ones(count)], [(0, count)]
    for first, end in spans:
        if end - first > 1:
            middle, row = (first + end) // 2, np.zeros(count)
            row[first:middle], row[middle:end] = end - middle, first - middle
            rows.append(row)
            spans += [(first, middle), (middle, end)]
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def _blocks(noisy: Array, guide: Array, noise: Any, wiener: bool, cancelled: CancelCheck) -> Array:
    (count, height, width), (tall, wide), out = noisy.shape, _TILE, np.empty_like(noisy)
    basis = np.pad(haar_basis(count), (0, MOST_FRAMES - count)).astype(np.float32).ravel()
    spectra = np.ascontiguousarray(np.pad(noise[0], ((0, MOST_FRAMES - count), (0, 0))).T).ravel()
    noise = spectra, *noise[1:]
    arguments = noisy, guide, basis, noise, wiener, _WIENER_STRIDE if wiener else _THRESHOLD_STRIDE
    tiles = [
        (top, min(top + tall, height), left, min(left + wide, width))
        for top, left in product(range(0, height, tall), range(0, width, wide))
    ]
    parallel_map(
        lambda tile: kernels.stack_blocks.filter_tile(tile, *arguments, out), tiles, cancelled
    )
    return out


def _groups(noisy: Array, picture: Array, noise: Any, cancelled: CancelCheck) -> None:
    """Refine `picture` in place, unless it is too small to search in."""
    shape = (4, 4, 4) if len(noisy) >= 4 else (2, 4, 8)
    last = tuple(length - side for length, side in zip(noisy.shape, shape, strict=True))
    if min(last[1:]) < _SEARCH - 1:
        return
    cube = np.ravel_multi_index(tuple(np.indices(shape).reshape(3, -1)), noisy.shape)
    frames, rows, columns = (
        np.unique([*range(0, end, step), end]) for end, step in zip(last, _CUBE_STEPS, strict=True)
    )
    spectrum, line, least = noise
    # The noise within a frame is that in the middle of a patch, and frames are independent.
    basis = np.kron(DCT[:, 2:6], DCT[:, (SIDE - shape[2]) // 2 :][:, : shape[2]])
    within = FITTED.cube_noise * np.einsum("k,ki,kj->ij", spectrum, basis, basis)
    covariance = np.kron(np.eye(shape[0]), within).astype(np.float32).ravel()
    sums = np.zeros_like(noisy), np.zeros_like(noisy)
    arguments: Any = cube, last, noisy, picture, (covariance, line, least), sums
    down, across = (
        np.split(each, np.flatnonzero(np.diff(each // _GROUP_TILE)) + 1) for each in (rows, columns)
    )
    # Tiles of one phase write to different pixels, so sums need no lock and have a fixed order.
    for i, j in product(range(2), repeat=2):
        tiles = list(product([frames], down[i::2], across[j::2]))
        parallel_map(
            lambda tile: kernels.stack_bayes.filter_groups(tile, *arguments), tiles, cancelled
        )
    np.divide(*sums, out=picture)
