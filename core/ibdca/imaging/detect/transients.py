"""Finds cosmic rays and other hits of any shape, as what the neighbouring frames do not have."""

from collections.abc import Iterable, Sequence

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import never
from ibdca.imaging.data.neighbourhoods import CROSS, surroundings, values_at
from ibdca.imaging.data.working import median3
from ibdca.imaging.detect.defects import Defects, Doubt, Evidence
from ibdca.imaging.detect.morphology import extreme, grey_opening, grown, ridge_heights
from ibdca.imaging.detect.spots import RIDGE, RIM, top_score, typical_excess

# What seeing, flicker and a drift of under a pixel can add, as a share of the local contrast.
_FLICKER = 0.4
# If more than this share differs, the differences are no hits.
_MOST_HITS = 0.15
# A hit is narrower than this, and reaches this far beyond its plain part.
_WIDEST, _REACH = 15, 4
_FARTHEST_MOVE = 8
# Things move if this share of the neighbours, beyond chance, has such a bump, at this many places.
_LIVELY, _FEWEST_MOVING = 0.15, 5
# Seeing can treble a star's peak, but leaves its sum. A hit adds at least this share to the sum.
_ADDED = 0.8
# Two peaks this many pixels apart or less are one source.
_SAME_PLACE = 0.7
# The 3×3 binomial filter leaves this share of white noise.
_SMOOTHED_NOISE = 0.375
_TOO_MUCH = "Too much differs from the neighbouring frames to be hits, so they were not used."


def find_transients(evidence: Evidence) -> Defects | Doubt:
    """Find what stands above the neighbours, pixel by pixel or, if it is faint and wide, after
    smoothing. Light adds up and scales in working levels, and is judged in stabilised ones."""
    z, stabiliser, noise = evidence.planes, evidence.stabiliser, evidence.noise
    f, sigma = stabiliser.inverse(z), max(noise.sigma, noise.quantum)
    # A hit is a bump in its own frame. An edge is none, so it may move as it likes.
    ground = _background(f)
    height, others = f - ground, [each - _background(each) for each in evidence.times]
    lower, upper = _medians(height, others, sigma)
    level = stabiliser.forward(ground)

    def stabilised(bumps: Array) -> Array:
        return stabiliser.forward(ground + bumps) - level

    bumps, expected = z - level, stabilised(lower)
    offset, scatter = typical_excess(bumps, expected)
    bumps -= offset
    own, usual = _smoothed(bumps), _smoothed(expected)
    unit = max(sigma, scatter)
    wide_unit = max(_SMOOTHED_NOISE * sigma, typical_excess(own, usual)[1])

    # A source that half of the neighbours have at the very same place is real, however it changed.
    highest = stabilised(upper)
    flicker, lasting = _lasting_sources(own, _smoothed(highest), wide_unit)
    np.copyto(expected, highest, where=lasting)
    usual = _smoothed(expected)
    scores = np.maximum(
        _scores(bumps, expected, flicker, unit), _scores(own, usual, flicker, wide_unit)
    )
    tops = np.flatnonzero(scores > top_score(evidence))
    light, usual_light = (_light(planes).take(tops) for planes in (height, upper))
    tops = tops[light > (1 + _ADDED) * usual_light]
    tops = tops[~_has_moved(bumps, map(stabilised, others), tops, unit)]
    # A long ridge that the neighbours have nearby has moved too. A satellite's trail is new.
    heights = own.take(tops)
    is_ridge = (
        2 * ridge_heights(own, tops, np.full(len(tops), RIM * unit, np.float32), RIDGE) > heights
    )
    is_ridge &= 2 * extreme(usual, -_FARTHEST_MOVE, _FARTHEST_MOVE, True).take(tops) > heights
    mask = grown(tops[~is_ridge], scores, RIM, _REACH)
    if mask.mean() > _MOST_HITS:
        return Doubt(_TOO_MUCH)
    return Defects(mask, level[mask] + expected[mask] + offset, is_data=True)


def _background(planes: Array) -> Array:
    """Return the background under features narrower than the widest hit, by grey opening.

    What a neighbour did not see is taken for high, so that the opening passes over it.
    """
    return grey_opening(median3(np.where(np.isnan(planes), 1e30, planes)), _WIDEST, never)


