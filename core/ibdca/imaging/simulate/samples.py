"""Pictures to try things on: generated frames, and scikit-image's CC0 and public-domain
photographs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import require_choice
from ibdca.imaging.restore.blur import Blur
from ibdca.imaging.simulate import phantoms
from ibdca.imaging.simulate.added_noise import add_noise

_BLUR = Blur("gaussian", 1.5)


@dataclass(frozen=True)
class Sample:
    """A sample picture.

    One that is not `clean` has defects of its own, which may include `blur`.
    """

    title: str
    load: Callable[[], Array]
    clean: bool = True
    blur: Blur | None = None
    is_movie: bool = False


def _photograph(name: str) -> Array:
    # Read directly: importing scikit-image's loader would double the time to the first picture.
    from PIL import Image

    folder = Path(str(find_spec("skimage").origin)).with_name("data")  # type: ignore[union-attr]
    with Image.open(folder / f"{name}.png") as image:
        return np.array(image)


def _blurred() -> Array:
    return add_noise(_photograph("astronaut"), 2, blur=_BLUR.kernel).round().astype(np.uint8)


_PHOTOGRAPHS = {
    "camera": "Cameraman",
    "astronaut": "Astronaut",
    "chelsea": "Cat",
    "coffee": "Coffee",
    "coins": "Coins",
    "brick": "Bricks",
}
SAMPLES = {
    "stars": Sample("Stars with hot pixels", phantoms.star_field, clean=False),
    "cells": Sample("Cells in low light", phantoms.microscope_frame, clean=False),
    "flashes": Sample(
        "Movie of flashing cells", phantoms.flashing_cells, clean=False, is_movie=True
    ),
    "detector": Sample("Detector with gaps and spots", phantoms.detector_frame, clean=False),
    "blurred": Sample("Blurred and speckled", _blurred, clean=False, blur=_BLUR),
    **{name: Sample(title, partial(_photograph, name)) for name, title in _PHOTOGRAPHS.items()},
    "squares": Sample("Squares", phantoms.squares),
}


def load_sample(name: str) -> Array:
    require_choice("the sample", name, SAMPLES)
    return SAMPLES[name].load()
