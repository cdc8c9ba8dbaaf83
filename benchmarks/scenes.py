"""A random family of scenes and instruments, on which the default is judged against a plain filter
that is told the noise.

`python -m benchmarks.scenes [FIRST LAST]` runs a range of seeds, and lists the worst cases.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy import fft, ndimage
from skimage import color, data

import ibdca
from benchmarks.report import heading, line, verdict
from ibdca.arrays import Array

Shape = tuple[int, int]
# In dB: how far the default may trail the plain filter, and lose against its own input.
MOST_BEHIND, MOST_LOST = 2.0, 0.1


def _waves(shape: Shape, width: float, random: Generator) -> Array:
    field = ndimage.gaussian_filter(random.normal(size=shape), width, mode="wrap")
    return (field - field.mean()) / field.std()


def _radii(shape: Shape, random: Generator) -> Array:
    rows, columns = np.indices(shape) - (random.uniform(0.2, 0.8, 2) * shape)[:, None, None]
    return np.hypot(rows, columns)


def cells(shape: Shape, random: Generator) -> Array:
    bodies = _waves(shape, random.uniform(4, 9), random) > random.uniform(0, 1.2)
    inside = bodies * np.exp(0.2 * _waves(shape, 4, random))
    return ndimage.gaussian_filter(inside, random.uniform(0.9, 2))


def cells_and_a_lamp(shape: Shape, random: Generator) -> Array:
    lamp = 10 ** random.uniform(1, 3.3) * (_radii(shape, random) < random.uniform(4, 16))
    return cells(shape, random) + ndimage.gaussian_filter(lamp, random.uniform(1.2, 2.5))


def hills(shape: Shape, random: Generator) -> Array:
    heights = _waves(shape, random.uniform(6, 25), random)
    return (heights - heights.min()) / 4


def filaments(shape: Shape, random: Generator) -> Array:
    threads = np.abs(_waves(shape, random.uniform(6, 12), random)) < 0.08
    return ndimage.gaussian_filter(2.0 * threads, random.uniform(0.9, 1.6))


def stars(shape: Shape, random: Generator) -> Array:
    points = random.random(shape) < 10 ** random.uniform(-3.3, -2.3)
    return ndimage.gaussian_filter(points * random.lognormal(3, 1, shape), random.uniform(1.1, 2.5))


def rings(shape: Shape, random: Generator) -> Array:
    radii, places = _radii(shape, random), random.uniform(8, max(shape), (7, 1, 1))
    profiles = np.exp(-0.5 * ((radii - places) / random.uniform(1.2, 3)) ** 2)
    return (profiles * random.uniform(0.1, 1, places.shape)).sum(axis=0) + 8 / (radii + 15)


def plates(shape: Shape, random: Generator) -> Array:
    """Terraces on a slope, as in a height map or a radiograph."""
    steps = np.floor(1.5 * _waves(shape, 14, random)) / 8 + _radii(shape, random) / max(shape)
    return ndimage.gaussian_filter(steps - steps.min(), random.uniform(0.7, 1.5))


@cache
def _photograph(name: str) -> Array:
    pixels = getattr(data, name)()
    return color.rgb2gray(pixels) if pixels.ndim == 3 else pixels / 255


def photograph(shape: Shape, random: Generator) -> Array:
    whole = _photograph(random.choice(["camera", "astronaut", "coffee", "coins", "brick", "moon"]))
    top, left = random.integers(np.subtract(whole.shape, shape))
    part = whole[top : top + shape[0], left : left + shape[1]]
    return ndimage.gaussian_filter(part, random.uniform(0.6, 1.2))


SCENES = (cells, cells_and_a_lamp, hills, filaments, stars, rings, plates, photograph)
TRAITS = (
    "plain",
    "even noise",
    "hot pixels",
    "a heavy tail",
    "colour",
    "clipped at black",
    "saturated",
    "few grey levels",
    "a mask",
    "noise that swells",
    "noise by tile",
)


@dataclass(frozen=True, eq=False)
class Case:
    """A noisy `frame` and what is known of it, all with a last axis of colours.

    `outliers` marks the values that are damage, and `light` is the scene's total above the offset.
    """

    trait: str
    words: str
    frame: Array
    truth: Array
    variance: Array
    outliers: Array
    light: float

    def error(self, image: Array) -> float:
        """Return the mean squared error in dB, each pixel's in units of its noise."""
        return float(10 * np.log10(np.mean((image - self.truth) ** 2 / self.variance)))


