"""Writing TIFF. From a TIFF, each page keeps its place and its own tags."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ibdca.errors import InputError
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
    CFA_COLOURS,
    CFA_PATTERN,
    CFA_SIZE,
    DESCRIPTION,
    GDAL_NODATA,
    HISTORY,
    IPTC,
    ORIENTATION,
    SOFTWARE,
    XMP,
    Tag,
    carried,
    profile_of,
    resolution_of,
    text_of,
    with_text,
)
from ibdca.files.formats.values import further_nodata, inverted_nodata, read_values

_CLASSIC_LIMIT = 2**32 - 2**25
_BYTE, _SHORT, _UNDEFINED = 1, 3, 7
# The formats whose calibration only OME-TIFF can keep.
_AS_OME = ("ND2", "CZI", "LIF", "OME-Zarr")
_REPLACED = "its ImageDescription, which OME's replaces"


def _needs_new_ome(header: Header) -> bool:
    """Return whether a result is to be OME-TIFF, though its original is not."""
    if header.name.lower().endswith(tiff_ome.OME_SUFFIXES):
        return "ome" not in header.private
    with suppress(InputError):  # What OME cannot hold becomes a plain TIFF.
        return header.origin in _AS_OME and bool(tiff_ome.described([header]))
    return False


def _losses(header: Header) -> list[str]:
    losses = [] if header.original else further_nodata(header)
    if _needs_new_ome(header):
        tiff_ome.described([header])  # It refuses what OME cannot hold.
        losses += [f"the step along {axis}" for axis in tiff_ome.unwritten_steps(header)]
        losses += [_REPLACED] * header.private.get("is_described", False)
    elif not header.original:
        losses.append(header.calibration.label)
    elif tiff_ome.is_part_of_set(header.private.get("ome", [""])[0]):
        names = {Path(header.original.name).name, header.name}
        # Other files of a batch learn of a new suffix or type, but a companion file does not.
        has_companion = bool(tiff_ome.companion_of(header.private["ome"][0]))
        if len(names if has_companion else {tiff_ome.split(name)[0] for name in names}) > 1:
            losses.append("its place in its OME set, which knows it by its old name")
        if has_companion and header.dtype != header.private["dtype"]:
            losses.append("its place in its OME set, whose companion file gives its old type")
    return losses


def _with_ome(headers: list[Header], tags: list[Tag], numbers: list[int] | None) -> list[Tag]:
    """Return the first page's tags with OME's XML.

    There is a header for each new page, or one for all. Those pages had these `numbers` before.
    """
    header = headers[0]
    if _needs_new_ome(header):
        return with_text(tags, DESCRIPTION, tiff_ome.described(list(dict.fromkeys(headers))))
    if not (described := next((each for each in headers if "ome" in each.private), None)):
        return tags
    xml, own = described.private["ome"]
    if own and numbers:
        text = tiff_ome.reduced(xml, numbers)
    else:
        old = Path(header.original.name).name if header.original else header.name
        text = tiff_ome.renamed(xml, old, header.name)
    text = tiff_ome.updated(text, dict(enumerate(headers)) if headers[1:] else header)
    return with_text(tags, DESCRIPTION, text)


def _first_tags(layout: Layout, tags: list[Tag], is_alone: bool = True) -> list[Tag]:
    """Return the tags of an image's first page. Only a description parts it from further ones."""
    header, private = layout.header, layout.header.private
    shaped = private.get("shaped", {})
    is_plain_series = is_alone and header.frame_axes == "I" * (header.frame_count > 1)
    if _needs_new_ome(header):
        tags = with_text(tags, DESCRIPTION, None)
    elif "shape" in shaped and ("axes" in shaped or not (header.original and header.original.axes)):
        tags = with_text(tags, DESCRIPTION, json.dumps(shaped).encode())
    elif "shaped" in private or not (header.original or is_plain_series):
        shape, axes = header.frames + layout.shape, header.frame_axes + layout.axes
        if header.stored_shape:
            shape, axes = (*shape, 1), axes + ("Q" if "S" in axes else "S")
        elif layout.axes == "YX":
            axes = header.stored_axes or axes
        facts = shaped | {"shape": shape, "axes": axes}
        tags = with_text(tags, DESCRIPTION, json.dumps(facts).encode())
    if not header.original:
        tags = with_text(tags, IPTC, header.iptc, _UNDEFINED)
    if header.mosaic and not header.original:
        codes = bytes(map(CFA_COLOURS.index, header.mosaic.replace("E", "C")))
        tags = with_text(tags, CFA_PATTERN, codes, _BYTE)
        tags.append((CFA_SIZE, _SHORT, 2, [math.isqrt(len(codes))] * 2, True))
    if header.nodata and not text_of(tags, GDAL_NODATA):
        nodata = inverted_nodata(header) if header.inverted else header.nodata
        tags = with_text(tags, GDAL_NODATA, str(nodata[0]).encode())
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
    tags = carried(page := series[index].aspage())
    # The first page's orientation was applied to all. If it had none, the others keep their own.
    if series.keyframe.tags.valueof(ORIENTATION, 1) == 1 != page.tags.valueof(ORIENTATION, 1):
        tags.append((ORIENTATION, _SHORT, 1, int(page.tags.valueof(ORIENTATION)), True))
    return with_text(tags, XMP, upright_xmp(text_of(tags, XMP)), _BYTE)


