"""Aubert and Aujol's model for Gamma noise: D(u) = μ Σ (log u + f/u).

Its curvature μ(2f − u)/u³ has no bound as u falls to 0. So each pixel's loss goes on as a parabola
below the level at which that curvature reaches μ/ε², or below ε if that is higher.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ibdca.arrays import Array
from ibdca.parameter import Parameter
from ibdca.problems.cauchy_tv import MU
from ibdca.problems.data_term import DataTerm, DataTermTV, sum_of_losses
from ibdca.problems.image_model import ImageModel, Observed

_FLOOR = Parameter(
    "speckle.floor",
    "ε",
    "Floor",
    "Below this level the loss is a parabola. Higher allows longer steps, and smooths the darkest"
    " parts more.",
    default=30.0,
    limits=(1e-2, 1e6),
    span=(2, 200),
)


def _term(data: Observed, coupled: bool, mu: float, floor: float) -> DataTerm:
    f, root_3 = data.f, 3**0.5
    # The real root of (2f − u)/u³ = 1/ε².
    joint = 2 * floor / root_3 * np.sinh(np.arcsinh(3 * root_3 * np.maximum(f / floor, 1)) / 3)
    slope_at_joint = (joint - f) / joint**2

    def loss(u: Array) -> Array:
        above = np.maximum(u, joint)
        below = u - above
        return mu * (np.log(above) + f / above + below * (slope_at_joint + below / (2 * floor**2)))

    def slope(u: Array) -> Array:
        above = np.maximum(u, joint)
        return mu * ((above - f) / above**2 + (u - above) / floor**2)

    return sum_of_losses(data, loss, slope)


MODEL = ImageModel(
    "speckle",
    "Speckle",
    "μ(log u + f/u)",
    (replace(MU, default=400.0, span=(10, 10_000)), _FLOOR),
    lambda data, mu, floor: mu / floor**2,
    partial(DataTermTV, _term),
    bound="{mu}/{floor}²",
    trust=MU.name,
    damage="speckle",
)
