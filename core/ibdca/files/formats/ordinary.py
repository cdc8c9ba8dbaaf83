"""The formats that imageio reads. It gets an open file and a named plugin: given a name, it would
also fetch addresses."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import (
    CMYK_NOTICE,
    Format,
    Header,
    Plane,
    Request,
    Source,
    starts_with,
)
from ibdca.files.formats.checks import MOST_PIXELS, require_size
from ibdca.files.formats.orientation import take_orientation, upright
from ibdca.files.formats.values import split_alpha


def _reader(request: Request) -> Any:
    import imageio.v3 as imageio
    from PIL import Image

    if Image.MAX_IMAGE_PIXELS:
        Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MOST_PIXELS)
    file = request.open_file()
    try:
        return request.stack.enter_context(imageio.imopen(file, "r", plugin="pillow"))
    except OSError as error:
        if isinstance(error.__cause__, Image.DecompressionBombError):
            limit = MOST_PIXELS // 10**6
            raise InputError(f"the image is too large: the limit is {limit} megapixels") from error
        raise ValueError("its header cannot be read") from error


def _is_grey(reader: Any, mode: str, count: int) -> bool:
    if mode != "P" and count == 1:
        return mode in ("1", "L", "LA")
    frames = (reader.read(index=index, mode="RGB") for index in range(count))
    return all((frame == frame[..., :1]).all() for frame in frames)


def open_picture(request: Request, animated: bool = True) -> Source:
    """Open a picture through Pillow, with eight bits a sample."""
    reader = _reader(request)
    height, width = reader.properties(index=0).shape[:2]
    require_size(height, width, 4)
    info = reader.metadata(index=0)
    count = reader.properties(index=...).n_images if animated else 1
    has_alpha = info["mode"].endswith("A") or "transparency" in info
    cmyk = info["mode"] == "CMYK"
    grey = _is_grey(reader, info["mode"], count)
    mode = ("L" if grey else "RGB") + "A" * has_alpha
    private = {"comment": info["comment"]} if info.get("comment") else {}
    labels = ["the comment"] * bool(private) + ["the animation's timing"] * (count > 1)
    if count > 1:
        private["duration"] = [_duration(reader, index) for index in range(count)]
        private["loop"] = info.get("loop")
    orientation, exif = take_orientation(info.get("exif"))
    dpi = info.get("dpi")
    header = Header(
        height,
        width,
        np.dtype(np.uint8),
        colours=1 if grey else 3,
        has_alpha=has_alpha,
        frames=(count,) * (count > 1),
        frame_axes="T" * (count > 1),
        dpi=(float(dpi[0]), float(dpi[1])) if dpi and min(dpi) > 0 else None,
        icc=None if cmyk else info.get("icc_profile"),
        exif=exif,
        xmp=info.get("xmp") or None,
        iptc=info.get("photoshop", {}).get(0x0404),
        private=private,
        private_label=" and ".join(labels),
        notices=(CMYK_NOTICE,) * cmyk,
    )
    source = Source(header, lambda i: split_alpha(reader.read(index=i, mode=mode), has_alpha))
    return upright(source, orientation)


def _duration(reader: Any, index: int) -> float:
    reader.read(index=index)  # WebP tells it only once the frame is decoded.
    return reader.metadata(index=index).get("duration", 100)


def write_picture(
    file: BinaryIO, header: Header, planes: Iterator[Plane], kind: str, **options: Any
) -> None:
    from PIL import Image

    images = (Image.fromarray(plane.interleaved()) for plane in planes)
    if kind == "GIF" and header.has_alpha:
        images = (image.convert("RGBA") for image in images)
        options["disposal"] = 2
    exif = header.exif and b"Exif\0\0" + header.exif
    stored = {"dpi": header.dpi, "icc_profile": header.icc, "exif": exif, "xmp": header.xmp}
    options |= {name: v for name, v in {**stored, **header.private}.items() if v is not None}
    first = next(images)
    if header.frame_count > 1:
        options |= {"save_all": True, "append_images": images}
    first.save(file, kind, **options)


def _open_tga(request: Request) -> Source:
    """Open TGA. Where it declares no bits of alpha, a constant fourth byte is only padding."""
    source, file = open_picture(request, animated=False), request.open_file()
    if source.header.has_alpha and not file.read(18)[17] & 0x0F:
        pixels, alpha = source.read_plane(0)
        if alpha is not None and not np.ptp(alpha):
            return Source(replace(source.header, has_alpha=False), lambda index: Plane(pixels))
    return source


def _is_tga(start: bytes) -> bool:
    """Return whether a file starts like TGA.

    TGA has no signature, but few values of its header are valid.
    """
    kinds = (b"\0\2", b"\0\3", b"\1\1", b"\0\n", b"\0\v", b"\1\t")
    sized = any(start[12:14]) and any(start[14:16])
    return start[1:3] in kinds and sized and start[16:17] in (b"\x08", b"\x10", b"\x18", b"\x20")


def _still(
    name: str, suffix: str, recognises: Callable[[bytes], bool], holds: set[str], **options: Any
) -> Format:
    write = partial(write_picture, kind=name)
    read = partial(open_picture, animated=False)
    return Format(name, (suffix,), recognises, read, write, frozenset(holds), ("u1",), **options)


def _webp_losses(header: Header) -> list[str]:
    merged = ["any frame that equals the one before"] * (header.frame_count > 1)
    return ["grey as such (it becomes three equal colours)"] * (header.colours == 1) + merged


WEBP = Format(
    "WebP",
    (".webp",),
    lambda start: start.startswith(b"RIFF") and start[8:12] == b"WEBP",
    open_picture,
    partial(write_picture, kind="WEBP", lossless=True, exact=True),
    frozenset({"has_alpha", "icc", "exif", "xmp", "frames"}),
    ("u1",),
    largest_side=16383,
    frame_axis="T",
    losses=_webp_losses,
)
GIF = Format(
    "GIF",
    (".gif",),
    starts_with(b"GIF87a", b"GIF89a"),
    open_picture,
    partial(write_picture, kind="GIF"),
    frozenset({"has_alpha", "frames"}),
    ("u1",),
    largest_side=65535,
    frame_axis="T",
    lossy="exact values (GIF has 256 colours, no partial alpha, and merges equal frames)",
)
BMP = _still("BMP", ".bmp", lambda s: s[:2] == b"BM" and not any(s[15:18]), {"dpi"})
TGA = replace(_still("TGA", ".tga", _is_tga, {"has_alpha"}, largest_side=65535), open=_open_tga)
PCX = _still("PCX", ".pcx", starts_with(b"\n\5\1", b"\n\2\1", b"\n\3\1"), set(), largest_side=65535)
