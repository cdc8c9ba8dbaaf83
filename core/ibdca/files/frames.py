"""The frames around a frame: of the same stack, or else of other files."""

import contextlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import Source
from ibdca.files.images import open_image
from ibdca.imaging.detect.transients import indices_around


class Frames:
    """Keeps just the planes that the next frame needs again."""

    def __init__(self, source: Source, neighbours: int, files: Sequence[Path] = ()) -> None:
        self._header, self._neighbours, self._files = source.header, neighbours, files
        self.plane = lru_cache(2 * neighbours + 2 if neighbours else 0)(source.read_plane)

    def around(self, index: int) -> list[Array]:
        header = self._header
        # Channels show different things.
        axes = [
            n for n, axis in enumerate(header.frame_axes) if axis != "C" and header.frames[n] > 1
        ]
        if not axes:
            return [
                pixels for path in self._files if (pixels := self._from(path, index)) is not None
            ]
        stride, length = int(np.prod(header.frames[axes[-1] + 1 :])), header.frames[axes[-1]]
        at = index // stride % length
        others = indices_around(at, length, self._neighbours)
        return [self.plane(index + (other - at) * stride).pixels for other in others]

    def _from(self, path: Path, index: int) -> Array | None:
        """A damaged neighbour has its own report."""
        original = self._header.original
        with (
            contextlib.suppress(InputError),
            open_image(path, original.part if original else 0) as source,
        ):
            if source.header.frames == self._header.frames:
                return source.read_plane(index).pixels
        return None
