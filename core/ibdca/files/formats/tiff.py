"""Writing TIFF. From a TIFF, each page keeps its own tags."""

import contextlib
import json
import math
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats import tiff_ome
from ibdca.files.formats.base import Format, Header, Plane, starts_with
from ibdca.files.formats.orientation import upright_xmp
from ibdca.files.formats.tiff_exif import ExifWriter
from ibdca.files.formats.tiff_reader import inverted, open_series, open_tiff
from ibdca.files.formats.tiff_tags import (
    ASCII,
    DESCRIPTION,
    GDAL_NODATA,
    HISTORY,
    IPTC,
    SOFTWARE,
    XMP,
    Tag,
    carried,
    text_of,
    with_text,
)

_CLASSIC_LIMIT = 2**32 - 2**25
_BYTE, _UNDEFINED = 1, 7


class _Layout:
    """How tifffile is to store the planes."""

    def __init__(self, header: Header) -> None:
        private, samples = header.private, header.colours + header.has_alpha
        self._header, self._planar = header, samples > 1 and private.get("planar", False)
        self.shape: tuple[int, ...] = (header.height, header.width)
        self.axes = "YX" if samples == 1 else "SYX" if self._planar else "YXS"
        if samples > 1:
            self.shape = (samples, *self.shape) if self._planar else (*self.shape, samples)
        rgb = header.colours == 3 and not private.get("bands")
        alpha = 1 if header.premultiplied else private.get("alpha", 2)
        extra = [0] * (0 if rgb else header.colours - 1) + [alpha] * header.has_alpha
        resolution, unit = private.get("resolution") or (header.dpi, 2 if header.dpi else None)
        self.options: dict[str, Any] = {
            "photometric": "rgb" if rgb else private.get("photometric", "minisblack"),
            "colormap": private.get("colormap"),
            "planarconfig": None if samples == 1 else "separate" if self._planar else "contig",
            "extrasamples": extra or None,
            "bitspersample": header.bits,
            "resolution": resolution and tuple(resolution),
            "resolutionunit": unit,
            "iccprofile": header.icc,
            "software": False,
            "metadata": None,
        }

    def page(self, plane: Plane) -> Array:
        if self._header.private.get("inverted"):
            plane = Plane(inverted(plane.pixels, self._header.bits), plane.alpha)
        page = plane.interleaved()
        return np.ascontiguousarray(np.moveaxis(page, -1, 0)) if self._planar else page


def _first_tags(header: Header, layout: _Layout, tags: list[Tag]) -> list[Tag]:
    private = header.private
    if "ome" in private:
        xml, series = private["ome"]
        text = (
            tiff_ome.renamed(xml, header.name)
            if series is None
            else tiff_ome.reduced(xml, series, header.frame_count)
        )
        tags = with_text(tags, DESCRIPTION, text)
    elif "shaped" in private or (not header.original and header.frame_axes.strip("I")):
        shape, axes = header.frames + layout.shape, header.frame_axes + layout.axes
        if header.stored_shape:
            shape, axes = (*shape, 1), axes + ("Q" if "S" in axes else "S")
        elif layout.axes == "YX":
            axes = header.stored_axes or axes
        facts = {"shape": shape, "axes": axes}
        tags = with_text(tags, DESCRIPTION, json.dumps(facts | private.get("shaped", {})).encode())
    if not header.original:
        tags = with_text(tags, IPTC, header.iptc, _UNDEFINED)
    if header.nodata and not text_of(tags, GDAL_NODATA):
        tags = with_text(tags, GDAL_NODATA, str(header.nodata[0]).encode())
    history = text_of(tags, HISTORY) + b"\n" + header.history.encode()
    tags = with_text(tags, HISTORY, history.strip())
    tags = with_text(tags, SOFTWARE, text_of(tags, SOFTWARE) or b"IBDCA")
    return with_text(tags, XMP, header.xmp, _BYTE)


@contextlib.contextmanager
def _tags_by_page(header: Header) -> Iterator[Callable[[int], list[Tag]]]:
    if not header.original:
        yield lambda index: []
        return
    with open_series(header.original.path, header.original.part) as (series, _):

        def tags(index: int) -> list[Tag]:
            if index >= len(series) or series[index] is None:
                return []
            found = carried(series[index].aspage())
            xmp = upright_xmp(text_of(found, XMP))
            return with_text(found, XMP, xmp, _BYTE)

        yield tags


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    import tifffile

    layout, private, count = _Layout(header), header.private, header.frame_count
    pages = map(layout.page, planes)
    # Blocks such as ImageJ's depend on the byte order. But tifffile packs bits wrongly in ">".
    order: Any = "<" if header.bits else private.get("byteorder", "<")
    huge = count * (math.prod(layout.shape) * header.dtype.itemsize + 4096) > _CLASSIC_LIMIT
    big = private.get("bigtiff", False) or (huge and "imagej" not in private)
    exif = ExifWriter(header.exif)
    with (
        _tags_by_page(header) as tags,
        tifffile.TiffWriter(file, bigtiff=big, ome=False, byteorder=order) as tiff,
    ):
        texts = [] if header.original else [(c, ASCII, 0, t, True) for c, t in exif.texts.items()]
        first = _first_tags(header, layout, tags(0) + texts) + exif.placeholders
        if huge and not big:  # ImageJ's way past 4 GB: one directory, and then all the frames.
            tiff.write(next(pages), extratags=first, **layout.options)
            file.seek(0, 2)
            file.writelines(page.astype(page.dtype.newbyteorder(order)).data for page in pages)
        elif "imagej" in private or not any(map(tags, range(1, count))):
            # In one block, as ImageJ and memory maps need.
            shape = header.frames + layout.shape
            tiff.write(pages, shape=shape, dtype=header.dtype, extratags=first, **layout.options)
        else:
            for index, page in enumerate(pages):
                tiff.write(page, extratags=tags(index) if index else first, **layout.options)
    exif.append_to(file)


TIFF = Format(
    "TIFF",
    (".tif", ".tiff", ".ome.tif", ".ome.tiff"),
    starts_with(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    open_tiff,
    _write,
    frozenset(
        {"has_alpha", "premultiplied", "dpi", "icc", "exif", "xmp", "iptc", "nodata"}
        | {"frames", "bits", "many_colours"}
    ),
)
