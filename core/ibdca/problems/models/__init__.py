"""The image models by name: a file for each that is built in, and those that plug-ins add."""

from typing import Any, NoReturn

from ibdca.errors import InputError
from ibdca.problems.cauchy_tv import CAUCHY
from ibdca.problems.image_model import ImageModel
from ibdca.problems.models import cauchy_mcp, fourier, inpainting, speckle
from ibdca.problems.models.typed import FORMULA, typed_model

BUILT_IN_MODELS = (CAUCHY, speckle.MODEL, inpainting.MODEL, fourier.MODEL, cauchy_mcp.MODEL)
MODELS = {model.name: model for model in BUILT_IN_MODELS}


def model_named(name: str) -> ImageModel:
    if name.startswith(FORMULA):
        return typed_model(name)
    if name not in MODELS:
        raise InputError(
            f"model must be one of {', '.join(MODELS)}, or {FORMULA}TEXT, not {name!r}; if it is a"
            " plug-in's, load that first"
        )
    return MODELS[name]


def model_or_placeholder(name: str) -> ImageModel:
    """Return the model, or one that refuses to be solved if its plug-in is not loaded."""
    if name in MODELS or name.startswith(FORMULA):
        return model_named(name)

    def refuse(*_: Any) -> NoReturn:
        model_named(name)
        raise InputError(f"the model {name!r} was loaded just now; run it again")

    return ImageModel(name, f"{name} (not loaded)", "", (), refuse, refuse)
