"""Denoise an image, a stack, several files or a folder."""

import argparse
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ibdca.algorithms.parameters import PARAMETERS, keyed_for
from ibdca.algorithms.registry import METHODS, method_named
from ibdca.batch.cluster import run_on_cluster
from ibdca.batch.planning import among_other_files, passed_over, plan_batch
from ibdca.batch.reports import add_report, require_report_name, write_reports
from ibdca.batch.running import TimeLeft, run_locally
from ibdca.batch.tally import BETWEEN_NOTES, Report
from ibdca.batch.task import Task, run_task
from ibdca.cli.methods import add_model_flag, add_parameter_flags, add_set_flag, plugin_values
from ibdca.cli.terminal import clear_progress, complain, say_that_it_compiles, show_progress
from ibdca.errors import InputError
from ibdca.exports.tables import json_text
from ibdca.files.atomic import require_replaceable
from ibdca.files.catalogue import WRITTEN_SUFFIXES, format_named
from ibdca.files.floats import FLOAT
from ibdca.files.folders import is_plain_folder
from ibdca.files.frames import NamedFile
from ibdca.files.images import read_blur
from ibdca.files.parts import ALL_PARTS
from ibdca.imaging.data.mosaic import MOSAIC_CHOICES
from ibdca.imaging.data.validity import MISSING_MODES
from ibdca.imaging.noise.spectrum import Region, as_region
from ibdca.imaging.precompile import start_helpers
from ibdca.imaging.report.changes import percent
from ibdca.imaging.report.stalling import STALL
from ibdca.imaging.restore.blur import FORMS
from ibdca.imaging.settings import PRESETS, Settings
from ibdca.imaging.simulate.added_noise import NOISE_KINDS, Noise
from ibdca.kernels.activity import compiling
from ibdca.numbers import plural
from ibdca.problems.models import model_named
from ibdca.stored.presets import load_preset
from ibdca.stored.spellings import respelt


def _part(word: str) -> int | str:
    try:
        return ALL_PARTS if word.lower() == ALL_PARTS else int(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is no whole number, and not all") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a file, a folder, or sample:NAME")
    add("-o", "--output", required=True, help="a file, or a folder for several inputs")
    add(
        "--save-mask",
        action="store_true",
        help="also write NAME-mask.tif: which pixels were replaced",
    )
    add("--dtype", choices=[FLOAT], help="save without rounding; by default in the input's type")
    add_solve_arguments(parser)

    add = parser.add_argument_group("batches").add_argument
    add(
        "--format",
        choices=[s[1:] for s in WRITTEN_SUFFIXES],
        metavar="EXT",
        help="such as tif or png",
    )
    add("--report", type=Path, metavar="FILE", help="write a .csv or .json report")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")


