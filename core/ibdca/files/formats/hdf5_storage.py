"""How an HDF5 dataset's values are stored: its filters, its chunks, and virtual datasets."""

import contextlib
import itertools
import math
from typing import Any

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.checks import need
from ibdca.memory import require_memory

_LARGEST_CACHE = 512 << 20
# These registered filters round the values: ZFP, SZ, SZ3 and SPERR.
_LOSSY_FILTERS = {32013, 32017, 32024, 32028}


def _filters(dataset: Any) -> set[int]:
    options = dataset.id.get_create_plist()
    return {options.get_filter(index)[0] for index in range(options.get_nfilters())}


def require_readable(dataset: Any) -> None:
    """Load the detectors' filters if the dataset needs them, and check that a chunk fits."""
    available, filters = need("h5py", "HDF5").h5z.filter_avail, _filters(dataset)
    if not all(map(available, filters)):
        need("hdf5plugin", "its compression")
    if not all(map(available, filters)):
        raise InputError(f"its compression (HDF5 filters {sorted(filters)}) is unsupported")
    if filters:
        size = math.prod(dataset.chunks) * dataset.dtype.itemsize
        require_memory(2 * size, "unpacking one of its chunks")


def is_lossy(dataset: Any) -> bool:
    scaled = dataset.scaleoffset is not None and (dataset.scaleoffset or dataset.dtype.kind == "f")
    return bool(scaled or _filters(dataset) & _LOSSY_FILTERS)


def open_dataset(file: Any, name: str) -> Any:
    """Open a dataset with a cache that has room for all the chunks that one plane crosses.

    Whoever opens a dataset first sets its cache, so it must not be open elsewhere.
    """
    h5py, dataset = need("h5py", "HDF5"), file[name]
    access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
    if _filters(dataset):
        sides = zip(dataset.shape[-2:], dataset.chunks[-2:], strict=True)
        size = math.prod(-(-a // b) for a, b in sides) * math.prod(dataset.chunks)
        size = min(max(size * dataset.dtype.itemsize, 1 << 20), _LARGEST_CACHE)
        access.set_chunk_cache(100_003, size, 1.0)
    del dataset
    return h5py.Dataset(h5py.h5d.open(file.id, name.encode(), access))


def _mapped_slices(space: Any, shape: tuple[int, ...]) -> list[list[slice]]:
    """Return, for each axis, the runs that one source of a virtual dataset fills."""
    with contextlib.suppress(RuntimeError, ValueError):
        axes = zip(*space.get_regular_hyperslab(), shape, strict=True)
        return [
            [slice(start, min(start + stride * count, length), stride)]
            if block == 1
            else [slice(at, min(at + block, length)) for at in range(start, length, stride)[:count]]
            for start, stride, count, block, length in axes
        ]
    return [[slice(low, high + 1)] for low, high in zip(*space.get_select_bounds(), strict=True)]


class FrameWriter:
    """A writer of one frame at a time. It skips a virtual dataset's gaps, as HDF5 refuses them."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self._sources = (
            [_mapped_slices(source.vspace, dataset.shape) for source in dataset.virtual_sources()]
            if dataset.is_virtual
            else [[[slice(0, length)] for length in dataset.shape]]
        )

    def write(self, frame: tuple[int, ...], values: Array) -> None:
        dataset = self._dataset
        values = values.reshape(dataset.shape[len(frame) :])
        values = (
            values > 127 if dataset.dtype.kind == "b" else values.astype(dataset.dtype, copy=False)
        )
        for axes in self._sources:
            if all(
                any(at in range(run.start, run.stop, run.step or 1) for run in runs)
                for at, runs in zip(frame, axes, strict=False)
            ):
                for box in itertools.product(*axes[len(frame) :]):
                    dataset[(*frame, *box)] = values[box]
