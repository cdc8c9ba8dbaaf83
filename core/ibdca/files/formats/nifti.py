"""NIfTI 1 and 2, through nibabel. The stored values are denoised, and the header is kept whole."""

import contextlib
import gzip
import math
import tempfile
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Request, Source
from ibdca.files.formats.calibration import Calibration, steps_of
from ibdca.files.formats.checks import need, read_exactly, require_length, require_size
from ibdca.files.formats.values import plain_type, plain_values, read_values
from ibdca.files.formats.zipped import open_stream, unzipped_start

_UNITS = {"meter": "m", "mm": "mm", "micron": "µm", "sec": "s", "msec": "ms", "usec": "µs"}
_UNITS |= {"hz": "Hz", "ppm": "ppm", "rads": "rad/s"}


def _version(start: bytes) -> int:
    start = unzipped_start(start)
    return 1 if start[344:348] == b"n+1\0" else 2 if start[4:8] == b"n+2\0" else 0


def _read_fields(file: BinaryIO) -> Any:
    kind = getattr(need("nibabel", "NIfTI"), f"Nifti{_version(file.read(348))}Header")
    file.seek(0)
    return kind(read_exactly(file, kind.sizeof_hdr), check=False)


def _data_start(fields: Any) -> int:
    return max(fields.get_data_offset(), fields.single_vox_offset)


def _unpacker(file: BinaryIO, stack: contextlib.ExitStack) -> Callable[[int], BinaryIO]:
    """Return a function that gives the plain file, at least up to an offset.

    A gzipped one is unpacked as far as it is needed, as each step back would start it anew.
    """
    if not isinstance(file, gzip.GzipFile):
        return lambda end: file
    plain: Any = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    file.seek(0)

    def up_to(end: int) -> BinaryIO:
        while plain.seek(0, 2) <= end and plain.write(file.read(1 << 20)):
            pass
        return plain

    return up_to


def _open(request: Request) -> Source:
    file = request.stack.enter_context(open_stream(request.path))
    fields = _read_fields(file)
    stored, start, shape = fields.get_data_dtype(), _data_start(fields), fields.get_data_shape()
    if len(shape) < 2 or min(shape) < 0:
        raise InputError(f"an image needs two axes, but its shape is {shape}")
    (width, height, *frames), (space, time) = shape, fields.get_xyzt_units()
    dtype, size = plain_type(stored), height * width * stored.itemsize
    require_size(height, width, stored.itemsize)
    if not isinstance(file, gzip.GzipFile):
        require_length(start + size * math.prod(frames), file.seek(0, 2))
    up_to = _unpacker(file, request.stack)

    def read_plane(index: int) -> Plane:
        plain = up_to(start + (index + 1) * size)
        return Plane(plain_values(read_values(plain, start, index, (height, width), stored)))

    letters = f"XYZ{'E' if time in ('hz', 'ppm', 'rads') else 'T'}CQQ"[: len(shape)]
    units = map(_UNITS.get, (space, space, space, time))
    steps = dict(zip(letters, zip(fields.get_zooms(), units, strict=False), strict=False))
    slope, intercept = fields.get_slope_inter()
    is_scaled = slope is not None and (slope, intercept) != (1, 0)
    header = Header(
        height,
        width,
        dtype,
        frames=tuple(frames[::-1]),
        frame_axes=letters[:1:-1],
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
    fields.set_data_dtype(header.dtype)
    if not fields["descrip"].item():
        fields["descrip"] = header.history.encode()[:79]
    is_zipped = header.name.lower().endswith(".gz")
    with gzip.GzipFile("", "wb", 6, file, 0) if is_zipped else contextlib.nullcontext(file) as out:
        out.write(fields.binaryblock + extensions)
        for pixels, _ in planes:
            out.write(pixels.astype(fields.get_data_dtype()).tobytes())


NIFTI = Format(
    "NIfTI",
    (".nii", ".nii.gz"),
    lambda start: bool(_version(start)),
    _open,
    _write,
    frozenset({"frames"}),
    only_from_itself=True,
)