def add_solve_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say what is solved and how, which `tune` takes too."""
    add = parser.add_argument
    add("--preset", default="auto", help=f"{', '.join(PRESETS)}, a saved preset or its file")
    add("--method", metavar="NAME", help=f"{', '.join(METHODS)}, or a plug-in's; default: ibdca")
    add_model_flag(parser)
    add_set_flag(parser)
    add("--strength", type=float, help="0.1 to 10; above 1 removes more than the preset would")
    add(
        "--channel-strengths",
        metavar="A,B,...",
        help="a factor on the strength for each channel; 0 leaves that channel untouched",
    )
    add("--outliers-only", action=argparse.BooleanOptionalAction, help="keep all other pixels")
    add(
        "--grain",
        action=argparse.BooleanOptionalAction,
        help="also remove correlated noise, which could be texture; default: where it is plain",
    )
    add(
        "--noise-region",
        metavar="X,Y,WIDTH,HEIGHT",
        help="a flat area whose grain is to be removed",
    )
    add(
        "--together",
        action=argparse.BooleanOptionalAction,
        help="smooth along time or depth too, over a stack or a folder's files",
    )
    add("--spot-size", type=int, metavar="N", help="the widest spot or track to remove, in pixels")
    add(
        "--neighbours",
        type=int,
        metavar="N",
        help="frames or files on each side that help to judge a frame",
    )
    add("--blur", metavar="KIND:SIZE|FILE", help=f"sharpen: {FORMS}, or an image of a point")
    add("--data-range", type=float, metavar="SPAN", help="the span that is 255 working levels")
    add(
        "--part",
        type=_part,
        default=0,
        metavar="N|all",
        help="which of a file's images, from 0, or all its science images",
    )
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add("--json", action="store_true", help="print the report as JSON")

    add = parser.add_argument_group("what is data").add_argument
    add(
        "--invalid",
        action="append",
        default=[],
        metavar="VALUE|MASKFILE|none",
        help="values that are not data, or an image that is nonzero there; none stops the search"
        " for flags and nodata; may be repeated",
    )
    add(
        "--axes",
        metavar="LETTERS",
        help="what each axis is, such as TCYX: T time, Z depth, C channel, E spectrum, Y, X, and S"
        " colour; by default what the file says",
    )
    add("--missing", choices=MISSING_MODES, help="auto fills NaN, and keeps flags and nodata")
    add("--mosaic", metavar="PATTERN", help=f"a raw colour mosaic: {', '.join(MOSAIC_CHOICES)}")

    add = parser.add_argument_group("experiments").add_argument
    add("--reference", type=Path, metavar="CLEAN", help="report PSNR, SSIM and ReErr against it")
    add("--add-noise", type=float, metavar="SCALE", help="first add noise of this scale")
    add("--noise-kind", choices=NOISE_KINDS, help="default: what the model is for, or cauchy")
    add("--add-blur", metavar="KIND:SIZE|FILE", help="blur before the added noise")
    add("--seed", type=int, default=0, help="the added noise's seed")
    add("--no-clip", action="store_true", help="do not clip the added noise")

    add_parameter_flags(parser.add_argument_group("parameters, on a scale of 0 to 255"), PARAMETERS)


def _invalid(words: list[str]) -> tuple[dict[str, Any], Path | None]:
    """Return the settings that --invalid gives, and its mask."""
    fields: dict[str, Any] = {}
    masks = []
    for word in words:
        if word == "none":
            fields["detect_invalid"] = False
            continue
        try:
            fields["invalid"] = (*fields.get("invalid", ()), *map(float, word.split(",")))
        except ValueError:
            masks.append(Path(word))
            if not os.path.lexists(word):
                raise InputError(
                    f"--invalid: {word!r} is no number, no file, and not none"
                ) from None
    if len(masks) > 1:
        raise InputError("--invalid takes only one mask")
    return fields, next(iter(masks), None)


def _region(text: str | None) -> Region | None:
    try:
        box = None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"--noise-region must be four whole numbers, not {text!r}") from None
    return as_region(box)


def _strengths(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(","))) if text else ()
    except ValueError:
        raise InputError(f"--channel-strengths must be such as 1,0,2, not {text!r}") from None


def _settings(
    options: argparse.Namespace, invalid: dict[str, Any], rivals: Sequence[str]
) -> Settings:
    def given(*names: str) -> dict[str, Any]:
        return respelt({n: value for n in names if (value := getattr(options, n)) is not None})

    fields = given(
        "method",
        "model",
        "strength",
        "data_range",
        "outliers_only",
        "missing",
        "mosaic",
        "spot_size",
        "neighbours",
        "grain",
        "axes",
        "together",
    )
    fields |= {"blur": read_blur(options.blur)} if options.blur is not None else {}
    if options.channel_strengths is not None:
        fields["channel_strengths"] = _strengths(options.channel_strengths)
    if options.noise_region is not None or options.grain is False:
        fields["noise_region"] = _region(options.noise_region)
    preset = replace(load_preset(options.preset), **fields, **invalid)
    method_named(preset.method)
    model = model_named(preset.model)
    preset = preset.with_overrides(**plugin_values(options, rivals or [preset.method], model))
    return preset.with_overrides(**keyed_for(preset.method, model, given(*PARAMETERS)))


def _noise(options: argparse.Namespace, settings: Settings) -> Noise | None:
    if options.add_noise is None and not (options.add_blur or options.noise_kind):
        return None
    blur = read_blur(options.add_blur or "none")
    noise = Noise(0.0, options.seed, not options.no_clip, blur)
    noise = noise.of_kind(options.noise_kind or settings.image_model.damage)
    usual = NOISE_KINDS[noise.kind].scale.default if options.noise_kind else noise.scale
    return replace(noise, scale=usual if options.add_noise is None else options.add_noise)


def task_of(options: argparse.Namespace, rivals: Sequence[str] = ()) -> Task:
    """Return the task for the first input. `--set` may name the parameters of the `rivals`."""
    invalid, mask = _invalid(options.invalid)
    settings = _settings(options, invalid, rivals)
    return Task(
        options.inputs[0],
        Path(options.output or ""),
        settings,
        options.overwrite,
        part=0 if options.part == ALL_PARTS else options.part,
        noise=_noise(options, settings),
        reference=options.reference and NamedFile.at(options.reference),
        mask=NamedFile.at(mask) if mask else None,
        all_parts=options.part == ALL_PARTS,
        plugins=tuple(plugin.absolute() for plugin in options.plugin),
    )


def run(options: argparse.Namespace) -> int:
    compiling.when_it_begins(say_that_it_compiles, start_helpers)
    task = replace(
        task_of(options),
        saves="both" if options.save_mask else "image",
        as_float=options.dtype == FLOAT,
    )
    output = task.target
    if options.report:
        require_report_name(options.report)
        require_replaceable(options.report, overwrite=True)
    several = len(options.inputs) > 1 or is_plain_folder(task.source)
    into_folder = os.path.isdir(output) or options.output.endswith(("/", os.sep))  # noqa: PTH112
    into_folder &= output.suffix.lower() != ".zarr"
    if several and not into_folder and format_named(output.name):
        raise InputError(f"{output}: several inputs need a folder as their output")
    if several or into_folder:
        suffix = options.format and f".{options.format}"
        return _run_batch(plan_batch(options.inputs, output, task, suffix), options)
    if options.scheduler or options.format:
        raise InputError("--scheduler and --format need a folder as the output")
    if os.path.lexists(output) and not task.overwrite:
        raise InputError(f"{output}: already exists; pass --overwrite to replace it")
    clock = TimeLeft(1)
    report = run_task(
        among_other_files([task])[0],
        progress=lambda done: show_progress(done, clock.text(done)),
        warn=lambda message: complain(f"note: {task.source}: {message}"),
    )
    clear_progress()
    if options.report:
        write_reports(options.report, [report])
    print(json_text(asdict(report)).rstrip() if options.json else _summary(report))
    return 0


def _run_batch(tasks: list[Task], options: argparse.Namespace) -> int:
    clock = TimeLeft(len(tasks))

    def progress(done: float) -> None:
        show_progress(done / len(tasks), f"{int(done)} of {len(tasks)}  {clock.text(done)}")

    if options.scheduler:
        results = run_on_cluster(tasks, options.scheduler, complain)
    else:
        results = run_locally(tasks, progress=progress)
    reports, unread = [], passed_over(options.inputs)
    for report in unread:
        complain(f"skipped: {report.message}")
    try:
        for report in results:
            reports.append(report)
            if options.report and report.status != "skipped":
                add_report(options.report, report, is_first=len(reports) - clock.skipped == 1)
            clock.skipped += report.status == "skipped"
            clear_progress()
            if report.status == "failed":
                complain(report.message)
            elif not options.json:
                print(_summary(report, report.message), flush=True)
            progress(len(reports))
    finally:
        clear_progress()
        reports = sorted(reports + unread, key=lambda report: report.input)
        if options.report and reports:
            write_reports(options.report, reports)
    counts = Counter(report.status for report in reports)
    if options.json:
        print(json_text([asdict(report) for report in reports]), end="")
    else:
        print(", ".join(f"{counts[status]} {status}" for status in ("done", "skipped", "failed")))
    return 1 if counts["failed"] else 0


def _summary(report: Report, remarks: str = "") -> str:
    """Return one line on the result, and one for each note."""
    if report.status == "skipped":
        return f"{report.output}: skipped. {remarks}".rstrip()
    facts = [
        f"{report.iterations} {plural('iteration', report.iterations)}",
        "stalled" if STALL in report.notes else report.stop_reason,
        f"{report.seconds:.2f} s",
    ]
    if report.frames > 1:
        facts.insert(0, f"{report.frames} frames")
    if report.missing:
        facts.append(f"{report.missing} missing {plural('value', report.missing)} filled")
    if report.replaced is not None:
        facts.append(f"{report.replaced} {plural('outlier', report.replaced)} replaced")
    else:
        facts.append(f"{percent(report.replaced_share or 0)} of values changed")
    facts.append(f"total signal {percent(report.signal_change or 0, signed=True)}")
    if report.sources:
        facts.append(f"{report.sources_harmed} of {report.sources} star-like features harmed")
    if report.left_out:
        facts.append(f"{report.left_out} values left out as not data")
    if report.psnr is not None:
        facts.append(f"PSNR {report.psnr:.2f} dB")
        facts += [] if report.ssim is None else [f"SSIM {report.ssim:.3f}"]
        facts.append(f"ReErr {report.reerr:.4f}")
    notes = filter(None, [*remarks.split(BETWEEN_NOTES), *report.notes.split(BETWEEN_NOTES)])
    return "\n".join([f"{report.output}: {', '.join(facts)}.", *(f"note: {n}" for n in notes)])
