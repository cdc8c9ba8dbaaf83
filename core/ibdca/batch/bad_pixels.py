"""A bad-pixel map from a dark frame, a stack or several files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError, never
from ibdca.files.formats.base import Plane
from ibdca.files.images import data_rules, header_for, open_image
from ibdca.files.saving import require_lossless, save_image
from ibdca.imaging.bad_pixels import find_bad_pixels
from ibdca.imaging.settings import Settings
from ibdca.memory import require_memory

# Spread over the whole series. More would add little, and memory must not grow with its length.
_MOST_FRAMES = 15


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def map_bad_pixels(
    sources: Sequence[Path],
    target: Path,
    part: int = 0,
    overwrite: bool = False,
    cancelled: CancelCheck = never,
) -> tuple[int, int]:
    """Returns how many pixels are bad, and from how many frames."""
    require_lossless(target)
    paths, frames = [sources[index] for index in _spread(len(sources), _MOST_FRAMES)], list[Array]()
    for path in paths:
        with open_image(path, part) as source:
            header = source.header
            if frames and header.plane_shape != frames[0].shape:
                raise InputError(f"{path}: its size is not that of {paths[0]}")
            chosen = _spread(header.frame_count, _MOST_FRAMES // len(paths))
            size = np.prod(header.plane_shape, dtype=int) * header.dtype.itemsize
            require_memory(2 * len(paths) * len(chosen) * int(size), "comparing these frames")
            frames += [source.read_plane(index).pixels for index in chosen]
    bad = find_bad_pixels(frames, data_rules(header, Settings()), cancelled).astype(np.uint8) * 255
    save_image(target, header_for(bad), [Plane(bad)], overwrite)
    return int(np.count_nonzero(bad)), len(frames)
