"""Showing a raw colour mosaic in colour. Only the screen is affected."""

from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.working import WorkingImage

# The usual cell of each period: Bayer, quad-Bayer and X-Trans.
_USUAL_CELLS = {2: "RGGB", 4: "RRGGRRGGGGBBGGBB", 6: "GGRGGBGGBGGRBRGRBGGGBGGRGGRGGBRBGBRG"}
_LARGEST_GAIN = 2.5
_CELLS_SAMPLED = 64
# The percentile that is taken to be neutral: bright things in a photograph, the sky among stars.
_WHITE = 90


@dataclass(frozen=True)
class MosaicColours:
    """The colour layout of a mosaic.

    `cell` has 0, 1 or 2 at each site for red, green or blue. The `gains` balance the colours about
    the working level `zero`.
    """

    cell: tuple[tuple[int, ...], ...]
    gains: tuple[float, ...]
    zero: float

    def interpolate(
        self, plane: Array, rows: slice, columns: slice, corner: tuple[int, int]
    ) -> Array:
        """Return three planes for those pixels: the mean of each colour in the smallest square
        that holds all three. The plane's first pixel lies at `corner` in the whole image."""
        cell, period = np.array(self.cell, np.uint8), len(self.cell)
        side = 2 if period == 2 else 3
        # The square moves inwards at the border.
        top, left = (
            (np.arange(length)[span] - (side - 1) // 2).clip(0, max(length - side, 0))
            for span, length in zip((rows, columns), plane.shape, strict=True)
        )
        sums = np.zeros((3, len(top), len(left)), np.float32)
        counts = np.zeros(sums.shape, np.uint8)
        for i, j in np.ndindex(side, side):
            values = plane.take(top + i, 0, mode="clip").take(left + j, 1, mode="clip")
            sites = cell[(top + i + corner[0]) % period].take((left + j + corner[1]) % period, 1)
            for colour in range(3):
                sums[colour] += values * (is_colour := sites == colour)
                counts[colour] += is_colour
        gains = np.array(self.gains, np.float32)[:, None, None]
        return (sums / np.maximum(counts, 1) - self.zero) * gains + self.zero


def _table(letters: str, period: int) -> Array:
    return np.array(["RGB".index(letter) for letter in letters]).reshape(period, period)


def _site_levels(plane: Array, period: int) -> Array:
    step = period * max(min(plane.shape) // (period * _CELLS_SAMPLED), 1)
    levels = [np.percentile(plane[i::step, j::step], _WHITE) for i, j in np.ndindex(period, period)]
    return np.reshape(levels, (period, period))


def _likeliest_cell(levels: Array) -> Array:
    """Shift the usual cell until sites of one colour have the most similar levels. That finds the
    greens, but cannot tell red from blue."""
    usual = _table(_USUAL_CELLS[len(levels)], len(levels))
    cells = [np.roll(usual, shift, (0, 1)) for shift in np.ndindex(usual.shape)]
    return min(cells, key=lambda c: sum(levels[c == k].var() * (c == k).sum() for k in range(3)))


def mosaic_colours(image: WorkingImage, pattern: str) -> MosaicColours | None:
    """Return how to colour the image, or None if it is no mosaic of red, green and blue."""
    period = image.period
    is_named = len(pattern) == period**2 and set(pattern) == set("RGB")
    if min(image.planes.shape[1:]) < period or not (
        is_named or (period in _USUAL_CELLS and not pattern.isupper())
    ):
        return None
    levels, zero = _site_levels(image.planes[0], period), -image.scale.low / image.scale.unit
    cell = _table(pattern, period) if is_named else _likeliest_cell(levels)
    # A raw picture is green, so the bright level of each colour is brought to green's.
    means = np.array([levels[cell == colour].mean() - zero for colour in range(3)])
    gains = (
        (means[1] / means).clip(1 / _LARGEST_GAIN, _LARGEST_GAIN) if means.min() > 0 else [1] * 3
    )
    return MosaicColours(tuple(map(tuple, cell.tolist())), tuple(map(float, gains)), float(zero))