def _has_moved(bumps: Array, others: Iterable[Array], places: Array, unit: float) -> Array:
    """Return which of the places are objects that moved, such as a particle, a wire or a corner.

    Most neighbours then have a bump of about that height nearby, where this frame has none.
    """
    own = median3(bumps)
    heights, taken = extreme(own, -2, 2, True).take(places), 2 * np.maximum(own, 0)
    elsewhere = (places + 3 * _FARTHEST_MOVE * (own.shape[2] + 1)) % own.size
    likes = []
    for other in others:
        left_behind = median3(np.nan_to_num(other)) - taken
        nearby = extreme(left_behind, -_FARTHEST_MOVE, _FARTHEST_MOVE, True)
        found = np.array([nearby.take(places), nearby.take(elsewhere)])
        likes.append((found > np.maximum(heights / 2, 3.5 * unit)) & (found < 2 * heights))
    votes, by_chance = np.mean(likes, axis=0)
    # Where things move, similar bumps are far commoner here than elsewhere, and one vote is enough.
    is_lively = len(places) and votes.mean() > 1.5 * by_chance.mean() + _LIVELY
    squares = np.array(np.unravel_index(places[votes > 0], own.shape)[1:]) // _WIDEST
    is_lively = is_lively and np.unique(squares, axis=1).shape[1] >= _FEWEST_MOVING
    return np.asarray(votes > (0 if is_lively else 0.5))


def _medians(own: Array, others: Sequence[Array], sigma: float) -> tuple[Array, Array]:
    """Return the neighbours' two middle values at each pixel, scaled to this frame's light."""
    stack = np.stack(others)
    # Odd-even transposition sort: on a few planes it is far faster than NumPy's.
    np.copyto(stack, np.inf, where=np.isnan(stack))
    for turn in range(len(stack)):
        low, high = stack[turn % 2 : -1 : 2], stack[turn % 2 + 1 :: 2]
        low[:], high[:] = np.minimum(low, high), np.maximum(low, high)
    seen = np.isfinite(stack).sum(axis=0, keepdims=True)
    lower, upper = (
        np.take_along_axis(stack, rank // 2, 0)[0] for rank in (np.maximum(seen - 1, 0), seen)
    )
    lower, upper = (np.where(seen[0] > 0, each, 0) for each in (lower, upper))
    plain = (lower > 8 * sigma) & (own > 4 * sigma)
    ratio = np.median(own[plain] / lower[plain]) if plain.sum() >= 10 else 1
    gain = float(np.clip(ratio, 0.1, 10))
    # An opening lies below the middle of the noise, and that offset is no light.
    floor = float(np.median(lower[:, ::3, ::3]))
    lower, upper = (np.where(seen[0] > 0, floor + gain * (m - floor), own) for m in (lower, upper))
    return lower, upper


def _smoothed(planes: Array) -> Array:
    """Apply the 3×3 binomial filter, which is about as wide as a star."""
    padded = np.pad(planes, ((0, 0), (1, 1), (1, 1)), "reflect")
    rows = padded[:, :-2] + padded[:, 2:] + 2 * padded[:, 1:-1]
    return (rows[..., :-2] + rows[..., 2:] + 2 * rows[..., 1:-1]) / 16


def _scores(z: Array, expected: Array, flicker: Array, unit: float) -> Array:
    """Return by how many deviations each value exceeds the expected local maximum and flicker."""
    ceiling = extreme(expected, -1, 1, True)
    contrast = ceiling - extreme(expected, -2, 2, False)
    # Noise alone lifts the ceiling by a deviation or so, and gives it a contrast of two.
    return (z - ceiling - flicker * np.maximum(contrast - 2 * unit, 0)) / unit + 1


def _lasting_sources(own: Array, usual: Array, unit: float) -> tuple[Array, Array]:
    """Return the share of the contrast by which each place may have brightened, and a mask of the
    peaks that both pictures have."""
    contrast = usual - extreme(usual, -2, 2, False)
    places = np.flatnonzero((usual == extreme(usual, -1, 1, True)) & (contrast > 4 * unit))
    apart = np.hypot(*(_subpixel_offsets(own, places) - _subpixel_offsets(usual, places)))
    places = places[apart <= _SAME_PLACE]
    flicker = np.full(own.shape, _FLICKER, np.float32)
    change = (own.take(places) - usual.take(places)) / (contrast.take(places) - 2 * unit)
    flicker.put(places, np.maximum(1.5 * change, _FLICKER))
    return extreme(flicker, -_REACH - 1, _REACH + 1, True), surroundings(own.shape, places, 3)


def _subpixel_offsets(planes: Array, places: Array) -> Array:
    """Return the offsets, down and across, from each place to the vertex of a fitted parabola.

    They are large if it has no maximum.
    """
    centre, up, left, right, down = values_at(planes, places, CROSS)
    before, after = np.array([up, left]), np.array([down, right])
    return np.asarray((after - before) / np.maximum(2 * (2 * centre - before - after), 1e-6))


def _light(planes: Array) -> Array:
    """Return the mean in an aperture around each pixel, less the local background."""
    from scipy.ndimage import uniform_filter

    means = uniform_filter(planes, (0, 7, 7))
    return means - grey_opening(means, _WIDEST, never)
