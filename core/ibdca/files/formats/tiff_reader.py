"""Reading TIFF, a page at a time."""

import contextlib
import logging
import math
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import (
    Header,
    Plane,
    Source,
    plain_type,
    plain_values,
    require_part,
    require_size,
    split_alpha,
)
from ibdca.files.formats.orientation import upright
from ibdca.files.formats.pillow import CMYK_NOTICE
from ibdca.files.formats.tiff_exif import SUB_DIRECTORIES, read_exif

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK, _YCBCR = 0, 1, 2, 3, 5, 6
_JPEG = (6, 7, 33007, 34892)
# Names, dates, copyright and GeoTIFF's calibration.
_COPIED_TAGS = (
    269,
    271,
    272,
    285,
    306,
    315,
    33432,
    33550,
    33922,
    34264,
    34735,
    34736,
    34737,
    42112,
    42113,
)
_XMP, GDAL_NODATA = 700, 42113
_PER_INCH = {2: 1.0, 3: 2.54}


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    """tifffile only logs a broken chain of pages, and goes on with fewer."""
    thread, damage = threading.get_ident(), []

    def note(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if record.thread == thread and any(
            words in message for words in ("invalid page offset", "corrupted", "are zeroed")
        ):
            damage.append(message)
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
    if damage:
        raise InputError("the file is truncated or damaged: some of its pages are missing")


@contextlib.contextmanager
def open_tiff(path: Path, part: int) -> Iterator[Source]:
    import tifffile

    with contextlib.ExitStack() as stack:
        with _refusing_damage():
            # A stream has no folder, so OME metadata cannot lead to other files.
            file = stack.enter_context(path.open("rb"))
            tiff = stack.enter_context(tifffile.TiffFile(file, _multifile=False))
            if not len(tiff.pages):
                raise InputError("the file is truncated: it has no page")
            first = tiff.pages.first
            require_size(first.imagelength, first.imagewidth, 1)
            parts = [level for series in tiff.series for level in series.levels]
        require_part(part, len(parts))
        reader = _SeriesReader(tiff, parts[part])
        header = reader.header(len(parts), part)
        yield upright(Source(header, reader.read_plane), int(reader.page.tags.valueof(274, 1)))


def _declared_nodata(text: object) -> tuple[float, ...]:
    try:
        return (float(str(text).strip("\0 ").replace(",", ".")),)
    except ValueError:
        return ()


class _SeriesReader:
    def __init__(self, tiff: Any, series: Any) -> None:
        self._tiff, self._series = tiff, series
        self.page = page = series.keyframe
        self._photometric = int(page.photometric)
        if page.dtype is None or page.imagedepth > 1:
            raise InputError("its TIFF sample layout is not supported")
        require_size(page.imagelength, page.imagewidth, page.samplesperpixel * page.dtype.itemsize)
        if self._photometric == _YCBCR and page.compression in _JPEG:
            self._photometric = _RGB  # The JPEG decoder converts it.
        if self._photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _CMYK):
            name = getattr(page.photometric, "name", page.photometric)
            raise InputError(f"its colour space, {name}, is not supported")
        self._scientific = tiff.is_ome or tiff.is_imagej
        self._indexed = self._photometric == _PALETTE and not self._scientific
        extra = tuple(page.extrasamples)
        self._has_alpha = bool(extra) and (extra[-1] != 0 or self._photometric in (_RGB, _CMYK))

    def header(self, parts: int, part: int) -> Header:
        page, series, tags = self.page, self._series, self.page.tags
        converted = self._indexed or self._photometric == _CMYK
        dtype = np.dtype(np.uint8) if self._indexed else plain_type(page.dtype)
        count = series.size // page.size
        depth = next(n for n in range(series.ndim + 1) if math.prod(series.shape[:n]) >= count)
        unit, resolution = int(page.resolutionunit), page.resolution
        calibrated = 282 in tags and min(resolution) > 0
        bits = page.bitspersample
        narrow = isinstance(bits, int) and 1 < bits < 8 * dtype.itemsize and dtype.kind == "u"
        notices = [CMYK_NOTICE] if self._photometric == _CMYK else []
        exif = read_exif(self._tiff) if any(code in tags for code in SUB_DIRECTORIES) else b""
        unkept = ["the damaged EXIF data"] if exif is None else []
        if _XMP in tags and tags.valueof(274, 1) != 1:
            unkept.append("the XMP block")  # It repeats the old orientation.
        if parts > 1:
            notices.append(
                f"The file holds {parts} images of different kinds; this is number {part + 1}."
            )
            unkept.append("the file's other images")
        if series.kind not in ("ome", "imagej", "shaped", "uniform", "generic"):
            unkept.append(f"the {series.kind} metadata")
        private = self._private()
        if calibrated:
            turned = int(tags.valueof(274, 1)) >= 5
            private["resolution"] = (
                [tags.valueof(code, (1, 1)) for code in (282, 283)][:: -1 if turned else 1],
                unit,
            )
        return Header(
            page.imagelength,
            page.imagewidth,
            dtype,
            colours=3 if converted else page.samplesperpixel - self._has_alpha,
            has_alpha=self._has_alpha,
            frames=tuple(series.shape[:depth]),
            frame_axes="".join("Q" if axis in "YXS" else axis for axis in series.axes[:depth]),
            bits=bits if narrow and not converted else None,
            dpi=(resolution[0] * _PER_INCH[unit], resolution[1] * _PER_INCH[unit])
            if calibrated and unit in _PER_INCH
            else None,
            icc=None if self._photometric == _CMYK else tags.valueof(34675),
            exif=exif or None,
            nodata=_declared_nodata(tags.valueof(GDAL_NODATA)),
            private=private,
            private_label=self._private_label(private),
            parts=parts,
            notices=tuple(notices),
            unkept=tuple(unkept),
        )

    def _private(self) -> dict[str, Any]:
        page, tiff, series = self.page, self._tiff, self._series
        private: dict[str, Any] = {
            "tags": [
                (
                    tag.code,
                    int(tag.dtype),
                    tag.count,
                    tag.value.encode() if isinstance(tag.value, str) else tag.value,
                    True,
                )
                for tag in page.tags
                if tag.code in _COPIED_TAGS or (tag.code == _XMP and page.tags.valueof(274, 1) == 1)
            ],
            "planar": int(page.planarconfig) == 2,
            "bands": self._photometric == _BLACK_IS_ZERO,
            "alpha": int(page.extrasamples[-1]) if self._has_alpha else 2,
        }
        if series.kind == "ome" and series in tiff.series:
            private["ome"] = (tiff.ome_metadata, tiff.series.index(series))
        elif series.kind == "imagej":
            private["imagej"] = dict(tiff.imagej_metadata)
        elif series.kind == "shaped" and len(tiff.series) == 1:
            private["shaped"] = {
                k: v
                for k, v in tiff.shaped_metadata[0].items()
                if k not in ("shape", "axes", "truncated")
            }
        elif page.description and not self._scientific and series.kind != "shaped":
            private["description"] = page.description
        if self._photometric == _PALETTE and self._scientific:
            private["colormap"] = page.colormap
        return private

    @staticmethod
    def _private_label(private: dict[str, Any]) -> str:
        if "ome" in private or "imagej" in private:
            return f"the {'OME' if 'ome' in private else 'ImageJ'} metadata and calibration"
        described = any(private.get(name) for name in ("tags", "description", "shaped"))
        return "the TIFF tags" if described else ""

    def read_plane(self, index: int) -> Plane:
        separate, _, height, width, contiguous = self.page.shaped
        samples: Array = self._decode(index).reshape(separate, height, width, contiguous)
        samples = np.moveaxis(samples, 0, -1).reshape(height, width, -1)
        if self._indexed:
            colours = self._palette(index)[samples[..., 0].astype(np.intp)]
            return Plane(
                colours, samples[..., -1].astype(colours.dtype) if self._has_alpha else None
            )
        pixels, alpha = split_alpha(plain_values(samples), self._has_alpha)
        bits = self.page.bitspersample
        white = 1.0 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
        if pixels.dtype.kind == "u" and isinstance(bits, int) and bits > 1:
            white = 2**bits - 1
        if self._photometric == _WHITE_IS_ZERO:
            pixels = ~pixels if pixels.dtype.kind == "i" else white - pixels
        elif self._photometric == _CMYK:
            light = white - pixels.astype(np.float32)
            rgb = light[..., :3] * light[..., 3:4] / white
            pixels = (rgb if pixels.dtype.kind == "f" else np.rint(rgb)).astype(pixels.dtype)
        return Plane(pixels, alpha)

    def _decode(self, index: int) -> Array:
        series, handle = self._series, self._tiff.filehandle
        if series.is_truncated:  # One directory, followed by all the frames.
            offset = series.dataoffset + index * self.page.nbytes
            if offset + self.page.nbytes > handle.size:
                raise InputError("the file is truncated")
            handle.seek(offset)
            return handle.read_array(self._tiff.byteorder + self.page.dtype.char, self.page.size)
        page = series[index]
        if page is None:
            raise InputError(f"frame {index + 1} is missing from the file")
        ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
        if max(ends, default=math.inf) > handle.size:
            raise InputError("the file is truncated")
        return page.asarray(maxworkers=1)

    def _palette(self, index: int) -> Array:
        """As 8-bit colours, whether the file scales them by 257, by 256 or not at all."""
        table = self._series[index].aspage().colormap.T
        return (table >> 8 if table.max() > 255 else table).astype(np.uint8)
