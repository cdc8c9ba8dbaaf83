"""One plane made ready to denoise, with its clean version where that is known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.imaging.analysis import Analysis
from ibdca.imaging.data.mosaic import looks_like_mosaic
from ibdca.imaging.data.validity import DataRules, as_planes, count, find_holes
from ibdca.imaging.data.working import (
    WorkingImage,
    infer_scale,
    require_real,
    require_room,
    to_working,
)
from ibdca.imaging.detect.strokes import KINDS, Stroke, painted
from ibdca.imaging.report.metrics import Reference
from ibdca.imaging.simulate.added_noise import Noise, with_noise


@dataclass(frozen=True, eq=False)
class Scene:
    analysis: Analysis
    reference: Reference | None = None

    @property
    def image(self) -> WorkingImage:
        return self.analysis.image

    def crop(self, rows: slice, columns: slice) -> "Scene":
        reference = self.reference and self.reference.crop(rows, columns)
        return Scene(self.analysis.crop(rows, columns), reference)


def make_scene(
    pixels: Array,
    data_range: float | None = None,
    noise: Noise | None = None,
    reference: Array | None = None,
    rules: DataRules | None = None,
    around: Sequence[Array] = (),
    strokes: Sequence[Stroke] = (),
) -> Scene:
    """With `noise`, `pixels` is the clean image, unless a `reference` is given too.
    `around` are the neighbouring frames; one of another shape is passed over."""
    require_real(pixels)
    require_room(pixels.size + pixels.size * len(around) // 3, "denoising this image")
    rules = rules or DataRules()
    holes, is_mosaic = find_holes(pixels, rules), _is_mosaic(pixels, rules.mosaic)
    if count(holes.filled) and count(holes.all) == pixels.size:
        raise InputError("the image has no finite pixel to fill from: all are NaN or not data")
    scale = infer_scale(pixels, data_range, holes.flagged)
    if noise is not None:
        reference = pixels if reference is None else reference
        clean, pixels = pixels, with_noise(pixels, noise, scale, holes)
        if holes.all is not None:
            np.copyto(as_planes(pixels), as_planes(clean), where=holes.all)
        data_range = scale.span
        scale = infer_scale(pixels, data_range, holes.flagged)
    image = to_working(pixels, scale, holes, is_mosaic)
    frames = [
        image.split(to_working(other, scale, find_holes(other, rules), is_mosaic).planes)
        for other in around
        if other.shape == pixels.shape
    ]
    protected, to_repair = (painted(strokes, kind, image.planes.shape) for kind in KINDS)
    analysis = Analysis(image, frames, protected, to_repair)
    return Scene(analysis, None if reference is None else Reference(reference, image, data_range))


def _is_mosaic(pixels: Array, choice: str) -> bool:
    if choice == "auto":
        return looks_like_mosaic(pixels)
    return choice != "none" and len(as_planes(pixels)) == 1 and min(pixels.shape[:2]) > 1
