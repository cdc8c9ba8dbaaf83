"""Specks that prefer some places to others.

Bad pixels and hits fall anywhere. Specks that lie together, or on the picture's bright lines, as
those of a diffraction ring do, belong to the picture.
"""

import math

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.neighbourhoods import NEAR, RING, values_at
from ibdca.imaging.data.validity import count

# Specks this many pixels apart are neighbours; closer than the first, they are one speck.
_CLOSE, _FAR = 3, 16
# Outliers show better where the picture is dark or flat, which gathers them up to this much.
_INNOCENT = 2.5
# Enough specks to measure a share.
_SAMPLE = 500


def clustered(planes: Array, places: Array, sigma: float) -> Array:
    """Return the specks at `places` that form groups or lines beyond what chance explains."""
    return places[_in_groups(places, planes.shape) | _on_lines(planes, places, sigma)]


def _surprising(found: float, expected: float) -> bool:
    return found > _INNOCENT * expected + 4 * math.sqrt(expected) + 6


def _in_groups(places: Array, shape: tuple[int, ...]) -> Array:
    marked = np.zeros(len(places), bool)
    expected = len(places) ** 2 / 2 * math.pi * (_FAR**2 - _CLOSE**2) / math.prod(shape)
    # Where chance gives each several neighbours, company proves nothing.
    if len(places) < 10 or expected > 2 * len(places):
        return marked
    from scipy.spatial import KDTree

    points = np.transpose(np.unravel_index(places, shape)) * (10 * _FAR, 1, 1)
    pairs = KDTree(points, balanced_tree=False).query_pairs(1.5 * _FAR, output_type="ndarray")
    apart = np.hypot(*(points[pairs[:, 0], 1:] - points[pairs[:, 1], 1:]).T)
    marked[pairs] = _surprising(count((apart > _CLOSE) & (apart <= _FAR)), expected)
    return marked


def _on_lines(planes: Array, places: Array, sigma: float) -> Array:
    def on_line(at: Array) -> Array:
        level = values_at(planes, at, RING, ranked=True)[7]
        second = values_at(planes, at, NEAR, ranked=True)[-2]
        return second - level > 3 * sigma

    sample = places[:: len(places) // _SAMPLE + 1]
    elsewhere = (sample + _FAR * (planes.shape[2] + 1)) % planes.size
    found = count(on_line(sample))
    if found > len(sample) / 2 and _surprising(found, count(on_line(elsewhere))):
        return on_line(places)
    return np.zeros(len(places), bool)
