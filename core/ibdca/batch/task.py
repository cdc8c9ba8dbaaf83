"""Denoising one file into another, a plane at a time."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from ibdca.algorithms.plugins import load_plugin
from ibdca.errors import CancelCheck, InputError, never
from ibdca.files.atomic import atomic_write, remove_partial_files, require_replaceable
from ibdca.files.formats.base import Plane
from ibdca.files.images import data_rules, open_image, read_mask
from ibdca.files.saving import plan, write_image
from ibdca.generators import exhaust
from ibdca.imaging.changes import Changes, account
from ibdca.imaging.metrics import Quality
from ibdca.imaging.noise import Noise
from ibdca.imaging.output import to_data
from ibdca.imaging.pipeline import clean
from ibdca.imaging.scene import make_scene
from ibdca.imaging.settings import Settings


@dataclass(frozen=True)
class Task:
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


@dataclass
class Report:
    """`status` is done, skipped or failed. For a stack, `iterations`, `stop_reason` and
    `parameters` are the slowest frame's, and the measures of quality are means."""

    input: str
    output: str
    status: str = "done"
    message: str = ""
    frames: int = 0
    iterations: int = 0
    stop_reason: str = ""
    seconds: float = 0.0
    missing: int = 0
    replaced: int | None = None
    psnr: float | None = None
    ssim: float | None = None
    reerr: float | None = None
    replaced_share: float | None = None
    signal_change: float | None = None
    left_out: int | None = None
    notes: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)


def run_task(
    task: Task,
    cancelled: CancelCheck = never,
    progress: Callable[[float], object] = lambda fraction: None,
    warn: Callable[[str], object] = lambda message: None,
) -> Report:
    """`warn` hears of notices and losses before any work is done."""
    began = time.perf_counter()
    for plugin in task.plugins:
        load_plugin(plugin, again=False)
    report = Report(str(task.source), str(task.target))
    # The inputs close first, as Windows cannot replace a file that is open.
    with contextlib.ExitStack() as output, contextlib.ExitStack() as stack:
        source = stack.enter_context(open_image(task.source, task.part, task.name))
        header = source.header
        reference = task.reference and stack.enter_context(open_image(task.reference))
        if reference and reference.header.frame_count != header.frame_count:
            raise InputError(
                f"{task.reference}: the reference has {reference.header.frame_count} frames,"
                f" but the image has {header.frame_count}"
            )
        losses = plan(header, task.target)[1]
        require_replaceable(task.target, task.overwrite)
        remarks = [*header.notices, *([f"Not kept: {'; '.join(losses)}."] if losses else [])]
        for remark in remarks:
            warn(remark)
        report.message = " ".join(remarks)
        qualities: list[Quality] = []
        changes = Changes()

        def denoised(index: int) -> Plane:
            nonlocal changes
            pixels, alpha = source.read_plane(index)
            mask = None if task.mask is None else read_mask(task.mask, header, index)
            rules = data_rules(header, task.settings, mask)
            known = reference.read_plane(index).pixels if reference else None
            try:
                scene = make_scene(pixels, task.settings.data_range, task.noise, known, rules)
                cleaned = exhaust(
                    clean(scene.analysis, task.settings, cancelled),
                    lambda step: progress((index + step.fraction) / header.frame_count),
                )
            except InputError as error:
                frame = f", frame {index + 1}" if header.frames else ""
                raise InputError(f"{task.name or task.source}{frame}: {error}") from error
            if scene.reference:
                qualities.append(scene.reference.quality(cleaned.planes))
            report.frames += 1
            if cleaned.replaced is not None:
                report.replaced = (report.replaced or 0) + cleaned.replaced
            if cleaned.iterations >= report.iterations:
                report.iterations, report.stop_reason = (
                    cleaned.iterations,
                    cleaned.stop_reason.value,
                )
                report.parameters = dict(cleaned.parameters.values)
            result = to_data(scene.analysis, cleaned, header.dtype)
            changes += account(scene.analysis, cleaned, result)
            return Plane(result, alpha)

        remove_partial_files(task.target)
        file = output.enter_context(atomic_write(task.target, task.overwrite))
        write_image(file, task.target, header, map(denoised, range(header.frame_count)))
    for name in ("psnr", "ssim", "reerr"):
        if scores := [s for quality in qualities if (s := getattr(quality, name)) is not None]:
            setattr(report, name, fmean(scores))
    report.missing, report.left_out = changes.filled, changes.left_out
    report.replaced_share, report.signal_change = changes.replaced_share, changes.signal_change
    report.notes = " ".join(changes.notes)
    report.seconds = time.perf_counter() - began
    return report
