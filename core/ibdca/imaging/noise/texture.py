"""Tells noise from texture, which is the one thing that a single frame leaves in doubt.

White noise has the same power in every band, and follows one curve of level everywhere. Texture is
stronger in the middle band than in the fine one, and comes and goes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.noise.model import FINEST
from ibdca.imaging.noise.patches import SIDE, band_powers
from ibdca.imaging.noise.variance import SCATTER, VarianceFit

# The share of the patches that count as flat.
FLATTEST = 0.17
# Real noise is this far from white, and from even.
_IMPERFECTION = 0.06
# The product of the two at which noise and texture are equally likely. Outliers are a sign of
# noise, and multiply it by up to the second.
_EVEN_ODDS, _IF_DAMAGED = 0.072, 8
# Texture usually has this many times the power in the middle band that it has in the fine one.
_USUAL_RISE = 4
# Its slope is at most this many times the log of the fine band's power over its finer half's.
_SLOPE_BY_TILT = 5
_CHROMA = np.array([[1, 0, -1], [1, -2, 1]], np.float32)
_CHROMA /= np.linalg.norm(_CHROMA, axis=1, keepdims=True)
# In levels of 255: coloured blotches that any photograph may have, and those that show.
_BLOTCHES = (0.8, 1.5)


@dataclass(frozen=True)
class Likeness:
    """How much a frame's finest detail is like texture. Both measures are 0 for white noise.

    `slope` is the log of the middle band's power over the fine band's, in the flattest patches.
    `unevenness` is the mean log of the fine band's power over that in the flattest patches.
    """

    slope: float = 0.0
    unevenness: float = 0.0

    @property
    def is_grain(self) -> bool:
        """Whether the detail is plainly wider than a pixel, and yet much the same everywhere."""
        return self.slope > 2 * SCATTER and self.unevenness < SCATTER

    @property
    def white_share(self) -> float:
        """The share of the fine band's power that white noise could have, were the rest texture."""
        return float(np.interp(math.exp(self.slope), (1, _USUAL_RISE), (1, 0)))

    def plain_share(self, damaged: float) -> float:
        """Return the share of the fine band's variance that is plainly noise.

        Noise may be a little coloured or a little uneven, but what is both is texture.
        """
        # No sensor's noise rises towards the fine band, so such a picture has been sharpened.
        colour = max(self.slope, -4 * self.slope)
        doubt = (colour + _IMPERFECTION) * (self.unevenness**2 + _IMPERFECTION)
        odds = doubt / (_EVEN_ODDS * _IF_DAMAGED**damaged)
        return self.white_share / (1 + odds**4)


def likeness(fits: Sequence[VarianceFit], pixels: int, quantum: float) -> Likeness:
    """Return the mean over planes of that many `pixels`, whose levels are a `quantum` apart."""
    measures = []
    for fit in (each for each in fits if each.bands.size):
        fine, middle, coarse, finest = np.log(fit.bands)
        # Chosen by the coarse band alone, which leaves the other two unbiased.
        is_flat = coarse <= max(np.quantile(coarse, FLATTEST), 0)
        apart = is_flat.mean() * min(len(fine), pixels / SIDE**2)
        slope, chance = np.mean((middle - fine)[is_flat]), 2 * SCATTER / math.sqrt(apart)
        # A few stars or edges must not outvote the rest, and an excess that is white is noise too.
        excess = min(np.minimum(fine - fine[is_flat].mean(), 2).mean(), np.mean(middle - fine))
        # A smooth picture with no flat place fills the middle band, but leaves the fine one level.
        # Rounding would level it too, under whatever grain there is.
        tilt = max(-math.log(np.exp(finest - fine).mean()), 0)
        steepest = _SLOPE_BY_TILT * tilt + max(slope, 0) * quantum**2 / (
            fit.core.variance + quantum**2
        )
        slope = min(slope - np.clip(slope, -chance, chance), steepest)
        measures.append((slope, max(excess - chance / 2, 0)))
    return Likeness(*np.mean(measures, axis=0).tolist()) if measures else Likeness()


def grain_share(patches: Array, level: float) -> float:
    """Return how plainly three colours' `patches` show a camera's grain, from 0 to 1.

    Grain leaves blotches of every hue, even in the flattest patches. Texture is mostly of one hue,
    and comes and goes. `level` is 1/255 of the picture's range.
    """
    chroma = np.einsum("ab,b...->a...", _CHROMA, patches)
    bands = np.stack([band_powers(each) for each in chroma], 1) / level**2
    # Padding and saturation have no grain at all.
    if not (is_lit := (bands > FINEST).all(axis=(0, 1))).any():
        return 0.0
    fine, _, coarse, _ = np.log(bands[..., is_lit])
    total = coarse.sum(axis=0)
    is_flat = total <= np.quantile(total, FLATTEST)
    white, flat = (np.exp(band[:, is_flat].mean(axis=1)) for band in (fine, coarse))
    evenness = np.exp(coarse[:, is_flat].mean() - coarse.mean())
    size = math.sqrt(max(np.min(flat - white), 0) * evenness)
    return float(np.interp(size, _BLOTCHES, (0, 1)))
