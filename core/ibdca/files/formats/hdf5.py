"""HDF5 and NeXus. A result is a copy of the original with one dataset's values replaced."""

import contextlib
import math
import shutil
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.axis_names import NAMES
from ibdca.files.formats.base import (
    Format,
    Header,
    Plane,
    Source,
    array_header,
    need,
    plain_values,
    require_part,
    split_alpha,
)
from ibdca.files.formats.hdf5_axes import axis_hints
from ibdca.files.formats.hdf5_contents import Contents, attribute
from ibdca.files.formats.overflow import OverflowFile
from ibdca.memory import require_memory

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LARGEST_CACHE = 512 << 20
_HISTORY = "ibdca_history"
# These registered filters round the values: ZFP, SZ, SZ3 and SPERR.
_LOSSY_FILTERS = {32013, 32017, 32024, 32028}


def _filters(dataset: Any) -> set[int]:
    options = dataset.id.get_create_plist()
    return {options.get_filter(index)[0] for index in range(options.get_nfilters())}


def _reopened(file: Any, datasets: dict[str, Any], name: str) -> Any:
    """With room to cache the chunks that one plane crosses, which may span many frames."""
    h5py, dataset = need("h5py", "HDF5"), datasets[name]
    chunks, shape, filters = dataset.chunks, dataset.shape, _filters(dataset)
    if not all(map(h5py.h5z.filter_avail, filters)):
        need("hdf5plugin", "its compression")
    if not all(map(h5py.h5z.filter_avail, filters)):
        raise InputError(f"its compression (HDF5 filters {sorted(filters)}) is unsupported")
    access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
    if filters:
        size = math.prod(chunks) * dataset.dtype.itemsize
        require_memory(2 * size, "unpacking one of its chunks")
        crossed = math.prod(-(-a // b) for a, b in zip(shape[-2:], chunks[-2:], strict=True))
        access.set_chunk_cache(100_003, min(max(crossed * size, 1 << 20), _LARGEST_CACHE), 1.0)
    del dataset
    datasets.clear()  # The cache is set by whoever opens a dataset first.
    return h5py.Dataset(h5py.h5d.open(file.id, name.encode(), access))


@contextlib.contextmanager
def _open(path: Path, part: int, spectra: bool = False) -> Iterator[Source]:
    h5py = need("h5py", "HDF5")
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        contents = Contents(file)
        names = (contents.spectra() if spectra else contents.images()) or (
            contents.images() if spectra else contents.spectra()
        )
        if not names:
            raise InputError("the HDF5 file holds no image")
        require_part(part, len(names))
        name = names[part]
        shape = contents.datasets[name].shape
        header = array_header(shape, contents.datasets[name].dtype, axis_hints(contents, name))
        sides = (n for n, axis in zip(shape, header.stored_axes, strict=False) if axis in "YX")
        mask = None if header.is_spectrum else contents.mask(name, tuple(sides))
        dataset = _reopened(file, contents.datasets, name)

        def read_plane(index: int) -> Plane:
            values = np.atleast_2d(dataset[np.unravel_index(index, header.frames)])
            return split_alpha(plain_values(values), header.has_alpha)

        fill = np.ravel(dataset.attrs.get("_FillValue", ()))
        rounds = _filters(dataset) & _LOSSY_FILTERS or (
            dataset.scaleoffset is not None and (dataset.scaleoffset or dataset.dtype.kind == "f")
        )
        header = replace(
            header,
            nodata=tuple(fill[:1].tolist()) if fill.dtype.kind in "uif" else (),
            mask=mask,
            private={"dataset": name},
            private_label="all else in the HDF5 file",
            parts=tuple(name.lstrip("/") for name in names),
            unkept_if_same=("exact values (its compression is lossy)",) if rounds else (),
        )
        yield Source(header, read_plane)


def _new_dataset(file: Any, header: Header) -> Any:
    entry = file.create_group("entry")
    group = entry.create_group("data")
    file.attrs["default"] = "entry"
    entry.attrs.update(NX_class="NXentry", default="data")
    group.attrs.update(NX_class="NXdata", signal="data")
    dataset = group.create_dataset("data", header.array_shape, header.dtype)
    letters = header.stored_axes or header.axes + "S"
    for dimension, letter in zip(dataset.dims, letters, strict=False):
        dimension.label = NAMES.get(letter, "")
    if header.nodata:
        dataset.attrs["_FillValue"] = header.nodata[0]
    return dataset


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    h5py = need("h5py", "HDF5")
    if header.original:
        with header.original.path.open("rb") as original:
            shutil.copyfileobj(original, file)
    stream = OverflowFile(file)
    try:
        with h5py.File(stream, "r+" if header.original else "w") as output:
            if header.original:
                dataset = _reopened(output, Contents(output).datasets, header.private["dataset"])
            else:
                dataset = _new_dataset(output, header)
            for frame, plane in zip(np.ndindex(header.frames), planes, strict=True):
                values = plane.interleaved().reshape(dataset.shape[len(frame) :])
                dataset[frame] = values > 127 if dataset.dtype.kind == "b" else values
                if stream.failure:
                    break
            if header.history:
                dataset.attrs[_HISTORY] = (
                    f"{attribute(dataset, _HISTORY)}\n{header.history}".strip()
                )
    finally:
        if stream.failure:
            raise stream.failure


HDF5 = Format(
    "HDF5",
    (".h5", ".hdf5", ".hdf", ".nxs", ".nx"),
    # A user block, such as MATLAB's, may come first.
    lambda start: any(start.startswith(_SIGNATURE, at) for at in (0, 512, 1024, 2048, 4096)),
    _open,
    _write,
    frozenset({"frames", "colour_alpha", "many_colours", "nodata", "any_shape"}),
    open_spectra=partial(_open, spectra=True),
)
