"""Estimates the noise model from one frame alone."""

import math
from dataclasses import replace
from statistics import median

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.working import LEVELS, robust_range
from ibdca.imaging.noise.model import (
    FAR,
    FINEST,
    QUARTILE,
    Measurements,
    NoiseModel,
    PoissonGaussian,
    Tail,
    Unevenness,
)
from ibdca.imaging.noise.patches import SIDE, Patches, sample_patches
from ibdca.imaging.noise.residuals import PixelSample, Residuals
from ibdca.imaging.noise.stabilise import Stabiliser
from ibdca.imaging.noise.texture import grain_share, likeness
from ibdca.imaging.noise.unevenness import enlarged, smoothed, variance_factors
from ibdca.imaging.noise.variance import VarianceFit, fit_variance
from ibdca.kernels.tiling import for_bands

# Uneven noise needs more patches, to tell where it changes.
_PATCHES, _PATCHES_IF_UNEVEN = 1200, 4000
# This share of outliers marks an image as damaged, so its finest grain is likelier to be noise too.
_DAMAGED = 0.003
# Each pair is a measure's value where something is plainly false, and where it is plainly true.
# `python -m benchmarks.fit_constants measures` prints the ranges that they separate.
# The share beyond four half-ranges on one side: 0.4% of Gaussian noise, and 8% of Cauchy's.
_HEAVY = (0.025, 0.045)
# The share beyond four deviations: the outliers are a heavy tail.
_DENSE = (0.025, 0.04)


