"""JPEG 2000, as a bare codestream or in JP2's boxes, which say what its samples mean.

imagecodecs does the coding. Pillow would stretch 12 bits to 16, and cut deep colour to 8.
"""

import re
import struct
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import imagecodecs
import numpy as np

from ibdca.arrays import Array
from ibdca.files.formats.base import (
    CMYK_NOTICE,
    OTHER_IMAGES,
    PALETTE_NOTICE,
    Format,
    Header,
    Plane,
    Request,
    Source,
    starts_with,
)
from ibdca.files.formats.checks import require_length, require_size
from ibdca.files.formats.values import rgb_from_cmyk, split_alpha

# A box's type and its contents.
Box = tuple[bytes, bytes]

_CODESTREAM = b"\xff\x4f\xff\x51"
_START = [(b"jP  ", b"\r\n\x87\n"), (b"ftyp", b"jp2 \0\0\0\0jp2 ")]
# The contents of a colr box that names a colour space, and the start of one with an ICC profile.
_CMYK, _RGB, _GREY, _YCC = (b"\1\0\0" + code.to_bytes(4) for code in (12, 16, 17, 18))
_KNOWN_SPACES = (bytes(4), *(space[3:] for space in (_CMYK, _RGB, _GREY, _YCC)))
_PROFILE, _WITH_PROFILE = b"\2\0\0", (b"\2", b"\3")
# A depth is stored less 1, and with this added if the samples are signed.
_SIGNED = 128
# The types of channel in a cdef box.
_COLOUR, _OPACITY, _PREMULTIPLIED, _UNSPECIFIED = 0, 1, 2, 0xFFFF
_METADATA = (b"xml ", b"uuid", b"uinf", b"asoc", b"jp2i")
_INCH = 0.0254
# The marker that starts a tile, and a comment that is not just the encoder's name.
_TILE, _COMMENT = b"\xff\x90", rb"(?s)\xff\x64..\0\x01(?!Creat|Kakadu|Kdu)"
_OTHER_SPACE = "Its colour space is neither RGB nor grey. Its samples are shown as they are stored."
_UNMARKED = "The file does not call its last sample alpha, so that is cleaned as data."


def _split(data: bytes) -> list[Box]:
    boxes, at = [], 0
    while at + 8 <= len(data):
        (length, kind), start = struct.unpack_from(">I4s", data, at), at + 8
        if length == 1:
            length, start = int.from_bytes(data[start : start + 8]), start + 8
        at = max(at + length, start) if length else len(data)
        require_length(at, len(data))
        boxes.append((kind, data[start:at]))
    return boxes


def _joined(boxes: Iterable[Box]) -> bytes:
    return b"".join(struct.pack(">I4s", len(body) + 8, kind) + body for kind, body in boxes)


def _first_of_each(boxes: list[Box]) -> dict[bytes, bytes]:
    return dict(reversed(boxes))


def _alpha_type(definitions: bytes, samples: int) -> int:
    """Return the type of the last sample if it is the whole pixel's opacity, or else 0."""
    channels = sorted(struct.iter_unpack(">HHH", definitions[2:]))
    others = [channel for channel in channels if channel[1] != _COLOUR]
    if not others or len(channels) != samples:
        return 0
    number, kind, colour = others[-1]
    is_last = number == samples - 1 or len(others) == 1  # The decoder puts the colours first.
    is_for_all = not colour or samples == 2
    return kind if is_last and is_for_all and samples > 1 and kind != _UNSPECIFIED else 0


def _resolution(boxes: dict[bytes, bytes]) -> tuple[float, float] | None:
    if not (fields := boxes.get(b"resc") or boxes.get(b"resd")):
        return None
    down, down_by, across, across_by, down_power, across_power = struct.unpack(">4H2b", fields)
    if not (down and down_by and across and across_by):
        return None
    return across / across_by * 10**across_power * _INCH, down / down_by * 10**down_power * _INCH


def _decoded(stream: bytes, described: list[Box], count: int) -> Array:
    """Return the samples, with any palette applied and the colours in their order.

    The decoder is not shown a profile, as it would convert the values to sRGB.
    """
    facts = _first_of_each(described)
    if facts.get(b"colr", b"")[:1] in _WITH_PROFILE:
        facts[b"colr"] = _GREY if count < 3 and b"pclr" not in facts else _RGB
    ordered = sorted(facts.items(), key=lambda box: (box[0] != b"ihdr", box[0] != b"pclr"))
    data = _joined([*_START, (b"jp2h", _joined(ordered)), (b"jp2c", stream)]) if facts else stream
    return np.atleast_3d(imagecodecs.jpeg2k_decode(data, planar=False))


def _unkept(streams: list[bytes], depth: int) -> tuple[str, ...]:
    unkept = [OTHER_IMAGES] * (len(streams) > 1)
    unkept += ["its comment"] * bool(re.search(_COMMENT, streams[0].partition(_TILE)[0]))
    if depth > _SIGNED and (bits := depth - _SIGNED) % 8:
        unkept.append(f"the depth of {bits} bits")
    return tuple(unkept)


