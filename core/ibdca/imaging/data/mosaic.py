"""Raw colour mosaics: a small square cell of colour filters, repeated over the sensor.

Each place in the cell is a site. The solver gets a plane for each site, so only the cell's side,
the period, matters here.
"""

import math
import re

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError

PATTERNS = ("RGGB", "BGGR", "GRBG", "GBRG")
_PERIODS = dict.fromkeys(PATTERNS, 2) | {"quad-Bayer": 4, "X-Trans": 6}
MOSAIC_CHOICES = ("auto", "none", *_PERIODS)
_LONGEST_PERIOD = 8
# How many cells along each side are looked at, for each period that is tried.
_CELLS_PER_SIDE = {2: 32, 4: 20, 6: 20}
# In standard errors. Chance never gets there, and sites that differ by the noise's width do.
_PLAINLY = 10


def period_of(pattern: str) -> int:
    """Return the period of a named mosaic, or of one given as its cell's colours row by row."""
    if pattern in _PERIODS:
        return _PERIODS[pattern]
    is_table = isinstance(pattern, str) and re.fullmatch("[RGBWCMYE]+", pattern)
    period = math.isqrt(len(pattern)) if is_table else 0
    if not 2 <= period <= _LONGEST_PERIOD or period**2 != len(pattern):
        raise InputError(
            f"mosaic must be one of {', '.join(MOSAIC_CHOICES)}, or the colours of a square cell"
            f" row by row, not {pattern!r}"
        )
    return period


def split(planes: Array, period: int) -> Array:
    """Return a plane for each site. A cell that the border cuts is completed from the last one."""
    plane = planes[0]
    sites = np.empty((period**2, *(-(-length // period) for length in plane.shape)), plane.dtype)
    for site, (i, j) in zip(sites, np.ndindex(period, period), strict=True):
        height, width = (part := plane[i::period, j::period]).shape
        site[:height, :width] = part
        site[height:], site[:, width:] = site[height - 1], site[:, width - 1, None]
        site[height:, width:] = part[-1, -1]
    return sites


def join(sites: Array, shape: tuple[int, ...]) -> Array:
    planes, period = np.empty(shape, sites.dtype), math.isqrt(len(sites))
    for site, (i, j) in zip(sites, np.ndindex(period, period), strict=True):
        part = planes[0, i::period, j::period]
        part[:] = site[: part.shape[0], : part.shape[1]]
    return planes


def evened(sites: Array, shape: tuple[int, ...]) -> Array:
    """Join the sites with their median levels made equal, so that neighbours can be compared."""
    step = max(min(sites.shape[1:]) // 100, 1)
    levels = np.median(sites[:, ::step, ::step], axis=(1, 2), keepdims=True)
    return join(sites - (levels - levels.mean()), shape)


def find_period(pixels: Array) -> int:
    """Return the period at which some site is steadily brighter or darker than its neighbours,
    or 1 if there is none."""
    if pixels.ndim != 2 or min(pixels.shape) < 16:
        return 1
    for period in (6, 4, 2):
        if min(pixels.shape) < 3 * period:
            continue
        leads = _sign_test_scores(pixels, period)
        if period > 2:  # A Bayer cell repeats at these periods too, so its share is taken off.
            cells = leads.reshape(2, period // 2, 2, period // 2, 2)
            leads = cells - cells.mean(axis=(1, 3), keepdims=True)
        # Stripes set a site apart in one direction only.
        if np.abs(leads).min(axis=0).max() > _PLAINLY:
            return period
    return 1


def _sign_test_scores(pixels: Array, period: int) -> Array:
    """Return a sign test of each site against its neighbours across and down, in standard
    errors."""
    rows, columns = (
        period
        * np.unique(np.linspace(1, length // period - 2, _CELLS_PER_SIDE[period]).astype(int))
        for length in pixels.shape
    )
    around = np.arange(-1, period + 1)
    # Whole rows first: it is much faster.
    cells = pixels[(rows[:, None] + around).ravel()].take(columns[:, None] + around, 1)
    cells = cells.reshape(len(rows), len(around), len(columns), len(around))
    cells = cells.transpose(1, 3, 0, 2).astype(float, order="C")
    centre = cells[1:-1, 1:-1]
    # Against the neighbours on both sides, so that a slope cancels.
    with np.errstate(all="ignore"):
        sides = np.array([cells[1:-1, :-2] + cells[1:-1, 2:], cells[:-2, 1:-1] + cells[2:, 1:-1]])
        sides /= 2
    lead = (centre > sides).sum(axis=(3, 4)) - (centre < sides).sum(axis=(3, 4))
    return np.asarray(lead / np.sqrt(centre[0, 0].size))