def estimate_noise(
    planes: Array, holes: Array | None = None, quantum: float = 0, is_mosaic: bool = False
) -> NoiseModel:
    """Return the noise model of one frame.

    `quantum` is the size of 1 in working levels, if the data is whole numbers. The planes of a
    mosaic come from one sensor, and get one gain.
    """
    bands = for_bands(lambda rows: (planes[:, rows].min(), planes[:, rows].max()), planes.shape)
    limits = float(np.min(bands)), float(np.max(bands))
    sample = PixelSample(planes, holes, limits)
    events = sample.events()
    low, high = robust_range(np.moveaxis(planes, 0, -1), holes, limits)
    # An empty frame has no range but that of its outliers, which would dwarf its counts.
    step = min((high - low) / LEVELS, min(events) / 4 or np.inf)

    def fitted(patches: Patches, grid: Array | None = None) -> list[VarianceFit]:
        factors = None if grid is None else grid[patches.kept]
        each_plane = zip(patches.values, patches.medians, events, strict=True)
        fits = [fit_variance(*p, quantum, limits[1], FINEST * step, factors) for p in each_plane]
        gain = median(fit.core.gain for fit in fits)
        return [replace(f, core=replace(f.core, gain=gain)) for f in fits] if is_mosaic else fits

    fits = fitted(patches := sample_patches(planes, holes, _PATCHES // min(len(planes), 2)))
    cores, texture = tuple(fit.core for fit in fits), likeness(fits, planes[0].size, quantum)
    residuals = Residuals(sample, stabiliser := Stabiliser(cores), step)
    heaviness = _heaviness(
        residuals, stabiliser.forward_values(np.array(limits), 0), max(quantum, *events)
    )
    # A heavy tail hides how the core varies with place, and texture is not to be evened out.
    trust = (1 - _density(residuals, heaviness, quantum)) * texture.plain_share(0)
    unevenness, factors = None, 1.0
    if trust and variance_factors(fits, patches, trust) is not None:
        many = sample_patches(planes, holes, _PATCHES_IF_UNEVEN)
        # The level may go with the place, so the line and the factors are fitted in turns.
        grid = variance_factors(fitted(many, np.ones(many.kept.shape)), many, trust)
        if (grid := variance_factors(fitted(many, grid), many, trust)) is not None:
            fits = fitted(many, grid)
            cores = tuple(fit.core for fit in fits)
            unevenness = _unevenness(grid, many, stabiliser := Stabiliser(cores), planes.shape[1:])
            factors = unevenness.factor.take(sample.places % planes[0].size)
            residuals = Residuals(sample, stabiliser, step, factors)
    # Clipping narrows a heavy tail in the shadows, which only looks like a gain. And colours whose
    # noise was mixed, as by demosaicing, must stay on one scale for the filter to part it again.
    if doubt := max(heaviness, (len(planes) > 1) * (1 - texture.white_share) ** 2):
        cores = tuple(_flattened(core, doubt, stabiliser.deviation) for core in cores)
        residuals = Residuals(sample, stabiliser := Stabiliser(cores), step, factors)

    density, sigma = _density(residuals, heaviness, quantum), stabiliser.deviation
    resolution, flat = min(step, sigma), residuals.flattest(0.5)
    # A heavy tail inflates any variance, and leaves the quartiles alone.
    sigma -= density * max(
        sigma - max(residuals.half_range / QUARTILE, quantum / 4, residuals.lattice), 0
    )
    detail = max(float(residuals.spread[residuals.flattest(0.9)].mean()), 0.1 * resolution)

    far = min(max(5.4 * sigma, 3 * detail), 0.35 * LEVELS * step)
    far = max(far, FAR * max(sigma * (1 - density), quantum))
    beyond = np.maximum(far, 3 * residuals.spread[flat])
    extremes = [
        stabiliser.forward_values(np.array(limits, np.float32), n) for n in range(len(planes))
    ]
    below, above = (
        _tail(sign * residuals.residual[flat], at_limit[flat], beyond, far, float(limit))
        for sign, at_limit, limit in (
            (-1, sample.at_lowest, np.min(extremes)),
            (1, sample.at_highest, np.max(extremes)),
        )
    )
    # A two-sided tail is as heavy on the side that clipping hides.
    both = heaviness * max(below.weight, above.weight) / 2
    below, above = (replace(tail, weight=max(tail.weight, both)) for tail in (below, above))
    share = max(
        float(np.mean(np.abs(residuals.residual[flat]) > beyond)), below.clipped + above.clipped
    )

    plain, grain = texture.plain_share(max(1 - math.exp(-share / _DAMAGED), density)), 0.0
    if len(planes) == 3:
        is_outlier = np.abs(patches.values - patches.medians) > far
        inliers = np.where(is_outlier, patches.medians, patches.values)
        grain = (1 - density) * grain_share(inliers, max(step, quantum))
    contrast = float(np.ptp(np.percentile(residuals.level, [25, 75])))
    return NoiseModel(
        cores=cores,
        sigma=sigma,
        plain_share=plain,
        # What makes up most of the picture's contrast is the picture, however even it is.
        has_grain=texture.is_grain and contrast > 2 * detail,
        grain_share=grain,
        outlier_share=share,
        heaviness=heaviness,
        density=density,
        above=above,
        below=below,
        detail=detail,
        contrast=contrast,
        step=step,
        resolution=resolution,
        quantum=quantum,
        is_sparse=all(events),
        measurements=Measurements(tuple(fit.points for fit in fits), residuals.residual[flat]),
        unevenness=unevenness,
    )


def _unevenness(
    grid: Array, patches: Patches, stabiliser: Stabiliser, shape: tuple[int, ...]
) -> Unevenness:
    """Return the variance's factors on the patches' `grid` as those of the deviation everywhere."""
    levels = patches.medians.mean(axis=(2, 3))
    grounds = [
        smoothed(stabiliser.forward_values(each, plane), patches, SIDE)
        for plane, each in enumerate(levels)
    ]
    factor = smoothed(np.sqrt(grid[patches.kept]), patches, 2)
    return Unevenness(
        enlarged(factor, patches, shape), np.array([enlarged(g, patches, shape) for g in grounds])
    )


def _density(residuals: Residuals, heaviness: float, quantum: float) -> float:
    """Return how far the outliers are so many that they form a tail, from 0 to 1."""
    sample, sigma, spread = residuals.sample, residuals.deviation, residuals.spread
    reach = np.maximum(FAR * sigma, 2 * spread)
    # Clipping cuts an outlier short.
    is_clipped = sample.at_lowest | sample.at_highest
    reach = np.where(is_clipped, np.minimum(reach, 2 * sigma + 3 * spread), reach)
    is_far = np.abs(residuals.residual) > np.maximum(reach, FAR * quantum)
    return max(_ramp(float(is_far[residuals.flattest(0.25)].mean()), _DENSE), heaviness)


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return float(np.interp(value, ends, (0, 1)))


def _heaviness(residuals: Residuals, limits: Array, count: float) -> float:
    """Return how heavy the noise's tails are, from 0 to 1.

    The lighter tail decides, because hot pixels and the skew of counts affect only one side.
    Where values are a few of one `count` apart, the quartiles are uncertain by as much.
    """
    reach = max(FAR * (residuals.half_range + count / 2), 1.7 * residuals.deviation)
    ordered, shares = residuals.flattest(1), []
    for sign, limit in zip((-1, 1), limits, strict=True):
        with_room = ordered[sign * (limit - residuals.level[ordered]) > reach]
        if sign > 0 and 4 * len(with_room) < len(ordered):  # Clipping at white hides this side.
            break
        flat = with_room[: len(with_room) // 2]
        is_far = sign * residuals.residual[flat] > np.maximum(reach, 1.5 * residuals.spread[flat])
        # One, in a small sample, is chance.
        shares.append((np.count_nonzero(is_far) - 1) / max(len(flat), 50))
    return _ramp(min(shares), _HEAVY)


def _flattened(core: PoissonGaussian, share: float, deviation: float) -> PoissonGaussian:
    """Return the core, moved by `share` towards one with no gain and that deviation."""
    variance = (1 - share) * core.variance + share * deviation**2
    return replace(core, variance=variance, gain=(1 - share) * core.gain)


def _tail(distances: Array, at_limit: Array, beyond: Array, far: float, limit: float) -> Tail:
    weight = float(np.mean(beyond * ((distances > beyond) & ~at_limit)))
    clipped = float(np.mean(at_limit & (distances > far)))
    # Clipping hides part of a tail, but salt and pepper has no tail to hide.
    return Tail(weight + min(clipped * far, 6 * weight), clipped, limit)
