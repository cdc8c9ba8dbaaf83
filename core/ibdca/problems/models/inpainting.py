"""Inpainting: D(u) = (μ/2) Σ (u − f)², over the pixels that are known."""

from dataclasses import replace
from functools import partial

from ibdca.problems.cauchy_tv import MU
from ibdca.problems.data_term import DataTerm, DataTermTV, sum_of_losses
from ibdca.problems.image_model import ImageModel, Observed

_NONE_MISSING = "No pixel is missing, so inpainting only smooths. Mark some with a mask, or as NaN."


def _term(data: Observed, coupled: bool, mu: float) -> DataTerm:
    term = sum_of_losses(data, lambda u: mu / 2 * (u - data.f) ** 2, lambda u: mu * (u - data.f))
    return replace(term, notes=(_NONE_MISSING,) * (data.absent is None))


MODEL = ImageModel(
    "inpainting",
    "Inpainting",
    "(μ/2)(u − f)², where f is known",
    (replace(MU, default=1.0, span=(0.01, 100)),),
    lambda data, mu: mu,
    partial(DataTermTV, _term),
    bound="{mu}",
    trust=MU.name,
    damage="missing",
    fills=True,
)
