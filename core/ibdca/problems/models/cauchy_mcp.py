"""The Cauchy model with the minimax concave penalty (MCP) of the gradient in place of TV.

For t = |∇u| that penalty is t − t²/(2θ), and θ/2 from t = θ on. It is TV less Huber's function,
which is smooth and convex. So that part joins H, and the bound on c stays the Cauchy model's.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ibdca.arrays import Array
from ibdca.parameter import Parameter
from ibdca.problems.cauchy_tv import CAUCHY, GAMMA, MU, curvature
from ibdca.problems.data_term import DataTerm, DataTermTV, sum_of_losses
from ibdca.problems.image_model import ImageModel, Observed

_THETA = Parameter(
    "cauchy-mcp.theta",
    "θ",
    "Edge height",
    "An edge higher than this costs no more. Lower keeps more contrast, and more specks. Higher"
    " comes nearer to the Cauchy model.",
    default=300.0,
    limits=(1e-2, 1e9),
    span=(20, 10_000),
)


def _term(data: Observed, coupled: bool, gamma: float, mu: float, theta: float) -> DataTerm:
    cauchy = sum_of_losses(
        data,
        lambda u: mu / 2 * np.log(gamma**2 + (u - data.f) ** 2),
        lambda u: mu * (u - data.f) / (gamma**2 + (u - data.f) ** 2),
    )

    def differences(u: Array) -> tuple[Array, Array, Array]:
        down, across = np.zeros_like(u), np.zeros_like(u)
        np.subtract(u[:, 1:], u[:, :-1], out=down[:, :-1])
        np.subtract(u[:, :, 1:], u[:, :, :-1], out=across[:, :, :-1])
        squares = down**2 + across**2
        return down, across, np.sqrt(squares.sum(axis=0) if coupled else squares)

    def value(u: Array) -> float:
        length = differences(u)[2]
        capped = np.minimum(length, theta)
        return cauchy.value(u) - float((capped * (length - capped / 2)).sum(dtype=float)) / theta

    def gradient(u: Array) -> Array:
        down, across, length = differences(u)
        down, across = (each / np.maximum(length, theta) for each in (down, across))
        total = cauchy.gradient(u) + down + across
        total[:, 1:] -= down[:, :-1]
        total[:, :, 1:] -= across[:, :, :-1]
        return total

    return DataTerm(value, gradient, cauchy.least)


MODEL = ImageModel(
    "cauchy-mcp",
    "Cauchy with MCP",
    f"{CAUCHY.formula}, with MCP for TV",
    (replace(GAMMA, default=3.0), replace(MU, default=15.0), _THETA),
    lambda data, gamma, mu, theta: curvature(gamma, mu),
    partial(DataTermTV, _term),
    bound=CAUCHY.bound,
    trust=MU.name,
    # A speck is an edge that costs no more, so from the noisy image it would stay.
    defaults={"start": "median"},
    damage=CAUCHY.damage,
    pixelwise=False,
)
