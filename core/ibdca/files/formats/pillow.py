"""JPEG, WebP, BMP and GIF, through Pillow."""

import contextlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from ibdca.errors import InputError
from ibdca.files.formats.base import (
    MOST_PIXELS,
    Format,
    Header,
    Plane,
    Source,
    require_size,
    split_alpha,
)
from ibdca.files.formats.orientation import take_orientation, upright

if TYPE_CHECKING:
    from PIL.Image import Image

CMYK_NOTICE = "CMYK was converted to RGB."


def _is_grey(image: "Image") -> bool:
    if image.mode != "P":
        return image.mode in ("1", "L", "LA")
    palette = np.reshape(image.getpalette("RGB") or [], (-1, 3))
    return bool((palette == palette[:, :1]).all())


@contextlib.contextmanager
def open_any(path: Path, part: int) -> Iterator[Source]:
    from PIL import Image

    if Image.MAX_IMAGE_PIXELS:
        Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, MOST_PIXELS)
    try:
        image = Image.open(path, formats=("JPEG", "WEBP", "BMP", "GIF", "PNG"))
    except Image.DecompressionBombError as error:
        limit = MOST_PIXELS // 10**6
        raise InputError(f"the image is too large: the limit is {limit} megapixels") from error
    with image:
        require_size(image.height, image.width, 4)
        # A phone's JPEG may carry a depth map or a preview as further frames.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        has_alpha, cmyk, info = image.has_transparency_data, image.mode == "CMYK", dict(image.info)
        grey, durations = _is_grey(image), []
        for index in range(count if count > 1 else 0):
            image.seek(index)
            frame = np.asarray(image.convert("RGB"))
            grey = bool((grey or index == 0) and (frame == frame[..., :1]).all())
            durations.append(image.info.get("duration", 100))
        mode = ("L" if grey else "RGB") + ("A" if has_alpha else "")

        def read_plane(index: int) -> Plane:
            image.seek(index)
            return split_alpha(np.array(image.convert(mode)), has_alpha)

        orientation, exif = take_orientation(info.get("exif"))
        dpi = info.get("dpi")
        header = Header(
            image.height,
            image.width,
            np.dtype(np.uint8),
            colours=1 if grey else 3,
            has_alpha=has_alpha,
            frames=(count,) if count > 1 else (),
            frame_axes="T" if count > 1 else "",
            dpi=(float(dpi[0]), float(dpi[1])) if dpi and min(dpi) > 0 else None,
            icc=None if cmyk else info.get("icc_profile"),
            exif=exif,
            private={"duration": durations, "loop": info.get("loop")} if count > 1 else {},
            private_label="the animation's timing" if count > 1 else "",
            notices=(CMYK_NOTICE,) if cmyk else (),
            unkept=("the extra pictures in the JPEG",) if image.format == "MPO" else (),
        )
        yield upright(Source(header, read_plane), orientation)


def _write(
    file: BinaryIO, header: Header, planes: Iterator[Plane], kind: str, **options: Any
) -> None:
    from PIL import Image

    images = (Image.fromarray(plane.interleaved()) for plane in planes)
    if kind == "GIF" and header.has_alpha:
        images = (image.convert("RGBA") for image in images)
        options["disposal"] = 2
    exif = header.exif and b"Exif\0\0" + header.exif
    stored = {"dpi": header.dpi, "icc_profile": header.icc, "exif": exif, **header.private}
    options |= {name: value for name, value in stored.items() if value is not None}
    first = next(images)
    if header.frames:
        options |= {"save_all": True, "append_images": images}
    first.save(file, kind, **options)


JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg"),
    (b"\xff\xd8\xff",),
    open_any,
    partial(_write, kind="JPEG", quality=97, subsampling=0),
    frozenset({"dpi", "icc", "exif"}),
    (np.uint8,),
    lossy="exact values (JPEG compression alters them)",
)
WEBP = Format(
    "WebP",
    (".webp",),
    (b"RIFF",),
    open_any,
    partial(_write, kind="WEBP", lossless=True, exact=True),
    frozenset({"has_alpha", "icc", "exif", "frames"}),
    (np.uint8,),
)
BMP = Format(
    "BMP",
    (".bmp",),
    (b"BM",),
    open_any,
    partial(_write, kind="BMP"),
    frozenset({"dpi"}),
    (np.uint8,),
)
GIF = Format(
    "GIF",
    (".gif",),
    (b"GIF87a", b"GIF89a"),
    open_any,
    partial(_write, kind="GIF"),
    frozenset({"has_alpha", "frames"}),
    (np.uint8,),
    lossy="exact values (GIF has 256 colours, no partial alpha, and merges equal frames)",
)
