"""The noise model, and measuring it from the image alone.

    value = signal + core + outlier

The core is light-tailed, with a variance that grows in step with the level. Outliers are either
rare, or so many that they are a heavy tail of the noise itself. Both are independent from pixel to
pixel, so where a pixel's neighbours are flat, its difference from them is a fair sample.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.neighbourhoods import AROUND, NEAR, SQUARE, values_at
from ibdca.imaging.data.working import LEVELS, robust_range
from ibdca.kernels.tiling import for_bands

_PATCHES = 10_000
_SPREAD_EVENLY = np.arange(_PATCHES) * ((math.sqrt(5) - 1) / 2) % 1
_FINEST = 1 / 1024
_WIDTHS_PER_DEVIATION = 1.4826

# Each pair is a measure's value where something is plainly false, and where it is plainly true.
# `python -m benchmarks.fit_rules measures` prints the ranges that they separate.
# The neighbours' spread over the centre's width, in flat parts: the residual is white.
_WHITE = (3.3, 1.75)
# The picture's typical detail over that width: the residual is noise, and no photograph's grain.
_DOMINANT = (5.0, 3.5)
# The same for an even background, which dense outliers roughen.
_SKY = 6.0
# The share of outliers: the image is damaged, so that its grain is noise too.
_DAMAGED = (0.002, 0.006)
# The share beyond three widths, which is 4% of Gaussian noise and 20% of Cauchy's: a heavy core.
_HEAVY = (0.06, 0.16)
# The share beyond four deviations: the outliers are a heavy tail.
_DENSE = (0.025, 0.04)
# Whole numbers scatter by this many counts even where their deviation is too small to measure.
_QUANTA = 3.5


@dataclass(frozen=True)
class Tail:
    """The outliers on one side: a share of weight/t lies beyond a distance t, and a share of
    `clipped` at `limit`, the image's most extreme value."""

    weight: float
    clipped: float
    limit: float


@dataclass(frozen=True)
class PoissonGaussian:
    """The variance is `variance` up to the level `base`, and grows by `gain` for each level above.
    `event` is the size of one count, where counts are sparse."""

    variance: float
    gain: float
    base: float
    event: float

    def deviation(self, level: Array | float) -> Array:
        return np.sqrt(self.variance + self.gain * np.maximum(level - self.base, 0))

    @property
    def skew(self) -> float:
        """How much farther than Gaussian noise the rare values of counts reach.

        For Poisson's law at four deviations it is (4² − 1)/6 gains. Real data of a count or so a
        pixel, such as mass cytometry, reaches three times as far, and five where it is sparse.
        """
        fewness = min(self.gain**2 / self.variance, 1.0)
        return 2.5 * (self.gain * (1 + 2 * fewness) + 2 * self.event)


@dataclass(frozen=True)
class NoiseEstimate:
    """In working levels.

    `width` is half the noise's interquartile range in the flattest parts, which for Cauchy noise is
    its scale; `measured_width` still includes texture and grain. `heaviness` is 0 for a Gaussian
    core and 1 for Cauchy's. `tail` is 0 where outliers are rare, and 1 where they are a heavy tail.
    `detail` is the typical contrast within a neighbourhood, and `level` is 1/255 of the image's
    own range. No difference below `least` can be an outlier.
    """

    width: float
    measured_width: float
    core: PoissonGaussian
    outlier_share: float
    heaviness: float
    tail: float
    above: Tail
    below: Tail
    detail: float
    level: float
    least: float

    def at_strength(self, strength: float) -> "NoiseEstimate":
        """Above 1, the user says that what passed for grain is noise."""
        return replace(self, width=max(self.width, self.measured_width * (1 - strength**-2)))

    @property
    def is_sky(self) -> bool:
        """Whether the picture is mostly an even background, with nothing but noise on it."""
        return self.detail < _SKY * self.width and self.width > 0.97 * self.measured_width

    @property
    def is_clean(self) -> bool:
        return self.width < 0.05 * self.level and self.outlier_share < _DAMAGED[0]


