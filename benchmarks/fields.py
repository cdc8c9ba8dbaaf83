"""Measurements whose truth is known, and how to score what denoising does to them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ibdca.arrays import Array

HOT_ABOVE = 10


@dataclass(frozen=True)
class Field:
    """`hot` is each pixel's excess, where it is a hot pixel."""

    frame: Array
    hot: Array


def star_field(
    fwhm: float = 2.5,
    hot_share: float = 0.01,
    sky: float = 100,
    stars: int = 150,
    side: int = 256,
    seed: int = 0,
) -> Field:
    """Poisson counts. The stars' peaks are from 6 to 300 deviations of the sky, mostly faint."""
    random = np.random.default_rng(seed)
    at, sigma = np.arange(side), fwhm / 2.355
    down, across = (
        np.exp(-((at - random.uniform(0, side, (stars, 1))) ** 2) / (2 * sigma**2)) for _ in "yx"
    )
    peaks = 6 * sky**0.5 * 50 ** random.random(stars) ** 2
    frame = random.poisson(sky + (down.T * peaks) @ across)
    heights = 8 * sky**0.5 * 50 ** random.random(frame.shape)
    hot = np.where(random.random(frame.shape) < hot_share, heights.round(), 0)
    return Field((frame + hot).astype(np.uint16), hot)


def cloudy(field: Field, seed: int = 0) -> Field:
    """Thin cloud: it takes 60% of the starlight, and its glow about doubles the noise."""
    sky = field.frame - field.hot
    level = np.median(sky)
    glow = np.random.default_rng(seed).normal(level + 70, 1.7, sky.shape)
    return Field((glow + 0.4 * (sky - level) + field.hot).round().astype(np.int16), field.hot)


def sparse_counts(dose: float, side: int = 256, seed: int = 0) -> Field:
    random = np.random.default_rng(seed)
    shape = (side, side)
    zingers = np.where(random.random(shape) < 3e-4, random.integers(40, 3000, shape), 0)
    return Field((random.poisson(dose, shape) + zingers).astype(np.uint16), zingers)


def hot_gone(field: Field, result: Array) -> float:
    """The share of hot pixels with under half of their excess left."""
    hot = field.hot > HOT_ABOVE
    gone = (field.frame - result.astype(float))[hot] > field.hot[hot] / 2
    return float(gone.mean()) if hot.any() else np.nan


def stars_harmed(field: Field, result: Array, significance: float = 6, away: int = 7) -> float:
    """The share of stars that lose over a tenth of their flux.

    Stars are the peaks with wings in the frame less its hot pixels, with none of those in a box of
    side `away`. Flux is the sum above the background in a 7×7 box.
    """
    sky = field.frame - field.hot.astype(float)
    background = ndimage.median_filter(sky, 15)
    excess = sky - background
    core = excess[np.abs(excess) <= np.percentile(np.abs(excess), 80)]
    deviation = np.sqrt(np.mean(core**2)) / 0.66  # What cutting a fifth leaves of Gaussian noise.
    wings = ndimage.uniform_filter(excess, 3) * 9 - excess
    stars = (sky == ndimage.maximum_filter(sky, 5)) & (excess > significance * deviation)
    stars &= (wings > 0.25 * excess) & ~ndimage.maximum_filter(field.hot > 0, away)
    stars[:4] = stars[-4:] = stars[:, :4] = stars[:, -4:] = False
    before, after = (ndimage.uniform_filter(a - background, 7)[stars] for a in (sky, result))
    return float(np.mean(after < 0.9 * before))


def radiograph_score(frame: Array):
    """Spot pixels are on the plate, and 300 above the 15×15 median before and after."""
    median = ndimage.median_filter(frame, 15)
    plate, beam = (
        ndimage.binary_erosion(part, iterations=8) for part in (median < 5000, median > 20_000)
    )
    spots = plate & (frame - median > 300)
    return lambda result: (
        np.mean((result - median)[spots] > 300),
        np.mean((result != frame)[beam]),
    )


def track_score(frame: Array, sky: Array, deviation: Array):
    """Track pixels are ten deviations above the sky before and after."""
    track = frame - sky > 10 * deviation
    return lambda result: (
        np.mean((result - sky > 10 * deviation)[track]),
        np.mean((result != frame)[~track]),
    )


@dataclass(frozen=True)
class Night:
    """`stars` and `hits` are each frame's expected excess."""

    frames: Array
    stars: Array
    hits: Array

    def score(self, result: Array) -> tuple[float, float]:
        """The share of hits with over half of their peak left, and of the stars' flux kept."""
        change, around = result - self.frames.astype(float), (1, 7, 7)
        peaks = (self.hits == ndimage.maximum_filter(self.hits, around)) & (self.hits > 1)
        clear = (self.stars > 3) & ~ndimage.maximum_filter(self.hits > 1, around)
        left = np.mean(-change[peaks] < self.hits[peaks] / 2)
        return float(left), float(1 + change[clear].sum() / self.stars[clear].sum())


def drifting_night(
    fwhm: float = 2.5,
    drift: float = 0.6,
    side: int = 256,
    seed: int = 0,
    hits: tuple[float, float] = (120, 30),
    pixels_per_star: int = 700,
) -> Night:
    """Nine frames. The sky brightens by half, the stars flicker, and hits have the stars' shape.

    `hits` gives the faintest peak, on a sky of about 11 deviation, and the factor that they span.
    """
    random, at = np.random.default_rng(seed), np.arange(side)

    def drawn(places: Array, peaks: Array) -> Array:
        down, across = (np.exp(-2.773 * ((at - p[:, None]) / fwhm) ** 2) for p in places)
        return (down.T * peaks) @ across

    def some(count: int, faintest: float, span: float) -> tuple[Array, Array]:
        return random.uniform(0, side, (2, count)), faintest * span ** random.random(count) ** 2

    places, peaks = some(side**2 // pixels_per_star, 60, 30)
    stars = np.stack(
        [
            drawn(places + n * drift * np.array([[0.5], [1]]), peaks * random.uniform(0.85, 1.15))
            for n in range(9)
        ]
    )
    struck = np.stack([drawn(*some(side**2 // 2000, *hits)) for _ in range(9)])
    sky = np.linspace(100, 150, 9)[:, None, None]
    return Night((random.poisson(sky + stars) + struck.round()).astype(np.uint16), stars, struck)
