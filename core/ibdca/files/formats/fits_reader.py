"""Reading FITS: plain, gzipped or in compressed tiles. Rows stay in the file's order."""

import contextlib
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.axis_names import letter_for
from ibdca.files.formats.base import Plane, Request, Source
from ibdca.files.formats.calibration import Calibration, Step, steps_of
from ibdca.files.formats.checks import need, require_length, require_part, require_size
from ibdca.files.formats.fits_cards import BLOCK, split_cards
from ibdca.files.formats.part_names import is_companion
from ibdca.files.formats.values import array_header, plain_values, read_values, shifted_pattern
from ibdca.files.formats.zipped import open_stream

STORED_TYPES = {8: ">u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_ROLE_CARDS = ("EXTNAME", "EXTTYPE", "HDUCLAS2")
_LOSSY = "Its tile compression is lossy. The result is compressed without loss, and will be larger."


@dataclass(frozen=True)
class Unit:
    """The image's place in the file, from `start` to `end`. `tiling` names its compression."""

    cards: list[bytes]
    start: int
    end: int
    tiling: str


def _blank(cards: Any) -> int | None:
    blank = cards.get("BLANK")
    return blank if type(blank) is int and cards["BITPIX"] > 0 else None


def _physical(stored: Array, cards: Any) -> Array:
    """Return the values with BZERO and BSCALE applied.

    Integers stay integers where BZERO only changes their sign.
    """
    zero, scale, size = cards.get("BZERO", 0), cards.get("BSCALE", 1), stored.dtype.itemsize
    if (zero, scale) == (0, 1):
        return stored
    if stored.dtype.kind != "f" and (zero, scale) == (-128 if size == 1 else 256**size // 2, 1):
        other = np.dtype(f"{'i' if size == 1 else 'u'}{size}")
        return stored.view(other) + other.type(int(zero))  # Wraps, as it should.
    values = stored.astype(np.promote_types(stored.dtype, np.float32))
    values *= scale
    values += zero
    if (blank := _blank(cards)) is not None:
        values[stored == blank] = np.nan
    return values


def _nodata(cards: Any, dtype: np.dtype) -> tuple[float, ...]:
    if (blank := _blank(cards)) is None:
        return ()
    return (np.nan if dtype.kind == "f" else blank + int(cards.get("BZERO", 0)),)


def _is_lossy(table: Any) -> bool:
    values = {table.get(f"ZNAME{n}"): table.get(f"ZVAL{n}") for n in range(1, 5)}
    return bool(values.get("SCALE") or "ZSCALE" in [*table, *table["TTYPE*"].values()])


def _axis_hints(cards: Any, count: int) -> list[str]:
    """Read each CTYPE, less the code of its projection, in the array's order."""
    return [
        letter_for(str(cards.get(f"CTYPE{n}", "")).partition("-")[0], str(cards.get(f"CUNIT{n}")))
        for n in range(count, 0, -1)
    ]


def _steps(cards: Any, letters: str) -> dict[str, Step]:
    numbered = enumerate(reversed(letters), 1)
    return steps_of({a: (cards.get(f"CDELT{n}"), cards.get(f"CUNIT{n}")) for n, a in numbered})


def _mosaic(cards: Any) -> str | None:
    pattern = str(cards.get("BAYERPAT", "")).strip().upper()
    with contextlib.suppress(InputError, ValueError):
        offsets = [cards.get(f"{axis}BAYROFF", cards.get(f"BAYOFF{axis}", 0)) for axis in "YX"]
        return shifted_pattern(pattern, *(int(float(offset or 0)) for offset in offsets))
    return None


def _part_names(images: list[Any]) -> tuple[str, ...]:
    """Return the extensions' names. A name that several of them share gains its EXTVER."""
    uses = Counter(image.name for image in images)
    return tuple(f"{i.name} {i.ver}" if i.name and uses[i.name] > 1 else i.name for i in images)


def _companions(images: list[Any]) -> frozenset[int]:
    """Return the parts that are no measurement.

    Where some extensions are called SCI, only those are measurements.
    """
    marked = any(image.name.upper() == "SCI" for image in images)
    return frozenset(
        part
        for part, image in enumerate(images)
        if (marked and not image.name.upper().startswith("SCI"))
        or any(is_companion(str(image.header.get(card, ""))) for card in _ROLE_CARDS)
    )


def _extent(unit: Any) -> tuple[int, int, int]:
    """Return where in the file a unit starts, where its data starts, and where it ends."""
    place = unit.fileinfo()
    return place["hdrLoc"], place["datLoc"], place["datLoc"] + place["datSpan"]


def open_fits(request: Request) -> Source:
    fits = need("astropy.io.fits", "FITS")
    path, part, stack, spectra = request
    parsed, file = (stack.enter_context(open_stream(path)) for _ in range(2))
    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module="astropy")  # Truncation is checked below.
    units = fits.open(parsed, memmap=False, do_not_scale_image_data=True)
    images: list[Any] = []
    lines: list[Any] = []
    for unit in units:  # One by one, as passing over a gzipped image unpacks it.
        if unit.is_image and len(unit.shape) >= 2 and 0 not in unit.shape:
            images.append(unit)
            if len(images) == part + 1:
                require_size(unit.shape[-2], unit.shape[-1], 8)
        elif unit.is_image and unit.shape and 0 not in unit.shape:
            lines.append(unit)
    images = (lines or images) if spectra else (images or lines)
    if not images:
        raise InputError("the FITS file holds no image")
    require_part(part, len(images))
    unit = images[part]
    cards, shape = unit.header.copy(), tuple(unit.shape)
    start, data, end = _extent(unit)
    # Some cameras leave out the last block's padding.
    require_length(_extent(units[-1])[2] - (BLOCK - 1), file.seek(0, 2))
    file.seek(start)
    raw = file.read(data - start)
    table = fits.Header.fromstring(raw) if isinstance(unit, fits.CompImageHDU) else None
    stored = np.dtype(STORED_TYPES[cards["BITPIX"]])
    dtype = _physical(plain_values(np.zeros(1, stored)), cards).dtype
    header = array_header(shape, dtype, _axis_hints(cards, len(shape)), colour=False)
    frames, sides = header.frames, header.plane_shape

    def read_plane(index: int) -> Plane:
        if table:
            frame = tuple(map(int, np.unravel_index(index, frames)))
            values = np.asarray(unit.section[(*frame, ...)], stored).reshape(sides)
        else:
            values = read_values(file, data, index, sides, stored)
        return Plane(_physical(plain_values(values), cards))

    header = replace(
        header,
        nodata=_nodata(cards, dtype),
        mosaic=_mosaic(cards) or (_mosaic(units[0].header) if cards.get("INHERIT") else None),
        calibration=Calibration(_steps(cards, header.stored_axes)),
        private={"unit": Unit(split_cards(raw), start, end, table["ZCMPTYPE"] if table else "")},
        private_label="the FITS header" + " and other extensions" * (len(units) > 1),
        parts=_part_names(images),
        companions=_companions(images),
        bottom_up=str(cards.get("ROWORDER", "")).strip().upper() != "TOP-DOWN",
        notices=(_LOSSY,) if table and _is_lossy(table) else (),
    )
    return Source(header, read_plane)
