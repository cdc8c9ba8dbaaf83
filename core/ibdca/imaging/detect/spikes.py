"""Spikes in spectra: sharper along the spectrum than any line, and not shared by adjacent pixels.

In a cube, what is small in the picture but lasts over several channels is a particle, and stays.
"""

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.data.axes import SPECTRAL_REACH
from ibdca.imaging.data.neighbourhoods import NEAR, surroundings, values_at
from ibdca.imaging.data.working import median3
from ibdca.imaging.detect.defects import Defects, Evidence
from ibdca.imaging.noise.model import QUARTILE

# In deviations: a spike's height, and that of a particle in the mean of three channels.
_HEIGHT, _PARTICLE = 5.0, 2.0
_WIDEST = 3
# The noise is measured between these quantiles of the level, on about this many values.
_LEVEL_BINS, _SAMPLE = (0.25, 0.5, 0.75, 0.9, 0.97), 20_000
_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1], np.float32) / 70**0.5


def find_spikes(evidence: Evidence) -> Defects:
    """Return the spikes of one channel, with their final values. A single spectrum is a plane one
    pixel high, and all else in it stays as it is."""
    image, stabiliser = evidence.image, evidence.stabiliser
    f, adjacent = stabiliser.inverse(evidence.planes), evidence.channels
    window = np.stack([*adjacent[:SPECTRAL_REACH], f, *adjacent[SPECTRAL_REACH:]])
    sigma = _deviations(window, image.quantum, evidence.is_spectrum) / evidence.strength**0.5
    before, after = window[SPECTRAL_REACH - _WIDEST : SPECTRAL_REACH], window[-SPECTRAL_REACH:]
    rise = f - np.maximum(before.min(axis=0), after[:_WIDEST].min(axis=0))
    places = np.flatnonzero(rise > (_HEIGHT - 1) * sigma)
    fill = _under_spikes(window.reshape(len(window), -1)[:, places], sigma.take(places))
    if not evidence.is_spectrum:
        # A line too narrow for the spectrograph still covers more of the picture than a track.
        shared = values_at(np.nan_to_num(rise), places, NEAR, ranked=True)[-4]
        fill[shared > np.maximum(0.15 * rise.take(places), 2.5 * sigma.take(places))] = np.nan
    mask, mended = np.zeros(f.shape, bool), f.copy()
    places, fill = places[np.isfinite(fill)], fill[np.isfinite(fill)]
    mask.put(places, True)
    mended.put(places, fill)
    if evidence.is_spectrum:
        settled = np.ones(f.shape, bool)
    else:
        lasting = np.nan_to_num((before[-1] + mended + after[0]) / 3)
        settled = mask | (np.abs(lasting - median3(lasting)) > _PARTICLE * sigma)
        # Where pixels differ by far more than their noise, as on a narrow line, none is smoothed.
        uneven = np.flatnonzero(np.abs(mended - median3(mended)) > _HEIGHT * sigma)
        settled |= surroundings(f.shape, uneven, 2)
    return Defects(mask, stabiliser.forward(mended)[mask], True, settled=settled, is_complete=True)


def _under_spikes(spectra: Array, sigma: Array) -> Array:
    """Return the value under the middle channel of each column, or NaN where that is no spike.

    A line that is two channels wide at half height leaves 1/2ⁿ of the height of its middle n
    channels in the next ones. A spike leaves under half of that.
    """
    fill = np.full(spectra.shape[1], np.nan, np.float32)
    for width in range(1, _WIDEST + 1):
        for first in range(SPECTRAL_REACH - width + 1, SPECTRAL_REACH + 1):
            end = first + width
            run, left, right = spectra[first:end], spectra[first - 1], spectra[end]
            ground = np.median(spectra[[first - 3, first - 2, end + 1, end + 2]], axis=0)
            height, wings = (run[0] + run[-1]) / 2 - ground, (left + right) / 2 - ground
            is_spike = run.min(axis=0) - np.maximum(left, right) > (_HEIGHT - 1) * sigma
            is_spike &= height > _HEIGHT * sigma
            is_spike &= wings + (width > 1) * sigma < height / 2 ** (width + 1)
            along = (SPECTRAL_REACH - first + 1) / (width + 1)
            fill[is_spike] = (left + along * (right - left))[is_spike]
    return fill


def _deviations(window: Array, quantum: float, is_spectrum: bool) -> Array:
    """Return the noise of each value, measured along the spectrum, where pixels that differ from
    each other add nothing to it. It follows the level of the channels on either side."""
    spectra = window.reshape(len(window), -1)
    level = np.nan_to_num(np.minimum(spectra[SPECTRAL_REACH - 1], spectra[SPECTRAL_REACH + 1]))
    sample = spectra[:, :: spectra.shape[1] // _SAMPLE + 1]
    # A narrow line adds to the differences on its own side, so the quieter side counts.
    sigma = np.minimum(*(_deviation_at(level, side) for side in (sample[:5], sample[-5:])))
    if is_spectrum:  # A calibrated spectrum is noisier towards its ends.
        from scipy.ndimage import median_filter

        rough = np.nan_to_num(np.abs(np.einsum("i,ij", _FOURTH_DIFFERENCE, spectra[:5])))
        sigma = np.maximum(sigma, 0.8 * median_filter(rough, 51) / QUARTILE)
    # Sparse counts have no median deviation, and a single count is no spike.
    steps = np.abs(np.nan_to_num(np.diff(sample[:5], axis=0)))
    is_sparse = 0.01 < np.mean(steps > 0) < 0.7
    event = float(np.median(steps[steps > 0])) if is_sparse else 0.0
    return (
        np.maximum(sigma, max(quantum or event, 1e-3)).astype(np.float32).reshape(window[0].shape)
    )


def _deviation_at(level: Array, sample: Array) -> Array:
    """Return the noise at each level, from five adjacent channels of many spectra."""
    sample = sample[:, np.isfinite(sample).all(axis=0)]
    if not sample.size:
        return np.full(level.shape, np.inf)
    order = np.argsort(levels := np.median(sample, axis=0))
    rough = np.abs(np.einsum("i,ij", _FOURTH_DIFFERENCE, sample))
    bins = np.split(order, (np.array(_LEVEL_BINS) * len(order)).astype(int))
    bins = [each for each in bins if len(each) >= 48] or [order]
    at = np.array([np.median(levels[each]) for each in bins])
    variances = np.array([np.median(rough[each]) / QUARTILE for each in bins]) ** 2
    gain = max(variances[-1] - variances[0], 0) / max(at[-1] - at[0], 1e-6)
    return np.asarray(
        np.sqrt(np.interp(level, at, variances) + gain * np.maximum(level - at[-1], 0))
    )