def _unevenness(trait: str, shape: Shape, random: Generator) -> Array:
    """Return the factor by which the noise's deviation varies with place."""
    if trait == "noise that swells":
        width = random.uniform(0.15, 0.4) * max(shape)
        return 1 + random.uniform(0.5, 2.5) * np.exp(-0.5 * (_radii(shape, random) / width) ** 2)
    if trait == "noise by tile":
        rows, columns = (np.arange(n) > random.uniform(0.3, 0.7) * n for n in shape)
        return random.uniform(1, 3, (2, 2))[np.ix_(1 * rows, 1 * columns)]
    return np.ones(shape)


def draw(seed: int, sides: tuple[int, int] = (97, 200)) -> Case:
    """Return the case of that seed. Any 88 seeds in a row pair every scene with every trait."""
    random = np.random.default_rng(seed)
    scene, trait = SCENES[seed % len(SCENES)], TRAITS[seed % len(TRAITS)]
    shape = tuple(random.integers(*sides, 2))
    peak, gain = 10 ** random.uniform(0.5, 3.5), 10 ** random.uniform(-0.3, 1.3)
    read, offset = random.choice([0, 1, 3]), random.choice([0, 100, 2000])
    is_rounded, picture = random.random() < 0.7, scene(shape, random)[..., None]
    if trait == "colour":  # Stains that partly overlap.
        other = scene(shape, random)[..., None]
        picture = picture * random.uniform(0.2, 1, 3) + other * random.uniform(0, 0.5, 3)
    photons = peak * (picture + random.choice([0, 0.02, 0.3]))
    if trait == "few grey levels":
        gain, is_rounded = random.uniform(0.35, 0.8) / np.sqrt(photons.mean() + read**2), True
    if trait == "a mask":
        photons += 30
    # Flat-fielding multiplies fewer counts by more.
    boost = _unevenness(trait, shape, random)[..., None] ** 2
    if trait in ("even noise", "a heavy tail") or (trait.startswith("noise") and read == 3):
        variance = np.full(photons.shape, np.median(photons) + read**2 + 1) * boost
        noise = random.normal(0, np.sqrt(variance))
    else:
        read = max(read, 3 * (trait == "clipped at black"))
        variance = boost * (photons + read**2 + 0.1)
        noise = random.normal(boost * random.poisson(photons / boost), read * boost**0.5) - photons
    outliers = np.zeros(photons.shape, bool)
    if trait == "hot pixels":
        outliers = random.random(photons.shape) < 10 ** random.uniform(-3.3, -1.7)
        noise += outliers * np.sqrt(variance) * 10 ** random.uniform(1.2, 2.5, photons.shape)
    if trait == "a heavy tail":
        noise = np.sqrt(variance) * random.standard_t(random.uniform(1, 3), photons.shape)
        outliers = noise**2 > 9 * variance
    truth, frame = offset + gain * photons, offset + gain * (photons + noise)
    low = offset if trait == "clipped at black" else -np.inf
    high = np.inf
    if trait == "saturated":  # A sensor holds more than a few counts.
        high = max(np.percentile(frame, random.uniform(85, 99)), offset + 10 * gain)
    truth, frame = truth.clip(low, high), frame.clip(low, high)
    light = float(np.sum(truth - offset))
    if trait == "a mask":
        inside = _radii(shape, random)[..., None] < random.uniform(0.3, 0.6) * min(shape)
        truth, frame = truth * inside, frame * inside
    words = (
        f"{seed}: {scene.__name__.replace('_', ' ')}, {trait}, {peak:.0f} photons, gain {gain:.2g},"
        f" read noise {read}, offset {offset}{', rounded' * is_rounded}"
    )
    frame = (frame.round() if is_rounded else frame).astype(np.float32)
    return Case(trait, words, frame, truth, gain**2 * variance + is_rounded / 12, outliers, light)


