"""Denoising one file into another, a plane at a time."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ibdca.algorithms.plugins import load_plugin
from ibdca.arrays import Array
from ibdca.batch.tally import Report, Tally
from ibdca.errors import CancelCheck, InputError, never
from ibdca.files.atomic import (
    atomic_write,
    remove_partial_files,
    require_replaceable,
    scratch_beside,
)
from ibdca.files.catalogue import stem_of
from ibdca.files.formats.base import Header, Plane, read_values
from ibdca.files.frames import Frames, NamedFile
from ibdca.files.images import data_rules, open_image, read_mask
from ibdca.files.saving import plan, require_lossless, write_image
from ibdca.generators import exhaust
from ibdca.imaging.cleaning import clean
from ibdca.imaging.detect.strokes import Stroke
from ibdca.imaging.output import replaced_pixels, to_data
from ibdca.imaging.report.provenance import history_line
from ibdca.imaging.scene import make_scene
from ibdca.imaging.settings import Settings
from ibdca.imaging.simulate.added_noise import Noise


@dataclass(frozen=True)
class Task:
    """`mask` marks what is not data, and `around` are the neighbouring files. It `saves` the
    "image", the "mask" of what was replaced, or "both"."""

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

    @property
    def mask_target(self) -> Path:
        return (
            self.target.with_name(f"{stem_of(self.target.name)}-mask.tif")
            if self.saves == "both"
            else self.target
        )


class _Masks:
    """They wait on disk until the image is written, so that memory does not grow with the stack."""

    def __init__(self, header: Header, scratch: BinaryIO) -> None:
        self._scratch = scratch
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
                self._scratch, 0, index, (height, -(-width // 8)), self.header.dtype
            )
            yield Plane(np.unpackbits(packed, axis=1, count=width) * np.uint8(255))


def _remarks(task: Task, header: Header) -> list[str]:
    """Also refuses an output that cannot be written, before any work is done."""
    if task.saves == "mask":
        require_lossless(task.target)
    losses = plan(header, task.target)[1] if task.saves != "mask" else []
    for target in {task.target, task.mask_target}:
        require_replaceable(target, task.overwrite)
        remove_partial_files(target)
    return [*header.notices, *([f"Not kept: {'; '.join(losses)}."] if losses else [])]


def run_task(
    task: Task,
    cancelled: CancelCheck = never,
    progress: Callable[[float], object] = lambda fraction: None,
    warn: Callable[[str], object] = lambda message: None,
) -> Report:
    """`warn` hears of notices and losses before any work is done."""
    tally, settings = Tally(task.source, task.target), task.settings
    for plugin in task.plugins:
        load_plugin(plugin, again=False)
    # The inputs close first, as Windows cannot replace a file that is open.
    with contextlib.ExitStack() as outputs, contextlib.ExitStack() as inputs:
        source = inputs.enter_context(open_image(task.source, task.part, task.name, settings.axes))
        header, frames = source.header, Frames(source, settings, task.around)
        reference = task.reference and inputs.enter_context(
            open_image(task.reference, axes=settings.axes)
        )
        if reference and reference.header.frame_count != header.frame_count:
            raise InputError(
                f"{task.reference}: the reference has {reference.header.frame_count} frames,"
                f" but the image has {header.frame_count}"
            )
        for remark in (remarks := _remarks(task, header)):
            warn(remark)
        file = outputs.enter_context(atomic_write(task.target, task.overwrite))
        masks = (
            None
            if task.saves == "image"
            else _Masks(header, inputs.enter_context(scratch_beside(file)))
        )
        history = ""

        def denoised(index: int) -> Plane:
            nonlocal history
            (pixels, alpha), others = frames.plane(index), frames.companions(index)
            mask = None if task.mask is None else read_mask(task.mask, header, index)
            known = reference.read_plane(index).pixels if reference else None
            try:
                rules = data_rules(header, settings, mask)
                scene = make_scene(
                    pixels, settings.data_range, task.noise, known, rules, others, task.strokes
                )
                cleaned = exhaust(
                    clean(scene.analysis, settings, cancelled),
                    lambda step: progress((index + step.fraction) / header.frame_count),
                )
            except InputError as error:
                frame = f", frame {index + 1}" if header.frames else ""
                raise InputError(f"{task.name or task.source}{frame}: {error}") from error
            result, history = to_data(cleaned, header.dtype), history or history_line(cleaned)
            tally.add(scene, cleaned, result)
            if masks:
                masks.add(replaced_pixels(cleaned, result))
            return Plane(result, alpha)

        # The history is the first frame's, and stands before the pixels.
        planes = chain([denoised(0)], map(denoised, range(1, header.frame_count)))
        if task.saves == "mask":
            deque(planes, 0)
        else:
            write_image(file, task.target, replace(header, history=history), planes)
        if masks:
            if task.saves == "both":
                file = outputs.enter_context(atomic_write(task.mask_target, task.overwrite))
            write_image(
                file, task.mask_target, replace(masks.header, history=history), masks.planes()
            )
    return tally.report(" ".join(remarks))
