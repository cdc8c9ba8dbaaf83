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
from ibdca.batch.tally import BETWEEN_NOTES, Report, Tally
from ibdca.errors import CancelCheck, InputError, never
from ibdca.files.atomic import (
    atomic_write,
    remove_partial_files,
    require_replaceable,
    scratch_beside,
)
from ibdca.files.catalogue import format_named, stem_of
from ibdca.files.formats.base import Header, Parts, Plane, Source
from ibdca.files.formats.tiff import TIFF
from ibdca.files.formats.values import read_values
from ibdca.files.frames import Frames, NamedFile
from ibdca.files.images import data_rules, open_image, read_mask
from ibdca.files.parts import among_all_parts, science_parts
from ibdca.files.saving import (
    plan,
    require_lossless,
    require_room_for_parts,
    write_image,
    write_parts,
)
from ibdca.generators import exhaust
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.frame import make_frame
from ibdca.imaging.output import replaced_pixels, to_data
from ibdca.imaging.report.provenance import history_line
from ibdca.imaging.results import clean
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise


@dataclass(frozen=True)
class Task:
    """A request to denoise one file into another.

    `mask` marks what is not data, and `around` are the neighbouring files. It `saves` the "image",
    the "mask" of what was replaced, or "both". With `all_parts` it cleans every science image of
    the file, and the strokes belong to `part`.
    """

    source: Path
    target: Path
    settings: Settings
    overwrite: bool = False
    part: int = 0
    noise: Noise | None = None
    reference: Path | None = None
    # What messages call the source, if not by its path.
    name: str = ""
    mask: Path | None = None
    # A cluster's workers have not seen these yet.
    plugins: tuple[Path, ...] = ()
    around: tuple[NamedFile, ...] = ()
    strokes: tuple[Stroke, ...] = ()
    saves: str = "image"
    all_parts: bool = False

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


def _parts_to_clean(task: Task) -> dict[int, Settings]:
    """Return each part's settings. The user's axes are dropped for a part that they do not fit,
    unless they fit none."""
    settings = task.settings
    if not task.all_parts:
        return {task.part: settings}
    spectral = settings.axes if (settings.axes or "").upper() == "E" else None
    with open_image(task.source, 0, task.name, spectral) as source:
        parts = science_parts(source.header)
    if not parts:
        raise InputError(f"{task.name or task.source}: it has no science image; choose one part")
    fitting = [part for part in parts if settings.axes and _fits(task, part)] or parts
    return {part: settings if part in fitting else replace(settings, axes=None) for part in parts}


def _remarks(task: Task, header: Header, is_several: bool) -> list[str]:
    """Return the notices and losses. Refuse an unwritable output before any work is done."""
    if task.saves == "mask":
        require_lossless(task.target)
    if is_several:
        require_room_for_parts(task.target, header.origin if task.saves != "mask" else "")
    losses = plan(header, task.target)[1] if task.saves != "mask" else []
    for target in {task.target, task.mask_target}:
        require_replaceable(target, task.overwrite)
        remove_partial_files(target)
    return [*header.notices, *([f"Not kept: {'; '.join(losses)}."] if losses else [])]


