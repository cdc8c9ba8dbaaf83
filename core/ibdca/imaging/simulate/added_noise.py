"""Simulated noise, and the other damage that the image models are for."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ibdca.arrays import Array
from ibdca.errors import require_choice, require_number
from ibdca.imaging.data.validity import DataRules, InvalidMasks, find_holes
from ibdca.imaging.data.working import Scale, infer_scale, require_real, to_working
from ibdca.imaging.restore.blur import Blur, as_blur
from ibdca.parameter import Parameter
from ibdca.problems.blurring import Blurring


def _speckled(pixels: Array, looks: float, random: "np.random.Generator") -> Array:
    return pixels * random.gamma(looks, 1 / looks, pixels.shape)


def _with_missing(pixels: Array, percent: float, random: "np.random.Generator") -> Array:
    damaged = pixels.astype(float)
    damaged[random.random(pixels.shape[:2]) < percent / 100] = np.nan
    return damaged


def _undersampled(pixels: Array, percent: float, random: "np.random.Generator") -> Array:
    """Return the zero-filled reconstruction from random frequencies, of which low ones are the
    likelier. Each is kept with its mirror image, so that the picture stays real."""
    down, across = map(np.fft.fftfreq, pixels.shape[:2])
    chance = random.random(pixels.shape[:2])
    chance += np.roll(chance[::-1, ::-1], 1, (0, 1))
    rank = (chance % 1) * (down[:, None] ** 2 + across**2)
    spectrum = np.fft.fft2(np.nan_to_num(pixels.astype(float), posinf=0, neginf=0), axes=(0, 1))
    spectrum[rank > np.percentile(rank, percent)] = 0
    return np.fft.ifft2(spectrum, axes=(0, 1)).real


@dataclass(frozen=True)
class NoiseKind:
    """A kind of damage, whose amount the `scale` describes.

    Noise that adds to the image has `draw(random, shape)`, which gives it at scale 1, and can be
    clipped. Any other has `damage(pixels, scale, random)`.
    """

    title: str
    scale: Parameter
    draw: Callable[..., Array] | None = None
    damage: Callable[[Array, float, "np.random.Generator"], Array] | None = None


def _scale(title: str, effect: str, default: float, low: float, high: float) -> Parameter:
    return Parameter("the noise scale", "", title, effect, default, (low, high))


NOISE_KINDS = {
    "cauchy": NoiseKind(
        "Cauchy noise",
        _scale("Scale", "The half-width, out of 255. The paper has 9 and 25.", 9.0, 0, 1e4),
        draw=lambda random, shape: random.standard_cauchy(shape),
    ),
    "gaussian": NoiseKind(
        "Gaussian noise",
        _scale("σ", "The standard deviation, out of 255.", 20.0, 0, 1e4),
        draw=lambda random, shape: random.standard_normal(shape),
    ),
    "speckle": NoiseKind(
        "Speckle",
        _scale("Looks", "The Gamma noise's number of looks. Fewer are noisier.", 10.0, 1, 1e4),
        damage=_speckled,
    ),
    "missing": NoiseKind(
        "Missing pixels",
        _scale("% lost", "The share of the pixels that are missing.", 70.0, 0, 99),
        damage=_with_missing,
    ),
    "fourier": NoiseKind(
        "Fourier sampling",
        _scale("% kept", "The share of the frequencies that are sampled.", 17.0, 0.1, 100),
        damage=_undersampled,
    ),
}


@dataclass(frozen=True)
class Noise:
    """The settings of simulated damage. A `blur` is applied before it."""

    scale: float = 9.0
    seed: int = 0
    clip: bool = True
    blur: Blur | None = None
    kind: str = "cauchy"

    def __post_init__(self) -> None:
        require_choice("the noise's kind", self.kind, NOISE_KINDS)
        NOISE_KINDS[self.kind].scale.require(self.scale)
        require_number("the noise seed", self.seed, 0, 2**31 - 1, whole=True)

    def __str__(self) -> str:
        kind = NOISE_KINDS[self.kind]
        amount = kind.scale.title.lower()
        amount = f"{self.scale:g}{amount}" if "%" in amount else f"{amount} {self.scale:g}"
        return f"{kind.title}, {amount}" + f", blur {self.blur}" * bool(self.blur)

    @property
    def heading(self) -> str:
        """The kind, and what its scale counts."""
        return f"{NOISE_KINDS[self.kind].title} ({NOISE_KINDS[self.kind].scale.title.lower()})"

    def draws(self, count: int) -> list["Noise"]:
        """Return this noise under so many seeds, from its own on."""
        return [replace(self, seed=(self.seed + offset) % 2**31) for offset in range(count)]

    def of_kind(self, kind: str) -> "Noise":
        """Return this noise, or if `kind` names another, that at its usual scale."""
        if kind in ("", self.kind):
            return self
        return replace(self, kind=kind, scale=NOISE_KINDS[kind].scale.default)


def add_noise(
    array: ArrayLike,
    scale: float = 9.0,
    *,
    seed: int = 0,
    clip: bool = True,
    data_range: float | None = None,
    blur: ArrayLike | None = None,
    kind: str = "cauchy",
) -> Array:
    """Add Cauchy noise or other damage to an image, as the window's "Add noise" does.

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
    kind : {"cauchy", "gaussian", "speckle", "missing", "fourier"}
        For the others, `scale` is the standard deviation, the number of looks, the percentage of
        pixels that become NaN, and the percentage of frequencies that are kept. Only the first
        two are clipped.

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
    noise = Noise(scale, seed, clip, as_blur(blur), kind)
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
    kind, random = NOISE_KINDS[noise.kind], np.random.default_rng(noise.seed)
    clean = _blurred(pixels, noise.blur, working, holes) if noise.blur else pixels
    if kind.draw:
        noisy = kind.draw(random, pixels.shape)
        noisy *= noise.scale * working.unit
        noisy += clean
        if noise.clip:
            noisy.clip(working.low, working.low + working.span, out=noisy)
    else:
        assert kind.damage
        noisy = kind.damage(clean, noise.scale, random)
    return noisy.astype(np.promote_types(pixels.dtype, np.float32))
