"""What IBDCA is measured against."""

import math
from collections.abc import Iterator

import cv2
import numpy as np
from scipy import ndimage
from skimage.restoration import denoise_tv_chambolle, richardson_lucy, wiener

from ibdca.arrays import Array
from ibdca.kernels import simd
from ibdca.kernels.jit import kernel


def as_bytes(image: Array) -> Array:
    return image.clip(0, 255).round().astype(np.uint8)


def _medians(noisy: Array) -> list[Array]:
    cross = ndimage.generate_binary_structure(2, 1)
    disc = np.hypot(*np.mgrid[-2:3, -2:3]) < 2.5
    shapes = (cross, np.ones((3, 3)), disc, np.ones((5, 5)))
    return [ndimage.median_filter(noisy, footprint=shape, mode="mirror") for shape in shapes]


def median_filters(noisy: Array) -> Iterator[Array]:
    yield from _medians(noisy)


def thresholded_medians(noisy: Array) -> Iterator[Array]:
    """ImageJ's Remove Outliers, on bright ones alone and on both kinds."""
    for median in _medians(noisy):
        for threshold in (2, 5, 8, 12, 16, 20, 25, 30, 40, 50, 60, 80, 100):
            yield np.where(noisy - median > threshold, median, noisy)
            yield np.where(np.abs(noisy - median) > threshold, median, noisy)


def remove_outliers(frame: Array) -> Array:
    """The thresholded median as one would use it blind: five deviations above a 5×5 median."""
    median = ndimage.median_filter(frame.astype(np.float32), 5, mode="mirror")
    excess = frame - median
    return np.where(excess > 5 * 1.4826 * np.median(np.abs(excess)), median, frame)


def remove_wide_outliers(frame: Array) -> Array:
    """With a threshold of four deviations of the darker half of the frame, where spots show."""
    median = ndimage.median_filter(frame.astype(np.float32), 7, mode="mirror")
    excess = frame - median
    deviation = 1.4826 * np.median(np.abs(excess[median <= np.median(median)]))
    return np.where(excess > 4 * deviation, median, frame)


def l_a_cosmic(frame: Array, **options: object) -> Array:
    """astroscrappy. It is told the noise, by a gain that makes the sky's noise Poisson's."""
    from astroscrappy import detect_cosmics

    data = frame.astype(np.float32)
    steps = np.abs(np.diff(data[:512, :512]))
    variance = np.mean(steps[steps <= np.percentile(steps, 80)] ** 2) / 0.66**2 / 2
    gain = float(np.median(data) / variance) if variance and np.median(data) > 0 else 1.0
    mask, cleaned = detect_cosmics(data, gain=gain, readnoise=0.0, satlevel=np.inf, **options)
    return np.where(mask, cleaned, data)


def l_a_cosmic_for_stars(frame: Array) -> Array:
    """Of fifteen settings tried on the real star fields, the one that did best there."""
    return l_a_cosmic(frame, fsmode="convolve", psffwhm=1.5, objlim=2)


def tv_l1(noisy: Array, weight: float = 1.0, iterations: int = 30) -> Array:
    result = np.empty(noisy.shape, np.uint8)
    cv2.denoise_TVL1([as_bytes(noisy)], result, weight, iterations)
    return result


def tv_l1_filters(noisy: Array) -> Iterator[Array]:
    for weight in (0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.3, 2.6):
        for iterations in (30, 100):
            yield tv_l1(noisy, weight, iterations)


def medians_then_bm3d(noisy: Array) -> Iterator[Array]:
    from bm3d import bm3d

    median = ndimage.median_filter(noisy, 3, mode="mirror")
    for sigma in (2, 6, 12, 20, 30):
        yield bm3d(median, sigma)


