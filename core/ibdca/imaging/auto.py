"""Parameters chosen from the noisy image alone."""

from functools import cached_property

import numpy as np

from ibdca.arrays import Array
from ibdca.imaging.parameters import Parameters
from ibdca.imaging.working import WorkingImage, median3


class Analysis:
    """What can be read off a noisy image, each thing computed once and only if asked for."""

    def __init__(self, image: WorkingImage) -> None:
        self.image = image

    @cached_property
    def width(self) -> float:
        f = self.image.planes
        detail = np.diff(np.diff(f, axis=1), axis=2)
        return float(np.median(np.abs(detail))) / 4 if detail.size else 0.0

    @cached_property
    def parameters(self) -> Parameters:
        gamma = 1.2 * self.width + 7
        mu = 3.8 * gamma
        c = 1.1 * mu / gamma**2
        return Parameters(gamma, mu, c, start="median", coupled=False, tol_on="excess", tol=2e-3)

    def start(self, kind: str) -> Array:
        return self.image.planes if kind == "noisy" else median3(self.image.planes)
