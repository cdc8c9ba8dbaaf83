"""MRC. The header and the extended header are kept, and the statistics brought up to date."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import Format, Header, Plane, Request, Source
from ibdca.files.formats.calibration import Calibration, Step, steps_of
from ibdca.files.formats.checks import need, read_exactly, require_size
from ibdca.files.formats.values import array_header, plain_values, read_values

_MAP_AT, _IMOD_AT = 208, 152
_IMOD_STAMP = int.from_bytes(b"IMOD", "little")
_FLOAT_MODE = 2
_UNSURE = "The file does not say whether its bytes are signed. They were taken to be."
_LARGEST_EXTENDED_HEADER = 256 << 20


def _stored_type(fields: Any) -> np.dtype:
    try:
        stored = need("mrcfile.utils", "MRC").data_dtype_from_header(fields)
    except ValueError as error:
        raise InputError(f"its MRC mode, {fields.mode}, is unsupported") from error
    return np.dtype(np.uint8) if fields.mode == 0 and _has_unsigned_bytes(fields) else stored


def _has_unsigned_bytes(fields: Any) -> bool | None:
    """Return whether mode 0 is unsigned, as it was for many writers before MRC2014.

    IMOD's flag says so, or else the statistics. None means that nothing does.
    """
    stamp, flags = np.frombuffer(fields.tobytes(), fields.mode.dtype, 2, _IMOD_AT)
    if stamp == _IMOD_STAMP:
        return not flags & 1
    if 0 <= fields.dmin <= fields.dmax and 127 < fields.dmax <= 255:
        return True
    return False if fields.nversion // 10 == 2014 or fields.dmin < fields.dmax else None


def _read_fields(file: BinaryIO) -> Any:
    """Read the main header alone. mrcfile would read the extended one too, whatever its size."""
    layout = need("mrcfile.dtypes", "MRC").HEADER_DTYPE
    start = read_exactly(file, layout.itemsize)
    readings = [np.frombuffer(start, layout.newbyteorder(order)).reshape(()) for order in "<>"]
    # The stamp of the byte order is often missing or wrong. The right order gives small numbers.
    fields = min(
        readings, key=lambda f: [abs(int(f[name])) for name in ("mode", "mapc", "nz", "nx")]
    )
    return fields.copy().view(np.recarray)


def _voxel_size(fields: Any) -> dict[str, Step]:
    """The header says along which of the cell's sides the columns, rows and sections run."""
    sides = list(zip(fields.cella.item(), (fields.mx, fields.my, fields.mz), strict=True))
    order = [int(fields[name]) for name in ("mapc", "mapr", "maps")]
    if sorted(order) == [1, 2, 3]:
        sides = [sides[axis - 1] for axis in order]
    return steps_of({a: (size / n, "Å") for a, (size, n) in zip("XYZ", sides, strict=True) if n})


def _open(request: Request) -> Source:
    mrcfile, file = need("mrcfile", "MRC"), request.open_file()
    fields = _read_fields(file)
    stored = _stored_type(fields)
    *frames, height, width = map(int, mrcfile.utils.data_shape_from_header(fields))
    require_size(height, width, stored.itemsize)
    start = fields.nbytes + int(fields.nsymbt)
    end = start + math.prod([*frames, height, width]) * stored.itemsize
    if min([int(fields.nsymbt), *frames]) < 0 or end > file.seek(0, 2):
        raise InputError("the file is truncated")
    if fields.nsymbt > _LARGEST_EXTENDED_HEADER:
        raise InputError(
            f"its extended header is too large: {fields.nsymbt >> 20} MB,"
            f" and the limit is {_LARGEST_EXTENDED_HEADER >> 20} MB"
        )
    frames = [] if frames == [1] else frames
    # Space group 0 marks a stack of images, and every other a volume or a stack of volumes.
    hints = ("QZ" if fields.ispg else "QI")[2 - len(frames) :] + "YX"
    header = replace(
        array_header((*frames, height, width), stored, hints, colour=False),
        calibration=Calibration(_voxel_size(fields)),
        private={"fields": fields},
        private_label="the MRC header",
        notices=(_UNSURE,) * bool(fields.mode == 0 and _has_unsigned_bytes(fields) is None),
    )
    sides = header.plane_shape
    return Source(header, lambda i: Plane(plain_values(read_values(file, start, i, sides, stored))))


def _new_fields(header: Header) -> Any:
    mrcfile = need("mrcfile", "MRC")
    with (
        tempfile.TemporaryDirectory() as folder,
        mrcfile.new(Path(folder) / "new.mrc", np.zeros((1, 1), header.dtype)) as mrc,
    ):
        fields = mrc.header.copy()
    fields.nx = fields.mx = header.width
    fields.ny = fields.my = header.height
    fields.nz = header.frame_count * header.colours
    if header.axes == "ZYX":
        fields.ispg, fields.mz = 1, fields.nz
    fields.nlabl, fields.label = 0, b""
    return fields


def _write(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    fields = header.private["fields"].copy() if header.original else _new_fields(header)
    if header.dtype == np.float32:
        fields.mode = _FLOAT_MODE
    stored = _stored_type(fields)
    file.seek(fields.nbytes)
    if header.original:
        with header.original.path.open("rb") as original:
            original.seek(fields.nbytes)
            file.write(original.read(int(fields.nsymbt)))
    facts = []
    for pixels, _ in planes:
        file.write(np.moveaxis(np.atleast_3d(pixels), -1, 0).astype(stored).tobytes())
        facts.append(
            (pixels.min(), pixels.max(), pixels.mean(dtype=float), pixels.var(dtype=float))
        )
    least, greatest, means, variances = np.transpose(facts)
    fields.dmin, fields.dmax, fields.dmean = least.min(), greatest.max(), means.mean()
    fields.rms = math.sqrt(variances.mean() + means.var())
    if header.history and 0 <= fields.nlabl < len(fields.label):
        fields.label[fields.nlabl] = header.history.encode()[:80]
        fields.nlabl += 1
    file.seek(0)
    file.write(fields.tobytes())
    if stored == np.uint8 and not _has_unsigned_bytes(fields):  # Its new statistics do not tell.
        file.seek(_IMOD_AT)
        file.write(np.array([_IMOD_STAMP, 0], fields.mode.dtype).tobytes())


MRC = Format(
    "MRC",
    (".mrc", ".mrcs", ".map", ".st", ".ali", ".rec"),
    lambda start: start[_MAP_AT : _MAP_AT + 4] in (b"MAP ", b"MAP\0") and b"\0" in start[:16],
    _open,
    _write,
    frozenset({"frames", "many_colours", "measured_values"}),
    ("i1", "u2", "i2", "f4"),
    unmarked=(".mrc", ".mrcs", ".st", ".ali"),
    frame_axis="Z",
)
