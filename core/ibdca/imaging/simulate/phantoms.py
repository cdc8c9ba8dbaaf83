"""The samples that are generated."""

import numpy as np

from ibdca.arrays import Array

_SIDE = 512


def squares() -> Array:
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


def _glow(centre: Array | tuple[float, float], width: float) -> tuple[Array, Array]:
    """Return a Gaussian of height 1, as a column and a row to multiply."""
    down, across = (np.exp(-0.5 * ((np.arange(_SIDE) - at) / width) ** 2) for at in centre)
    return down[:, None], across


def star_field() -> Array:
    """Return a star cluster beside a nebula, as a warm 16-bit camera records it."""
    random = np.random.default_rng(1)
    places = np.vstack([random.uniform(0, _SIDE, (260, 2)), random.normal((190, 330), 42, (90, 2))])
    peaks = np.minimum(130 * (1 + random.pareto(0.9, len(places))), 30_000)
    down, across = (np.array(part) for part in zip(*(_glow(p, 1.5) for p in places), strict=True))
    light = 400 + (down[..., 0].T * peaks) @ across
    for centre, width, height in [
        ((330, 170), 75, 110),
        ((300, 210), 28, 120),
        ((380, 120), 35, 70),
    ]:
        light += height * np.multiply(*_glow(centre, width))
    frame = random.poisson(light).astype(float)
    hot = random.random(frame.shape) < 0.004
    frame[hot] += 10 ** random.uniform(2.6, 3.6, np.count_nonzero(hot))
    return frame.clip(0, 65535).astype(np.uint16)


def detector_frame() -> Array:
    """Return a radiograph of a pipe and a ball on a counting detector.

    The detector writes −1 between its modules and −2 at its dead pixels.
    """
    random = np.random.default_rng(2)
    rows, columns = np.indices((_SIDE, _SIDE))

    def chord(distance: Array, radius: float) -> Array:
        return np.sqrt(np.maximum(radius**2 - distance**2, 0))

    from_axis = (columns - 150) * 0.97 - (rows - 256) * 0.24
    depth = chord(from_axis, 70) - chord(from_axis, 52)
    depth += 0.45 * chord(np.hypot(rows - 270, columns - 370), 95)
    for row, column, radius in [(245, 345, 16), (300, 400, 9), (290, 340, 5)]:
        depth -= 0.9 * chord(np.hypot(rows - row, columns - column), radius)
    light = 900 * np.exp(-depth / 38) * np.multiply(*_glow((256, 256), 520))
    frame = random.poisson(light).astype(float)
    hit = random.random(frame.shape) < 0.004
    frame[hit] += random.uniform(400, 4000, np.count_nonzero(hit))
    for place in random.integers(8, _SIDE - 8, (160, 2)):  # A particle's short, crooked track.
        track = place + random.integers(-1, 2, (random.integers(2, 8), 2)).cumsum(axis=0)
        frame[*track.T] += random.uniform(600, 3000, len(track))
    frame[random.random(frame.shape) < 2e-4] = -2
    frame[160:171] = frame[341:352] = frame[:, 440:446] = -1
    return frame.round().astype(np.int32)


def microscope_frame() -> Array:
    """Return a frame of fluorescent cells with a few photons a pixel.

    The camera has an offset and hot pixels.
    """
    from scipy.ndimage import gaussian_filter

    random = np.random.default_rng(3)
    rows, columns = np.indices((_SIDE, _SIDE))
    dye = np.zeros((_SIDE, _SIDE))
    for centre in (150 + 130j, 375 + 175j, 215 + 375j, 440 + 420j):
        offset = columns + 1j * rows - centre
        lobes = sum(
            0.2 / n * np.cos(n * np.angle(offset) + random.uniform(0, 7)) for n in (2, 3, 5)
        )
        reach = np.abs(offset) / (112 * (1 + lobes))
        dye += 2.5 * (reach < 1) + 5 * (np.abs(reach - 1) < 0.012) + 9 * (reach < 0.27)
        for _ in range(46):  # A filament winds outwards from the nucleus.
            heading = random.uniform(0, 2 * np.pi) + random.normal(0, 0.025, 260).cumsum()
            path = centre + 32 * np.exp(1j * heading[0]) + np.exp(1j * heading).cumsum() / 2
            points = np.rint([path.imag, path.real]).astype(int)
            at = tuple(points[:, ((points >= 0) & (points < _SIDE)).all(axis=0)])
            np.add.at(dye, at, random.uniform(5, 16) * (reach[at] > 0.27) * (reach[at] < 1))
    photons = random.poisson(0.6 + gaussian_filter(dye, 1.3))
    frame = 100 + 8 * photons + random.normal(0, 4, dye.shape)
    hot = random.random(frame.shape) < 0.001
    frame[hot] += random.uniform(300, 2000, np.count_nonzero(hot))
    return frame.round().astype(np.uint16)


def flashing_cells() -> Array:
    """Return a dim movie of cells that light up within one frame and then fade."""
    random, side, length = np.random.default_rng(4), 192, 64
    rows, columns = np.mgrid[:side, :side]
    light = np.full((length, side, side), 2.0)
    for y, x, radius in random.uniform((8, 8, 3), (side - 8, side - 8, 7), (45, 3)):
        cell = 1 / (1 + np.exp(np.minimum(2 * (np.hypot(rows - y, columns - x) - radius), 30)))
        firing = np.convolve(random.random(length) < 0.03, np.exp(-np.arange(24) / 5))[:length]
        light += cell * (2 + 10 * firing)[:, None, None]
    counts = random.poisson(light) + random.normal(0, 1.2, light.shape)
    return np.rint(100 + 20 * counts).clip(0).astype(np.uint16)
