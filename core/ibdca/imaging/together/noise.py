"""Measures the noise from the differences of successive frames, whatever the picture's texture."""

from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.noise.patches import DCT, FREQUENCY, SIDE

_PATCHES_A_SIDE, _LEVELS = 16, 6
# The higher half of the frequencies, where things that move leave least.
_IS_FINE = FREQUENCY >= SIDE - 1
# Averages the coefficients within each band of frequencies, and leaves a patch's mean out.
_SAME_BAND = np.equal.outer(FREQUENCY // 3, FREQUENCY // 3) & (FREQUENCY > 0)[:, None]
_SAME_BAND = _SAME_BAND / _SAME_BAND.sum(axis=0)
# A patch with this many times the median power holds an event, and is left out.
_EVENT = 3.0


@dataclass(frozen=True, eq=False)
class StackNoise:
    """The noise of some frames of one plane.

    In the finest detail its variance is `darkest` at the level `low`, and `gain` more for each
    level up to `high`. For each frame, `spectra` have the factor on that for each of a patch's DCT
    coefficients.
    """

    spectra: Array
    darkest: float
    gain: float
    low: float
    high: float


def measure_noise(frames: Array, holes: Array | None) -> StackNoise | None:
    """Return the noise of at least two frames, or None if no patch of data changes in them."""
    coefficients = _coefficients(frames, holes)
    # Each patch is taken in three successive frames, or in the only two.
    span = min(len(frames), 3)
    runs = np.array([coefficients[t : len(frames) - span + 1 + t] for t in range(span)])
    runs = runs.reshape(span, -1, SIDE**2)
    near, far = np.mean(np.diff(runs, axis=0) ** 2, axis=0) / 2, (runs[-1] - runs[0]) ** 2 / 2
    mean, fine = runs.mean(axis=0), near[:, _IS_FINE].mean(axis=1)
    levels = mean[:, 0] / SIDE
    if not (groups := _flattest_by_level(levels, np.sum(mean[:, 1:] ** 2, axis=1), fine)):
        return None
    centres, variances = (
        np.array([each[group].mean() for group in groups]) for each in (levels, fine)
    )
    near, far = (
        np.mean(
            [each[group].mean(axis=0) / v for group, v in zip(groups, variances, strict=True)],
            axis=0,
        )
        for each in (near, far)
    )
    # Noise differs as much between any two frames, and a picture that changes differs more between
    # farther ones. Two frames cannot tell which is which, so their noise is taken for white.
    white = np.clip(2 - far[_IS_FINE].mean(), 0.1, 1)
    excess = np.maximum(near - white, 0)
    steady = np.minimum(excess / np.maximum(far - white, 1e-6), 1) ** 4 * (span > 2)
    spectrum = np.minimum(near, white) + excess * steady
    spectrum[0] = spectrum[[1, SIDE]].mean()  # A change of the mean is mostly light.
    units = np.zeros(len(levels))
    for group, variance in zip(groups, variances, strict=True):
        units[group] = 1 / variance
    spectra = spectrum * _by_frame(runs, units.reshape(len(frames) - span + 1, -1))
    return StackNoise(spectra.astype(np.float32), *_line(centres, variances))


def _by_frame(runs: Array, units: Array) -> Array:
    """Return each frame's noise relative to the usual one, by bands of frequencies.

    Motion correction smooths it differently in each frame. A frame's own part in its differences
    from two others is their product, which is the three-cornered hat of clock makers. `units` has
    one over the variance of each patch in each run, or 0 if it is left out.
    """
    (starts, patches), span = units.shape, len(runs)
    if span < 3:
        return np.ones((starts + span - 1, SIDE**2))
    powers, counts = np.zeros((2, starts + 2, SIDE**2)), np.zeros((starts + 2, 1))
    for role, own in enumerate(runs):
        first, second = own - np.delete(runs, role, 0)
        for kind, values in enumerate((first * second, own * own)):
            values = values.reshape(starts, patches, -1)
            powers[kind, role : role + starts] += np.einsum("tpk,tp->tk", values, units)
        counts[role : role + starts, 0] += np.count_nonzero(units, axis=1)
    powers = np.einsum("stk,kl->stl", powers / np.maximum(counts, 1), _SAME_BAND)
    differences, whole = powers - powers.mean(axis=1, keepdims=True)
    # Motion adds only to the differences, and texture only to the frame's own power.
    excess = np.median([differences, whole, 0 * whole], axis=0) * (counts > 0)
    return np.asarray(np.clip(1 + excess / np.maximum(powers[0].mean(axis=0), 1e-6), 0.1, 10))


def _coefficients(frames: Array, holes: Array | None) -> Array:
    """Return the DCT of a grid of patches without holes, as (frames, patches, 64)."""
    rows, columns = (
        np.linspace(0, length - SIDE, min(length // SIDE, _PATCHES_A_SIDE)).astype(int)[:, None]
        + np.arange(SIDE)
        for length in frames.shape[1:]
    )
    grid = rows[:, None, :, None], columns[:, None, :]
    patches = frames[:, *grid].reshape(len(frames), -1, SIDE, SIDE).astype(float)
    if holes is not None:
        filled = holes[grid].mean(axis=(2, 3)).ravel()
        patches = patches[
            :, filled <= max(np.median(filled) * (np.median(filled) < 0.1), filled.min())
        ]
    across = np.einsum("tpij,vj->tpiv", patches, DCT)
    return np.einsum("tpiv,ui->tpuv", across, DCT).reshape(len(frames), -1, SIDE**2)


def _flattest_by_level(levels: Array, contrasts: Array, powers: Array) -> list[Array]:
    """Return, for each of some levels, the patches in which motion can change least.

    They are chosen by the frames' mean, which is independent of the noise in their differences.
    Those that do not change at all are saturated or padding.
    """
    changing = np.flatnonzero(powers > 0)
    groups = []
    for group in np.array_split(changing[np.argsort(levels[changing], kind="stable")], _LEVELS):
        if len(group):
            group = group[contrasts[group] <= np.median(contrasts[group])]
            groups.append(group[powers[group] <= _EVENT * np.median(powers[group])])
    return groups


def _line(levels: Array, variances: Array) -> tuple[float, float, float, float]:
    """Fit a line to the variances by their relative errors. Return it as `StackNoise` has it."""
    weights = (variances.min() / variances) ** 2
    centre, middle = (np.average(each, weights=weights) for each in (levels, variances))
    spread = np.average((levels - centre) ** 2, weights=weights)
    gain = np.average((levels - centre) * variances, weights=weights) / spread if spread > 0 else 0
    low, high = levels[0], levels[-1]
    # A flash is brighter than any level that was measured, but a line cannot be trusted far.
    return middle + gain * (low - centre), gain, low, high + 2 * (high - low) * (gain > 0)
