"""EXIF and TIFF orientation (tag 274)."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats.base import Header, Plane, Source
from ibdca.imaging.data.mosaic import period_of

_TAG = 274


def take_orientation(exif: bytes | None) -> tuple[int, bytes | None]:
    """Return the orientation, and the same EXIF block with the orientation reset.

    The bytes are patched in place, as re-encoding would break the offsets in maker notes.
    """
    if not exif:
        return 1, None
    block = exif.removeprefix(b"Exif\0\0")

    def number(at: int, size: int) -> int:
        return int.from_bytes(block[at : at + size], "little" if little else "big")

    little = block.startswith(b"II")
    directory = number(4, 4)
    for entry in range(directory + 2, directory + 2 + 12 * number(directory, 2), 12):
        if number(entry, 2) == _TAG:
            size = 4 if number(entry + 2, 2) == 4 else 2
            upright = (1).to_bytes(size, "little" if little else "big")
            return number(entry + 8, size), block[: entry + 8] + upright + block[entry + 8 + size :]
    return 1, block


def upright_xmp(xmp: bytes | None) -> bytes | None:
    """Return the XMP with its own copy of the orientation reset."""
    return xmp and re.sub(rb"""(tiff:Orientation\s*(?:=\s*["']|>\s*))[2-8]""", rb"\g<1>1", xmp)


def _turn(array: Array, orientation: int) -> Array:
    if orientation >= 5:
        array = array.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return array[::rows, ::columns].copy()


def upright(source: Source, orientation: int) -> Source:
    """Return the source with its planes turned as the `orientation` tag asks."""
    if not 2 <= orientation <= 8:
        return source

    def turned(read: Callable[[int], Plane], index: int) -> Plane:
        pixels, alpha = read(index)
        return Plane(
            _turn(pixels, orientation), None if alpha is None else _turn(alpha, orientation)
        )

    header: Header = replace(source.header, xmp=upright_xmp(source.header.xmp))
    if orientation >= 5:
        dpi = header.dpi and (header.dpi[1], header.dpi[0])
        calibration = header.calibration.relettered("YX", "XY")
        header = replace(
            header, height=header.width, width=header.height, dpi=dpi, calibration=calibration
        )
    if header.mosaic:
        period = period_of(header.mosaic)
        cells = np.tile(np.reshape(list(header.mosaic), (period, period)), (2, 2))
        # These end in the same part of a cell as the image.
        cells = cells[
            : period + source.header.height % period, : period + source.header.width % period
        ]
        header = replace(
            header, mosaic="".join(_turn(cells, orientation)[:period, :period].ravel())
        )
    read_mask = source.read_mask and partial(turned, source.read_mask)
    return Source(header, partial(turned, source.read_plane), read_mask)
