"""The first stage: all that can be measured on a frame without knowing how it is to be cleaned."""

from dataclasses import dataclass, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, never
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detect.alignment import AlignedFrame, align_neighbours
from ibdca.imaging.detect.sources import Sources, find_sources
from ibdca.imaging.detect.two_level import is_two_level_scan
from ibdca.imaging.frame import Frame
from ibdca.imaging.noise.estimate import estimate_noise
from ibdca.imaging.noise.model import NoiseModel
from ibdca.imaging.noise.spectrum import Region, colour_basis, grain_spectra
from ibdca.imaging.noise.stabilise import Stabiliser
from ibdca.remembering import remembering_last


@dataclass(frozen=True, eq=False)
class Statistics:
    """What samples of a whole `image` tell of it. They are quick, and hold for any part of it."""

    image: WorkingImage
    noise: NoiseModel
    stabiliser: Stabiliser
    colour_basis: Array
    is_two_level: bool


@dataclass(frozen=True, eq=False)
class Measurement:
    """A frame with its statistics, its stars and its aligned neighbours.

    `stabilised` is the frame in the solver's planes, with noise of one size at every level.
    """

    frame: Frame
    statistics: Statistics
    stabilised: Array
    sources: Sources
    neighbours: tuple[AlignedFrame, ...]

    @property
    def image(self) -> WorkingImage:
        return self.frame.image

    @property
    def noise(self) -> NoiseModel:
        return self.statistics.noise


def estimate_statistics(image: WorkingImage) -> Statistics:
    planes, holes = image.split(image.planes), image.split(image.holes.all)
    noise = estimate_noise(planes, holes, image.quantum, image.is_mosaic)
    stabiliser = Stabiliser(noise.cores, noise.unevenness)
    is_two_level = not image.is_mosaic and is_two_level_scan(image)
    return Statistics(
        image, noise, stabiliser, colour_basis(planes, holes, stabiliser), is_two_level
    )


def measure(
    frame: Frame, statistics: Statistics | None = None, cancelled: CancelCheck = never
) -> Measurement:
    """Measure a frame. A crop is given the `statistics` of the whole, to be cleaned as that is."""
    image = frame.image
    # A crop that is smaller than a mosaic's cell is no mosaic.
    if statistics is None or statistics.image.period != image.period:
        statistics = estimate_statistics(image)
    planes, noise = image.split(image.planes), statistics.noise
    if noise.unevenness and noise.unevenness.ground.shape != planes.shape:
        top, left = (start // image.period for start in frame.origin)
        part = noise.unevenness.crop(top, left, planes.shape[1:])
        statistics = replace(statistics, stabiliser=Stabiliser(noise.cores, part))
    stabiliser = statistics.stabiliser
    stabilised = stabiliser.forward(planes, cancelled)
    sources = find_sources(image, stabilised, statistics.noise, cancelled)
    neighbours = align_neighbours(planes, frame.neighbours.times, stabiliser, cancelled)
    return Measurement(frame, statistics, stabilised, sources, neighbours)


@remembering_last
def measure_grain(statistics: Statistics, region: Region | None) -> Array:
    """Return the noise's spectra: in `region` if that fits, or else in the flattest parts."""
    image = statistics.image
    is_given = region is not None and region.fits(image)
    part = region.within(image) if region and is_given else np.s_[:, :, :]
    holes = image.split(image.holes.all)
    return grain_spectra(
        image.split(image.planes)[part],
        None if holes is None else holes[part],
        statistics.stabiliser,
        statistics.colour_basis,
        statistics.noise,
        is_given,
    )
