"""The solver's view of an image: finite float32 planes on a scale of 0 to 255."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, InputError, never, require_number
from ibdca.imaging.data import mosaic
from ibdca.imaging.data.validity import InvalidMasks, as_planes
from ibdca.kernels.tiling import Tiling, for_bands
from ibdca.memory import require_memory

LEVELS = 255.0
# Farther outliers are rejected no differently, and their squares would overflow float32.
_FARTHEST = 1e9
_SAMPLES_PER_SIDE = 80
_BYTES_PER_SAMPLE = 56

_Planes = TypeVar("_Planes", Array, Array | None)


@dataclass(frozen=True)
class Scale:
    """The linear map from the data's values, `low` to `low + span`, to working levels 0 to 255."""

    low: float = 0.0
    span: float = LEVELS

    @property
    def unit(self) -> float:
        """One working level in the data's units."""
        return self.span / LEVELS

    @property
    def pedestal(self) -> float:
        """How many working levels lie between the data's zero and level 0."""
        return self.low / self.unit

    def to_data(self, planes: Array, dtype: np.dtype) -> Array:
        """Return `planes` in the data's units, as colour-last floats precise enough for `dtype`."""
        precision = np.promote_types(dtype, np.float32)
        pixels = np.empty((*planes.shape[1:], len(planes)), precision)

        def convert(rows: slice) -> None:
            for index, plane in enumerate(planes):
                np.multiply(plane[rows], self.unit, out=pixels[rows, :, index], dtype=precision)
            if self.low:
                pixels[rows] += self.low

        for_bands(convert, planes.shape)
        return pixels


