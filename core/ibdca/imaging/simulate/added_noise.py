"""Simulated Cauchy noise."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ibdca.arrays import Array
from ibdca.errors import require_number
from ibdca.imaging.data.validity import DataRules, InvalidMasks, find_holes
from ibdca.imaging.data.working import Scale, infer_scale, require_real, to_working
from ibdca.imaging.restore.blur import Blur, as_blur
from ibdca.problems.blurring import Blurring


@dataclass(frozen=True)
class Noise:
    """The settings of simulated Cauchy noise. A `blur` is applied before the noise."""

    scale: float = 9.0
    seed: int = 0
    clip: bool = True
    blur: Blur | None = None

    def __post_init__(self) -> None:
        require_number("the noise scale", self.scale, 0, 1e4)
        require_number("the noise seed", self.seed, 0, 2**31 - 1, whole=True)


def add_noise(
    array: ArrayLike,
    scale: float = 9.0,
    *,
    seed: int = 0,
    clip: bool = True,
    data_range: float | None = None,
    blur: ArrayLike | None = None,
) -> Array:
    """Add Cauchy noise to an image, as the window's "Add noise" does.

    Parameters
    ----------
    array : array_like
        A grey image, or one with its colours last.
    scale : float
        The noise's half-width in working levels. The paper's two experiments have 9 and 25.
    seed : int
        The same seed gives the same noise.
    clip : bool
        Clip to the working levels 0 to 255, as a sensor would.
    data_range : float, optional
        As for `denoise`.
    blur : str or array_like, optional
        Blur the image first. As for `denoise`.

    Returns
    -------
    ndarray
        Floats in the input's units and shape.

    Examples
    --------
    >>> import numpy as np, ibdca
    >>> noisy = ibdca.add_noise(np.full((200, 200), 128, np.uint8), scale=9, seed=0)
    >>> round(float(np.median(abs(noisy - 128))))
    9
    """
    noise = Noise(scale, seed, clip, as_blur(blur))
    pixels = np.atleast_2d(array)
    require_real(pixels)
    return with_noise(pixels, noise, infer_scale(pixels, data_range)).reshape(np.shape(array))


def _blurred(pixels: Array, blur: Blur, working: Scale, holes: InvalidMasks | None) -> Array:
    """Blur `pixels` on the working scale, where what is not data is filled and cannot spread."""
    planes = to_working(pixels, working, holes or find_holes(pixels, DataRules())).planes
    blur.require_fit(planes.shape)
    return working.to_data(Blurring(blur.kernel)(planes), pixels.dtype).reshape(pixels.shape)


def with_noise(
    pixels: Array, noise: Noise, working: Scale, holes: InvalidMasks | None = None
) -> Array:
    noisy = np.random.default_rng(noise.seed).standard_cauchy(pixels.shape)
    noisy *= noise.scale * working.unit
    noisy += _blurred(pixels, noise.blur, working, holes) if noise.blur else pixels
    if noise.clip:
        noisy.clip(working.low, working.low + working.span, out=noisy)
    return noisy.astype(np.promote_types(pixels.dtype, np.float32))
