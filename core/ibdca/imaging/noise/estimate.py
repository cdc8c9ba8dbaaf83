"""Estimates the noise model from one frame alone."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.working import LEVELS, robust_range
from ibdca.imaging.noise.model import QUARTILE, Measurements, NoiseModel, PoissonGaussian, Tail
from ibdca.imaging.noise.patches import sample_patches
from ibdca.imaging.noise.residuals import PixelSample, Residuals
from ibdca.imaging.noise.stabilise import Stabiliser
from ibdca.imaging.noise.variance import fit_variance
from ibdca.kernels.tiling import for_bands

_PATCHES = 1200
# Each pair is a measure's value where something is plainly false, and where it is plainly true.
# `python -m benchmarks.fit_constants measures` prints the ranges that they separate.
# The picture's detail in deviations: the noise dominates, and is no photograph's own grain.
_DOMINANT = (3.3, 2.4)
# The share of outliers: the image is damaged, so its finest grain is noise too.
_DAMAGED = (0.002, 0.006)
# The share beyond four half-ranges on one side: 0.4% of Gaussian noise, and 8% of Cauchy's.
_HEAVY = (0.025, 0.05)
# The share beyond four deviations: the outliers are a heavy tail.
_DENSE = (0.025, 0.04)
# Texture has at least this many times the power at middle frequencies that it has at the highest.
# The second is the usual ratio, which serves where outliers show that there is noise to find.
_TEXTURE_SLOPE, _USUAL_SLOPE = 3.0, 4.0


def estimate_noise(planes: Array, holes: Array | None = None, quantum: float = 0) -> NoiseModel:
    """Return the noise model of one frame.

    `quantum` is the size of 1 in working levels, if the data is whole numbers.
    """
    bands = for_bands(lambda rows: (planes[:, rows].min(), planes[:, rows].max()), planes.shape)
    limits = float(np.min(bands)), float(np.max(bands))
    sample = PixelSample(planes, holes, limits)
    events = sample.events()
    low, high = robust_range(np.moveaxis(planes, 0, -1), holes, limits)
    # An empty frame has no range but that of its outliers, which would dwarf its counts.
    step = min((high - low) / LEVELS, min(events) / 4 or np.inf)

    patches = sample_patches(planes, holes, _PATCHES // min(len(planes), 2))
    fits = [fit_variance(*plane, limits[1], step) for plane in zip(*patches, events, strict=True)]
    cores = tuple(fit.core for fit in fits)
    residuals = Residuals(sample, stabiliser := Stabiliser(cores), step / 1024)
    heaviness = _heaviness(
        residuals, stabiliser.forward_values(np.array(limits), 0), stabiliser.deviation, quantum
    )
    middle = fmean(fit.middle for fit in fits)
    white = _ramp(middle, (_TEXTURE_SLOPE, 1))
    # Clipping narrows a heavy tail in the shadows, which only looks like a gain. And colours whose
    # noise was mixed, as by demosaicing, must stay on one scale for the filter to part it again.
    if doubt := max(heaviness, (len(planes) > 1) * _ramp(white, (0.5, 0))):
        cores = tuple(_flattened(core, doubt, stabiliser.deviation) for core in cores)
        residuals = Residuals(sample, stabiliser := Stabiliser(cores), step / 1024)

    flattest, flat = residuals.flattest(0.25), residuals.flattest(0.5)
    distances, sigma = np.abs(residuals.residual), stabiliser.deviation
    is_far = distances > np.maximum(max(4 * sigma, 3.5 * quantum), 2 * residuals.spread)
    is_far |= (sample.at_lowest | sample.at_highest) & (
        distances > 2 * sigma + 3 * residuals.spread
    )
    density = max(_ramp(float(is_far[flattest].mean()), _DENSE), heaviness)
    # A heavy tail inflates any variance, and leaves the quartiles alone.
    sigma -= density * max(
        sigma - max(residuals.half_range / QUARTILE, quantum / 4, step / 1024), 0
    )
    detail = max(float(residuals.spread[residuals.flattest(0.9)].mean()), 0.1 * step)

    far = max(min(max(5.4 * sigma, 3 * detail), 0.35 * LEVELS * step), 3.5 * quantum)
    far = max(far, 4 * sigma * (1 - density))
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
    share = max(float(np.mean(distances[flat] > beyond)), below.clipped + above.clipped)

    # Only white noise is plainly noise, and only where there is a reason to think so.
    damaged = max(_ramp(share, _DAMAGED), density) * _ramp(middle, (_USUAL_SLOPE, 1))
    plain = max(white * _ramp(detail / sigma, _DOMINANT), damaged)
    return NoiseModel(
        cores=cores,
        sigma=sigma,
        plain_share=plain,
        has_grain=middle > 1.5 * plain and sigma > 0.25 * step,
        outlier_share=share,
        heaviness=heaviness,
        density=density,
        above=above,
        below=below,
        detail=detail,
        contrast=float(np.ptp(np.percentile(residuals.level, [25, 75]))),
        step=step,
        quantum=quantum,
        is_sparse=all(events),
        measurements=Measurements(tuple(fit.points for fit in fits), residuals.residual[flat]),
    )


def _ramp(value: float, ends: tuple[float, float]) -> float:
    return min(max(float(value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


def _heaviness(residuals: Residuals, limits: Array, deviation: float, quantum: float) -> float:
    """Return how heavy the noise's tails are, from 0 to 1.

    The lighter tail decides, because hot pixels and the skew of counts affect only one side.
    """
    reach = max(4 * residuals.half_range, 1.7 * deviation, 1.5 * quantum)
    ordered, shares = residuals.flattest(1), []
    for sign, limit in zip((-1, 1), limits, strict=True):
        with_room = ordered[sign * (limit - residuals.level[ordered]) > reach]
        if sign > 0 and 4 * len(with_room) < len(ordered):  # Clipping at white hides this side.
            break
        flat = with_room[: len(with_room) // 2]
        is_far = sign * residuals.residual[flat] > np.maximum(reach, 1.5 * residuals.spread[flat])
        shares.append(np.count_nonzero(is_far) / max(len(flat), 50))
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
