"""The user's own data term, and the numerical check of its slope and its bound on the curvature."""

from collections.abc import Callable, Iterator

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.problems.data_term import DataTerm, sum_of_losses
from ibdca.problems.image_model import Observed

OfPixels = Callable[[Array, Array], Array]

# The step of the finite differences in working levels, and the relative error that they may show.
_STEP, _SLACK = 1e-3, 1e-2
# Even a tiny image is probed at this many values.
_FEWEST_VALUES = 4096


def own_term(data: Observed, loss: OfPixels, slope: OfPixels) -> DataTerm:
    """Return the sum of any loss. Its least value is estimated from levels in the data's range."""
    f = data.f

    def levels() -> Iterator[Array]:
        return (np.full_like(f, level) for level in np.linspace(f.min(), f.max(), 16))

    return sum_of_losses(data, lambda u: loss(u, f), lambda u: slope(u, f), levels)


def _probes(f: Array, random: "np.random.Generator") -> Iterator[Array]:
    """Yield the data, and then images in its range whose pixels lie at all distances from it."""
    yield f
    low, high = f.min(), f.max()
    for _ in range(min(max(_FEWEST_VALUES // f.size, 2), 64)):
        distance = 0.01 * (100 * (high - low + 1)) ** random.random(f.shape)
        yield np.clip(f + distance * random.choice([-1, 1], f.shape), low, high)


def require_consistent(
    label: str, data: Observed, loss: OfPixels, slope: OfPixels, bound: float
) -> None:
    """Refuse a slope that is not the gradient of the summed loss, or a curvature above its bound.

    The functions get whole images, as they may use a mask or a pixel's neighbours.
    """
    f, random = data.f.astype(float), np.random.default_rng(0)

    def derivative(function: OfPixels, u: Array, way: Array | float) -> Array:
        change = function(u + _STEP * way, f) - function(u - _STEP * way, f)
        return np.where(np.isfinite(change), change / (2 * _STEP), np.nan)

    steepest = (0.0, 0.0, 0.0)
    with np.errstate(all="ignore"):
        for u in _probes(f, random):
            way, given = random.choice([-1.0, 1.0], f.shape), slope(u.copy(), f)
            curving = np.nan_to_num(derivative(slope, u, 1))
            errors = derivative(loss, u, way) - given * way
            size = np.sqrt(
                np.nansum(given**2 + curving**2) + 1e-10 * np.nansum(loss(u + 0, f) ** 2)
            )
            if abs(np.nansum(errors)) > _SLACK * size:
                at = np.nanargmax(np.abs(errors))
                found = (errors * way + given).flat[at]
                raise InputError(
                    f"{label}: the slope is not the loss's derivative. At u = {u.flat[at]:.4g} and"
                    f" f = {f.flat[at]:.4g} it is {given.flat[at]:.4g}, but finite differences give"
                    f" {found:.4g}"
                )
            # Both are Rayleigh quotients, so neither overstates a term that ties pixels together.
            at, bump = curving.argmax(), np.zeros(f.shape)
            bump.flat[at] = 1
            found = np.fmax(derivative(slope, u, bump).flat[at], curving.mean())
            steepest = max(steepest, (found, u.flat[at], f.flat[at]))
    if steepest[0] > (1 + _SLACK) * bound:
        where = "{:.4g} at u = {:.4g} and f = {:.4g}".format(*steepest)
        raise InputError(
            f"{label}: the bound on the curvature is too low. It is {bound:.4g}, but the curvature"
            f" reaches {where}"
        )
