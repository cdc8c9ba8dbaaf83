"""Pictures to try things on: scikit-image's bundled CC0 and public-domain photographs."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import require_choice

SAMPLES = {
    "camera": "Cameraman",
    "astronaut": "Astronaut",
    "chelsea": "Cat",
    "coffee": "Coffee",
    "coins": "Coins",
    "brick": "Bricks",
    "squares": "Squares",
}


def load_sample(name: str) -> Array:
    require_choice("the sample", name, SAMPLES)
    if name == "squares":
        return _squares()
    # Read directly: importing scikit-image's loader would double the time to the first picture.
    from PIL import Image

    folder = Path(str(find_spec("skimage").origin)).with_name("data")  # type: ignore[union-attr]
    with Image.open(folder / f"{name}.png") as image:
        return np.array(image)


def _squares() -> Array:
    picture = np.full((256, 256), 60, np.uint8)
    for top, left, side, level in [
        (24, 24, 112, 200),
        (52, 52, 56, 110),
        (72, 72, 16, 235),
        (40, 160, 72, 20),
        (120, 112, 112, 150),
        (168, 160, 40, 90),
        (168, 32, 32, 180),
        (216, 32, 16, 180),
        (216, 64, 8, 180),
        (216, 88, 4, 180),
    ]:
        picture[top : top + side, left : left + side] = level
    return picture
