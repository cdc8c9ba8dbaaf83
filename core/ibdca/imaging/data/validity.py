"""Which values are not data: flags, nodata and NaN."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError

MISSING_MODES = ("auto", "keep", "fill")
# A shorter line can be all one value by chance.
_SHORTEST_GAP = 32
# Beside a mask, the first pixel has at least this share of the level a few pixels further in.
_ABRUPT, _RIM = 0.7, 4


@dataclass(frozen=True, eq=False)
class DataRules:
    """The rules for reading an image's values.

    `values` and `mask` name what is not data, and `conventions` adds what detectors write. `mosaic`
    is a colour pattern, "none", or "auto" to look for one.
    """

    values: tuple[float, ...] = ()
    mask: Array | None = None
    conventions: bool = True
    missing: str = "auto"
    mosaic: str = "auto"

    def under(self, alpha: Array | None, pixels: Array) -> "DataRules":
        """Return these rules, by which the fully transparent `pixels` are not data either."""
        if alpha is None or alpha.all() or not self.conventions:
            return self
        hidden = np.broadcast_to(alpha == 0, as_planes(pixels).shape)
        hidden = hidden if self.mask is None else hidden | _broadcast_mask(self.mask, pixels)
        return replace(self, mask=np.moveaxis(hidden, 0, -1).reshape(pixels.shape))


@dataclass(frozen=True, eq=False)
class InvalidMasks:
    """The masks of the values that are not data.

    Each has the shape (colours, height, width), or is None if it would be empty.

    Of `all` that is not data, `flagged` was named by someone, `kept` comes back as it was, and the
    rest is filled. No measured pixel may take one of the `reserved` values.
    """

    all: Array | None = None
    flagged: Array | None = None
    kept: Array | None = None
    reserved: tuple[float, ...] = ()

    @property
    def filled(self) -> Array | None:
        if self.all is None or self.kept is None:
            return self.all
        return _unless_empty(self.all & ~self.kept)

    def crop(self, rows: slice, columns: slice) -> "InvalidMasks":
        masks = (self.all, self.flagged, self.kept)
        whole, flagged, kept = (None if m is None else m[:, rows, columns] for m in masks)
        return InvalidMasks(whole, flagged, kept, self.reserved)


def count(mask: Array | None) -> int:
    return 0 if mask is None else int(np.count_nonzero(mask))


def as_planes(pixels: Array) -> Array:
    """Return a view of (height, width[, colours]) as (colours, height, width)."""
    return np.moveaxis(np.atleast_3d(pixels), -1, 0)


def find_holes(pixels: Array, rules: DataRules) -> InvalidMasks:
    planes = as_planes(pixels)
    values = [
        typed
        for value in rules.values
        if (typed := as_stored_value(value, pixels.dtype)) is not None
    ]
    flagged = None if rules.mask is None else _broadcast_mask(rules.mask, pixels)
    for value in values:
        flagged = either(flagged, np.isnan(planes) if math.isnan(value) else planes == value)
    if rules.conventions:
        flagged = either(flagged, _masked_zeros(planes))
        for value, mask in _conventional_flags(planes, flagged):
            values.append(value)
            flagged = either(flagged, mask)
    flagged = _unless_empty(flagged)
    finite = pixels.dtype.kind != "f" or np.isfinite([pixels.min(), pixels.max()]).all()
    holes = flagged if finite else either(flagged, ~np.isfinite(planes))
    kept = {"auto": flagged, "keep": holes, "fill": None}[rules.missing]
    return InvalidMasks(holes, flagged, kept, tuple(v for v in values if not math.isnan(v)))


def either(first: Array | None, second: Array | None) -> Array | None:
    return second if first is None else first if second is None else first | second


def _unless_empty(mask: Array | None) -> Array | None:
    return mask if mask is not None and mask.any() else None


def as_stored_value(value: float, dtype: np.dtype) -> float | None:
    """Return `value` as `dtype` would store it, or None if it cannot."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(dtype.type(value))
    if dtype.kind == "b" or not math.isfinite(value) or value != int(value):
        return None
    limits = np.iinfo(dtype)
    # As a float, the largest 64-bit integer is rounded up out of its type.
    return min(int(value), limits.max) if limits.min <= value <= float(limits.max) else None


