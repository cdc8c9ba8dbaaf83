"""What changes under a blur: the parameters, the start, and the refinement of `best`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck
from ibdca.imaging.restore.auto import Analysis
from ibdca.imaging.restore.parameters import GAMMA_LIMITS, Parameters
from ibdca.imaging.restore.patches import SMALLEST_SIDE, PatchGroups
from ibdca.kernels.tiling import for_bands
from ibdca.problems.blurring import Blurring

_DESCENT_STEPS, _TURNS = 4, 5


def _noise_width(analysis: Analysis) -> float:
    """Blur leaves no fine texture, so all that is measured is noise. No kernel is known exactly,
    and its error grows with the picture's contrast."""
    noise = analysis.noise
    return float(np.hypot(noise.measured_width, analysis.blur_rule.least_width * noise.level))


def blurred_parameters(analysis: Analysis, plain: Parameters) -> Parameters:
    rule, width, level = analysis.blur_rule, _noise_width(analysis), analysis.noise.level
    gaussian = 1 - analysis.noise.heaviness
    gamma = float(np.clip(width * (rule.gamma + rule.gamma_if_gaussian * gaussian), *GAMMA_LIMITS))
    trust = (rule.trust + rule.trust_if_gaussian * gaussian) * (
        5 * level / width
    ) ** rule.trust_if_faint
    mu = gamma * trust * len(analysis.image.planes) ** -analysis.rule.colour_trust
    return replace(
        plain,
        gamma=gamma,
        mu=mu,
        c=1.02 * mu / gamma**2,
        tol=rule.tol,
        max_iter=300,
        keep_signal=False,
    )


def _conjugate_gradient(
    blur: Blurring,
    weights: Array | float,
    data: Array,
    prior: Array,
    tie: float,
    x: Array,
    steps: int,
) -> Array:
    """Conjugate gradients from x, on Σ weights·(Kx − data)² + tie·‖x − prior‖²."""

    def dot(a: Array, b: Array) -> float:
        return float(
            sum(for_bands(lambda rows: (a[:, rows] * b[:, rows]).sum(dtype=float), a.shape))
        )

    x = x.copy()
    residual = blur.adjoint(weights * (data - blur(x))) + tie * (prior - x)
    direction, size = residual.copy(), dot(residual, residual)
    for _ in range(steps):
        change = blur.adjoint(weights * blur(direction)) + tie * direction
        if not (curvature := dot(direction, change)) > 0:
            break
        x += size / curvature * direction
        residual -= size / curvature * change
        size, before = dot(residual, residual), size
        direction = residual + size / before * direction
    return x


def sharpened(analysis: Analysis, denoised: Array, blur: Blurring) -> Array:
    """Blurred once more, a denoised edge or star lies far from the data, and the model would take
    that data for outliers. So the start is first made to agree with it."""
    tie = analysis.blur_rule.start_tie * _noise_width(analysis) / analysis.noise.level
    return _conjugate_gradient(blur, 1.0, denoised, denoised, tie, denoised, 2 * _DESCENT_STEPS)


def refine_blurred(
    analysis: Analysis,
    blur: Blurring,
    x: Array,
    rounds: int,
    strength: float,
    cancelled: CancelCheck,
) -> Iterator[Array]:
    """Each round takes turns at fitting the data and at the patch filter, which stands in for the
    total variation."""
    if min(x.shape[1:]) < SMALLEST_SIDE:
        return
    f, rule, width = analysis.planes, analysis.blur_rule, _noise_width(analysis)
    gaussian, level = 1 - analysis.noise.heaviness, analysis.noise.level
    reach = np.float32(width * (rule.refine_gamma + rule.gamma_if_gaussian * gaussian))
    relative = width / (5 * level)
    unit = level * relative**rule.threshold_by_width * strength**0.5
    tie = (
        rule.tie
        * relative**rule.tie_by_width
        * (1 + rule.tie_if_gaussian * gaussian)
        * strength**0.5
    )
    z, removed = x, np.zeros_like(x)
    for number in range(rounds):
        groups, is_late = PatchGroups(z.mean(axis=0), cancelled, step=3), 2 * number >= rounds
        for _ in range(_TURNS):
            weights = 1 / (1 + np.square((blur(x) - f) / reach))
            if analysis.absent is not None:
                weights[analysis.absent] = 0
            x = _conjugate_gradient(blur, weights, f, z - removed, tie, x, _DESCENT_STEPS)
            removed += x
            pilot, z = z, np.empty_like(x)
            for plane, noisy, guide in zip(z, removed, pilot, strict=True):
                if is_late:
                    groups.filter(noisy, unit * rule.wiener, plane, guide)
                else:
                    groups.filter(noisy, unit * rule.threshold, plane)
            removed -= z
            removed *= rule.memory
        yield z
