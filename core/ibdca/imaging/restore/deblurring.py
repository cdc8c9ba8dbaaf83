"""What changes under a blur: the parameters, the start, and the rounds of `best`.

A blur adds up light, so sharpening works on the working levels and not on the stabilised ones. The
noise model enters through its outliers, its σ, and a weight for each pixel's level.
"""

from collections.abc import Iterator

import numpy as np

from ibdca.algorithms.parameters import Parameters
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.restore.patch_filters import SMALLEST_SIDE, PatchGroups, sliding_dct
from ibdca.kernels.tiling import for_bands
from ibdca.problems.blurred import BlurredCauchyTV
from ibdca.problems.blurring import Blurring
from ibdca.problems.cauchy_tv import GAMMA, curvature

_DESCENT_STEPS, _TURNS = 4, 4
# In steps of the range: σ of the Cauchy noise at which the constants are stated.
_USUAL_SIGMA = 7.5
# With less, total variation would outweigh the data on a bright star, and wear it down.
_LEAST_WEIGHT = 1 / 3


def _relative_sigma(noise: NoiseModel) -> float:
    """Return the noise's deviation, with the kernel's error, relative to the usual one.

    Blur leaves no fine texture, so all that is measured is noise.
    """
    return float(np.hypot(noise.sigma / noise.step, FITTED.kernel_error)) / _USUAL_SIGMA


def _gamma_widening(noise: NoiseModel) -> float:
    """Return by how much a light tail widens γ."""
    return float((FITTED.blur_gamma_if_gaussian / FITTED.blur_gamma) ** (1 - noise.density))


def blurred_parameters(noise: NoiseModel, colours: int, plain: Parameters) -> Parameters:
    relative, lightness = _relative_sigma(noise), _gamma_widening(noise)
    sigma = relative * _USUAL_SIGMA * noise.step
    gamma = float(np.clip(sigma * FITTED.blur_gamma * lightness, *GAMMA.limits))
    trust = FITTED.blur_trust * lightness**0.5 * relative**-FITTED.blur_trust_if_faint
    mu = gamma * trust * colours**-FITTED.colour_trust
    least_c = curvature(gamma, mu)
    weights = {"gamma": gamma, "mu": mu, "c": 1.02 * least_c, "nm_allowance": least_c}
    return plain.with_values(
        weights | {"tol": FITTED.blur_tol, "max_iter": 300, "keep_signal": False}
    )


def level_weights(noise: NoiseModel, denoised: Array, cancelled: CancelCheck) -> Array | None:
    """Return σ over the deviation at each pixel's level, so that bright pixels may differ more."""
    if not any(core.gain for core in noise.cores):
        return None
    weights = aligned_empty(denoised.shape)

    def band(rows: slice) -> None:
        for out, core, plane in zip(weights, noise.cores, denoised, strict=True):
            growth = core.gain / core.deviation**2 * np.maximum(plane[rows] - core.level, 0)
            out[rows] = np.maximum(1 / np.sqrt(1 + growth), _LEAST_WEIGHT)

    for_bands(band, denoised.shape, cancelled)
    return weights


def _conjugate_gradient(
    blur: Blurring,
    weights: Array | None,
    data: Array,
    prior: Array,
    prior_weight: float,
    x: Array,
    steps: int,
    cancelled: CancelCheck,
) -> Array:
    """Minimise Σ weights·(Kx − data)² + prior_weight·‖x − prior‖² by conjugate gradients from x."""

    def dot(a: Array, b: Array) -> float:
        return float(
            sum(for_bands(lambda rows: (a[:, rows] * b[:, rows]).sum(dtype=float), a.shape))
        )

    def combined(a: Array | float, u: Array, b: Array | float, v: Array) -> Array:
        out = aligned_empty(u.shape)

        def band(rows: slice) -> None:
            first, second = (
                each[:, rows] if isinstance(each, np.ndarray) else each for each in (a, b)
            )
            np.add(first * u[:, rows], second * v[:, rows], out=out[:, rows])

        for_bands(band, u.shape, cancelled)
        return out

    def weighted(values: Array) -> Array:
        return values if weights is None else combined(weights, values, 0, values)

    pull = blur.adjoint(weighted(combined(1, data, -1, blur(x))))
    direction = residual = combined(1, pull, prior_weight, combined(1, prior, -1, x))
    size = dot(residual, residual)
    del pull
    for _ in range(steps):
        change = combined(1, blur.adjoint(weighted(blur(direction))), prior_weight, direction)
        if not (curvature := dot(direction, change)) > 0:
            break
        x = combined(1, x, size / curvature, direction)
        residual = combined(1, residual, -size / curvature, change)
        size, before = dot(residual, residual), size
        direction = combined(1, residual, size / before, direction)
    return x


def sharpened_start(
    noise: NoiseModel, denoised: Array, blur: Blurring, cancelled: CancelCheck
) -> Array:
    """Return a start that gives `denoised` when it is blurred.

    Blurred once more, a denoised edge or star would lie far from the data, and the model would take
    that data for outliers.
    """
    weight = FITTED.start_weight * _relative_sigma(noise)
    return _conjugate_gradient(
        blur, None, denoised, denoised, weight, denoised, 2 * _DESCENT_STEPS, cancelled
    )


def refine_blurred(
    problem: BlurredCauchyTV,
    noise: NoiseModel,
    x: Array,
    rounds: int,
    strength: float,
    cancelled: CancelCheck,
) -> Iterator[Array]:
    """Yield the picture after each round. A round takes turns at fitting the data and at a patch
    filter, which stands in for the total variation."""
    scale = _relative_sigma(noise) ** FITTED.prior_by_sigma * strength**0.5
    variances = np.full((len(x), 64), (FITTED.prior_noise * noise.step * scale) ** 2)
    prior_weight = FITTED.prior_weight * scale * _gamma_widening(noise) ** 0.5
    z, removed = x, np.zeros_like(x)
    for number in range(rounds):
        for turn in range(_TURNS):
            weights, data = problem.least_squares_near(x)
            x = _conjugate_gradient(
                problem.blur, weights, data, z - removed, prior_weight, x, _DESCENT_STEPS, cancelled
            )
            del weights, data
            removed += x
            if number == 0 or min(x.shape[1:]) < SMALLEST_SIDE:
                z = sliding_dct(removed, FITTED.threshold**2 * variances, None, cancelled)[0]
            else:
                if turn == 0:
                    groups = PatchGroups(z.mean(axis=0), cancelled, number)
                z = groups.filter(removed, variances, z)[0]
            removed -= z
            removed *= FITTED.memory
        yield z
