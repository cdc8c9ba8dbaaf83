"""The planes that belong with a plane: from the same stack, or else from other files."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.formats.base import Source
from ibdca.files.images import open_image
from ibdca.imaging.data.axes import SPECTRAL_REACH, UNNAMED, FrameAxes
from ibdca.imaging.frame import companions_in_stack
from ibdca.imaging.measurement import Neighbours
from ibdca.imaging.settings import Settings


class NamedFile(NamedTuple):
    """A file with the `name` that the user calls it. `path` may be a copy of it."""

    name: str
    path: Path


class Frames:
    """A reader of a stack's planes, which keeps just those that the next frame needs again."""

    def __init__(self, source: Source, settings: Settings, files: Sequence[NamedFile] = ()) -> None:
        self._header, self._settings, self._files = source.header, settings, files
        self.axes = FrameAxes(source.header.frame_axes, source.header.frames)
        reach = settings.neighbours + SPECTRAL_REACH * (self.axes.spectral is not None)
        self.plane = lru_cache(2 * reach + 2 if reach else 0)(source.read_plane)

    def companions(self, index: int) -> Neighbours:
        def pixels(index: int) -> Array:
            return self.plane(index).pixels

        neighbours, is_spectrum = self._settings.neighbours, self._header.is_spectrum
        own = companions_in_stack(pixels, self.axes, index, neighbours, is_spectrum)
        if not looks_in_other_files(self.axes):
            return own
        times = {name: self._read_from_file(path, index) for name, path in self._files}
        readable = {name: pixels for name, pixels in times.items() if pixels is not None}
        return replace(own, times=readable) if readable else own

    def _read_from_file(self, path: Path, index: int) -> Array | None:
        """Return the same plane of another file.

        A damaged neighbour is reported when its own turn comes.
        """
        part = self._header.original.part if self._header.original else 0
        with (
            contextlib.suppress(InputError),
            open_image(path, part, axes=self._settings.axes) as source,
        ):
            if source.header.frames == self._header.frames:
                return source.read_plane(index).pixels
        return None


def looks_in_other_files(axes: FrameAxes) -> bool:
    """Return whether to seek the frames at other times in other files.

    Three unnamed planes may be colours, so they do not count as times.
    """
    time = axes.time
    return time is None or (axes.letters[time] in UNNAMED and axes.shape[time] == 3)
