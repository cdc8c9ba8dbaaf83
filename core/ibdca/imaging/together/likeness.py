"""Tells whether two frames show the same scene, so that one can help to clean the other."""

import numpy as np

from ibdca.arrays import Array

# Frames are compared in bins of this side, over about so many of them each way.
_BIN, _BINS = 4, 64
# Two frames of one scene share at least this much of their contrast, beyond its noise.
_SHARED = 0.4


def are_alike(first: Array, second: Array) -> bool:
    """Return whether the planes' local contrasts correlate, or are no more than noise."""
    if first.shape != second.shape or min(first.shape[1:]) < 2 * _BIN:
        return False
    (a, noise_a), (b, noise_b) = _contrast(first), _contrast(second)
    # One bright flash must not outweigh the rest of the scene.
    limit = np.percentile(np.abs([a, b]), 98)
    a, b = a.clip(-limit, limit), b.clip(-limit, limit)
    total = np.mean(a * a + b * b) / 2
    return bool(np.mean(a * b) >= _SHARED * (total - (noise_a + noise_b)))


def _contrast(planes: Array) -> tuple[Array, float]:
    """Return each bin's difference from those beside it, and its variance under white noise."""
    rows, columns = (
        (
            np.arange(0, length - 2 * _BIN + 1, _BIN * max(length // _BIN // _BINS, 1))[:, None]
            + np.arange(2 * _BIN)
        )
        for length in planes.shape[1:]
    )
    squares = planes[:, rows[:, None, :, None], columns[:, None, :]].mean(axis=0, dtype=float)
    bins = squares.reshape(-1, 2, _BIN, 2, _BIN).mean(axis=(2, 4))
    finest = np.diff(np.diff(squares, axis=2), axis=3) / 2
    return bins - bins.mean(axis=(1, 2), keepdims=True), 0.75 * np.mean(finest**2) / _BIN**2
