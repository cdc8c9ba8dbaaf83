"""The solver's view of an image: finite float32 planes on a scale of 0 to 255."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array, aligned_empty
from ibdca.errors import CancelCheck, InputError, never, require_number
from ibdca.kernels.tiling import Tiling, for_bands

LEVELS = 255.0
# Farther outliers are rejected no differently, and their squares would overflow float32.
_FARTHEST = 1e9
_SAMPLES_PER_SIDE = 80


@dataclass(frozen=True)
class Scale:
    """The data's values from `low` to `low + span` are the working levels 0 to 255."""

    low: float = 0.0
    span: float = LEVELS

    @property
    def unit(self) -> float:
        """One working level in the data's units."""
        return self.span / LEVELS

    def to_data(self, planes: Array, dtype: np.dtype) -> Array:
        """Colour-last floats, as precise as `dtype` needs."""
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
    """`planes` is (colours, height, width). `pixels` is the data as given, with or without a last
    axis of colours. `missing` marks its NaN and infinite values, which `planes` has filled."""

    pixels: Array
    planes: Array
    scale: Scale
    missing: Array | None = None

    @property
    def missing_count(self) -> int:
        return 0 if self.missing is None else int(np.count_nonzero(self.missing))

    def to_data(self, planes: Array, only: Array | None = None) -> Array:
        """Outside the mask `only`, the data comes back bit for bit."""
        pixels = self.scale.to_data(planes, self.pixels.dtype)
        if only is not None:
            np.copyto(pixels, np.atleast_3d(self.pixels), where=~np.moveaxis(only, 0, -1))
        return pixels.reshape(self.pixels.shape)

    def crop(self, rows: slice, columns: slice) -> "WorkingImage":
        return replace(
            self,
            pixels=self.pixels[rows, columns],
            planes=np.ascontiguousarray(self.planes[:, rows, columns]),
            missing=None if self.missing is None else self.missing[:, rows, columns],
        )


def require_real(array: Array) -> None:
    if array.dtype.kind not in "buif":
        raise InputError(f"the image must hold real numbers, not {array.dtype}")
    if array.size == 0:
        raise InputError(f"the image is empty: its shape is {array.shape}")


def infer_scale(pixels: Array, data_range: float | None = None) -> Scale:
    """0 to 255 for 8-bit data. Otherwise the data's own range, less its far outliers."""
    if data_range is not None:
        require_number("data_range", data_range, 0, exclusive=True)
    low, high = (0.0, LEVELS) if pixels.dtype == np.uint8 else robust_range(pixels)
    return Scale(low, high - low if data_range is None else float(data_range))


def robust_range(pixels: Array, extremes: tuple[float, float] | None = None) -> tuple[float, float]:
    """The least and greatest values, unless they lie far outside those of the picture itself."""
    least, greatest = extremes or (float(pixels.min()), float(pixels.max()))
    if not math.isfinite(least + greatest):
        finite = pixels[np.isfinite(pixels)]
        if finite.size == 0:
            raise InputError("the image has no finite pixel: all are NaN or infinite")
        least, greatest = float(finite.min()), float(finite.max())
    low, high = content_range(pixels) or (least, greatest)
    reach = high - low
    low = least if least >= low - reach else low
    high = greatest if greatest <= high + reach else high
    if not math.isfinite(high - low):
        raise InputError(f"the image's values, {low:g} to {high:g}, span too wide a range")
    return low, high if high > low else low + max(abs(low), 1.0)


def content_range(pixels: Array, tail: float = 0.2) -> tuple[float, float] | None:
    """Percentiles of a sample of 3×3 medians, which specks do not move. None if they are equal."""
    rows, columns = (
        np.linspace(0, length - 1, min(length, _SAMPLES_PER_SIDE)).astype(int)
        for length in pixels.shape[:2]
    )
    # An index past the edge wraps around, which counts no pixel twice.
    bands = [pixels[(rows + shift) % len(pixels)] for shift in (-1, 0, 1)]
    blocks = [band[:, (columns + shift) % band.shape[1]] for band in bands for shift in (-1, 0, 1)]
    medians = np.sort(np.stack(blocks, axis=-1).astype(np.float64))[..., 4]
    medians = np.sort(medians[np.isfinite(medians)])
    skipped = int(len(medians) * tail / 100)
    if len(medians) == 0 or medians[skipped] == medians[-1 - skipped]:
        return None
    return float(medians[skipped]), float(medians[-1 - skipped])


def to_working(pixels: Array, scale: Scale) -> WorkingImage:
    """From (height, width) or (height, width, colours)."""
    source = np.moveaxis(np.atleast_3d(pixels), -1, 0)
    planes = aligned_empty(source.shape)

    def convert(rows: slice) -> None:
        with np.errstate(over="ignore"):
            levels = np.subtract(source[:, rows], scale.low, dtype=np.float64)
            levels /= scale.unit
        planes[:, rows] = levels.clip(-_FARTHEST, _FARTHEST, out=levels)

    for_bands(convert, source.shape)
    missing = ~np.isfinite(source) if pixels.dtype.kind == "f" else None
    if missing is None or not missing.any():
        return WorkingImage(pixels, planes, scale)
    _fill(planes, missing)
    return WorkingImage(pixels, planes, scale, missing)


def prepare(pixels: Array, data_range: float | None = None) -> WorkingImage:
    require_real(pixels)
    return to_working(pixels, infer_scale(pixels, data_range))


def median3(planes: Array, cancelled: CancelCheck = never) -> Array:
    filtered = np.empty_like(planes)
    Tiling(planes.shape, cancelled=cancelled).run(kernels.median.median3, planes, filtered)
    return filtered


def _fill(planes: Array, missing: Array) -> None:
    from scipy.ndimage import distance_transform_edt

    for plane, holes in zip(planes, missing, strict=True):
        if holes.all():
            plane[:] = 0
        elif holes.any():
            nearest = distance_transform_edt(holes, return_distances=False, return_indices=True)
            plane[holes] = plane[nearest[0][holes], nearest[1][holes]]
    # The nearest pixel may itself be a speck.
    planes[missing] = median3(planes)[missing]
