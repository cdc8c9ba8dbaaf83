"""Aligns the neighbouring frames, and decides which of them show the same scene.

In a sparse field most pixels agree between any two frames, so the features are compared instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled, never
from ibdca.imaging.data.neighbourhoods import BLOCK, values_at
from ibdca.imaging.data.pyramid import blurred
from ibdca.imaging.data.working import median3
from ibdca.imaging.detect.morphology import extreme
from ibdca.imaging.detect.peak_shapes import has_hard_edges
from ibdca.imaging.noise.stabilise import Stabiliser

# Drift is measured on the middle of the frame, up to this side, and up to this share of it.
_SIDE, _MOST_DRIFT = 768, 0.15
# A shift of less than this many pixels is not worth the blur of interpolating.
_LEAST_FRACTION = 0.15
# In deviations of the detail: the height of a feature, and the least that shows it again.
_FEATURE, _TRACE = 7.0, 2.5
# Cloud can dim a feature to this share of its height.
_DIMMED = 0.15
# A usable neighbour has this share of the features, beyond chance. The rest may be hits.
_LEAST_AGREEMENT = 1 / 3
# A shift of over this many pixels must bring this agreement, in at least this many features.
_SMALL_DRIFT, _AGREEMENT_IF_MOVED, _FEWEST_TO_ALIGN = 4, 0.45, 3


@dataclass(frozen=True, eq=False)
class AlignedFrame:
    """A neighbouring frame. `shift` is how far it was moved down and across to lie on the frame.

    `planes` are the moved ones, with NaN where they saw nothing, or None if it shows another scene.
    """

    name: str
    shift: tuple[float, float]
    agreement: float
    planes: Array | None


def align_neighbours(
    planes: Array, times: Mapping[str, Array], stabiliser: Stabiliser, cancelled: CancelCheck
) -> tuple[AlignedFrame, ...]:
    """Return the frame at each of the other `times`, aligned and judged.

    All planes are in working levels.
    """
    if not times:
        return ()
    level = np.median(planes[:, ::3, ::3])
    detail = _detail(stabiliser.forward(planes, cancelled))
    spectrum, places = _spectrum(detail), _features(detail)
    optical = places[~has_hard_edges(planes, places)]
    neighbours = []
    for name, other in times.items():
        if cancelled():
            raise Cancelled
        other = other + (level - np.median(other[:, ::3, ::3]))
        its_detail = _detail(stabiliser.forward(other, cancelled))
        shift = _shift(spectrum, _spectrum(its_detail))
        agreement = _agreement(detail, places, its_detail, shift)
        # Of so many far shifts, one lays a feature or two on others by chance.
        is_many = agreement > _AGREEMENT_IF_MOVED and agreement * len(places) >= _FEWEST_TO_ALIGN
        is_sure = is_many or (agreement > 0.9 and len(optical))
        if not (is_sure or (max(map(abs, shift)) <= _SMALL_DRIFT and agreement * len(places) > 1)):
            shift, agreement = (0.0, 0.0), _agreement(detail, places, its_detail, (0, 0))
        if len(optical) < len(places):  # Frames that hold nothing but hits have nothing to lose.
            agreement = max(agreement, _agreement(detail, optical, its_detail, shift))
        moved = _moved(other, shift) if agreement >= _LEAST_AGREEMENT else None
        neighbours.append(AlignedFrame(name, shift, agreement, moved))
    return tuple(neighbours)


def _detail(planes: Array) -> Array:
    """Return one band-pass plane, without the hot pixels that every frame of a camera shares."""
    smooth = median3(planes)
    smooth = smooth if len(smooth) == 1 else smooth.mean(axis=0, keepdims=True)
    return smooth - blurred(smooth, 2, never)


def _deviation(detail: Array) -> float:
    """Return the noise's deviation from the lower quartile of |detail|, which edges do not move."""
    sample = np.abs(detail[:, :: max(detail.size // 2**13, 1)])
    return max(
        float(np.sort(sample, None)[sample.size // 4]) / 0.319, float(sample.mean()) / 8, 1e-6
    )


def _features(detail: Array) -> Array:
    """Return the places of the clear peaks. A frame of another scene would pass them for hits."""
    is_peak = detail == extreme(detail, -2, 2, True)
    places = np.flatnonzero(is_peak & (detail > _FEATURE * _deviation(detail)))
    # A median leaves flat tops, and each is to count once.
    return places[np.diff(places, prepend=-3) > 2] if len(places) else places


def _spectrum(detail: Array) -> Array:
    from scipy import fft

    top, left = (max(length - _SIDE, 0) // 2 for length in detail.shape[1:])
    middle = detail[0, top : top + _SIDE, left : left + _SIDE]
    # The root keeps one bright hit from outvoting many stars.
    return fft.rfft2(
        np.sign(middle) * np.sqrt(np.abs(middle)), [max(n, 2) // 2 * 2 for n in middle.shape]
    )


def _shift(spectrum: Array, other: Array) -> tuple[float, float]:
    """Return the peak of the cross-correlation, to a fraction of a pixel."""
    from scipy import fft

    match = fft.fftshift(fft.irfft2(spectrum * other.conj()))
    reach = [int(_MOST_DRIFT * length) for length in match.shape]
    match = match[
        tuple(slice(n // 2 - r, n // 2 + r + 1) for n, r in zip(match.shape, reach, strict=True))
    ]
    row, column = np.unravel_index(match.argmax(), match.shape)

    def refined(line: Array, at: int) -> float:
        if not 0 < at < len(line) - 1:
            return at
        before, top, after = line[at - 1 : at + 2].tolist()
        fraction = (before - after) / min(2 * (before - 2 * top + after), -1e-30)
        return at + fraction * (abs(fraction) >= _LEAST_FRACTION)

    return (
        refined(match[:, column], int(row)) - reach[0],
        refined(match[row], int(column)) - reach[1],
    )


def _agreement(detail: Array, places: Array, other: Array, shift: tuple[float, float]) -> float:
    """Return Cohen's kappa for the features also being in `other`, or 1 if there are none."""
    _, height, width = detail.shape
    rows, columns = places // width - round(shift[0]), places % width - round(shift[1])
    seen = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    if not seen.any():
        return float(not len(places))
    heights, there = detail.take(places[seen]), (rows * width + columns)[seen]
    least = np.maximum(_DIMMED * heights, _TRACE * _deviation(other))

    def share_shown(at: Array) -> float:
        return float(np.mean(values_at(other, at, BLOCK).max(axis=0) > least))

    elsewhere = [(there + n * (13 * width + 17)) % other.size for n in (-3, -1, 1, 2)]
    chance = min(float(np.mean([share_shown(at) for at in elsewhere])), 0.9)
    return max((share_shown(there) - chance) / (1 - chance), 0.0)


def _moved(planes: Array, shift: tuple[float, float]) -> Array:
    """Shift by linear interpolation. What drifted in was not seen, and is NaN."""

    def by_whole(values: Array, steps: int, axis: int) -> Array:
        moved = np.roll(values, steps, axis)
        np.moveaxis(moved, axis, 0)[slice(steps, None) if steps < 0 else slice(steps)] = np.nan
        return moved

    for axis, by in enumerate(shift, 1):
        if not by:
            continue
        whole = round(by)
        moved = by_whole(planes, whole, axis)
        if fraction := by - whole:
            step = by_whole(planes, whole + (1 if fraction > 0 else -1), axis) - moved
            moved += abs(fraction) * np.nan_to_num(step, copy=False)
        planes = moved
    return planes
