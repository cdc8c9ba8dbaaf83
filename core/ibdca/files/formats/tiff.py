"""Writing TIFF. From a TIFF, each page keeps its place and its own tags."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO, NamedTuple

from ibdca.files.atomic import scratch_beside
from ibdca.files.formats import tiff_ome
from ibdca.files.formats.base import (
    Format,
    Header,
    Original,
    Parts,
    Plane,
    Request,
    first_header,
    starts_with,
)
from ibdca.files.formats.orientation import upright_xmp
from ibdca.files.formats.tiff_exif import ExifWriter
from ibdca.files.formats.tiff_layout import Layout, declare_packed_bits
from ibdca.files.formats.tiff_reader import open_tiff
from ibdca.files.formats.tiff_series import open_series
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
from ibdca.files.formats.values import read_values

_CLASSIC_LIMIT = 2**32 - 2**25
_BYTE, _UNDEFINED = 1, 7


def _with_ome(
    header: Header, tags: list[Tag], numbers: list[int] | None, floats: set[int] | None = None
) -> list[Tag]:
    """Return the tags with OME's XML for the original's pages of these `numbers`.

    `floats` are the new pages that hold floats, if not all are like `header`.
    """
    if "ome" not in header.private:
        return tags
    xml, own = header.private["ome"]
    text = tiff_ome.reduced(xml, numbers) if own and numbers else tiff_ome.renamed(xml, header.name)
    if header.dtype == "f4":
        text = tiff_ome.with_floats(text, floats)
    return with_text(tags, DESCRIPTION, text)


def _first_tags(layout: Layout, tags: list[Tag]) -> list[Tag]:
    header, private = layout.header, layout.header.private
    if "shaped" in private or (not header.original and header.frame_axes.strip("I")):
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


def _original_pages(header: Header, stack: ExitStack) -> Any:
    """Return the tifffile series that the image came from, or no pages if it came from no TIFF."""
    original = header.original
    return open_series(Request(original.path, original.part, stack))[0] if original else ()


def _tags_of(series: Any, index: int) -> list[Tag]:
    if index >= len(series) or series[index] is None:
        return []
    tags = carried(series[index].aspage())
    return with_text(tags, XMP, upright_xmp(text_of(tags, XMP)), _BYTE)


def _byte_order(headers: list[Header]) -> Any:
    """Return the byte order to write: the original's, as blocks such as ImageJ's depend on it.

    Packed bits get "<", because tifffile packs them wrongly in ">".
    """
    return "<" if any(h.bits for h in headers) else headers[0].private.get("byteorder", "<")


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    import tifffile

    layout, private, count = Layout(header), header.private, header.frame_count
    numbers = private.get("ome", (None, None))[1]
    if numbers and numbers != sorted(numbers):
        return _write_parts(file, [(header, planes)], whole=False)
    pages, order = map(layout.page, planes), _byte_order([header])
    huge = count * (math.prod(layout.shape) * header.dtype.itemsize + 4096) > _CLASSIC_LIMIT
    big = private.get("bigtiff") or (huge and ("imagej" not in private or layout.is_compressed))
    exif = ExifWriter(header.exif)
    with (
        ExitStack() as stack,
        tifffile.TiffWriter(file, bigtiff=big, ome=False, byteorder=order) as tiff,
    ):
        tags = partial(_tags_of, _original_pages(header, stack))
        texts = [] if header.original else [(c, ASCII, 0, t, True) for c, t in exif.texts.items()]
        first = _with_ome(header, _first_tags(layout, tags(0) + texts), numbers) + exif.placeholders
        if huge and not big:  # ImageJ's way past 4 GB: one directory, and then all the frames.
            layout.write(tiff, [next(pages)], (), first)
            file.seek(0, 2)
            file.writelines(page.astype(page.dtype.newbyteorder(order)).data for page in pages)
        elif "imagej" in private or not any(map(tags, range(1, count))):
            # In one block, as ImageJ and memory maps need.
            layout.write(tiff, pages, header.frames, first)
        else:
            for index, page in enumerate(pages):
                layout.write(tiff, [page], (), tags(index) if index else first)
    declare_packed_bits(file, [layout] * count)
    exif.append_to(file)


class _Page(NamedTuple):
    """A page that waits at `offset` in a temporary file. It had this `number` in the original."""

    number: int
    layout: Layout
    tags: list[Tag]
    offset: int


def _set_aside(scratch: BinaryIO, header: Header, planes: Iterable[Plane]) -> Iterator[_Page]:
    layout = Layout(header, header.private.get("reduced", False))
    with ExitStack() as stack:
        series = _original_pages(header, stack)
        if header.original and series.is_truncated:
            raise ValueError("a stack with one directory can only be saved alone")
        numbers = [page.index for page in series] or [0] * header.frame_count
        for index, (number, plane) in enumerate(zip(numbers, planes, strict=True)):
            tags = _tags_of(series, index) if index else _first_tags(layout, _tags_of(series, 0))
            yield _Page(number, layout, tags, scratch.tell())
            scratch.write(layout.page(plane).data)


def _untouched(original: Original, written: set[int]) -> Parts:
    """Yield the original's parts that are not among those `written`."""
    with ExitStack() as stack:
        contents = open_series(Request(original.path, original.part, stack))[1]
        others = [n for n, series in enumerate(contents.parts) if not series.keyframe.is_subifd]
    for part in sorted(set(others) - written):
        with ExitStack() as stack:
            source = open_tiff(Request(original.path, part, stack))
            header = replace(source.header, original=original._replace(part=part))
            yield header, map(source.read_plane, range(header.frame_count))


def _write_parts(file: BinaryIO, parts: Parts, whole: bool = True) -> None:
    """Write the pages in the original's order. If `whole`, the other parts are copied too."""
    import tifffile

    header, parts = first_header(parts)
    if whole and header.original and len(header.parts) == 1:
        return _write(file, *next(iter(parts)))
    with scratch_beside(file) as scratch:
        pages = [page for part in parts for page in _set_aside(scratch, *part)]
        if whole and header.original:
            written = {page.layout.header.original.part for page in pages}  # type: ignore[union-attr]
            others = _untouched(header.original, written)
            pages += [page for part in others for page in _set_aside(scratch, *part)]
        pages.sort(key=lambda page: page.number)
        layouts, exif = [page.layout for page in pages], ExifWriter(header.exif)
        big = header.private.get("bigtiff") or scratch.tell() + 4096 * len(pages) > _CLASSIC_LIMIT
        order = _byte_order([layout.header for layout in layouts])
        with tifffile.TiffWriter(file, bigtiff=big, ome=False, byteorder=order) as tiff:
            for index, (_, layout, tags, offset) in enumerate(pages):
                if not index:
                    floats = {n for n, each in enumerate(layouts) if each.header.dtype == "f4"}
                    tags = _with_ome(header, tags, [page.number for page in pages], floats)
                    tags += exif.placeholders
                values = read_values(scratch, offset, 0, layout.shape, layout.header.dtype)
                layout.write(tiff, [values], (), tags)
    declare_packed_bits(file, layouts)
    exif.append_to(file)


TIFF = Format(
    "TIFF",
    (".tif", ".tiff", ".ome.tif", ".ome.tiff"),
    starts_with(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    open_tiff,
    _write,
    frozenset(
        {"has_alpha", "premultiplied", "dpi", "icc", "exif", "xmp", "iptc", "nodata"}
        | {"frames", "bits", "many_colours", "inverted"}
    ),
    write_parts=_write_parts,
)