def _sample(shape: tuple[int, ...], holes: Array | None) -> Array:
    """Places from all over the image, clear of its borders and holes where that is possible."""
    margins = np.array([0, *(2 * (length >= 5) for length in shape[1:])])
    inner = tuple(np.array(shape) - 2 * margins)
    count = math.prod(inner)
    # The golden ratio spreads the picks evenly, with no period that a pattern could hide in.
    picks = (_SPREAD_EVENLY * count).astype(int) if count > _PATCHES else np.arange(count)
    rows = picks // inner[2]
    plane = rows // inner[1]
    places = (
        picks
        + 2 * margins[2] * rows
        + (margins[1] + 2 * margins[1] * plane) * shape[2]
        + margins[2]
    )
    if holes is not None:
        touched = holes.take(places + (SQUARE @ (shape[2], 1))[:, None], mode="clip")
        # Where holes are everywhere, a patch must make do with a centre that is data.
        choices = (~touched.any(axis=0), ~touched[0])
        places = next((places[clear] for clear in choices if clear.mean() > 0.02), places)
    return places


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return min(max((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


def _half_range(residual: Array) -> float:
    ordered = np.sort(residual)
    return max(float(ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]) / 2, _FINEST)


class _Patches:
    """A sample of neighbourhoods, in levels of the image's own range."""

    def __init__(self, planes: Array, holes: Array | None) -> None:
        bands = for_bands(lambda rows: (planes[:, rows].min(), planes[:, rows].max()), planes.shape)
        self.limits = float(np.min(bands)), float(np.max(bands))
        self.low, high = robust_range(np.moveaxis(planes, 0, -1), holes, self.limits)
        places = _sample(planes.shape, holes)
        # An empty image has no range but that of its outliers, which would dwarf its counts.
        lit = planes.take(places) - self.limits[0]
        typical = float(np.median(lit[lit > 0])) if 0 < np.mean(lit > 0) < 0.5 else math.inf
        self.level = min((high - self.low) / LEVELS, typical / 4)
        self.lowest, self.highest = self._in_levels(np.array(self.limits, np.float32))
        self.centre = self._in_levels(planes.take(places))
        around = values_at(planes, places, AROUND, ranked=True)
        lower, *middle, upper = self._in_levels(around[[5, 11, 12, 18]])
        near = self._in_levels(values_at(planes, places, NEAR, ranked=True)[2:6]).mean(axis=0)
        self.local = (2 * near + middle[0] + middle[1]) / 4
        self.residual, self.spread = self.centre - self.local, upper - lower
        # Noise that is clipped at black leaves at most half of the pixels there, and counts more.
        mostly_empty = np.mean(self.centre == self.lowest) > 0.5
        self.empty = (middle[1] if mostly_empty else upper) == self.lowest
        # Clipping flattens a neighbourhood, and so does padding; neither tells of the noise.
        usable = (lower > self.lowest) & (upper < self.highest)
        candidates = np.flatnonzero(usable if usable.mean() > 0.05 else np.ones_like(usable))
        # The spreads lie on a lattice, so this breaks their ties by position, and sorts fastest.
        keys = (self.spread[candidates] / _FINEST).clip(max=2**40).astype(np.int64)
        self._order = np.sort(keys * _PATCHES + candidates) % _PATCHES

    def _in_levels(self, values: Array) -> Array:
        # On a lattice, so that ties fall the same way in whatever units the data came.
        lattice = np.float32(self.level * _FINEST)
        return np.rint((values - np.float32(self.low)) / lattice) * np.float32(_FINEST)

    def flattest(self, share: float) -> Array:
        return self._order[: math.ceil(len(self._order) * share)]


def _event(patches: _Patches) -> float:
    """The size of a count, if much of the image is empty but for scattered counts."""
    heights = patches.centre[patches.empty] - patches.lowest
    # Salt on a black ground is all at the limit.
    lit = heights[(heights > 0) & (patches.centre[patches.empty] < patches.highest)]
    scattered = len(lit) >= max(_DAMAGED[1] * len(heights), 5)
    return float(np.median(lit)) if scattered and patches.empty.mean() > 0.1 else 0.0


def _core(patches: _Patches, width: float, event: float) -> PoissonGaussian:
    """A line through the variance of the flattest patches and that of the brightest."""
    if event:
        return PoissonGaussian(_FINEST**2, event, float(patches.lowest), event)
    base = float(np.median(patches.local[patches.flattest(0.25)]))
    variance = (_WIDTHS_PER_DEVIATION * width) ** 2
    usable = patches.flattest(1)
    bright = usable[patches.local[usable] >= np.percentile(patches.local[usable], 90)]
    bright = bright[: math.ceil(len(bright) / 2)]
    rise = float(np.median(patches.local[bright])) - base
    growth = (_WIDTHS_PER_DEVIATION * _half_range(patches.residual[bright])) ** 2 - variance
    # Texture can pass for growth. But no line may reach zero above the image's lowest value.
    steepest = variance / max(base - float(patches.lowest), math.sqrt(variance))
    return PoissonGaussian(variance, min(max(growth, 0) / max(rise, _FINEST), steepest), base, 0.0)


def estimate_noise(planes: Array, holes: Array | None = None, quantum: float = 0) -> NoiseEstimate:
    """`quantum` is the size of 1, if the data is whole numbers."""
    patches = _Patches(planes, holes)
    residual, spread, level = patches.residual, patches.spread, patches.level
    flattest, flat = patches.flattest(0.25), patches.flattest(0.5)
    width, event = _half_range(residual[flattest]), _event(patches)
    if event:  # Quartiles of sparse counts are 0, but their variance follows from their mean.
        mean = float(np.mean(np.minimum(patches.centre - patches.lowest, 3 * event)))
        width = math.sqrt(event * mean) / _WIDTHS_PER_DEVIATION
    core = _core(patches, width, event)
    detail = max(float(spread[patches.flattest(0.9)].mean()), 0.1)

    least = _QUANTA * quantum / level
    far = max(min(max(8 * width, 3 * detail), 0.35 * LEVELS), least)
    beyond = np.maximum(far, 3 * spread[flat])
    reach = np.maximum(4 * core.deviation(patches.local) + core.skew, least)
    if event:
        beyond = np.maximum(beyond, reach[flat])
    tails = []
    for sign, limit, at in zip(
        (-1, 1), patches.limits, (patches.lowest, patches.highest), strict=True
    ):
        distance, at_limit = sign * residual[flat], patches.centre[flat] == at
        weight = float(np.mean(beyond * ((distance > beyond) & ~at_limit)))
        clipped = float(np.mean(at_limit & (distance > far)))
        # Clipping hides part of a tail, but salt and pepper has no tail to hide.
        tails.append(Tail((weight + min(clipped * far, 6 * weight)) * level, clipped, limit))
    share = float(np.mean(np.abs(residual[flat]) > beyond))
    share = max(share, tails[0].clipped + tails[1].clipped)
    heaviness = (
        0.0 if event else _ramp(float(np.mean(np.abs(residual[flattest]) > 3 * width)), _HEAVY)
    )
    # Clipping can hide the widest noise's tail from the first measure, and not from the second.
    dense = float(np.mean((np.abs(residual) > np.maximum(reach, 2 * spread))[flattest]))
    dense = max(dense, share * min(3 * heaviness, 1))

    # Fine texture looks like noise. Only its white part counts, and only with a reason to.
    ratio = float(spread[flattest].mean()) / width
    white = _ramp(ratio**2, (_WHITE[0] ** 2, _WHITE[1] ** 2))
    reason = max(_ramp(detail / width, _DOMINANT), _ramp(share, _DAMAGED))
    return NoiseEstimate(
        width=width * level * (1 if event else math.sqrt(white * reason)),
        measured_width=width * level,
        core=PoissonGaussian(
            core.variance * level**2,
            core.gain * level,
            core.base * level + patches.low,
            core.event * level,
        ),
        outlier_share=share,
        heaviness=heaviness,
        tail=_ramp(dense, _DENSE),
        above=tails[1],
        below=tails[0],
        detail=detail * level,
        level=level,
        least=least * level,
    )