def _layout_of(series: Any, index: int, layout: Layout) -> Layout:
    """Return the layout with that page's own resolution and colour profile."""
    header = layout.header
    if index >= len(series) or series[index] is None:
        return layout
    page = series[index].aspage()
    own = {"resolution": resolution_of(page, header.private["orientation"] >= 5)}
    if (own["resolution"], profile_of(page)) == (header.private["resolution"], header.icc):
        return layout
    header = replace(header, dpi=None, icc=profile_of(page), private={**header.private, **own})
    return Layout(header, layout.is_preview)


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
    can_truncate = "imagej" in private and not (layout.is_compressed or _needs_new_ome(header))
    big = private.get("bigtiff") or (huge and not can_truncate)
    exif = ExifWriter(header.exif)
    with (
        ExitStack() as stack,
        tifffile.TiffWriter(file, bigtiff=big, ome=False, byteorder=order) as tiff,
    ):
        series = _original_pages(header, stack)
        tags, layouts = partial(_tags_of, series), partial(_layout_of, series, layout=layout)
        texts = [] if header.original else [(c, ASCII, 0, t, True) for c, t in exif.texts.items()]
        first = _with_ome([header], _first_tags(layout, tags(0) + texts), numbers)
        first += exif.placeholders
        if huge and not big:  # ImageJ's way past 4 GB: one directory, and then all the frames.
            layout.write(tiff, [next(pages)], (), first)
            file.seek(0, 2)
            file.writelines(page.astype(page.dtype.newbyteorder(order)).data for page in pages)
        elif "imagej" in private or not any(
            tags(n) or layouts(n) is not layout for n in range(1, count)
        ):
            # In one block, as ImageJ and memory maps need.
            layout.write(tiff, pages, header.frames, first)
        else:
            for index, page in enumerate(pages):
                layouts(index).write(tiff, [page], (), tags(index) if index else first)
    declare_packed_bits(file, [layout] * count)
    exif.append_to(file)


class _Page(NamedTuple):
    """A page that waits at `offset` in a temporary file. It had this `number` in the original."""

    number: int
    header: Header
    layout: Layout
    tags: list[Tag]
    offset: int


def _set_aside(scratch: BinaryIO, header: Header, planes: Iterable[Plane]) -> Iterator[_Page]:
    layout = Layout(header, header.private.get("reduced", False))
    with ExitStack() as stack:
        series = _original_pages(header, stack)
        numbers = [page.index for page in islice(series, header.frame_count)] or [0]
        numbers += numbers[-1:] * (header.frame_count - len(numbers))  # Frames with no directory.
        for index, (number, plane) in enumerate(zip(numbers, planes, strict=True)):
            tags = _tags_of(series, index)
            tags = tags if index else _first_tags(layout, tags, is_alone=False)
            yield _Page(number, header, _layout_of(series, index, layout), tags, scratch.tell())
            scratch.write(layout.page(plane).data)


def _untouched(original: Original, name: str, written: set[int]) -> Parts:
    """Yield the original's parts that are not among those `written`."""
    with ExitStack() as stack:
        contents = open_series(Request(original.path, original.part, stack))[1]
        others = [
            n
            for n, s in enumerate(contents.parts)
            if not (s.keyframe.is_subifd or s.keyframe.is_mask)
        ]
    for part in sorted(set(others) - written):
        with ExitStack() as stack:
            source = open_tiff(Request(original.path, part, stack))
            header = replace(source.header, original=original._replace(part=part), name=name)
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
            others = _untouched(header.original, header.name, written)
            pages += [page for part in others for page in _set_aside(scratch, *part)]
        if not _needs_new_ome(header):
            pages.sort(key=lambda page: page.number)
        layouts, exif = [page.layout for page in pages], ExifWriter(header.exif)
        big = header.private.get("bigtiff") or scratch.tell() + 4096 * len(pages) > _CLASSIC_LIMIT
        order = _byte_order([layout.header for layout in layouts])
        with tifffile.TiffWriter(file, bigtiff=big, ome=False, byteorder=order) as tiff:
            for index, (_, _, layout, tags, offset) in enumerate(pages):
                if not index:
                    headers = [page.header for page in pages]
                    tags = _with_ome(headers, tags, [page.number for page in pages])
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
        | {"frames", "bits", "many_colours", "inverted", "mosaic", "named_axes", "calibration"}
    ),
    losses=_losses,
    write_parts=_write_parts,
)
