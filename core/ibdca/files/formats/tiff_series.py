"""Finding the images of a TIFF file, from that file alone."""

import contextlib
import json
import logging
import math
import struct
import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import Request
from ibdca.files.formats.checks import require_part, require_size
from ibdca.files.formats.tiff_ome import is_part_of_set, page_places

# The sizes, the depth, the compression, the colour space, and the samples' number and type.
_STORAGE_TAGS = frozenset({256, 257, 258, 259, 262, 277, 339})
# Their metadata lies outside the tags, in part.
_BEYOND_TAGS = {
    "lsm": "LSM",
    "stk": "MetaMorph",
    "mmstack": "Micro-Manager",
    "scanimage": "ScanImage",
    "ndpi": "NDPI",
    "sis": "Olympus",
}


@dataclass(frozen=True)
class Contents:
    """The images and metadata of a TIFF file.

    `parts` are tifffile's series. `frames` is set if the one part is all the pages in the file's
    order: it gives their shape and axes. `beyond_tags` names the metadata that no tag holds.
    """

    parts: list[Any]
    frames: tuple[tuple[int, ...], str] | None
    ome: str | None
    beyond_tags: list[str]


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    """Raise an error for a broken chain of pages. tifffile only logs it, and goes on with fewer."""
    thread, damage = threading.get_ident(), []

    def note(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        is_broken = "invalid page offset" in message or "corrupted" in message
        # A plain page after an array's pages is no damage.
        if record.thread == thread and is_broken and "shaped series" not in message:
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


def _grid(places: Array, letters: str) -> tuple[tuple[int, ...], str]:
    """Return the shape and axes of pages whose indices along `letters` are the rows of `places`.

    Pages that fill no grid make one axis, which is time only if nothing else changes along it.
    """
    changes = np.count_nonzero(np.diff(places, axis=0), axis=0)
    varying = [axis for axis in np.argsort(changes, kind="stable") if changes[axis]]
    ranks = [np.unique(places[:, axis], return_inverse=True)[1] for axis in varying]
    shape = tuple(int(rank.max()) + 1 for rank in ranks)
    axes = "".join(letters[axis] for axis in varying)
    if math.prod(shape) == len(places) and np.array_equal(
        ranks, np.indices(shape).reshape(len(shape), -1) if shape else []
    ):
        return shape, axes
    return (len(places),), next((letter for letter in "CZRT" if letter in axes), "I")


def _storage(tiff: Any, offset: int) -> list[bytes]:
    """Return the raw entries that say how a page is stored. Parsing it takes ten times as long."""
    layout, handle = tiff.tiff, tiff.filehandle
    handle.seek(offset)
    count = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))[0]
    entries = struct.iter_unpack(layout.tagheaderformat, handle.read(count * layout.tagsize))
    return [value for code, _, length, value in entries if code in _STORAGE_TAGS and length == 1]


def _described_array(tiff: Any) -> tuple[Sequence[int], str, str]:
    """Return the shape, the axes and the kind of the array that the first page describes."""
    first = tiff.pages.first
    if (text := first.shaped_description or "").startswith("{"):
        shape = (facts := json.loads(text))["shape"]
        return shape, facts.get("axes", first.axes.rjust(len(shape), "Q")), "shaped"
    if tiff.is_imagej and "order" not in (facts := tiff.imagej_metadata):
        frames = [facts.get(name, 1) for name in ("frames", "slices", "channels")]
        return (*frames, *first.shape), f"TZC{first.axes}", "imagej"
    return (), "", ""