def _broadcast_mask(mask: Array, pixels: Array) -> Array:
    if mask.shape not in (pixels.shape, pixels.shape[:2]):
        raise InputError(
            f"the mask of invalid pixels has shape {mask.shape}, but the image has {pixels.shape}"
        )
    return np.broadcast_to(as_planes(mask), as_planes(pixels).shape).copy()


def _conventional_flags(planes: Array, named: Array | None) -> list[tuple[float, Array]]:
    """Return each conventional detector flag value that this image holds, with its mask."""
    dtype, found = planes.dtype, list[tuple[float, Array]]()
    if dtype.itemsize == 1:
        return found
    rest = planes if named is None else planes[~named]
    least, greatest = (rest.min(), rest.max()) if rest.size else (1, 1)
    if dtype.kind in "iu" and dtype.itemsize == 4 and greatest == np.iinfo(dtype).max:
        found.append((int(greatest), planes == greatest))
    if dtype.kind == "i" and -2 <= least < 0 <= greatest:
        found += [(flag, planes == flag) for flag in (-1, -2)]
    if len(planes) > 1:
        return found
    # A detector that marks its gaps with 65535 marks its bad pixels so too. But 0 is also a count.
    if float(greatest) == 65535 and _gaps(planes[0] == 65535, at_borders=True).any():
        found.append((65535, planes == 65535))
    if least == 0 and (gaps := _gaps(planes[0] == 0, at_borders=False)).any():
        found.append((math.nan, gaps[None]))
    return found


def _masked_zeros(planes: Array) -> Array | None:
    """Return a mask of the areas that were set to 0 in every colour, by a mask or as padding.

    Noisy data begins at their rim all at once. It fades into a shadow or an empty background, and
    a drawing has no noise.
    """
    rims, run = [], _SHORTEST_GAP // 2
    for lines in (planes, planes.swapaxes(1, 2)):
        some = lines[:, :: max(lines.shape[1] // _SHORTEST_GAP, 1)]
        for ahead in (some, some[..., ::-1]):
            if (is_lit := np.asarray(ahead.any(axis=0))).all():
                continue
            before = is_lit.cumsum(axis=1)
            # The first lit pixel after a run of zeros.
            rows, at = np.nonzero(is_lit[:, run:] & (before[:, run:] - before[:, :-run] == 1))
            beyond = (at + run + np.arange(_RIM)[:, None]).clip(max=is_lit.shape[1] - 1)
            rims.append(ahead[:, rows, beyond].sum(axis=0, dtype=float))
    rim = np.hstack([np.empty((_RIM, 0)), *rims])
    if rim.shape[1] < run or np.mean(rim == 0) > 1 / run:
        return None
    first, last, change = np.median(np.abs([rim[0], rim[-1], rim[1] - rim[0]]), axis=1)
    if not (change > 0 and first > _ABRUPT * last):
        return None
    from scipy.ndimage import label

    areas = label(~planes.any(axis=0))[0]
    is_wide = (np.bincount(areas.ravel()) >= _SHORTEST_GAP)[areas] & (areas > 0)
    return np.broadcast_to(is_wide, planes.shape).copy()


def _gaps(marked: Array, at_borders: bool) -> Array:
    """Return a mask of the bands of wholly marked rows or columns between mostly unmarked ones."""
    bands = []
    for lines in (marked, marked.T):
        band = np.zeros(len(lines), bool)
        whole = lines.all(axis=1) & (lines.shape[1] >= _SHORTEST_GAP)
        for first, end in np.flatnonzero(np.diff(whole, prepend=0, append=0)).reshape(-1, 2):
            sides = [lines[at].mean() for at in (first - 1, end) if 0 <= at < len(lines)]
            band[first:end] = len(sides) >= 2 - at_borders and max(sides) < 0.5
        bands.append(band)
    return bands[0][:, None] | bands[1]
