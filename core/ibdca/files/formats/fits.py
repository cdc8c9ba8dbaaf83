"""Writing FITS. All but the image itself is copied from the original, byte for byte."""

import contextlib
import gzip
import math
import shutil
import textwrap
from collections.abc import Iterator
from typing import BinaryIO, cast

import imagecodecs
import numpy as np

from ibdca.arrays import Array
from ibdca.files.atomic import scratch_beside
from ibdca.files.formats.axis_names import NAMES
from ibdca.files.formats.base import Format, Header, Original, Parts, Plane, first_header
from ibdca.files.formats.fits_cards import (
    BLOCK,
    descriptive,
    header_bytes,
    keyword,
    make_cards,
    with_checksums,
)
from ibdca.files.formats.fits_reader import STORED_TYPES, Unit, open_fits
from ibdca.files.formats.values import further_nodata
from ibdca.files.formats.zipped import open_stream, unzipped_start

_SIGNATURE = b"SIMPLE  ="
_RICE_BLOCK = 32
_NEVER_TILED = (np.dtype("i8"), np.dtype("u8"))
_NO_UNIT = Unit([], 0, 0, "")


class _Image:
    """A writer of one header and its data. Tiles are rows, compressed without loss."""

    def __init__(self, header: Header, tiled: bool, primary: bool) -> None:
        self._header, self._primary = header, primary
        self._old: Unit = header.private.get("unit", _NO_UNIT)
        dtype, colours = header.dtype, (header.colours,) * (header.colours > 1)
        self._shape = header.stored_shape or (*header.frames, *colours, header.height, header.width)
        self._axes = header.frame_axes + "SYX" if colours else header.stored_axes or header.axes
        self._bitpix = 8 * dtype.itemsize * (-1 if dtype.kind == "f" else 1)
        self._zero = 0
        if dtype.kind != np.dtype(STORED_TYPES[self._bitpix]).kind:
            self._zero = -128 if dtype.itemsize == 1 else 256**dtype.itemsize // 2
        rice = dtype.kind != "f" and "GZIP" not in self._old.tiling
        self._tiling = "" if not tiled else "RICE_1" if rice else "GZIP_2"
        self._heap = self._longest = 0

    def write(self, file: BinaryIO, planes: Iterator[Plane]) -> None:
        summed = any(keyword(card) in ("CHECKSUM", "DATASUM") for card in self._old.cards)
        start = file.tell()
        file.write(header_bytes(with_checksums(self._cards(), None) if summed else self._cards()))
        data = file.tell()
        rows = (self._stored(plane) for plane in planes)
        if self._tiling:
            self._write_tiles(file, rows)
        else:
            file.writelines(values.tobytes() for values in rows)
        file.write(bytes(-file.tell() % BLOCK))
        file.seek(data)
        cards = with_checksums(self._cards(), file) if summed else self._cards()
        file.seek(start)
        file.write(header_bytes(cards))
        file.seek(0, 2)

    def _stored(self, plane: Plane) -> Array:
        values = np.moveaxis(np.atleast_3d(plane.pixels), -1, 0).reshape(-1, self._shape[-1])
        if self._bitpix < 0:  # Floats have no BLANK.
            nodata = np.array(self._header.nodata, values.dtype)
            values = np.where(np.isin(values, nodata), np.nan, values)
        if self._zero:
            values = values - values.dtype.type(self._zero)  # Wraps, as the cast then undoes.
        return values.astype(STORED_TYPES[self._bitpix])

    def _write_tiles(self, file: BinaryIO, planes: Iterator[Array]) -> None:
        table = file.tell()
        heap = table + 16 * math.prod(self._shape[:-1])
        for plane in planes:
            tiles = [self._compressed(row) for row in plane]
            sizes = np.array([len(tile) for tile in tiles])
            file.seek(table)
            offsets = self._heap + sizes.cumsum() - sizes
            table += file.write(np.column_stack([sizes, offsets]).astype(">i8").tobytes())
            file.seek(heap + self._heap)
            self._heap += file.write(b"".join(tiles))
            self._longest = max(self._longest, int(sizes.max()))

    def _compressed(self, row: Array) -> bytes:
        if self._tiling == "RICE_1":
            native = row.astype(row.dtype.newbyteorder("="))
            return bytes(imagecodecs.rcomp_encode(native, nblock=_RICE_BLOCK))
        return gzip.compress(row.view(np.uint8).reshape(len(row), -1).T.tobytes(), 6, mtime=0)

    def _cards(self) -> list[bytes]:
        header, old = self._header, self._old
        axes = {f"NAXIS{n}": length for n, length in enumerate(reversed(self._shape), 1)}
        image: dict[str, object] = {"BITPIX": self._bitpix, "NAXIS": len(axes), **axes}
        if self._tiling:
            structure = self._table() | {f"Z{name}": value for name, value in image.items()}
        elif self._primary:
            structure = {"SIMPLE": True} | image
        else:
            structure = {"XTENSION": "IMAGE"} | image | {"PCOUNT": 0, "GCOUNT": 1}
        stale = ("BZERO", "BSCALE", "BLANK") * (header.dtype.kind == "f")
        kept = descriptive(old.cards, bool(old.tiling), stale + ("EXTEND",) * (not self._primary))
        scaling: dict[str, object] = {"BSCALE": 1, "BZERO": self._zero} if self._zero else {}
        if header.nodata and not stale and float(header.nodata[0]).is_integer():
            scaling["BLANK"] = int(header.nodata[0]) - self._zero
        if not header.original:
            named = enumerate(reversed(self._axes), 1)
            scaling |= {f"CTYPE{n}": NAMES[axis].upper() for n, axis in named if axis in "TZCES"}
        if header.mosaic and not header.original:
            scaling |= {"BAYERPAT": header.mosaic, "ROWORDER": "TOP-DOWN"}
        added = {k: v for k, v in scaling.items() if k not in map(keyword, kept)}
        history = [
            f"HISTORY {line}".ljust(80).encode() for line in textwrap.wrap(header.history, 72)
        ]
        return make_cards(structure | added, old.cards) + kept + history

    def _table(self) -> dict[str, object]:
        table = {
            "XTENSION": "BINTABLE",
            "BITPIX": 8,
            "NAXIS": 2,
            "NAXIS1": 16,
            "NAXIS2": math.prod(self._shape[:-1]),
            "PCOUNT": self._heap,
            "GCOUNT": 1,
            "TFIELDS": 1,
            "TTYPE1": "COMPRESSED_DATA",
            "TFORM1": f"1QB({self._longest})",
            "ZIMAGE": True,
            "ZCMPTYPE": self._tiling,
        }
        table |= {f"ZTILE{n + 1}": 1 if n else self._shape[-1] for n in range(len(self._shape))}
        if self._tiling == "RICE_1":
            table |= {"ZNAME1": "BLOCKSIZE", "ZVAL1": _RICE_BLOCK}
            table |= {"ZNAME2": "BYTEPIX", "ZVAL2": self._bitpix // 8}
        elif self._bitpix < 0:
            table["ZQUANTIZ"] = "NONE"
        if any(keyword(card) in ("SIMPLE", "ZSIMPLE") for card in self._old.cards):
            table["ZSIMPLE"] = True  # So that funpack makes it the primary image again.
        return table


def _wants_tiles(header: Header) -> bool:
    """Return whether to write compressed tiles.

    Many observatories keep tiles under the plain name, so the original's are kept unless the new
    name drops its .fz.
    """
    unit, original = header.private.get("unit", _NO_UNIT), header.original
    return header.name.lower().endswith(".fz") or bool(
        unit.tiling and original and not original.name.lower().endswith(".fz")
    )


def _losses(header: Header) -> list[str]:
    untiled = _wants_tiles(header) and header.dtype in _NEVER_TILED
    losses = ["tile compression (CFITSIO cannot unpack 64-bit integers)"] * untiled
    return losses + further_nodata(header) * (header.dtype.kind != "f")


def _write_units(file: BinaryIO, original: Original | None, parts: Parts) -> None:
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(open_stream(original.path)) if original else None
        for header, planes in parts:
            unit = header.private.get("unit", _NO_UNIT)
            while source and (left := unit.start - source.tell()):
                if left < 0 or not file.write(source.read(min(left, 1 << 22))):
                    raise ValueError("the original has changed")
            tiled = _wants_tiles(header) and header.dtype not in _NEVER_TILED
            if tiled and not file.tell():
                empty = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 0, "EXTEND": True}
                file.write(header_bytes(make_cards(empty)))
            _Image(header, tiled, primary=not file.tell()).write(file, planes)
            if source:
                source.seek(unit.end)
        if source:
            shutil.copyfileobj(source, file)


def _write_parts(file: BinaryIO, parts: Parts) -> None:
    header, parts = first_header(parts)
    if not header.name.lower().endswith(".gz"):
        return _write_units(file, header.original, parts)
    with scratch_beside(file) as plain, gzip.GzipFile("", "wb", 6, file, mtime=0) as zipped:
        _write_units(plain, header.original, parts)
        plain.seek(0)
        shutil.copyfileobj(plain, cast(BinaryIO, zipped))


FITS = Format(
    "FITS",
    (*(plain + end for end in ("", ".gz", ".fz") for plain in (".fits", ".fit", ".fts")), ".fz"),
    lambda start: unzipped_start(start).startswith(_SIGNATURE),
    open_fits,
    lambda file, header, planes: _write_parts(file, [(header, planes)]),
    frozenset(
        {"frames", "named_axes", "any_shape", "many_colours", "nodata", "mosaic", "measured_values"}
    ),
    ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"),
    losses=_losses,
    write_parts=_write_parts,
)
