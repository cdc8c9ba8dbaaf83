"""Fourier sampling, as in MRI: D(u) = (μ/2)‖PF(u − f)‖², with a unitary F.

The data f is the zero-filled reconstruction, so P keeps just the frequencies that f has.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.problems.cauchy_tv import MU
from ibdca.problems.data_term import DataTerm, DataTermTV
from ibdca.problems.image_model import ImageModel, Observed

# Rounding to single precision leaves less than this at a frequency that was not sampled.
_ROUNDING = 2e-4
_ALL_SAMPLED = (
    "The image has nearly every frequency, so the Fourier model only smooths. It needs a"
    " zero-filled reconstruction that was neither rounded nor clipped."
)


def _term(data: Observed, coupled: bool, mu: float) -> DataTerm:
    from scipy.fft import irfft2, rfft2

    if data.absent is not None:
        raise InputError("the Fourier model cannot leave out pixels that are not data")
    f = data.planes
    sampled = np.abs(rfft2(f.astype(float), norm="ortho")) > _ROUNDING
    sampled[:, 0, 0] = True
    # The half spectrum stands for its mirror image too, but for the columns that are their own.
    copies = np.where(2 * np.arange(sampled.shape[2]) % f.shape[2], 2, 1)
    weights = np.broadcast_to(mu / 2 * copies, sampled.shape)[sampled]
    places = np.flatnonzero(sampled)

    def value(u: Array) -> float:
        errors = rfft2(u - f, norm="ortho").take(places)
        return float((weights * (errors.real**2 + errors.imag**2)).sum())

    def gradient(u: Array) -> Array:
        return mu * irfft2(rfft2(u - f) * sampled, f.shape[1:])

    return DataTerm(value, gradient, lambda: 0.0, (_ALL_SAMPLED,) * bool(sampled.mean() > 0.99))


MODEL = ImageModel(
    "fourier",
    "Fourier sampling",
    "(μ/2)|Fu − Ff|², at the frequencies that f has",
    (replace(MU, default=1.0, span=(0.01, 100)),),
    lambda data, mu: mu,
    partial(DataTermTV, _term),
    bound="{mu}",
    trust=MU.name,
    damage="fourier",
    pixelwise=False,
    local=False,
)