def _open(request: Request) -> Source:
    data = request.path.read_bytes()
    boxes = [(b"jp2c", data)] if data.startswith(_CODESTREAM) else _split(data)
    streams = [body for kind, body in boxes if kind == b"jp2c"]
    require_length(1, len(streams))
    right, bottom, left, top, count, code = struct.unpack_from(">4I16xHB", streams[0], 8)
    require_size(bottom - top, right - left, 4 * count)
    facts = _first_of_each(described := _split(_first_of_each(boxes).get(b"jp2h", b"")))
    samples, depth, is_indexed = _decoded(streams[0], described, count), code + 1, b"pclr" in facts
    bits = depth if depth % 8 and depth < _SIGNED and not is_indexed else None
    alpha = _alpha_type(facts.get(b"cdef", b""), samples.shape[2])
    plane = split_alpha(samples, bool(alpha))

    space = facts.get(b"colr", b"")
    profile = space[3:] if space[:1] in _WITH_PROFILE else None
    is_cmyk = space == _CMYK or (profile or b"")[16:20] == b"CMYK"
    # The decoder takes three components for YCC if only the first is at full resolution.
    is_ycc = space == _YCC or (count == 3 and streams[0][43] == 1 != streams[0][46])
    is_other = bool(space) and not profile and space[3:7] not in _KNOWN_SPACES
    if is_cmyk:
        plane = plane._replace(pixels=rgb_from_cmyk(plane.pixels, bits))
    colours = np.atleast_3d(plane.pixels).shape[2]
    notices = {
        CMYK_NOTICE: is_cmyk,
        "YCC was converted to RGB.": is_ycc,
        _OTHER_SPACE: is_other,
        PALETTE_NOTICE: is_indexed and colours == 3,
        _UNMARKED: colours in (2, 4) and not alpha,
    }

    metadata = [box for box in boxes if box[0] in _METADATA]
    spaces = [box for box in described if box[0] == b"colr" and not (is_cmyk or is_ycc)]
    spaces = spaces if is_other or len(spaces) > 1 else []  # Otherwise the header says it all.
    labels = ["its XML and other boxes"] * bool(metadata) + ["its colour space"] * bool(spaces)
    header = Header(
        samples.shape[0],
        samples.shape[1],
        samples.dtype,
        colours=colours,
        has_alpha=bool(alpha),
        premultiplied=alpha == _PREMULTIPLIED,
        bits=bits,
        dpi=_resolution(_first_of_each(_split(facts.get(b"res ", b"")))),
        icc=None if is_cmyk else profile,
        private={"boxes": metadata, "spaces": spaces, "resolution": facts.get(b"res ")},
        private_label=" and ".join(labels),
        notices=tuple(filter(notices.get, notices)),
        unkept=_unkept(streams, depth),
    )
    return Source(header, lambda index: plane)


def _header_boxes(header: Header) -> Iterator[Box]:
    samples, named = header.colours + header.has_alpha, 3 if header.colours >= 3 else 1
    depth = (header.bits or 8 * header.dtype.itemsize) - 1 + _SIGNED * (header.dtype.kind == "i")
    yield b"ihdr", struct.pack(">IIHB3B", header.height, header.width, samples, depth, 7, 0, 0)
    space = _PROFILE + header.icc if header.icc else _RGB if named == 3 else _GREY
    yield from header.private.get("spaces") or [(b"colr", space)]
    if samples > named:
        channels = [(_COLOUR, n + 1) for n in range(named)]
        channels += [(_UNSPECIFIED, _UNSPECIFIED)] * (header.colours - named)
        channels += [(_PREMULTIPLIED if header.premultiplied else _OPACITY, 0)] * header.has_alpha
        listed = b"".join(struct.pack(">HHH", n, *channel) for n, channel in enumerate(channels))
        yield b"cdef", samples.to_bytes(2) + listed
    if resolution := header.private.get("resolution"):
        yield b"res ", resolution
    elif header.dpi:
        # Pixels a metre, as a fraction of 16-bit numbers times a power of ten.
        (down, down_power), (across, across_power) = (
            f"{dpi / _INCH:.4e}".split("e") for dpi in header.dpi[::-1]
        )
        fractions = (round(float(down) * 5000), 5000, round(float(across) * 5000), 5000)
        fields = struct.pack(">4H2b", *fractions, int(down_power), int(across_power))
        yield b"res ", _joined([(b"resc", fields)])


def _write_codestream(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    file.write(_encoded(header, next(planes)))


def _write_boxes(file: BinaryIO, header: Header, planes: Iterator[Plane]) -> None:
    described = [*_START, (b"jp2h", _joined(_header_boxes(header)))]
    stream = (b"jp2c", _encoded(header, next(planes)))
    file.write(_joined([*described, *header.private.get("boxes", ()), stream]))


def _encoded(header: Header, plane: Plane) -> bytes:
    options = {"codecformat": "j2k", "reversible": True, "bitspersample": header.bits}
    return bytes(imagecodecs.jpeg2k_encode(plane.interleaved(), planar=False, **options))  # type: ignore[arg-type]


_TYPES = ("u1", "i1", "i2", "u2")
JP2 = Format(
    "JPEG 2000",
    (".jp2",),
    starts_with(b"\0\0\0\x0cjP  "),
    _open,
    _write_boxes,
    frozenset({"has_alpha", "premultiplied", "bits", "many_colours", "dpi", "icc"}),
    _TYPES,
)
J2K = Format(
    "J2K",
    (".j2k", ".j2c"),
    starts_with(_CODESTREAM),
    _open,
    _write_codestream,
    frozenset({"has_alpha", "bits", "many_colours"}),
    _TYPES,
    losses=lambda header: ["that the last sample is transparency"] * header.has_alpha,
)
