"""The conserve stage: gives back the light that smoothing took.

Shrinking dims faint stars, and the inverse of the stabilising transform dims a low dose. All else
that was removed should be noise, which sums to nothing.
"""

import numpy as np

from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.neighbourhoods import surroundings
from ibdca.imaging.data.pyramid import add_doubled, blurred, halved
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detect.detection import Findings
from ibdca.imaging.noise.model import NoiseModel
from ibdca.kernels.tiling import for_bands

# The residual goes back blurred over about 2⁵ pixels, where it holds next to no noise.
_HALVINGS = 5
# A source's light is summed over 7×7 pixels, and goes back as a round bump that fades out by 4.
_APERTURE = 3
_OFFSETS = np.mgrid[-_APERTURE : _APERTURE + 1, -_APERTURE : _APERTURE + 1].reshape(2, -1)
_BUMP = np.maximum(1 - (_OFFSETS**2).sum(axis=0) / 4**2, 0).astype(np.float32) ** 3
_BUMP /= _BUMP.sum()
_ROUNDS = 6
# Nearly all values of a low dose are below this.
_FEW_COUNTS = 10.5


def is_low_dose(image: WorkingImage) -> bool:
    """Return whether the image is whole counts, and just a few of them in a pixel."""
    low, high = np.percentile(image.planes[:, :: max(len(image.pixels) // 64, 1)], [0, 99])
    low, high = (level * image.scale.unit + image.scale.low for level in (low, high))
    return image.quantum > 0 and low > -0.5 and high < _FEW_COUNTS


def conserve(
    picture: Array,
    image: WorkingImage,
    findings: Findings,
    noise: NoiseModel,
    cancelled: CancelCheck = never,
) -> Array:
    """Return `picture` with the light of the image less its defects.

    It is in the solver's planes, and in working levels. Its memory is used again.
    """
    sources, holes = findings.sources, image.split(image.holes.all)
    rejected = either(findings.mask, holes)
    data, result, lost = image.split(image.planes), picture, aligned_empty(picture.shape)
    lowest, highest = (pick(data, axis=(1, 2), keepdims=True) for pick in (np.min, np.max))

    def measure(rows: slice) -> None:
        np.clip(result[:, rows], lowest, highest, out=result[:, rows])
        np.subtract(data[:, rows], result[:, rows], out=lost[:, rows])
        if rejected is not None:
            lost[:, rows][rejected[:, rows]] = 0

    places = np.union1d(sources.places, sources.specks) if sources else np.empty(0, int)
    if noise.density < 1:  # A heavy tail has no mean to keep.
        for_bands(measure, lost.shape, cancelled)
        apertures = (
            image.split(surroundings(image.planes.shape, places, _APERTURE))
            if len(places)
            else None
        )
        _restore_mean(result, lost, either(holes, apertures), noise, cancelled)
    if len(places):
        for_bands(measure, lost.shape, cancelled)
        whole, lost, period = image.join(result), image.join(lost), image.period
        for site in np.ndindex(period, period):  # Each colour of a mosaic keeps its own light.
            _restore_apertures(whole, lost, places, site, period)
        result = image.split(whole)
    return np.clip(result, lowest, highest, out=result)


def _restore_mean(
    picture: Array, lost: Array, skipped: Array | None, noise: NoiseModel, cancelled: CancelCheck
) -> None:
    """Share out what was `lost`, in place, among the pixels of a wide neighbourhood.

    The transform takes a quarter of a count from a bright pixel, and less from one that has few.
    Each gets its light back in that proportion, so none spills into the dark. What is `skipped`
    counts for nothing, and `lost` is used up.
    """
    shares = aligned_empty(picture.shape)

    def weigh(rows: slice) -> None:
        for share, plane, core in zip(shares, picture, noise.cores, strict=True):
            variance = core.variance_at(plane[rows]) + 0.02 * core.deviation**2
            share[rows] = variance / (variance + core.gain**2)
        if skipped is not None:
            lost[:, rows][skipped[:, rows]] = 0

    def add(rows: slice) -> None:
        picture[:, rows] += shares[:, rows] * lost[:, rows]

    for_bands(weigh, picture.shape, cancelled)
    wanted = _in_whole_cells(lost, cancelled)
    room = _in_whole_cells(np.multiply(shares, True if skipped is None else ~skipped, out=lost))
    # Dividing before the second blur, and not after it, keeps each area's total but for a trace.
    portions = wanted / np.maximum(blurred(room, _HALVINGS - 1, cancelled), 1e-6)
    portions = blurred(portions, _HALVINGS - 1, cancelled)
    trace, space = (a.sum((1, 2), float, keepdims=True) for a in (wanted - room * portions, room))
    portions += trace / np.maximum(space, 1)
    del wanted, room
    lost.fill(0)
    rows, columns = (slice(-(-length // 2)) for length in lost.shape[1:])
    add_doubled(lost, (1 - noise.density) * portions[:, rows, columns], cancelled)
    for_bands(add, picture.shape, cancelled)


def _in_whole_cells(planes: Array, cancelled: CancelCheck = never) -> Array:
    """Return the means of 2×2 pixels, padded with zeros to a size that every later halving divides.

    Halving an odd length repeats the last row, which would then count twice.
    """
    means = halved(planes, cancelled)
    means[:, planes.shape[1] // 2 :] /= 2
    means[:, :, planes.shape[2] // 2 :] /= 2
    return np.pad(means, [(0, 0), *((0, -n % 2 ** (_HALVINGS - 1)) for n in means.shape[1:])])


def _restore_apertures(
    picture: Array, lost: Array, places: Array, site: tuple[int, ...], period: int
) -> None:
    """Add a bump at each place, in place, so that its aperture holds the light that it lost.

    Apertures may overlap, so the bumps' sizes are found together, by damped Jacobi iterations.
    Only pixels at that `site` of a mosaic with that `period` take part.
    """
    _, height, width = picture.shape
    plane, row, column = (index[:, None] for index in np.unravel_index(places, picture.shape))
    rows, columns = row + _OFFSETS[0], column + _OFFSETS[1]
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    inside &= (rows % period == site[0]) & (columns % period == site[1])
    pixels = (plane * height + rows.clip(0, height - 1)) * width + columns.clip(0, width - 1)
    covered, index = np.unique(pixels, return_inverse=True)
    index, bumps = index.reshape(pixels.shape), _BUMP * inside

    def spread(sizes: Array) -> Array:
        return np.bincount(index.ravel(), (sizes[:, None] * bumps).ravel(), len(covered))

    def apertures(values: Array) -> Array:
        return (values[index] * inside).sum(axis=1)

    wanted, sizes = apertures(lost.take(covered)), np.zeros(len(places))
    crowding = np.maximum(apertures(spread(sizes + 1)), 1e-3)
    # Light that the filter added is taken off again, but no hole is dug where a source stood.
    values = picture.take(pixels)
    mean = (values * inside).sum(axis=1) / np.maximum(inside.sum(axis=1), 1)
    least = np.minimum(((mean[:, None] - values) * bumps).sum(axis=1), 0)
    least /= np.maximum(np.square(bumps).sum(axis=1), 1e-9)
    for _ in range(_ROUNDS):
        sizes += (wanted - apertures(spread(sizes))) / crowding
        sizes = np.maximum(sizes, least)
    picture.put(covered, picture.take(covered) + spread(sizes))
