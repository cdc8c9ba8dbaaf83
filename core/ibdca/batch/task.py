"""Denoising one file into another, a plane at a time."""

import contextlib
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ibdca.algorithms.plugins import load_plugin
from ibdca.arrays import Array
from ibdca.batch.tally import Report, report_on
from ibdca.errors import CancelCheck, InputError, never
from ibdca.files.atomic import (
    atomic_write,
    remove_partial_files,
    require_replaceable,
    scratch_beside,
)
from ibdca.files.catalogue import format_named, stem_of
from ibdca.files.floats import FLOAT, float_header, float_plane
from ibdca.files.formats.base import Header, Parts, Plane
from ibdca.files.formats.tiff import TIFF
from ibdca.files.formats.values import read_values
from ibdca.files.frames import Inputs, open_stack
from ibdca.files.images import open_image
from ibdca.files.parts import among_all_parts, science_parts
from ibdca.files.saving import (
    plan,
    require_lossless,
    require_room_for_parts,
    write_image,
    write_parts,
)
from ibdca.imaging.output import replaced_pixels, to_data
from ibdca.imaging.report.provenance import history_line
from ibdca.imaging.report.tally import Tally
from ibdca.imaging.results import Cleaned
from ibdca.imaging.settings import Settings
from ibdca.imaging.stack_loop import clean_stack
from ibdca.imaging.together.stacks import Windows
from ibdca.kernels.activity import compiling


@dataclass(frozen=True)
class Task(Inputs):
    """A request to denoise one file into another.

    It `saves` the "image", the "mask" of what was replaced, or "both". With `all_parts` it cleans
    every science image of the file, and the strokes belong to `part`. With `as_float` the result is
    stored as 32-bit floats, and not in the file's own type.
    """

    target: Path
    settings: Settings
    overwrite: bool = False
    saves: str = "image"
    all_parts: bool = False
    as_float: bool = False
    # A cluster's workers have not seen these yet.
    plugins: tuple[Path, ...] = ()

    @property
    def mask_target(self) -> Path:
        return (
            self.target.with_name(f"{stem_of(self.target.name)}-mask.tif")
            if self.saves == "both"
            else self.target
        )


