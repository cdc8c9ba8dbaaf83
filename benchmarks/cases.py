"""The photographs and the kinds of noise on which quality is measured."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import color, data

import ibdca
from ibdca.arrays import Array

PAPER_IMAGES = ("house", "butterfly", "man")
Damage = Callable[[Array, np.random.Generator], Array]


def data_folder() -> Path:
    if not os.environ.get("IBDCA_TEST_DATA"):
        raise SystemExit(
            "Set IBDCA_TEST_DATA to the folder of test images; see docs/measurements.md."
        )
    return Path(os.environ["IBDCA_TEST_DATA"])


def read(folder: str, name: str) -> Array:
    return ibdca.read_image(data_folder() / folder / name).pixels.astype(np.float32)


def paper_images() -> dict[str, Array]:
    return {name: read("paper", f"{name}.png") for name in PAPER_IMAGES}


def colour_photographs() -> dict[str, Array]:
    names = ("astronaut", "chelsea", "coffee", "rocket", "immunohistochemistry")
    return {name: getattr(data, name)().astype(np.float32) for name in names}


def tuning_images() -> dict[str, Array]:
    """All that a rule may be fitted on."""
    files = sorted((data_folder() / "tuning").glob("*.png"))
    images = {file.stem: read("tuning", file.name) for file in files}
    for name in ("camera", "coins", "brick", "grass", "gravel", "moon", "text"):
        images[name] = getattr(data, name)().astype(np.float32)
    return images | {
        name: color.rgb2gray(rgb).round() for name, rgb in colour_photographs().items()
    }


def cauchy(scale: float, clip: bool = True) -> Damage:
    def damage(clean: Array, random: np.random.Generator) -> Array:
        noisy = clean + scale * random.standard_cauchy(clean.shape)
        return noisy.clip(0, 255) if clip else noisy

    return damage


def salt_and_pepper(share: float) -> Damage:
    def damage(clean: Array, random: np.random.Generator) -> Array:
        draw = random.random(clean.shape)
        return np.where(draw < share / 2, 0, np.where(draw < share, 255, clean))

    return damage


def hot_pixels(sigma: float, share: float) -> Damage:
    def damage(clean: Array, random: np.random.Generator) -> Array:
        noisy = (clean + random.normal(0, sigma, clean.shape)).clip(0, 255)
        return np.where(random.random(clean.shape) < share, 255, noisy)

    return damage


def shot_noise(gain: float, hot_share: float) -> Damage:
    def damage(clean: Array, random: np.random.Generator) -> Array:
        noisy = gain * random.poisson(clean.clip(0) / gain) + random.normal(0, 2, clean.shape)
        return noisy + (random.random(clean.shape) < hot_share) * random.uniform(
            200, 2000, clean.shape
        )

    return damage


@cache
def _dark_frame() -> Array:
    frame = read("real", "dc.tif")
    return frame - np.median(frame)


def detector_spots(divisor: float, clip: bool = True) -> Damage:
    def damage(clean: Array, random: np.random.Generator) -> Array:
        rows, columns = (np.arange(n) + random.integers(600) for n in clean.shape)
        noisy = clean + _dark_frame()[np.ix_(rows % 600, columns % 600)] / divisor
        return noisy.clip(0, 255) if clip else noisy

    return damage


KINDS = {
    "Cauchy 3": cauchy(3),
    "Cauchy 9": cauchy(9),
    "Cauchy 25": cauchy(25),
    "salt and pepper": salt_and_pepper(0.1),
    "Gaussian and hot": hot_pixels(5, 0.01),
    "detector spots": detector_spots(4),
}


def damaged(clean: Array, damage: Damage, seed: int = 0) -> Array:
    return damage(clean, np.random.default_rng(seed)).astype(np.float32)


def psnr(image: Array, clean: Array) -> float:
    return float(10 * np.log10(255**2 / max(np.mean((image - clean.astype(float)) ** 2), 1e-5)))


def gaussian_kernel(side: int, sigma: float) -> Array:
    profile = np.exp(-0.5 * ((np.arange(side) - side // 2) / sigma) ** 2)
    return np.outer(profile, profile) / profile.sum() ** 2


BLURS = {"9×9, σ = 1": gaussian_kernel(9, 1), "7×7, σ = 3": gaussian_kernel(7, 3)}


def blurred(clean: Array, kernel: Array, damage: Damage = cauchy(5.1), seed: int = 0) -> Array:  # noqa: B008
    return damaged(ndimage.convolve(clean, kernel, mode="reflect"), damage, seed)


def random_values(share: float) -> Damage:
    def damage(clean: Array, random: np.random.Generator) -> Array:
        hit = random.random(clean.shape) < share
        return np.where(hit, random.integers(0, 256, clean.shape), clean)

    return damage
