"""The parameters of `auto` and `best`, chosen from the noise model."""

import numpy as np

from ibdca.algorithms.parameters import Parameters
from ibdca.imaging.fitted_constants import FITTED
from ibdca.imaging.noise.model import NoiseModel
from ibdca.problems.cauchy_tv import GAMMA, curvature

# γ in σ where outliers are rare. They are masked by then, so the loss should reject nothing more.
_WIDE_GAMMA = 10.0
# In steps of the range: on a clean image, the solver moves no pixel by a visible amount.
_LEAST_SIGMA = 0.02


def automatic_parameters(
    noise: NoiseModel, sigma: float, colours: int, coupled: bool
) -> Parameters:
    """Return the parameters that smooth away noise of the deviation `sigma`.

    That many `colours` share one total variation.

    The data pulls with at most μ/2γ, and total variation with at most 2 + √2.
    """
    sigma, dense = sigma + _LEAST_SIGMA * noise.resolution, noise.density
    gamma = float(np.clip(sigma * _WIDE_GAMMA ** (1 - dense) * FITTED.gamma**dense, *GAMMA.limits))
    in_tail = (
        FITTED.trust * float(np.clip(noise.detail / sigma / 2, 0.5, 20)) ** FITTED.trust_by_detail
    )
    trust = (_WIDE_GAMMA / FITTED.smoothing) ** (1 - dense) * in_tail**dense
    mu = gamma * trust * colours**-FITTED.colour_trust
    return Parameters(
        {
            "gamma": gamma,
            "mu": mu,
            "c": 1.1 * curvature(gamma, mu),
            "tol": 2e-3,
            "tol_on": "excess",
            "start": "repaired",
            "coupled": coupled,
            "keep_signal": True,
            # ‖d‖² is no energy, so nmBDCA's allowance must scale as c does. So it is in `paper-5`.
            "nm_allowance": curvature(gamma, mu),
        }
    )
