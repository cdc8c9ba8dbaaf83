"""Makes the map by the rule that suits the frames, and sorts its pixels into kinds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.imaging.bad_pixels import darks
from ibdca.imaging.bad_pixels.scenes import steady_outliers
from ibdca.imaging.bad_pixels.statistics import measure_pixels
from ibdca.imaging.data.validity import DataRules, as_planes, find_holes
from ibdca.numbers import plural

# A hot pixel's leak into its neighbours sums to at most this share of its own excess.
_LEAK = 0.25


class Kind(IntEnum):
    """The kind of a bad pixel. A pixel of several kinds counts as the last of them."""

    FLICKERING = 1
    HOT = 2
    DEAD = 3
    STUCK = 4
    CLUSTER = 5
    ROW = 6
    COLUMN = 7
    FLAGGED = 8

    def counted(self, number: int) -> str:
        """Return words such as "3 columns" or "1 dead pixel"."""
        noun = self.name.lower() + " pixel" * (self not in (Kind.CLUSTER, Kind.ROW, Kind.COLUMN))
        return f"{number:,} {plural(noun, number)}"


@dataclass(frozen=True, eq=False)
class BadPixelMap:
    """A map of a detector's bad pixels.

    `kinds` has a `Kind` at each bad pixel, and else 0. `counts` has the number of defects of each
    kind that was found. `picture` is the frames' mean, as planes.
    """

    kinds: Array
    counts: dict[Kind, int]
    frames: int
    is_from_darks: bool
    picture: Array

    def summary(self) -> str:
        total = int(np.count_nonzero(self.kinds))
        listed = ", ".join(kind.counted(number) for kind, number in self.counts.items())
        source = f"{self.frames} {'dark ' * self.is_from_darks}{plural('frame', self.frames)}"
        return (
            f"{total:,} bad {plural('pixel', total)}, from {source}{': ' * bool(listed)}{listed}."
        )


def find_bad_pixels(
    sample: Sequence[Array],
    frames: Iterable[Array],
    rules: DataRules,
    are_darks: bool | None = None,
    cancelled: CancelCheck = never,
) -> BadPixelMap:
    """Return the map of the pixels that are bad throughout `frames`.

    `sample` is a few of the `frames`. Unless `are_darks` says, the frames are taken for darks if
    they show no scene.
    """

    def as_floats(frame: Array) -> Array:
        return as_planes(frame).astype(np.float32)

    pixels = measure_pixels(list(map(as_floats, sample)), map(as_floats, frames), cancelled)
    excess, kinds = darks.Excess(pixels), np.zeros(pixels.mean.shape, np.uint8)
    is_dark = not excess.shows_a_scene() if are_darks is None else are_darks
    if is_dark:
        kinds[darks.flickering(pixels)] = Kind.FLICKERING
        is_off = np.abs(excess.values) > excess.limit
    else:
        is_off = steady_outliers(sample, rules, cancelled) | excess.lone_counters()
    kinds[is_off] = np.where(excess.values[is_off] < 0, Kind.DEAD, Kind.HOT)
    if is_dark:
        kinds[darks.stuck(pixels) & (kinds != Kind.DEAD)] = Kind.STUCK
    lines = {
        kind: (darks.long_runs(kinds > 0, axis) | (is_dark and excess.lines(axis))).any(axis=0)
        for kind, axis in ((Kind.ROW, 2), (Kind.COLUMN, 1))
    }
    flagged = [find_holes(frame, rules).all for frame in sample]
    kinds = kinds.max(axis=0)
    for kind, mask in lines.items():
        kinds[mask] = kind
    if all(mask is not None for mask in flagged):
        kinds[np.all(np.array(flagged), axis=0).any(axis=0)] = Kind.FLAGGED
    counts = _count_and_mark_clusters(kinds, np.abs(excess.values).max(axis=0))
    counts[Kind.ROW] = np.count_nonzero((kinds == Kind.ROW).any(axis=1))
    counts[Kind.COLUMN] = np.count_nonzero((kinds == Kind.COLUMN).any(axis=0))
    counts[Kind.FLAGGED] = np.count_nonzero(kinds == Kind.FLAGGED)
    order = sorted(Kind, key=lambda kind: kind is Kind.FLICKERING)
    found = {kind: int(counts[kind]) for kind in order if counts[kind]}
    return BadPixelMap(kinds, found, pixels.count, is_dark, pixels.mean)


def _count_and_mark_clusters(kinds: Array, sizes: Array) -> Array:
    """Mark touching pixels as clusters, in place, and return the number of defects of each kind.

    A hot pixel with its leak is one hot pixel.
    """
    from scipy import ndimage

    labels, number = ndimage.label((kinds > 0) & (kinds < Kind.CLUSTER), np.ones((3, 3)))
    places = np.flatnonzero(labels)
    places = places[np.argsort(sizes.take(places))]
    owners, (peaks, group_kinds) = labels.take(places), np.zeros((2, number + 1))
    peaks[owners], group_kinds[owners] = sizes.take(places), kinds.take(places)
    totals = np.bincount(owners, sizes.take(places), number + 1)
    group_kinds[totals > (1 + _LEAK) * peaks] = Kind.CLUSTER
    kinds.put(places, group_kinds[owners].astype(np.uint8))
    return np.bincount(group_kinds[1:].astype(int), minlength=max(Kind) + 1)
