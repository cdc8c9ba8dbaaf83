"""Raw colour mosaics, in which each place of a 2×2 cell has its own colour."""

import numpy as np

from ibdca.arrays import Array

PATTERNS = ("RGGB", "BGGR", "GRBG", "GBRG")
MOSAIC_CHOICES = ("auto", "none", *PATTERNS)
_SITES = ((0, 0), (0, 1), (1, 0), (1, 1))
_CELLS_PER_SIDE = 32
# In standard errors. Chance never gets there, and sites that differ by the noise's width do.
_PLAINLY = 10


def split(planes: Array) -> Array:
    """One plane as four of half its size. An odd side is mirrored, which keeps the pattern."""
    _, height, width = planes.shape
    plane = np.pad(planes[0], ((0, height % 2), (0, width % 2)), "reflect")
    return np.stack([plane[i::2, j::2] for i, j in _SITES])


def join(sites: Array, shape: tuple[int, ...]) -> Array:
    planes = np.empty(shape, sites.dtype)
    for site, (i, j) in zip(sites, _SITES, strict=True):
        part = planes[0, i::2, j::2]
        part[:] = site[: part.shape[0], : part.shape[1]]
    return planes


def evened(planes: Array) -> Array:
    """With the colours' typical levels made one, so that neighbours can be compared."""
    sites = split(planes)
    step = max(min(sites.shape[1:]) // 100, 1)
    levels = np.median(sites[:, ::step, ::step], axis=(1, 2), keepdims=True)
    sites -= levels - levels.mean()
    return join(sites, planes.shape)


def looks_like_mosaic(pixels: Array) -> bool:
    """Whether one site is steadily brighter or darker than its neighbours."""
    if pixels.ndim != 2 or min(pixels.shape) < 16:
        return False
    rows, columns = (
        2 * np.unique(np.linspace(1, length // 2 - 2, _CELLS_PER_SIDE).astype(int))
        for length in pixels.shape
    )
    # Whole rows first: it is much faster.
    cells = pixels[(rows[:, None] + np.arange(-1, 3)).ravel()].take(
        columns[:, None] + np.arange(-1, 3), 1
    )
    cells = (
        cells.reshape(len(rows), 4, len(columns), 4).transpose(1, 3, 0, 2).astype(float, order="C")
    )
    centre = cells[1:3, 1:3]
    # Against the neighbours on both sides, so that a slope cancels.
    with np.errstate(all="ignore"):
        sides = np.array([cells[1:3, :2] + cells[1:3, 2:], cells[:2, 1:3] + cells[2:, 1:3]]) / 2
    lead = np.abs((centre > sides).sum(axis=(3, 4)) - (centre < sides).sum(axis=(3, 4)))
    # Stripes set a site apart in one direction only.
    return bool(lead.min(axis=0).max() > _PLAINLY * np.sqrt(centre[0, 0].size))
