"""Run the paper's experiment, with its four methods or with any others, or one of your own."""

import argparse
from pathlib import Path

from ibdca.algorithms.registry import METHODS, method_named
from ibdca.batch.running import TimeLeft
from ibdca.cli.methods import add_model_flag, add_set_flag, plugin_values
from ibdca.cli.terminal import clear_progress, complain, show_progress
from ibdca.errors import InputError, require_number
from ibdca.exports.tables import aligned_text, json_text
from ibdca.imaging.settings import Settings
from ibdca.problems.models import model_named
from ibdca.stored.experiments import Experiment, read_experiment
from ibdca.stored.project import MOST_DRAWS
from ibdca.studies.costs import COST_KEYS
from ibdca.studies.images.experiment import Case, RaceTask, plan_races, race_on_cluster, run_races
from ibdca.studies.images.reproduce import (
    DEFAULT_IMAGES,
    PAPER_METHODS,
    paper_experiment,
    prepare_folder,
    results_table,
    save_results,
)
from ibdca.studies.results import formatted, timing_note

_JSON_KEYS = "method psnr ssim reerr energy iterations seconds stop_reason"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "images", nargs="*", type=Path, metavar="IMAGE", help="clean images; default: three samples"
    )
    add(
        "-o", "--output", type=Path, default=Path("reproduction"), help="the folder for the results"
    )
    add("--experiment", type=Path, metavar="FILE", help="run this TOML file's; a rerun resumes")
    add("--scheduler", metavar="ADDRESS", help="run an experiment on this Dask scheduler's workers")
    meaning = f"{', '.join(METHODS)}, or a plug-in's; default: the paper's four and all plug-ins"
    add("--methods", nargs="+", metavar="NAME", help=meaning)
    add_model_flag(parser)
    add_set_flag(parser)
    add("--seeds", type=int, metavar="N", help="noise draws to average; default: 3")
    add("--overwrite", action="store_true", help="replace results that exist")
    add("--json", action="store_true", help="print the table as JSON")


def _plan(options: argparse.Namespace) -> tuple[Experiment, list[RaceTask]]:
    if options.experiment:
        for name in ("images", "methods", "model", "set", "seeds"):
            if getattr(options, name) not in (None, []):
                what = name if name == "images" else f"--{name}"
                raise InputError(f"--experiment cannot be combined with {what}; edit the file")
        experiment = read_experiment(options.experiment)
        try:
            return experiment, plan_races(experiment)
        except InputError as error:
            raise InputError(f"{options.experiment}: {error}") from error
    model, seeds = model_named(options.model or Settings.model), options.seeds
    require_number("seeds", seeds := 3 if seeds is None else seeds, 1, MOST_DRAWS, whole=True)
    usual = [*PAPER_METHODS, *(name for name, method in METHODS.items() if method.is_plugin)]
    usual = [name for name in usual if not Settings(name, model=model.name).why_unsuited]
    methods = [method_named(name).name for name in options.methods or usual]
    values = plugin_values(options, methods, model)
    experiment = paper_experiment(
        options.images or DEFAULT_IMAGES, methods, values, seeds, model.name
    )
    return experiment, plan_races(experiment)


def run(options: argparse.Namespace) -> int:
    experiment, tasks = _plan(options)
    is_own = bool(options.experiment or options.model or options.scheduler or experiment.parameters)
    races = prepare_folder(options.output, tasks, options.overwrite, experiment if is_own else None)
    clock, cases = TimeLeft(1), []
    if races and options.scheduler:
        for done in race_on_cluster(tasks, races, options.scheduler, complain):
            show_progress(done, clock.text(done))
    for event in filter(None, run_races(experiment, tasks, races)):
        if isinstance(event, Case):
            cases.append(event)
        else:
            show_progress(event, clock.text(event))
    show_progress(1, "writing the results")
    save_results(options.output, experiment, cases, is_own)
    clear_progress()
    columns, rows = results_table(experiment, cases)
    by_row = [runs for case in cases for runs in zip(*case.seeds, strict=True)]
    every_run = [run for runs in by_row for run in runs]
    if options.json:
        keys = ["image", columns[1].lower(), *_JSON_KEYS.split(), *COST_KEYS, "target_energy"]
        if "Parameters" in columns:
            keys.insert(columns.index("Parameters"), "parameters")
        records = [
            dict(zip(keys, row, strict=True))
            | {"stop_reason": runs[0].stop_reason, "stalled": any(run.stalled for run in runs)}
            | {"time_comparable": not timing_note(runs)}
            for row, runs in zip(rows, by_row, strict=True)
        ]
        print(json_text(records), end="")
    else:
        print(aligned_text(columns, formatted(columns, rows)), end="\n\n")
        if note := timing_note(every_run):
            print(note)
        print(f"The tables, the curves and the performance profile are in {options.output}.")
    for warning in sorted({run.warning for run in every_run} - {""}):
        complain(f"note: {warning}")
    faults = {run.fault for run in every_run if run.fault}
    for fault in sorted(faults):
        complain(fault)
    return int(bool(faults))