def anscombe_bm3d(frame: Array, truth: Array) -> Iterator[Array]:
    """BM3D after the generalised Anscombe transform, told the noise from the frame's true error.

    A camera's noise follows no such line, and BM3D takes it for white. So there it is given one
    deviation, at several multiples of the true one.
    """
    from bm3d import bm3d, bm3d_rgb

    if frame.ndim == 3:
        yield from (bm3d_rgb(frame, by * np.std(frame - truth)) for by in (2, 3.5))
        return
    level = np.polyval(np.polyfit(truth.ravel(), frame.ravel(), 1), truth).ravel()
    squares = (frame.ravel() - level) ** 2
    gain, offset = np.polyfit(level, squares, 1, w=1 / (level - level.min() + level.std()))
    allowance = 3 / 8 * gain**2 + max(offset, -gain * frame.min())
    stabilised = 2 / gain * np.sqrt(gain * frame + allowance)
    for sigma in (0.85, 1):
        yield ((gain / 2 * bm3d(stabilised, sigma)) ** 2 - allowance) / gain + gain / 4


def medians_then_deconvolution(damaged: Array, kernel: Array) -> Iterator[Array]:
    """Mirrored beyond its borders first, so that neither method rings there."""
    median = np.pad(ndimage.median_filter(damaged, 3, mode="mirror"), 32, "symmetric") / 255
    for balance in np.geomspace(1e-3, 3, 15):
        yield 255 * wiener(median, kernel, balance)[32:-32, 32:-32]
    for iterations in (1, 2, 3, 5, 8, 12, 18, 25):
        yield 255 * richardson_lucy(median, kernel, iterations)[32:-32, 32:-32]


def reference_baseline(f: Array) -> Array:
    """IBDCA with `paper-3` in NumPy, on scikit-image's total-variation solver."""
    gamma, mu, c = 3, 15, 1.83
    alpha = 0.9 * (c - mu / gamma**2)

    def energy(u: Array) -> float:
        across, down = np.diff(u, axis=1, append=u[:, -1:]), np.diff(u, axis=0, append=u[-1:])
        variation = np.sqrt(across**2 + down**2).sum(dtype=float)
        return variation + mu / 2 * np.log(gamma**2 + (u - f) ** 2).sum(dtype=float)

    x, at_x = f, energy(f)
    for _ in range(200):
        y = denoise_tv_chambolle(x - mu / c * (x - f) / (gamma**2 + (x - f) ** 2), weight=1 / c)
        d, before = y - x, at_x
        d_squared, point, at_x = float(np.vdot(d, d)), y, energy(y)
        for lam in (10, 5, 2.5, 1.25):
            trial = x + lam * d
            if (at_trial := energy(trial)) <= min(before - alpha * lam * d_squared, at_x):
                point, at_x = trial, at_trial
                break
        x = point
        if abs(before - at_x) <= 5e-4 * before:
            break
    return x


@kernel
def square_roots(values, repeats):
    """Nothing but the processor limits this."""
    for _ in range(repeats):
        for at in range(0, len(values), simd.LANES):
            simd.store(values, at, simd.sqrt(simd.load(values, at) + 1.0))


def scad_in_python(start: list[float], method: str) -> tuple[float, float]:
    """One run on Example 2 with plain floats, which is the fastest that a Python loop gets."""

    def phi(t: float) -> float:
        t = abs(t)
        return t if t <= 1 else t - (t - 1) ** 2 / 2 if t < 2 else 1.5 + (t - 2) ** 2

    def dca_point(t: float) -> float:
        excess = max(0.4 * abs(t) + min(max(abs(t) - 1, 0), 1) - 1, 0)
        return math.copysign(min(excess / 0.4, (excess + 4) / 2.4), t)

    u, v = start
    for k in range(200):
        yu, yv = dca_point(u), dca_point(v)
        du, dv = yu - u, yv - v
        if (d2 := du * du + dv * dv) < 1e-16:
            break
        at_x, at_y, t = phi(u) + phi(v), phi(yu) + phi(yv), 0 if method == "dca" else 2
        while t > 1e-6:
            energy = phi(yu + t * du) + phi(yv + t * dv)
            if method == "ibdca":
                if energy <= min(at_x - 0.2 * (t + 1) * d2, at_y):
                    break
                t = max((t + 1) * 0.7 - 1, 0)
            elif energy <= at_y + (1 / (k + 1) - 0.2 * t * t) * d2:
                break
            else:
                t *= 0.7
        u, v = yu + t * du, yv + t * dv
    return u, v
