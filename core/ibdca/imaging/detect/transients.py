"""Hits that the frames around a frame do not have, whatever their shape."""

from collections.abc import Sequence

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import never
from ibdca.imaging.data.working import median3
from ibdca.imaging.detect.defects import Defects, Doubt, Evidence
from ibdca.imaging.detect.morphology import extreme, grey_opening, grown
from ibdca.imaging.detect.spots import RIM, top_score, typical_excess

MOST_NEIGHBOURS = 10
# Drift is measured on the middle of the frame, up to this side, and up to this share of it.
_SIDE, _MOST_DRIFT = 768, 0.15
# What seeing, flicker and a drift of under a pixel can add, as a share of the local contrast.
_FLICKER = 0.4
# If more than this share differs, the frames show different things.
_MOST_HITS = 0.15
_REACH = 4
# Seeing can treble a star's peak, but leaves its sum. A hit adds at least this share to the sum.
_ADDED = 0.6
_UNLIKE = "The neighbouring frames show something else, and were not used."


def indices_around(index: int, count: int, neighbours: int) -> list[int]:
    """So many on each side. At either end, the other side makes up for them."""
    first = max(min(index - neighbours, count - 1 - 2 * neighbours), 0)
    return [
        other for other in range(first, min(first + 2 * neighbours + 1, count)) if other != index
    ]


def _detail(planes: Array) -> Array:
    """The spectrum of the frame's middle, without its fixed hot pixels and its broad shapes."""
    from scipy import fft, ndimage

    top, left = (max(length - _SIDE, 0) // 2 for length in planes.shape[1:])
    middle = median3(np.ascontiguousarray(planes[:, top : top + _SIDE, left : left + _SIDE])).mean(
        axis=0
    )
    detail = middle - ndimage.uniform_filter(middle, 15)
    # So that one bright hit cannot outvote many stars.
    return fft.rfft2(
        np.sign(detail) * np.sqrt(np.abs(detail)), [max(n, 2) // 2 * 2 for n in detail.shape]
    )


def _aligned(other: Array, spectrum: Array) -> Array:
    from scipy import fft

    match = fft.fftshift(fft.irfft2(spectrum * _detail(other).conj()))
    reach = [int(_MOST_DRIFT * length) for length in match.shape]
    match = match[
        tuple(slice(n // 2 - r, n // 2 + r + 1) for n, r in zip(match.shape, reach, strict=True))
    ]
    if match.max() - np.median(match) <= 6 * 1.48 * np.median(np.abs(match - np.median(match))):
        return other
    shift = np.subtract(np.unravel_index(match.argmax(), match.shape), reach)
    moved = np.roll(other, shift, (1, 2))
    for axis, by in enumerate(shift, 1):
        # What drifted in was not seen there, and may be anything.
        np.moveaxis(moved, axis, 0)[slice(by, None) if by < 0 else slice(by)] = np.inf
    return moved


def _expected(f: Array, around: Sequence[Array], sigma: float) -> tuple[Array, Array]:
    """The neighbours' lower and upper medians, shifted onto the frame and brought to its level."""
    spectrum, sample = _detail(f), np.s_[:, ::3, ::3]
    stack = np.stack([_aligned(other, spectrum) - np.median(other[sample]) for other in around])
    stack.sort(axis=0)
    seen, level = np.isfinite(stack).sum(axis=0, keepdims=True), np.median(f[sample])
    lower, upper = (
        np.where(seen > 0, np.take_along_axis(stack, rank // 2, 0), f - level)[0]
        for rank in (np.maximum(seen - 1, 0), seen)
    )
    telling = np.abs(lower) > 8 * sigma
    gain = np.median((f[telling] - level) / lower[telling]) if telling.sum() >= 10 else 1
    lower, upper = ((level + np.clip(gain, 0.1, 10) * m).astype(np.float32) for m in (lower, upper))
    return lower, upper


def _light(planes: Array) -> Array:
    """What lies in an aperture around each pixel, above the ground around that."""
    from scipy.ndimage import uniform_filter

    means = uniform_filter(planes, (0, 7, 7))
    return means - grey_opening(means, 15, never)


def find_transients(evidence: Evidence) -> Defects | Doubt:
    # Light adds up and scales in the working levels, and is judged in the stabilised ones.
    z, stabiliser, noise = evidence.planes, evidence.stabiliser, evidence.noise
    f, sigma = stabiliser.inverse(z), max(noise.sigma, noise.quantum)
    lower, upper = _expected(f, evidence.around, sigma)
    expected = stabiliser.forward(lower)
    ceiling = extreme(expected, -1, 1, True)
    contrast = ceiling - extreme(expected, -2, 2, False)
    offset, scatter = typical_excess(z, expected)
    unit = max(sigma, scatter)
    # Noise alone lifts the ceiling by a deviation or so, and gives it a contrast of two.
    scores = (z - ceiling - _FLICKER * np.maximum(contrast - 3 * unit, 0)) / unit + 0.5
    tops = np.flatnonzero(scores > top_score(evidence))
    own, usual = (_light(planes).take(tops) for planes in (f, upper))
    mask = grown(tops[own > (1 + _ADDED) * usual], scores, RIM / 2, _REACH)
    if scatter > 3 * max(sigma, noise.detail / 2) or mask.mean() > _MOST_HITS:
        return Doubt(_UNLIKE)
    return Defects(mask, expected[mask] + offset, is_data=True)
