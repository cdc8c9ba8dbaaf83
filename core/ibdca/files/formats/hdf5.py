"""HDF5 and NeXus. A result is a copy of the original with one dataset's values replaced."""

import shutil
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.axis_names import NAMES
from ibdca.files.formats.base import (
    Format,
    Header,
    Parts,
    Plane,
    Request,
    Source,
    first_header,
    starts_with,
)
from ibdca.files.formats.checks import need, require_part
from ibdca.files.formats.hdf5_axes import axis_hints
from ibdca.files.formats.hdf5_cf import ActualRange, value_type
from ibdca.files.formats.hdf5_contents import Contents, attribute
from ibdca.files.formats.hdf5_storage import FrameWriter, is_lossy, open_dataset
from ibdca.files.formats.hdf5_validity import with_validity
from ibdca.files.formats.overflow import OverflowFile
from ibdca.files.formats.values import array_header, plain_values, split_alpha
from ibdca.imaging.data.validity import as_stored_value

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HISTORY = "ibdca_history"
_SHORTEST_USER_BLOCK = 512


def _has_user_block(file: BinaryIO) -> bool:
    """Return whether HDF5's signature follows a user block, such as MATLAB's.

    The block's size is a power of two.
    """
    at, size = _SHORTEST_USER_BLOCK, file.seek(0, 2)
    while at < size:
        file.seek(at)
        if file.read(len(_SIGNATURE)) == _SIGNATURE:
            return True
        at *= 2
    return False


def _elsewhere_notice(contents: Contents, name: str) -> tuple[str, ...]:
    if not contents.elsewhere:
        return ()
    path, file = next(iter(contents.elsewhere.items()))
    others = f" and {len(contents.elsewhere) - 1} more" * (len(contents.elsewhere) > 1)
    return (
        f"This is {name[1:]}. Not read, as other files hold them: {path[1:]} ({file}){others}.",
    )


def _open(request: Request) -> Source:
    file = request.stack.enter_context(need("h5py", "HDF5").File(request.open_file(), "r"))
    contents = Contents(file)
    kinds = (contents.spectra, contents.images)
    wanted, otherwise = kinds if request.spectra else reversed(kinds)
    names = wanted() or otherwise()
    if not names:
        raise InputError("the HDF5 file holds no image")
    require_part(request.part, len(names))
    name = names[request.part]
    shape, meant = contents.datasets[name].shape, value_type(contents.datasets[name])
    header = array_header(shape, meant, axis_hints(contents, name))
    companions = (
        frozenset(range(1, len(names))) if header.is_spectrum else contents.companions(names)
    )
    rounds = any(is_lossy(contents.datasets[p]) for p in contents.sources.get(name, [name]))
    contents.require_readable(name)

    def read_plane(index: int) -> Plane:
        values = np.atleast_2d(dataset[np.unravel_index(index, header.frames)])
        return split_alpha(plain_values(values.view(meant)), header.has_alpha)

    header = replace(
        header,
        private={"dataset": name},
        private_label="all else in the HDF5 file",
        parts=tuple(name.lstrip("/") for name in names),
        companions=companions,
        notices=header.notices + _elsewhere_notice(contents, name),
        unkept_if_same=("exact values (its compression is lossy)",) if rounds else (),
    )
    source = with_validity(Source(header, read_plane), contents, name)
    contents.datasets.clear()
    dataset = open_dataset(file, name)
    return source


def _new_dataset(file: Any, header: Header) -> Any:
    entry = file.create_group("entry")
    group = entry.create_group("data")
    file.attrs["default"] = "entry"
    entry.attrs.update(NX_class="NXentry", default="data")
    group.attrs.update(NX_class="NXdata", signal="data")
    dataset = group.create_dataset("data", header.array_shape, header.dtype)
    letters = header.stored_axes or header.axes + "S"
    if header.colours == 4:  # Under the name of colour, the fourth would be alpha.
        letters = letters.replace("S", "Q")
    for dimension, letter in zip(dataset.dims, letters, strict=False):
        dimension.label = NAMES.get(letter, "")
    # CF wants them in the dataset's own type.
    typed = [
        v for value in header.nodata if (v := as_stored_value(value, header.dtype)) is not None
    ]
    if typed:
        dataset.attrs.create("_FillValue", typed[0], dtype=header.dtype)
    if typed[1:]:
        dataset.attrs.create("missing_value", typed[1:], dtype=header.dtype)
    return dataset


def _write_part(output: Any, stream: OverflowFile, header: Header, planes: Iterator[Plane]) -> None:
    if header.original:
        dataset = open_dataset(output, header.private["dataset"])
    else:
        dataset = _new_dataset(output, header)
    writer, extremes = FrameWriter(dataset), ActualRange(dataset)
    for frame, plane in zip(np.ndindex(header.frames), planes, strict=True):
        writer.write(frame, plane.interleaved())
        if stream.failure:
            return
        extremes.add(plane.pixels)
    extremes.store()
    if header.history:
        dataset.attrs[_HISTORY] = f"{attribute(dataset, _HISTORY)}\n{header.history}".strip()


def _write_parts(file: BinaryIO, parts: Parts) -> None:
    h5py, (first, parts) = need("h5py", "HDF5"), first_header(parts)
    if first.original:
        with first.original.path.open("rb") as original:
            shutil.copyfileobj(original, file)
    stream = OverflowFile(file)
    try:
        with h5py.File(stream, "r+" if first.original else "w") as output:
            for header, planes in parts:
                _write_part(output, stream, header, planes)
                if stream.failure:
                    break
    finally:
        if stream.failure:
            raise stream.failure


HDF5 = Format(
    "HDF5",
    (".h5", ".hdf5", ".hdf", ".nxs", ".nx", ".emd", ".hspy", ".nc"),
    starts_with(_SIGNATURE),
    _open,
    lambda file, header, planes: _write_parts(file, [(header, planes)]),
    frozenset(
        {"frames", "named_axes", "any_shape", "colour_alpha", "many_colours"}
        | {"nodata", "measured_values"}
    ),
    write_parts=_write_parts,
    marked_later=_has_user_block,
)
