"""Opens an image file as a stack, together with its mask, its reference and its neighbours."""

import contextlib
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ibdca.arrays import Array
from ibdca.errors import InputError
from ibdca.files.arranging import declared_channel_axes
from ibdca.files.formats.base import Header
from ibdca.files.images import data_rules, is_sample, open_image, read_mask
from ibdca.imaging.data.axes import UNNAMED, FrameAxes, indices_around
from ibdca.imaging.data.validity import DataRules
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise
from ibdca.imaging.stack import Files, Stack


class NamedFile(NamedTuple):
    """A part of a file, with the `name` that the user calls it. `path` may be a copy of it."""

    name: str
    path: Path
    part: int = 0

    @classmethod
    def at(cls, path: Path) -> "NamedFile":
        """Return that file, so that a process in another folder finds it too."""
        return cls(str(path), path if is_sample(path) else path.absolute())


@dataclass(frozen=True)
class Inputs:
    """An image file, and all else that its frames are made from.

    `mask` marks what is not data, and `reference` is the clean image. Messages call the source
    `name`, if not by its path. `series` has the files of its folder that show the same plane at all
    times, itself among them.
    """

    source: Path
    _: KW_ONLY
    name: str = ""
    part: int = 0
    noise: Noise | None = None
    reference: NamedFile | None = None
    mask: NamedFile | None = None
    neighbours: tuple[NamedFile, ...] = ()
    series: tuple[NamedFile, ...] = ()
    strokes: tuple[Stroke, ...] = ()


@contextlib.contextmanager
def open_stack(inputs: Inputs, settings: Settings) -> Iterator[tuple[Header, Stack]]:
    with contextlib.ExitStack() as files:
        opened = partial(open_image, axes=settings.axes)
        source = files.enter_context(opened(inputs.source, inputs.part, inputs.name))
        if not settings.axes and (axes := declared_channel_axes(source.header)):
            opened = partial(open_image, axes=axes)
            source = files.enter_context(opened(inputs.source, inputs.part, inputs.name))
        header, reference = source.header, None
        if clean := inputs.reference:
            reference = files.enter_context(opened(clean.path, clean.part, clean.name))
            if reference.header.frame_count != header.frame_count:
                raise InputError(
                    f"{clean.name}: the reference has {reference.header.frame_count} frames,"
                    f" but the image has {header.frame_count}"
                )

        def rules(index: int) -> DataRules:
            named = inputs.mask
            mask = read_mask(named.path, header, index, named.name) if named else None
            return data_rules(source, index, settings, mask)

        def elsewhere(index: int) -> dict[str, Array]:
            planes = {}
            for name, path, _ in inputs.neighbours if looks_in_other_files(header) else ():
                # A damaged neighbour is reported when its own turn comes.
                with contextlib.suppress(InputError), opened(path, inputs.part) as other:
                    if other.header.frames == header.frames:
                        planes[name] = other.read_plane(index).pixels
            return planes

        stack = Stack(
            FrameAxes(header.frame_axes, header.frames),
            header.is_spectrum,
            source.read_plane,
            rules,
            lambda index: reference.read_plane(index).pixels if reference else None,
            elsewhere,
            inputs.noise,
            inputs.strokes,
            inputs.name or str(inputs.source),
            header.dtype,
            _files(inputs, settings) if continues_in_files(header) else None,
        )
        yield header, stack


def _files(inputs: Inputs, settings: Settings) -> Files | None:
    names = tuple(file.name for file in inputs.series)
    if len(names) < 2:
        return None

    @contextlib.contextmanager
    def open_at(position: int) -> Iterator[Stack]:
        near = indices_around(position, len(names), settings.neighbours)
        neighbours = tuple(inputs.series[other] for other in near)
        source = inputs.series[position].path
        with open_stack(
            replace(inputs, source=source, neighbours=neighbours, series=()), settings
        ) as opened:
            yield opened[1]

    own = names.index(Path(inputs.name or inputs.source).name)
    return Files(tuple(str(file.path) for file in inputs.series), own, open_at)


def continues_in_files(header: Header) -> bool:
    """Return whether a file is one time of a series. One with depths is cleaned along those."""
    depth = FrameAxes(header.frame_axes, header.frames).depth
    return looks_in_other_files(header) and depth is None


def looks_in_other_files(header: Header) -> bool:
    """Return whether to seek the frames at other times in other files.

    Three unnamed planes may be colours, so they do not count as times.
    """
    time = FrameAxes(header.frame_axes, header.frames).time
    return time is None or (header.frame_axes[time] in UNNAMED and header.frames[time] == 3)
