"""The conserve stage: gives back the light that smoothing took.

Shrinking dims faint stars, and the inverse of the stabilising transform dims a low dose. All else
that was removed should be noise, which sums to nothing.
"""

import numpy as np

from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.pyramid import add_doubled, halved
from ibdca.imaging.data.validity import either
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detect.detection import Findings
from ibdca.imaging.noise.model import NoiseModel
from ibdca.kernels.tiling import for_bands

# The residual goes back blurred over about 2⁵ pixels, where it holds next to no noise.
_HALVINGS = 5
# A source's light is summed over 7×7 pixels, and goes back as a round bump that fades out by 4.
_OFFSETS = np.mgrid[-3:4, -3:4].reshape(2, -1)
_BUMP = np.maximum(1 - (_OFFSETS**2).sum(axis=0) / 4**2, 0).astype(np.float32) ** 3
_BUMP /= _BUMP.sum()
_ROUNDS = 6


def conserve(
    image: WorkingImage,
    picture: Array,
    findings: Findings,
    noise: NoiseModel,
    cancelled: CancelCheck = never,
) -> Array:
    """Return `picture` with the light of the image less its defects.

    It is in the solver's planes, and in working levels.
    """
    sources, holes = findings.sources, image.holes.all
    holes = None if holes is None else image.split(holes)
    rejected = either(findings.mask, holes)
    data, result, lost = image.split(image.planes), picture.copy(), aligned_empty(picture.shape)
    lowest, highest = (pick(data, axis=(1, 2), keepdims=True) for pick in (np.min, np.max))

    def measure(rows: slice) -> None:
        np.clip(result[:, rows], lowest, highest, out=result[:, rows])
        np.subtract(data[:, rows], result[:, rows], out=lost[:, rows])
        if rejected is not None:
            lost[:, rows][rejected[:, rows]] = 0

    for_bands(measure, lost.shape, cancelled)
    if noise.density < 1:  # A heavy tail has no mean to keep.
        _restore_mean(result, lost, holes, noise, cancelled)
    if sources and len(places := np.union1d(sources.places, sources.specks)):
        for_bands(measure, lost.shape, cancelled)
        _restore_apertures(whole := image.join(result), image.join(lost), places)
        result = image.split(whole)
    return np.clip(result, lowest, highest, out=result)


def _restore_mean(
    picture: Array, lost: Array, holes: Array | None, noise: NoiseModel, cancelled: CancelCheck
) -> None:
    """Share out what was `lost`, in place, among the pixels of a wide neighbourhood.

    The transform takes a quarter of a count from a bright pixel, and less from one that has few.
    Each gets its light back in that proportion, so none spills into the dark.
    """
    shares, added = aligned_empty(picture.shape), np.zeros_like(picture)

    def weigh(rows: slice) -> None:
        for share, plane, core in zip(shares, picture, noise.cores, strict=True):
            variance = core.variance_at(plane[rows]) + 1e-3 * core.deviation**2
            share[rows] = variance / (variance + core.gain**2)
        if holes is not None:
            shares[:, rows][holes[:, rows]] = 0

    def add(rows: slice) -> None:
        picture[:, rows] += (1 - noise.density) * shares[:, rows] * added[:, rows]

    for_bands(weigh, picture.shape, cancelled)
    room, wanted = (_blurred_half(values, _HALVINGS, cancelled) for values in (shares, lost))
    add_doubled(added, wanted / np.maximum(room, 1e-4), cancelled)
    for_bands(add, picture.shape, cancelled)


def _blurred_half(values: Array, halvings: int, cancelled: CancelCheck) -> Array:
    """Return `values` at half their size, blurred over about 2**halvings pixels."""
    half = halved(values, cancelled)
    if halvings > 1:
        coarser, half = _blurred_half(half, halvings - 1, cancelled), np.zeros_like(half)
        add_doubled(half, coarser, cancelled)
    return half


def _restore_apertures(picture: Array, lost: Array, places: Array) -> None:
    """Add a bump at each place, in place, so that its aperture holds the light that it lost.

    Apertures may overlap, so the bumps' sizes are found together, by damped Jacobi iterations.
    """
    _, height, width = picture.shape
    plane, row, column = (index[:, None] for index in np.unravel_index(places, picture.shape))
    rows, columns = row + _OFFSETS[0], column + _OFFSETS[1]
    inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    pixels = (plane * height + rows.clip(0, height - 1)) * width + columns.clip(0, width - 1)
    covered, index = np.unique(pixels, return_inverse=True)
    index, bumps = index.reshape(pixels.shape), _BUMP * inside

    def spread(sizes: Array) -> Array:
        return np.bincount(index.ravel(), (sizes[:, None] * bumps).ravel(), len(covered))

    def apertures(values: Array) -> Array:
        return (values[index] * inside).sum(axis=1)

    wanted, sizes = apertures(lost.take(covered)), np.zeros(len(places))
    crowding = apertures(spread(sizes + 1))
    # Light that the filter added is taken off again, but no hole is dug where a source stood.
    least = np.minimum(np.median(picture.take(pixels), axis=1) - picture.take(places), 0) / 2
    for _ in range(_ROUNDS):
        sizes += (wanted - apertures(spread(sizes))) / crowding
        sizes = np.maximum(sizes, least / _BUMP.max())
    picture.put(covered, picture.take(covered) + spread(sizes))
