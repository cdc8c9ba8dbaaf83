"""One frame of an image, on the working scale, with all that is given about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.imaging.data.axes import channels_of_spectrum
from ibdca.imaging.data.mosaic import find_period, period_of
from ibdca.imaging.data.validity import (
    DataRules,
    InvalidMasks,
    as_planes,
    count,
    either,
    find_holes,
)
from ibdca.imaging.data.working import (
    WorkingImage,
    infer_scale,
    require_real,
    require_room,
    to_working,
)
from ibdca.imaging.detect.strokes import KINDS, Stroke, painted
from ibdca.imaging.metrics import Reference
from ibdca.imaging.simulate.added_noise import Noise, with_noise


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The other planes that help to detect defects in a frame.

    They are the same plane at other `times`, by name, and the adjacent `channels` of a cube. A
    frame one pixel high that `is_spectrum` has its own values, shifted, as its channels.
    """

    times: Mapping[str, Array] = field(default_factory=dict)
    channels: Sequence[Array] = ()
    is_spectrum: bool = False


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame that is ready to be measured and cleaned.

    Its `neighbours` are in the solver's planes. `protected` and `to_repair` are what the user
    painted, and `reference` is the clean image, where that is known. A frame from a file has the
    `dtype` in which its result is stored, and may have an `alpha`, which is stored as it is. A
    crop has its `origin` at that row and column of the whole. `channel` is a frame's place among
    the stack's channels, and their number. One that is `bottom_up` is drawn upside down.
    """

    image: WorkingImage
    neighbours: Neighbours
    protected: Array | None
    to_repair: Array | None
    reference: Reference | None
    dtype: np.dtype | None = None
    alpha: Array | None = None
    origin: tuple[int, int] = (0, 0)
    channel: tuple[int, int] = (0, 1)
    bottom_up: bool = False

    def crop(self, rows: slice, columns: slice) -> "Frame":
        """Return a part of the frame, whose rows and columns `WorkingImage.aligned` gave."""
        image, times = self.image.crop(rows, columns), self.neighbours.times

        def cropped(planes: Array) -> Array:
            return image.split(self.image.join(planes)[:, rows, columns].copy())

        neighbours = replace(
            self.neighbours,
            times={name: cropped(planes) for name, planes in times.items()},
            channels=list(map(cropped, self.neighbours.channels)),
        )
        protected, to_repair = (
            None if m is None else m[:, rows, columns] for m in (self.protected, self.to_repair)
        )
        reference = self.reference and self.reference.crop(rows, columns)
        origin = rows.start, columns.start
        known = protected, to_repair, reference
        return Frame(image, neighbours, *known, self.dtype, origin=origin, channel=self.channel)

    def without(self, hidden: Array) -> "Frame":
        """Return this frame with the `hidden` values treated as missing, and filled."""
        image, old = self.image, self.image.holes
        holes = replace(old, all=either(old.all, hidden), flagged=either(old.flagged, hidden))
        return replace(self, image=to_working(image.pixels, image.scale, holes, image.period))


def make_frame(
    pixels: Array,
    data_range: float | None = None,
    noise: Noise | None = None,
    reference: Array | None = None,
    rules: DataRules | None = None,
    neighbours: Neighbours | None = None,
    strokes: Sequence[Stroke] = (),
    may_be_blank: bool = False,
) -> Frame:
    """Find which of the pixels are data, and put them on the working scale.

    With `noise`, `pixels` is the clean image, unless a `reference` is given too. `neighbours` are
    in the data's units, and one of another shape is passed over. A frame that `may_be_blank`, as
    one of a stack may, is kept as it is if it has no data.
    """
    require_real(pixels)
    neighbours, rules = neighbours or Neighbours(), rules or DataRules()
    others = len(neighbours.times) + len(neighbours.channels)
    require_room(pixels.size + pixels.size * others // 3, "denoising this image")
    holes, period = find_holes(pixels, rules), _period(pixels, rules.mosaic)
    if count(holes.filled) and count(holes.all) == pixels.size:
        if not may_be_blank:
            raise InputError("the image has no finite pixel to fill from: all are NaN or not data")
        holes = replace(holes, kept=holes.all)
    scale = infer_scale(pixels, data_range, holes.flagged)
    # An image that is its own reference has no truth where it is not data.
    unknown = holes.flagged if reference is None else None
    if noise is not None:
        reference = pixels if reference is None else reference
        clean, pixels = pixels, with_noise(pixels, noise, scale, holes)
        if holes.all is not None:
            np.copyto(as_planes(pixels), as_planes(clean), where=holes.all)
        if (lost := np.isnan(as_planes(pixels))).any():
            holes = replace(holes, all=either(holes.all, lost))
        data_range = scale.span
        scale = infer_scale(pixels, data_range, holes.flagged)
    image = to_working(pixels, scale, holes, period)
    protected, to_repair = (painted(strokes, kind, image.planes.shape) for kind in KINDS)
    known = None if reference is None else Reference(reference, image, data_range, unknown)
    return Frame(image, _in_planes(neighbours, image, rules), protected, to_repair, known)


def _in_planes(neighbours: Neighbours, image: WorkingImage, rules: DataRules) -> Neighbours:
    """Return the neighbours in the solver's planes and levels.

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
        for name, pixels in neighbours.times.items()
        if pixels.shape == image.pixels.shape
    }
    if neighbours.is_spectrum:
        shifted = channels_of_spectrum(channel(image.pixels)[0])
        return Neighbours(times, [row[None] for row in shifted], is_spectrum=True)
    return Neighbours(times, list(map(channel, neighbours.channels)))


def _period(pixels: Array, choice: str) -> int:
    if choice == "auto":
        return find_period(pixels)
    period = 1 if choice == "none" else period_of(choice)
    return period if len(as_planes(pixels)) == 1 and min(pixels.shape[:2]) >= period else 1
