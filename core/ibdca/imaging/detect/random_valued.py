"""When most pixels hold random values, a median is one of them. The true ones still agree."""

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, Cancelled
from ibdca.imaging.detect.defects import Defects, Evidence

# Up to this share of random values, the solve's own start does better.
_LEAST_SHARE = 0.55
# In steps of the picture's range. So many random values always look like wide, white noise.
_LEAST_SIGMA = 15
_VOTES, _ROUNDS = 24, 6


def find_random_values(evidence: Evidence) -> Defects | None:
    """Find random-valued impulse noise.

    Two estimates of its share must agree: the floor under the histogram, and the values that fit no
    neighbour. An equalised photograph has only the first, and a fine pattern only the second.
    """
    noise, stabiliser, cancelled = evidence.noise, evidence.stabiliser, evidence.cancelled
    if noise.sigma < _LEAST_SIGMA * noise.step or noise.plain_share < 0.7:
        return None
    # Random values are uniform in the data's units.
    sample = evidence.image.planes[:, :: max(evidence.planes.size // 2**15, 1)]
    low, high = float(sample.min()), float(sample.max())
    if not high > low or evidence.planes[0].size < 32**2:
        return None
    counts = np.histogram(sample, 16, (low, high))[0]
    if (floor := counts.min() / counts.mean()) < _LEAST_SHARE:
        return None
    planes = stabiliser.inverse(evidence.planes)
    fits = [_fit(plane, high - low, low, min(floor, 0.9), cancelled) for plane in planes]
    x, belief = np.moveaxis(np.array(fits), 1, 0)
    if 1 - belief.mean() < floor - 0.15:
        return None
    mask, guess = belief < 0.4, stabiliser.forward(x)
    sigma = (
        float(np.sqrt(np.mean(np.square(evidence.planes - guess)[~mask])))
        if not mask.all()
        else None
    )
    return Defects(mask, guess[mask], True, sigma)


def _fit(
    f: Array, span: float, low: float, share: float, cancelled: CancelCheck
) -> tuple[Array, Array]:
    """Return each pixel's value as its neighbours predict it, and the chance that its own is true.

    The method is expectation–maximisation, started from the local mode.
    """
    from scipy.ndimage import gaussian_filter

    def averaged(values: Array, reach: float) -> Array:
        if cancelled():
            raise Cancelled
        return gaussian_filter(values.astype(np.float32), reach, truncate=3)

    reach, spread = 0.75 / np.sqrt(1 - share), 1.5 * span / _VOTES
    x, most = np.zeros((2, *f.shape), np.float32)
    for level in np.linspace(low, low + span, _VOTES, dtype=np.float32):
        votes = averaged(np.maximum(1 - np.abs(f - level) / np.float32(spread), 0), 1.4 * reach)
        x[votes > most] = level
        np.maximum(most, votes, out=most)
    own = averaged(np.pad([[1.0]], 20), reach)[20, 20]
    for _ in range(_ROUNDS):
        error = np.abs(f - x)
        true = np.exp(error / np.float32(-spread)) * np.float32((1 - share) / (2 * spread))
        belief = true / (true + np.float32(share / span))
        spread = max(float((belief * error).sum() / belief.sum()), span / 500)
        total, weight = (averaged(part, reach) - own * part for part in (belief * f, belief))
        x = (total + 1e-3 * x) / (weight + 1e-3)
    return x, belief
