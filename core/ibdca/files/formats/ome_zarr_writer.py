"""Writing OME-Zarr. A result is a copy of the original, with an image's pyramid made anew."""

import contextlib
import itertools
import shutil
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ibdca.arrays import Array
from ibdca.files.atomic import folder_instead
from ibdca.files.formats.base import Format, Header, Parts, Plane, Request, first_header
from ibdca.files.formats.checks import need
from ibdca.files.formats.ome_zarr import (
    image_at,
    is_label_image,
    is_zipped_zarr,
    level_of,
    ome_facts,
    open_root,
    open_zarr,
)
from ibdca.imaging.output import quantise


def _copy(source: Any, target: Path, written: set[Path]) -> None:
    """Copy a folder, or one in a ZIP file, except for the folders that are `written`."""
    if source.is_file():
        with source.open("rb") as old, target.open("wb") as new:
            shutil.copyfileobj(old, new)
        return
    target.mkdir(exist_ok=True)
    for child in source.iterdir():
        if child.name.strip(".") and target / child.name not in written:
            _copy(child, target / child.name, written)


def _edges(length: int, smaller: int) -> Array:
    """Return the edges of the bins that shrink an axis, by a whole factor if one fits."""
    for factor in (round(length / smaller), length // smaller, -(-length // smaller)):
        if abs(length - factor * smaller) < factor:
            return np.minimum(np.arange(smaller + 1) * factor, length)
    return np.arange(smaller + 1) * length // smaller


def _pick(larger: Any, smaller: Any, count: int) -> None:
    """Fill a level with values of the one before, as a mean of labels would name another object."""
    starts = [_edges(*pair)[:-1] for pair in zip(larger.shape, smaller.shape, strict=True)]
    for frame in np.ndindex(smaller.shape[:count]):
        values = larger[tuple(int(starts[axis][n]) for axis, n in enumerate(frame))]
        smaller[frame] = values[np.ix_(*starts[count:])]


def _shrink(larger: Any, smaller: Any, count: int) -> None:
    """Fill a level of the pyramid with the means of the one before. `count` axes are frames."""
    edges = [_edges(*pair) for pair in zip(larger.shape, smaller.shape, strict=True)]
    for frame in np.ndindex(smaller.shape[:count]):
        values = larger[
            tuple(slice(*edges[axis][n : n + 2].tolist()) for axis, n in enumerate(frame))
        ]
        values = values.mean(tuple(range(count)), dtype=float)
        for axis, ends in enumerate(edges[count:]):
            sums = np.add.reduceat(np.moveaxis(values, axis, -1)[..., : ends[-1]], ends[:-1], -1)
            values = np.moveaxis(sums / np.diff(ends).clip(1), -1, axis)
        smaller[frame] = quantise(values, smaller.dtype)


def _write_pyramid(old: Any, folder: Path, header: Header, planes: Iterator[Plane]) -> list[Path]:
    """Write the levels of the image `old`, and return their folders."""
    count, levels, folders = len(header.frames), [], []
    for dataset in ome_facts(old)["multiscales"][0]["datasets"]:
        like = level_of(old, dataset)
        facts = like.metadata
        naming = (
            {
                "dimension_names": facts.dimension_names,
                "chunk_key_encoding": facts.chunk_key_encoding,
            }
            if facts.zarr_format == 3
            else {"chunk_key_encoding": {"name": "v2", "separator": facts.dimension_separator}}
        )
        folders.append(folder / like.path)
        # A chunk is one frame deep, so that none is written twice.
        level = need("zarr", "OME-Zarr").create_array(
            folders[-1],
            shape=like.shape,
            dtype=header.dtype,
            chunks=(1,) * count + like.chunks[count:],
            shards=like.shards and (1,) * count + like.shards[count:],
            compressors=like.compressors or None,
            fill_value=like.fill_value,
            attributes=dict(like.attrs) | {"ibdca_history": header.history},
            zarr_format=facts.zarr_format,
            **naming,
        )
        levels.append(level)
    for frame, plane in zip(np.ndindex(header.frames), planes, strict=True):
        levels[0][frame] = plane.pixels.reshape(levels[0].shape[count:])
    for larger, smaller in itertools.pairwise(levels):
        (_pick if is_label_image(old) else _shrink)(larger, smaller, count)
    return folders


def _write_parts(file: BinaryIO, parts: Parts) -> None:
    first, parts = first_header(parts)
    assert first.original
    path, folder, written = first.original.path, folder_instead(file), set()
    with contextlib.ExitStack() as stack:
        root = open_root(Request(path, 0, stack))
        for header, planes in parts:
            image = image_at(root, header.private["group"])
            written.update(_write_pyramid(image, folder, header, planes))
        source = path if path.is_dir() else zipfile.Path(stack.enter_context(zipfile.ZipFile(path)))
        _copy(source, folder, written)
    zarr = need("zarr", "OME-Zarr")
    if zarr.open_group(folder, mode="r").metadata.consolidated_metadata:
        with warnings.catch_warnings(action="ignore"):
            zarr.consolidate_metadata(folder)


OME_ZARR = Format(
    "OME-Zarr",
    (".zarr", ".ome.zarr"),
    lambda start: False,
    open_zarr,
    lambda file, header, planes: _write_parts(file, [(header, planes)]),
    frozenset({"frames"}),
    only_from_itself=True,
    write_parts=_write_parts,
    marked_later=is_zipped_zarr,
)