def _series(tiff: Any) -> list[Any]:
    """Return tifffile's series, corrected where it takes unlike pages for like ones."""
    import tifffile

    try:
        series = tiff.series
    except RuntimeError as error:
        if "incompatible keyframe" not in str(error):
            raise
        series = _with_other_pages(tiff, [])
    if series[0].kind == "uniform":  # It has looked at only four pages.
        first = _storage(tiff, series[0].keyframe.offset)
        if any(_storage(tiff, page.offset) != first for page in series[0]):
            series = _with_other_pages(tiff, [])
    if series[0].kind in ("generic", "imagej"):  # Other pages may follow a described array.
        shape, axes, kind = _described_array(tiff)
        count, rest = divmod(math.prod(shape), series[0].keyframe.size)
        if kind and not rest and count > 1 and len(axes) == len(shape):
            is_block = _is_one_block(tiff, count)
            pages = series[0][:count] if series[0].kind == "generic" else []
            pages = [series[0].keyframe] if is_block else pages
            options: Any = {"kind": kind, "squeeze": kind == "imagej", "truncated": is_block}
            if is_block or len(pages) == count:
                return [tifffile.TiffPageSeries(pages, shape, None, axes, **options)]
    return list(series)


def _is_one_block(tiff: Any, count: int) -> bool:
    """Return whether so many frames follow the first page, with no directories of their own."""
    first = tiff.pages.first
    if not first.is_final or len(tiff.pages) < 2:
        return False
    return bool(tiff.pages.get(1).dataoffsets[0] >= first.dataoffsets[0] + count * first.nbytes)


def _with_other_pages(tiff: Any, parts: list[Any]) -> list[Any]:
    """Add a part for each kind of page that the file's description leaves out."""
    import tifffile

    counts = {
        part: 1 if part.is_truncated else part.size // part.keyframe.size
        for part in parts
        if not part.keyframe.is_subifd
    }
    if sum(counts.values()) >= len(tiff.pages):
        return parts
    taken = {page.index for part, n in counts.items() for page in islice(part, n) if page}
    kinds = defaultdict(list)
    for page in map(tiff.pages.get, sorted(set(range(len(tiff.pages))) - taken)):
        if page.shape:
            kinds[page.hash].append(page)
    return parts + [
        tifffile.TiffPageSeries(
            pages, (len(pages), *pages[0].shape), None, f"I{pages[0].axes}", kind="generic"
        )
        for pages in kinds.values()
    ]


def _contents(file: BinaryIO, stack: contextlib.ExitStack, by_page: bool = False) -> Contents:
    """Return the file's contents.

    tifffile would reorder Micro-Manager's pages and open the files beside them. Those, one file of
    an OME set, and an acquisition that was stopped early, are therefore read page by page.
    """
    import tifffile

    file.seek(0)
    tiff: Any = stack.enter_context(tifffile.TiffFile(file, _multifile=False, is_ndtiff=False))
    if not len(tiff.pages):
        raise InputError("the file is truncated: it has no page")
    require_size(tiff.pages.first.imagelength, tiff.pages.first.imagewidth, 1)
    ome, is_imagej, places, letters = tiff.ome_metadata, tiff.is_imagej, None, "CZT"
    beyond_tags = [name for kind, name in _BEYOND_TAGS.items() if getattr(tiff, f"is_{kind}")]
    if tiff.is_mmstack:
        index = np.asarray((tiff.micromanager_metadata or {})["IndexMap"], np.int64)
        index = index[index[:, 4] > 0]
        places, letters = index[index[:, 4].argsort(), :4], "CZTR"
    elif ome and (by_page or is_part_of_set(ome)):
        places = page_places(ome, len(tiff.pages))
    if places is not None:
        tiff.is_mmstack = tiff.is_ome = False
        # Its ImageJ text may count the pages of other files too.
        tiff.is_imagej = is_imagej and len(tiff.pages) == 1
    parts = [level for series in _series(tiff) for level in series.levels]
    tiff.is_imagej = is_imagej
    if not by_page and any(s.kind == "ome" and any(p is None for p in s) for s in parts):
        return _contents(file, stack, by_page=True)
    parts = _with_other_pages(tiff, parts)
    fits = places is not None and len(places) == parts[0].size // parts[0].keyframe.size
    frames = _grid(places, letters) if places is not None and fits and len(parts) == 1 else None
    return Contents(parts, frames, ome, beyond_tags)


def open_series(request: Request) -> tuple[Any, Contents]:
    """Open that image of the file as a tifffile series, together with the file's contents."""
    with _refusing_damage():
        contents = _contents(request.open_file(), request.stack)
    require_part(request.part, len(contents.parts))
    return contents.parts[request.part], contents