def told_filter(case: Case) -> Array:
    """Threshold each colour in a sliding 8×8 DCT, knowing its variance and its outliers."""
    reach, medians = 3 * np.sqrt(case.variance), ndimage.median_filter(case.frame, (3, 3, 1))
    medians = medians.clip(case.truth - reach, case.truth + reach)  # Or it would cut stars flat.
    mended = np.where(case.outliers, medians, case.frame)
    margins, (height, width, _) = ((7, 7), (7, 7), (0, 0)), mended.shape
    patches = sliding_window_view(np.pad(mended, margins, "reflect"), (8, 8), (0, 1))
    noise = ndimage.uniform_filter(np.pad(case.variance, margins, "reflect"), (8, 8, 1))[4:-3, 4:-3]
    spectra = fft.dctn(patches, axes=(3, 4), norm="ortho")
    passes = np.abs(spectra) > 2.7 * np.sqrt(noise)[..., None, None]
    passes[..., 0, 0] = True
    patches = fft.idctn(spectra * passes, axes=(3, 4), norm="ortho")
    weights = 1 / (noise * passes.sum(axis=(3, 4)))
    sums, totals = np.zeros((2, height + 14, width + 14, mended.shape[2]))
    for i, j in np.ndindex(8, 8):
        sums[i : i + height + 7, j : j + width + 7] += weights * patches[..., i, j]
        totals[i : i + height + 7, j : j + width + 7] += weights
    return (sums / totals)[7:-7, 7:-7]


def by_default(frame: Array) -> Array:
    return ibdca.denoise(frame, channel_axis=-1).image


@dataclass(frozen=True)
class Score:
    """The gains in dB of the default and of the plain filter, and the share by which the default
    changed the light, where the frame's own total is uncertain by `doubt`."""

    case: Case
    gain: float
    told: float
    light: float
    doubt: float

    @property
    def trails(self) -> bool:
        return self.gain < self.told - MOST_BEHIND

    @property
    def is_harmed(self) -> bool:
        return self.gain < -MOST_LOST or abs(self.light) > max(0.01, 2 * self.doubt)

    def __str__(self) -> str:
        gains = f"gains {self.gain:.1f} dB, the plain filter {self.told:.1f}"
        return f"{self.case.words}: {gains}; light {self.light:+.1%}"


def score(case: Case, denoise: Callable[[Array], Array] = by_default) -> Score:
    result, before = denoise(case.frame), case.error(case.frame)
    undamaged = np.where(case.outliers, case.truth, case.frame)
    # No method can tell an outlier of a few deviations from the core, so it adds to the doubt.
    scatter = np.where(
        case.outliers, np.minimum((case.frame - case.truth) ** 2, 36 * case.variance), case.variance
    )
    return Score(
        case,
        before - case.error(result),
        before - case.error(told_filter(case)),
        float(np.sum(result - undamaged)) / case.light,
        float(np.sqrt(scatter.sum())) / case.light,
    )


def report(scores: list[Score]) -> None:
    columns = ["trait", "scenes", "trail by over 2 dB", "harmed", "mean lead in dB"]
    heading("The default against a plain filter that is told the noise", columns)
    for trait in TRAITS:
        if some := [each for each in scores if each.case.trait == trait]:
            counts = sum(each.trails for each in some), sum(each.is_harmed for each in some)
            line(trait, len(some), *counts, f"{np.mean([s.gain - s.told for s in some]):+.1f}")
    heading("Targets")
    within, harmed = np.mean([not s.trails for s in scores]), sum(s.is_harmed for s in scores)
    verdict("scenes within 2 dB of the plain filter", f"{within:.1%}", "≥ 95%", within >= 0.95)
    verdict("scenes made worse, or whose light changed", str(harmed), "0", not harmed)
    print("\nThe worst cases:\n")
    for each in sorted(scores, key=lambda each: each.gain - each.told):
        if each.trails or each.is_harmed:
            print(f"- {each}")


if __name__ == "__main__":
    first, last = map(int, sys.argv[1:] or (1000, 1880))
    report([score(draw(seed)) for seed in range(first, last)])
