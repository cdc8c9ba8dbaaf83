"""The refusals that readers share, all of which come before anything is decoded."""

import importlib
from typing import Any, BinaryIO

from ibdca.errors import InputError
from ibdca.memory import require_memory

MOST_PIXELS = 200_000_000


def need(module: str, purpose: str) -> Any:
    """Import a module that a plain installation may lack, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(f"{purpose} needs the {package} package: pip install {package}") from error


def require_size(height: int, width: int, bytes_per_pixel: int) -> None:
    """Refuse an image that is empty or too large, before anything is decoded."""
    if height < 1 or width < 1:
        raise InputError(f"the image is empty: it is {width}×{height} pixels")
    if height * width > MOST_PIXELS:
        raise InputError(
            f"the image is too large: {width}×{height} pixels,"
            f" and the limit is {MOST_PIXELS // 10**6} megapixels"
        )
    require_memory(2 * height * width * bytes_per_pixel, "reading it")


def require_part(part: int, parts: int) -> None:
    if not 0 <= part < parts:
        raise InputError(f"there is no part {part}: the file's parts are 0 to {parts - 1}")


def require_length(needed: float, length: int) -> None:
    if needed > length:
        raise InputError("the file is truncated")


def read_exactly(file: BinaryIO, count: int) -> bytes:
    data = file.read(count)
    require_length(count, len(data))
    return data
