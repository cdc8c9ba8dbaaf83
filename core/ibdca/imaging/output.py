"""A result back in the data's own units and type."""

import numpy as np

from ibdca import kernels
from ibdca.arrays import Array
from ibdca.imaging.data.validity import as_planes, either
from ibdca.imaging.data.working import WorkingImage
from ibdca.imaging.detecting import detect
from ibdca.imaging.plan import outliers
from ibdca.imaging.results import Cleaned
from ibdca.kernels.tiling import for_bands

# Rounding is tried on squares of this side, in about this many strips.
_BLOCK, _STRIPS = 16, 32


def quantise(values: Array, dtype: np.dtype, bits: int | None = None) -> Array:
    """Convert `values` to `dtype` by rounding and clipping, so that none wraps around."""
    if values.dtype == dtype and bits is None:
        return values
    if dtype.kind == "f":
        limits = np.finfo(dtype)
        return np.where(np.isinf(values), values, values.clip(limits.min, limits.max)).astype(dtype)
    low, high = np.iinfo(dtype).min, 2**bits - 1 if bits else np.iinfo(dtype).max
    if values.dtype.kind != "f":
        return values.clip(low, high).astype(dtype)
    rounded = np.rint(values, dtype=np.promote_types(values.dtype, np.promote_types(dtype, "f4")))
    # The greatest 64-bit integers round up as floats, out of their type.
    ceiling = high if float(high) == high else np.nextafter(float(high), 0)
    return np.nan_to_num(rounded.clip(low, ceiling, out=rounded), copy=False).astype(dtype)


def to_data(cleaned: Cleaned) -> Array:
    """Return the result in the data's units: in the type that its file stores, or else as floats.

    Values that were not to be touched come back bit for bit.
    """
    frame, planes = cleaned.measurement.frame, cleaned.planes
    image, dtype = frame.image, frame.dtype
    untouched = either(image.holes.kept, frame.protected) if cleaned.mask is None else ~cleaned.mask
    pixels = image.scale.to_data(planes, image.pixels.dtype)
    if image.holes.flagged is not None:  # Flags mostly lie just outside the data's range.
        lowest, highest = image.extremes
        np.maximum(pixels, lowest, out=pixels)
        # A star's top, where it was filled, may lie above all that was measured.
        is_measured = True if (filled := image.holes.filled) is None else ~filled
        np.minimum(as_planes(pixels), highest, out=as_planes(pixels), where=is_measured)
    if dtype is not None:
        if dtype.kind != "f" and cleaned.choices.keeps_light and _rounding_would_bias(pixels):
            _round_keeping_sums(image, as_planes(pixels), untouched)
        pixels = quantise(pixels, dtype)
    result = as_planes(pixels)
    for value in image.holes.reserved:
        hit = result == value
        upwards = planes[hit].astype(float) >= (value - image.scale.low) / image.scale.unit
        result[hit] = _next_to(value, upwards, result.dtype)
    if untouched is not None:
        # Only added noise makes floats of whole numbers, and they are rounded.
        is_rounded = image.pixels.dtype.kind == "f" and result.dtype.kind != "f"
        given = quantise(image.pixels, result.dtype) if is_rounded else image.pixels
        np.copyto(result, as_planes(given), where=untouched, casting="unsafe")
    return pixels.reshape(image.pixels.shape)


def replaced_pixels(cleaned: Cleaned, result: Array) -> Array:
    """Return a (height, width) mask of the outliers and filled values.

    Pixels that were only smoothed are not in it.
    """
    choices, findings, image = cleaned.choices, cleaned.findings, cleaned.measurement.image
    if not findings.sources:  # The paper's presets have not looked for hot pixels.
        options = choices.settings.spot_size, choices.parameters["repair_strength"]
        findings = detect(cleaned.measurement, *options, everything=True).findings
    mask = outliers(image, findings)
    return (mask & (as_planes(result) != as_planes(image.pixels))).any(axis=0)


def _next_to(value: float, upwards: Array, dtype: np.dtype) -> Array:
    if dtype.kind == "f":
        return np.nextafter(dtype.type(value), np.where(upwards, np.inf, -np.inf).astype(dtype))
    below, above = value - 1, value + 1
    limits = np.iinfo(dtype)
    steps = [below if below >= limits.min else above, above if above <= limits.max else below]
    return np.array(steps, dtype)[upwards.astype(int)]


def _rounding_would_bias(pixels: Array) -> bool:
    """Return whether rounding would shift the local means.

    Noise lets whole numbers average to a level between two of them, which a smooth result cannot
    do.
    """
    side = min(_BLOCK, *pixels.shape[:2])
    height, width = (length // side for length in pixels.shape[:2])
    strips = pixels[: height * side, : width * side].reshape(height, side, width, side, -1)
    strips = strips[:: max(height // _STRIPS, 1)]
    shifts = (np.rint(strips) - strips).sum(axis=(1, 3))
    chance = side / np.sqrt(12)
    total = np.abs(strips).sum(dtype=float)
    return bool(np.mean(shifts**2) > (3 * chance) ** 2 or abs(shifts.sum()) > 2e-3 * total)


def _round_keeping_sums(image: WorkingImage, planes: Array, fixed: Array | None) -> None:
    low, high = image.extremes
    fixed = np.broadcast_to(False, planes.shape) if fixed is None else fixed
    step = image.period

    def band(rows: slice) -> None:
        for plane, i, j in np.ndindex(len(planes), step, step):
            part = planes[plane, rows][i::step, j::step]
            values, skipped = part.astype(float), fixed[plane, rows][i::step, j::step].copy()
            kernels.rounding.diffuse(values, skipped, np.floor(low), np.ceil(high))
            part[:] = values

    for_bands(band, planes.shape, unit=step)