class _Masks:
    """The masks of one part. They wait on disk until the image is written, so that memory does not
    grow with the stack."""

    def __init__(self, header: Header, scratch: BinaryIO) -> None:
        self._scratch, self._start = scratch, scratch.tell()
        self.header = Header(
            header.height,
            header.width,
            np.dtype(np.uint8),
            frames=header.frames,
            frame_axes=header.frame_axes,
        )

    def add(self, mask: Array) -> None:
        self._scratch.write(np.packbits(mask, axis=1).tobytes())

    def planes(self) -> Iterator[Plane]:
        height, width = self.header.plane_shape
        for index in range(self.header.frame_count):
            packed = read_values(
                self._scratch, self._start, index, (height, -(-width // 8)), self.header.dtype
            )
            yield Plane(np.unpackbits(packed, axis=1, count=width) * np.uint8(255))


def _fits(task: Task, part: int) -> bool:
    with contextlib.suppress(InputError), open_image(task.source, part, axes=task.settings.axes):
        return True
    return False


def _task_for_each_part(task: Task) -> list[Task]:
    """Return a task for each part to clean. The user's axes are dropped for a part that they do not
    fit, unless they fit none."""
    if not task.all_parts:
        return [task]
    settings = task.settings
    spectral = settings.axes if (settings.axes or "").upper() == "E" else None
    with open_image(task.source, 0, task.name, spectral) as source:
        parts = science_parts(source.header)
    if not parts:
        raise InputError(f"{task.name or task.source}: it has no science image; choose one part")
    if len(parts) == 1:
        return [replace(task, part=parts[0])]
    fitting = [part for part in parts if settings.axes and _fits(task, part)] or parts
    return [
        replace(
            task,
            part=part,
            settings=settings if part in fitting else replace(settings, axes=None),
            reference=task.reference and task.reference._replace(part=part),
            strokes=task.strokes if part == task.part else (),
        )
        for part in parts
    ]


def _remarks(task: Task, header: Header, is_several: bool) -> list[str]:
    """Return the notices and losses. Refuse an unwritable output before any work is done."""
    if task.saves == "mask":
        require_lossless(task.target)
    if is_several:
        require_room_for_parts(task.target, header.origin if task.saves != "mask" else "")
    header = float_header(header, task.target) if task.as_float else header
    losses = plan(header, task.target)[1] if task.saves != "mask" else []
    for target in {task.target, task.mask_target}:
        require_replaceable(target, task.overwrite)
        remove_partial_files(target)
    return [*header.notices, *([f"Not kept: {'; '.join(losses)}."] if losses else [])]


class _Run:
    """One run of a task, which cleans the file's parts as a writer asks for their planes."""

    def __init__(
        self,
        task: Task,
        cancelled: CancelCheck,
        progress: Callable[[float], object],
        windows: Windows | None,
    ) -> None:
        self._task, self._cancelled, self._progress = task, cancelled, progress
        self.parts, self.tally = _task_for_each_part(task), Tally()
        self._windows = windows if len(self.parts) == 1 else None
        self.masks: list[_Masks] = []
        self.history = ""

    @contextlib.contextmanager
    def open_part(self, task: Task) -> Iterator[tuple[Header, Iterator[Cleaned]]]:
        """Open a part, and give its header and its frames, which are cleaned on demand."""

        def progress(fraction: float) -> None:
            self._progress((self.parts.index(task) + fraction) / len(self.parts))

        with open_stack(task, task.settings) as (header, stack):
            if len(self.parts) > 1:
                stack = replace(stack, name=f"{stack.name}, part {task.part}")
            if task.as_float:
                stack = replace(stack, dtype=np.dtype(FLOAT))
            indices = range(header.frame_count)
            frames = clean_stack(
                stack, task.settings, indices, self._cancelled, progress, self._windows
            )
            yield among_all_parts(header) if task.all_parts else header, frames

    def as_stored(
        self, header: Header, frames: Iterator[Cleaned], scratch: BinaryIO | None
    ) -> tuple[Header, Iterator[Plane]]:
        """Return a part as it is to be written. Its masks go to `scratch`, if there is one."""
        masks, self.history = scratch and _Masks(header, scratch), ""
        self.masks += [masks] if masks else []
        task = self._task

        def stored(cleaned: Cleaned) -> Plane:
            result = to_data(cleaned)
            self.history = self.history or history_line(task.settings, cleaned)
            self.tally.add(cleaned, result)
            self.tally.check_for_stall(cleaned, self._cancelled)
            if masks:
                masks.add(replaced_pixels(cleaned, result))
            plane = Plane(result, cleaned.measurement.frame.alpha)
            return float_plane(plane, header) if task.as_float else plane

        # The history is the first frame's, and stands before the pixels.
        planes = chain([stored(next(frames))], map(stored, frames))
        typed = float_header(header, task.target) if task.as_float else header
        return replace(typed, history=self.history), planes

    def later_parts(self, scratch: BinaryIO | None) -> Generator[tuple[Header, Iterator[Plane]]]:
        for task in self.parts[1:]:
            with self.open_part(task) as opened:
                yield self.as_stored(*opened, scratch)

    def write(self, file: BinaryIO, path: Path, parts: Parts) -> None:
        # Only this way does a TIFF keep the parts that are left as they are.
        is_whole_tiff = self.parts[0].all_parts and format_named(path.name) is TIFF
        if len(self.parts) > 1 or is_whole_tiff:
            write_parts(file, path, parts)
        else:
            write_image(file, path, *next(iter(parts)))


def run_task(
    task: Task,
    cancelled: CancelCheck = never,
    progress: Callable[[float], object] = lambda fraction: None,
    warn: Callable[[str], object] = lambda message: None,
    ready: Cleaned | None = None,
    windows: Windows | None = None,
) -> Report:
    """Clean a file and save it. `warn` is given the notices and losses before any work is done.

    The window passes the result that it has `ready`, which spares a single frame a second solve.
    A batch passes the `windows` that it keeps from file to file.
    """
    for plugin in task.plugins:
        load_plugin(plugin, again=False)
    began, run = compiling.clock(), _Run(task, cancelled, progress, windows)
    # The inputs close first, as Windows cannot replace a file that is open.
    with contextlib.ExitStack() as outputs, contextlib.ExitStack() as inputs:
        header, frames = inputs.enter_context(run.open_part(run.parts[0]))
        if ready and header.frame_count == 1 and not (task.all_parts or task.as_float):
            frames = iter([ready])
        for remark in (remarks := _remarks(task, header, len(run.parts) > 1)):
            warn(remark)
        file = outputs.enter_context(atomic_write(task.target, task.overwrite))
        scratch = None if task.saves == "image" else inputs.enter_context(scratch_beside(file))
        later = inputs.enter_context(contextlib.closing(run.later_parts(scratch)))
        parts = chain([run.as_stored(header, frames, scratch)], later)
        if task.saves == "mask":
            deque(chain.from_iterable(planes for _, planes in parts), 0)
        else:
            run.write(file, task.target, parts)
        if run.masks:
            if task.saves == "both":
                file = outputs.enter_context(atomic_write(task.mask_target, task.overwrite))
            masks = [(replace(m.header, history=run.history), m.planes()) for m in run.masks]
            run.write(file, task.mask_target, masks)
    seconds = compiling.clock() - began
    return report_on(task.source, task.target, run.tally, remarks, seconds, run.history)
