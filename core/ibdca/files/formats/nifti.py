"""NIfTI 1 and 2, through nibabel. The stored values are denoised, and the header is kept whole."""

import contextlib
import gzip
import math
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Request, Source
from ibdca.files.formats.calibration import Calibration, steps_of
from ibdca.files.formats.checks import need, read_exactly, require_length, require_size
from ibdca.files.formats.values import plain_type, plain_values, read_values, split_alpha
from ibdca.files.formats.zipped import Unpacker, open_stream, unzipped_start

# By the two groups of three bits in xyzt_units.
_LENGTHS = {1: "m", 2: "mm", 3: "µm"}
_TIMES = {1: "s", 2: "ms", 3: "µs"}
_SPECTRAL = {4: "Hz", 5: "ppm", 6: "rad/s"}


def _version(start: bytes) -> int:
    start = unzipped_start(start)
    return 1 if start[344:348] == b"n+1\0" else 2 if start[4:8] == b"n+2\0" else 0


def _read_fields(file: BinaryIO) -> Any:
    if not (version := _version(read_exactly(file, 348))):
        raise InputError("the file is damaged: it has no NIfTI header")
    kind = getattr(need("nibabel", "NIfTI"), f"Nifti{version}Header")
    file.seek(0)
    return kind(read_exactly(file, kind.sizeof_hdr), check=False)


def _data_start(fields: Any) -> int:
    return max(fields.get_data_offset(), fields.single_vox_offset)


def _open(request: Request) -> Source:
    file = request.stack.enter_context(open_stream(request.path))
    fields = _read_fields(file)
    stored, start, shape = fields.get_data_dtype(), _data_start(fields), fields.get_data_shape()
    if len(shape) < 2 or min(shape) < 0:
        raise InputError(f"an image needs two axes, but its shape is {shape}")
    (width, height, *frames), samples = shape, len(stored.names or "S")
    dtype = plain_type(stored[0] if stored.names else stored)
    size = height * width * stored.itemsize
    require_size(height, width, stored.itemsize)
    unpacker = Unpacker(request.path, request.stack) if isinstance(file, gzip.GzipFile) else None
    if not unpacker:
        require_length(start + size * math.prod(frames), file.seek(0, 2))

    def read_plane(index: int) -> Plane:
        at = start + index * size
        plain = unpacker.covering(at, at + size) if unpacker else file
        values = read_values(plain, start, index, (height, width, 1), stored)
        values = values.view(dtype) if stored.names else plain_values(values)
        return split_alpha(values, samples == 4)

    time, space = divmod(int(fields["xyzt_units"]) & 0o77, 8)
    # A single slice may lie across any two axes.
    spatial = "XYZ" if min(shape[:2]) > 1 or shape[2:3] <= (1,) else "XZY" if width > 1 else "ZXY"
    letters = f"{spatial}{'E' if time in _SPECTRAL else 'T'}CQQ"[: len(shape)]
    units = [*[_LENGTHS.get(space)] * 3, (_TIMES | _SPECTRAL).get(time)]
    steps = dict(zip(letters, zip(fields.get_zooms(), units, strict=False), strict=False))
    slope, intercept = fields.get_slope_inter()
    is_scaled = slope is not None and (slope, intercept) != (1, 0)
    header = Header(
        height,
        width,
        dtype,
        colours=min(samples, 3),
        has_alpha=samples == 4,
        frames=tuple(frames[::-1]),
        frame_axes=letters[:1:-1].replace("Y", "Z"),
        stored_axes=(letters[::-1] + "S" * (samples > 1)) * (spatial != "XYZ"),
        calibration=Calibration(steps_of(steps)),
        private_label="the NIfTI header, with its affine and scaling",
        bottom_up=True,
        notices=(
            f"These are its stored values, before slope {slope:g} and intercept {intercept:g}.",
        )
        if is_scaled
        else (),
    )
    return Source(header, read_plane)


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    assert header.original
    with open_stream(header.original.path) as original:
        fields = _read_fields(original)
        extensions = read_exactly(original, _data_start(fields) - fields.sizeof_hdr)
    if not fields.get_data_dtype().names:
        fields.set_data_dtype(header.dtype)
    elif header.dtype != np.uint8:
        raise ValueError("its colours have only 8 bits; use TIFF")
    if not fields["descrip"].item():
        fields["descrip"] = header.history.encode()[:79]
    is_zipped = header.name.lower().endswith(".gz")
    with gzip.GzipFile("", "wb", 6, file, 0) if is_zipped else contextlib.nullcontext(file) as out:
        out.write(fields.binaryblock + extensions)
        stored = header.dtype.newbyteorder(fields.endianness)
        out.writelines(plane.interleaved().astype(stored).tobytes() for plane in planes)


NIFTI = Format(
    "NIfTI",
    (".nii", ".nii.gz"),
    lambda start: bool(_version(start)),
    _open,
    _write,
    frozenset({"frames", "has_alpha"}),
    unmarked=(".nii", ".nii.gz"),
    only_from_itself=True,
)