@dataclass(frozen=True, eq=False)
class WorkingImage:
    """An image on the working scale, together with its original data.

    `planes` is (colours, height, width), with its `holes` filled from the data around them.
    `pixels` is the data as given, with or without a last axis of colours. `period` is the side of a
    raw mosaic's cell, and else 1.
    """

    pixels: Array
    planes: Array
    scale: Scale
    holes: InvalidMasks = field(default_factory=InvalidMasks)
    period: int = 1

    @property
    def is_mosaic(self) -> bool:
        return self.period > 1

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and greatest measured values, in the data's units."""
        return extremes(self.pixels, self.holes.all)

    @property
    def quantum(self) -> float:
        """The size of one count in working levels if the data is whole numbers, and else 0."""
        sample = self.pixels[:: max(len(self.pixels) // 16, 1)]
        whole = sample.dtype.kind != "f" or not (np.abs(np.modf(sample)[0]) > 0).any()
        return whole / self.scale.unit

    def split(self, planes: _Planes) -> _Planes:
        """Return planes or a mask as the solver takes them: a mosaic's colours each in a plane."""
        if planes is None or not self.is_mosaic:
            return planes
        return mosaic.split(planes, self.period)

    def join(self, planes: Array) -> Array:
        return mosaic.join(planes, self.planes.shape) if self.is_mosaic else planes

    def aligned(self, *spans: slice) -> tuple[slice, ...]:
        """Return rows and columns to crop, widened so that a mosaic's colours keep their places."""
        return tuple(slice(span.start - span.start % self.period, span.stop) for span in spans)

    def crop(self, rows: slice, columns: slice) -> "WorkingImage":
        planes = np.ascontiguousarray(self.planes[:, rows, columns])
        return replace(
            self,
            pixels=self.pixels[rows, columns],
            planes=planes,
            holes=self.holes.crop(rows, columns),
            period=self.period if min(planes.shape[1:]) >= self.period else 1,
        )


def require_room(samples: int, job: str) -> None:
    require_memory(samples * _BYTES_PER_SAMPLE, job)


def require_real(array: Array) -> None:
    if array.dtype.kind not in "buif":
        raise InputError(f"the image must hold real numbers, not {array.dtype}")
    if array.size == 0:
        raise InputError(f"the image is empty: its shape is {array.shape}")


def infer_scale(
    pixels: Array, data_range: float | None = None, holes: Array | None = None
) -> Scale:
    """Return the working scale: 0 to 255 for 8-bit data, else its range less its far outliers."""
    if data_range is not None:
        require_number("data_range", data_range, 0, exclusive=True)
    low, high = (0.0, LEVELS) if pixels.dtype == np.uint8 else robust_range(pixels, holes)
    return Scale(low, high - low if data_range is None else float(data_range))


def extremes(pixels: Array, holes: Array | None = None) -> tuple[float, float]:
    """Return the least and greatest finite values outside `holes`, a mask of planes.

    Both are 0 if there are none.
    """
    data = pixels if holes is None else as_planes(pixels)[~holes]
    if data.size and not np.isfinite(found := [data.min(), data.max()]).all():
        return extremes(data[np.isfinite(data)])
    return (float(found[0]), float(found[1])) if data.size else (0.0, 0.0)


def robust_range(
    pixels: Array, holes: Array | None = None, known: tuple[float, float] | None = None
) -> tuple[float, float]:
    """Return the least and greatest values, unless they lie far outside `content_range`.

    That range's end then takes the place of the outlying value.
    """
    least, greatest = known or extremes(pixels, holes)
    low, high = content_range(pixels, holes=holes) or (least, greatest)
    reach = high - low
    low = least if least >= low - reach else low
    high = greatest if greatest <= high + reach else high
    if not math.isfinite(high - low):
        raise InputError(f"the image's values, {low:g} to {high:g}, span too wide a range")
    return low, high if high > low else low + max(abs(low), 1.0)


def content_range(
    pixels: Array, tail: float = 0.2, holes: Array | None = None
) -> tuple[float, float] | None:
    """Return the low and high percentiles of a sample of 3×3 medians, or None if they are equal.

    Specks do not move the medians.
    """
    rows, columns = (
        np.linspace(0, length - 1, min(length, _SAMPLES_PER_SIDE)).astype(int)
        for length in pixels.shape[:2]
    )

    def blocks(array: Array) -> Array:
        # An index past the edge wraps around, which counts no pixel twice.
        bands = [array[(rows + shift) % len(array)] for shift in (-1, 0, 1)]
        shifted = [(columns + shift) % array.shape[1] for shift in (-1, 0, 1)]
        return np.stack([band[:, across] for band in bands for across in shifted], axis=-1)

    exact = np.promote_types(pixels.dtype, np.float32)
    medians = np.sort(blocks(pixels).astype(exact, copy=False))[..., 4]
    if holes is not None:
        medians = medians[~blocks(np.moveaxis(holes, 0, -1)).any(axis=-1).reshape(medians.shape)]
    medians = np.sort(medians[np.isfinite(medians)])
    skipped = int(len(medians) * tail / 100)
    if len(medians) == 0 or medians[skipped] == medians[-1 - skipped]:
        return None
    return float(medians[skipped]), float(medians[-1 - skipped])


def to_working(pixels: Array, scale: Scale, holes: InvalidMasks, period: int = 1) -> WorkingImage:
    """Return the working image of `pixels`, of (height, width) or (height, width, colours)."""
    source = as_planes(pixels)
    planes = aligned_empty(source.shape)

    def convert(rows: slice) -> None:
        with np.errstate(over="ignore"):
            levels = np.subtract(source[:, rows], scale.low, dtype=np.float64)
            levels /= scale.unit
        planes[:, rows] = levels.clip(-_FARTHEST, _FARTHEST, out=levels)

    for_bands(convert, source.shape)
    image = WorkingImage(pixels, planes, scale, holes, period)
    if holes.all is None:
        return image
    return replace(image, planes=image.join(_filled(image.split(planes), image.split(holes.all))))


def median3(planes: Array, cancelled: CancelCheck = never) -> Array:
    filtered = np.empty_like(planes)
    Tiling(planes.shape, cancelled=cancelled).run(kernels.median.median3, planes, filtered)
    return filtered


def _filled(planes: Array, missing: Array) -> Array:
    from scipy.ndimage import distance_transform_edt

    for plane, holes in zip(planes, missing, strict=True):
        if holes.all():
            plane[:] = 0
        elif holes.any():
            nearest = distance_transform_edt(holes, return_distances=False, return_indices=True)
            plane[holes] = plane[nearest[0][holes], nearest[1][holes]]
    # The nearest pixel may itself be a speck.
    planes[missing] = median3(planes)[missing]
    return planes
