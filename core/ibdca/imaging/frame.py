"""One plane made ready to denoise, with its clean version where that is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.imaging.data.axes import FrameAxes, channels_of_spectrum
from ibdca.imaging.data.mosaic import find_period, period_of
from ibdca.imaging.data.validity import DataRules, InvalidMasks, as_planes, count, find_holes
from ibdca.imaging.data.working import (
    WorkingImage,
    infer_scale,
    require_real,
    require_room,
    to_working,
)
from ibdca.imaging.detect.strokes import KINDS, Stroke, painted
from ibdca.imaging.measurement import Analysis, Neighbours
from ibdca.imaging.metrics import Reference
from ibdca.imaging.simulate.added_noise import Noise, with_noise


@dataclass(frozen=True, eq=False)
class Frame:
    analysis: Analysis
    reference: Reference | None = None

    @property
    def image(self) -> WorkingImage:
        return self.analysis.image

    def crop(self, rows: slice, columns: slice) -> "Frame":
        reference = self.reference and self.reference.crop(rows, columns)
        return Frame(self.analysis.crop(rows, columns), reference)


def make_frame(
    pixels: Array,
    data_range: float | None = None,
    noise: Noise | None = None,
    reference: Array | None = None,
    rules: DataRules | None = None,
    companions: Neighbours | None = None,
    strokes: Sequence[Stroke] = (),
) -> Frame:
    """Prepare one plane for denoising.

    With `noise`, `pixels` is the clean image, unless a `reference` is given too. `companions` are
    in the data's units. A neighbour of another shape is passed over.
    """
    require_real(pixels)
    companions = companions or Neighbours()
    others = len(companions.times) + len(companions.channels)
    require_room(pixels.size + pixels.size * others // 3, "denoising this image")
    rules = rules or DataRules()
    holes, period = find_holes(pixels, rules), _period(pixels, rules.mosaic)
    if count(holes.filled) and count(holes.all) == pixels.size:
        if not companions.channels:
            raise InputError("the image has no finite pixel to fill from: all are NaN or not data")
        holes = replace(holes, kept=holes.all)  # A cube often ends in empty channels.
    scale = infer_scale(pixels, data_range, holes.flagged)
    if noise is not None:
        reference = pixels if reference is None else reference
        clean, pixels = pixels, with_noise(pixels, noise, scale, holes)
        if holes.all is not None:
            np.copyto(as_planes(pixels), as_planes(clean), where=holes.all)
        data_range = scale.span
        scale = infer_scale(pixels, data_range, holes.flagged)
    image = to_working(pixels, scale, holes, period)
    protected, to_repair = (painted(strokes, kind, image.planes.shape) for kind in KINDS)
    analysis = Analysis(image, _in_planes(companions, image, rules), protected, to_repair)
    return Frame(analysis, None if reference is None else Reference(reference, image, data_range))


def companions_in_stack(
    plane: Callable[[int], Array], axes: FrameAxes, index: int, neighbours: int, is_spectrum: bool
) -> Neighbours:
    """Return the planes that belong with plane `index` of a stack, which `plane` reads."""
    times = {f"frame {other + 1}": plane(other) for other in axes.other_times(index, neighbours)}
    return Neighbours(times, list(map(plane, axes.adjacent_channels(index))), is_spectrum)


def _in_planes(companions: Neighbours, image: WorkingImage, rules: DataRules) -> Neighbours:
    """Return the companions in the solver's planes and levels.

    In a channel, what is not data is NaN.
    """

    def working(pixels: Array) -> Array:
        holes = find_holes(pixels, rules)
        return image.split(to_working(pixels, image.scale, holes, image.period).planes)

    def channel(pixels: Array) -> Array:
        planes = to_working(pixels, image.scale, InvalidMasks()).planes
        if (holes := find_holes(pixels, rules).all) is not None:
            planes[holes] = np.nan
        return image.split(planes)

    times = {
        name: working(pixels)
        for name, pixels in companions.times.items()
        if pixels.shape == image.pixels.shape
    }
    if companions.is_spectrum:
        shifted = channels_of_spectrum(channel(image.pixels)[0])
        return Neighbours(times, [row[None] for row in shifted], is_spectrum=True)
    return Neighbours(times, list(map(channel, companions.channels)))


def _period(pixels: Array, choice: str) -> int:
    if choice == "auto":
        return find_period(pixels)
    period = 1 if choice == "none" else period_of(choice)
    return period if len(as_planes(pixels)) == 1 and min(pixels.shape[:2]) >= period else 1
