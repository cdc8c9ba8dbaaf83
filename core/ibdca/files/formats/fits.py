"""FITS through astropy. Rows stay in the file's order, as astropy gives them."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import (
    Format,
    Header,
    Plane,
    Source,
    plain_values,
    require_part,
    require_size,
)
from ibdca.imaging.mosaic import PATTERNS

_BLOCK = 2880
_MOST_COPIED_BYTES = 256 << 20


def _astropy() -> Any:
    try:
        from astropy.io import fits
    except ImportError as error:
        raise InputError("FITS needs the astropy package: pip install astropy") from error
    return fits


def _blank(cards: Any) -> int | None:
    blank = cards.get("BLANK")
    return blank if type(blank) is int and cards["BITPIX"] > 0 else None


def _physical(stored: Array, cards: Any) -> Array:
    """BZERO and BSCALE applied. Integers stay integers where BZERO only changes their sign."""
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


@contextlib.contextmanager
def _open(path: Path, part: int) -> Iterator[Source]:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="astropy")  # Truncation is checked below.
        units = _astropy().open(
            file, memmap=False, lazy_load_hdus=False, do_not_scale_image_data=True
        )
        images = [unit for unit in units if unit.is_image and len(unit.shape) >= 2]
        if not images:
            raise InputError("the FITS file holds no image")
        require_part(part, len(images))
        unit = images[part]
        *frames, height, width = unit.shape
        require_size(height, width, 8)
        size, place, last = path.stat().st_size, unit.fileinfo(), units[-1].fileinfo()
        # Some cameras leave out the last block's padding.
        if last["datLoc"] + last["datSpan"] - size >= _BLOCK:
            raise InputError("the file is truncated")
        private = {"cards": unit.header.tostring(), "before": b"", "after": b""}
        copied = size - place["datSpan"] <= _MOST_COPIED_BYTES
        if copied:
            file.seek(0)
            private["before"] = file.read(place["hdrLoc"])
            file.seek(place["datLoc"] + place["datSpan"])
            private["after"] = file.read()

        def read_plane(index: int) -> Plane:
            frame = tuple(map(int, np.unravel_index(index, frames)))
            stored = plain_values(np.array(unit.section[(*frame, slice(None), slice(None))]))
            return Plane(_physical(stored, unit.header))

        others = (
            f"This is {unit.name or 'part ' + str(part)}, one of {len(images)} images in the file."
        )
        dtype, pattern = read_plane(0).pixels.dtype, str(unit.header.get("BAYERPAT", "")).strip()
        header = Header(
            height,
            width,
            dtype,
            frames=tuple(frames),
            frame_axes="Q" * len(frames),
            nodata=_nodata(unit.header, dtype),
            mosaic=pattern.upper() if pattern.upper() in PATTERNS else None,
            private=private,
            private_label="the FITS header" + (" and other extensions" if len(units) > 1 else ""),
            parts=len(images),
            notices=(others,) if len(images) > 1 else (),
            unkept=() if copied else ("the other FITS extensions",),
        )
        yield Source(header, read_plane)


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    fits = _astropy()
    before, after = header.private.get("before", b""), header.private.get("after", b"")
    cards = fits.Header.fromstring(header.private.get("cards", ""))
    for stale in ("BZERO", "BSCALE", "BLANK", "CHECKSUM", "DATASUM"):
        cards.remove(stale, ignore_missing=True)
    colours = (header.colours,) if header.colours > 1 else ()
    shape = (*header.frames, *colours, header.height, header.width)
    # astropy derives the structural cards from an array that takes no memory.
    outline = np.broadcast_to(header.dtype.type(0), shape)
    cards = (fits.ImageHDU if before else fits.PrimaryHDU)(outline, cards).header
    if header.nodata and header.dtype.kind != "f" and float(header.nodata[0]).is_integer():
        cards["BLANK"] = int(header.nodata[0]) - int(cards.get("BZERO", 0))
    if after and not before:
        cards.set("EXTEND", True, after=f"NAXIS{len(shape)}")
    file.write(before + cards.tostring().encode("ascii"))
    stored = {8: ">u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}[cards["BITPIX"]]
    for plane in planes:
        values = np.moveaxis(np.atleast_3d(plane.pixels), -1, 0)
        if cards.get("BZERO"):
            values = values - header.dtype.type(cards["BZERO"])  # Wraps, as the cast then undoes.
        file.write(values.astype(stored).tobytes())
    file.write(bytes(-file.tell() % _BLOCK) + after)


FITS = Format(
    "FITS",
    (".fits", ".fit", ".fts"),
    (b"SIMPLE  =",),
    _open,
    _write,
    frozenset({"frames", "many_colours", "nodata"}),
    (
        np.uint8,
        np.int8,
        np.uint16,
        np.int16,
        np.uint32,
        np.int32,
        np.uint64,
        np.int64,
        np.float32,
        np.float64,
    ),
)