class _Run:
    """One run of a task, which cleans the file's parts as a writer asks for their planes."""

    def __init__(
        self, task: Task, cancelled: CancelCheck, progress: Callable[[float], object]
    ) -> None:
        self._task, self._cancelled, self._progress = task, cancelled, progress
        self.tally, self._settings = Tally(task.source, task.target), _parts_to_clean(task)
        self.parts = list(self._settings)
        self.masks: list[_Masks] = []
        self.history = ""

    @contextlib.contextmanager
    def open_part(self, part: int) -> Iterator[tuple[Source, Source | None]]:
        """Open that part of the source, and the reference that goes with it."""
        task, axes = self._task, self._settings[part].axes
        with contextlib.ExitStack() as inputs:
            source = inputs.enter_context(open_image(task.source, part, task.name, axes))
            header = among_all_parts(source.header) if task.all_parts else source.header
            reference = None
            if task.reference:
                same_part = part if len(self.parts) > 1 else 0
                reference = inputs.enter_context(open_image(task.reference, same_part, axes=axes))
            if reference and reference.header.frame_count != header.frame_count:
                raise InputError(
                    f"{task.reference}: the reference has {reference.header.frame_count} frames,"
                    f" but the image has {header.frame_count}"
                )
            yield replace(source, header=header), reference

    def cleaned_part(
        self, part: int, source: Source, reference: Source | None, scratch: BinaryIO | None
    ) -> tuple[Header, Iterator[Plane]]:
        task, settings, header = self._task, self._settings[part], source.header
        frames, masks = Frames(source, settings, task.around), scratch and _Masks(header, scratch)
        self.masks += [masks] if masks else []
        strokes = task.strokes if part == task.part or len(self.parts) == 1 else ()

        def report_progress(frames_done: float) -> None:
            parts_done = self.parts.index(part) + frames_done / header.frame_count
            self._progress(parts_done / len(self.parts))

        def denoised(index: int) -> Plane:
            (pixels, alpha), others = frames.plane(index), frames.companions(index)
            mask = None if task.mask is None else read_mask(task.mask, header, index)
            known = reference.read_plane(index).pixels if reference else None
            try:
                rules = data_rules(header, settings, mask)
                scene = make_frame(
                    pixels, settings.data_range, task.noise, known, rules, others, strokes
                )
                cleaned = exhaust(
                    clean(scene.analysis, settings, self._cancelled),
                    lambda step: report_progress(index + step.fraction),
                )
            except InputError as error:
                place = f", part {part}" * (len(self.parts) > 1)
                place += f", frame {index + 1}" * bool(header.frames)
                raise InputError(f"{task.name or task.source}{place}: {error}") from error
            result = to_data(cleaned, header.dtype)
            self.history = self.history if index else history_line(cleaned)
            self.tally.add(scene, cleaned, result)
            if masks:
                masks.add(replaced_pixels(cleaned, result))
            return Plane(result, alpha)

        # The history is the first frame's, and stands before the pixels.
        planes = chain([denoised(0)], map(denoised, range(1, header.frame_count)))
        return replace(header, history=self.history), planes

    def later_parts(self, scratch: BinaryIO | None) -> Generator[tuple[Header, Iterator[Plane]]]:
        for part in self.parts[1:]:
            with self.open_part(part) as sources:
                yield self.cleaned_part(part, *sources, scratch)

    def write(self, file: BinaryIO, path: Path, parts: Parts) -> None:
        # Only this way does a TIFF keep the parts that are left as they are.
        is_whole_tiff = self._task.all_parts and format_named(path.name) is TIFF
        if len(self.parts) > 1 or is_whole_tiff:
            write_parts(file, path, parts)
        else:
            write_image(file, path, *next(iter(parts)))


def run_task(
    task: Task,
    cancelled: CancelCheck = never,
    progress: Callable[[float], object] = lambda fraction: None,
    warn: Callable[[str], object] = lambda message: None,
) -> Report:
    """Clean a file and save it. `warn` is given the notices and losses before any work is done."""
    for plugin in task.plugins:
        load_plugin(plugin, again=False)
    run = _Run(task, cancelled, progress)
    # The inputs close first, as Windows cannot replace a file that is open.
    with contextlib.ExitStack() as outputs, contextlib.ExitStack() as inputs:
        source, reference = inputs.enter_context(run.open_part(run.parts[0]))
        for remark in (remarks := _remarks(task, source.header, len(run.parts) > 1)):
            warn(remark)
        file = outputs.enter_context(atomic_write(task.target, task.overwrite))
        scratch = None if task.saves == "image" else inputs.enter_context(scratch_beside(file))
        later = inputs.enter_context(contextlib.closing(run.later_parts(scratch)))
        parts = chain([run.cleaned_part(run.parts[0], source, reference, scratch)], later)
        if task.saves == "mask":
            deque(chain.from_iterable(planes for _, planes in parts), 0)
        else:
            run.write(file, task.target, parts)
        if run.masks:
            if task.saves == "both":
                file = outputs.enter_context(atomic_write(task.mask_target, task.overwrite))
            masks = [(replace(m.header, history=run.history), m.planes()) for m in run.masks]
            run.write(file, task.mask_target, masks)
    return run.tally.report(BETWEEN_NOTES.join(remarks))
