"""Reads dark frames, a stack or several files for a bad-pixel map, and saves that map."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import CancelCheck, InputError, never
from ibdca.files.formats.base import Plane
from ibdca.files.images import data_rules, header_for, open_image
from ibdca.files.saving import require_lossless, save_image
from ibdca.imaging.bad_pixels.mapping import BadPixelMap, find_bad_pixels
from ibdca.imaging.settings import Settings
from ibdca.memory import require_memory

# So many frames, spread over the series, are held for the median, and so many are read in all.
_SAMPLE, _MOST_FRAMES = 15, 200


def _spread(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def map_bad_pixels(
    sources: Sequence[Path],
    part: int = 0,
    are_darks: bool | None = None,
    cancelled: CancelCheck = never,
) -> BadPixelMap:
    """Return the map that the frames of all `sources` give."""
    with open_image(sources[0], part) as first:
        header, rules = first.header, data_rules(first, 0, Settings())
    size = int(np.prod(header.plane_shape)) * (header.dtype.itemsize + 8)
    held = min(len(sources) * header.frame_count, _SAMPLE)
    require_memory((held + 6) * size, "comparing these frames")

    def frames(most: int) -> Iterator[Array]:
        paths = [sources[index] for index in _spread(len(sources), most)]
        for path in paths:
            with open_image(path, part) as source:
                if source.header.plane_shape != header.plane_shape:
                    raise InputError(f"{path}: its size is not that of {sources[0]}")
                for index in _spread(source.header.frame_count, most // len(paths)):
                    yield source.read_plane(index).pixels

    return find_bad_pixels(list(frames(_SAMPLE)), frames(_MOST_FRAMES), rules, are_darks, cancelled)


def save_map(found: BadPixelMap, target: Path, overwrite: bool) -> None:
    """Write 255 at each bad pixel, and 0 elsewhere."""
    require_lossless(target)
    bad = (found.kinds > 0) * np.uint8(255)
    save_image(target, header_for(bad), [Plane(bad)], overwrite)
