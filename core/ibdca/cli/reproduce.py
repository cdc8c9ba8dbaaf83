"""Run the paper's experiment, with its four methods or with any others."""

import argparse
from pathlib import Path

from ibdca.algorithms.registry import METHODS, method_named
from ibdca.batch.planning import find_images
from ibdca.cli.methods import add_set_flag, plugin_values
from ibdca.cli.terminal import clear_progress, complain, show_progress
from ibdca.exports.tables import aligned_text, json_text
from ibdca.imaging.settings import PAPER_NOISE
from ibdca.studies.costs import COST_KEYS
from ibdca.studies.images.reproduce import (
    DEFAULT_IMAGES,
    PAPER_METHODS,
    case_names,
    prepare_folder,
    reproduce,
    results_table,
    save_results,
)
from ibdca.studies.results import formatted

_JSON_KEYS = "image preset method psnr ssim reerr energy iterations seconds stop_reason"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "images", nargs="*", type=Path, metavar="IMAGE", help="clean images; default: three samples"
    )
    add(
        "-o", "--output", type=Path, default=Path("reproduction"), help="the folder for the results"
    )
    meaning = f"{', '.join(METHODS)}, or a plug-in's; default: the paper's four and all plug-ins"
    add("--methods", nargs="+", metavar="NAME", help=meaning)
    add_set_flag(parser)
    add("--seeds", type=int, default=3, metavar="N", help="noise draws to average; default: 3")
    add("--overwrite", action="store_true", help="replace results that exist")
    add("--json", action="store_true", help="print the table as JSON")


def run(options: argparse.Namespace) -> int:
    plugins = [name for name, method in METHODS.items() if method.is_plugin]
    methods = [method_named(name).name for name in options.methods or (*PAPER_METHODS, *plugins)]
    own_values = plugin_values(options, methods)
    images = find_images(options.images or DEFAULT_IMAGES)
    prepare_folder(options.output, case_names(images), options.overwrite)
    cases = []
    for case in filter(
        None, reproduce(images, options.seeds, methods=methods, own_values=own_values)
    ):
        cases.append(case)
        show_progress(len(cases) / (len(images) * len(PAPER_NOISE)))
    save_results(options.output, cases)
    clear_progress()
    columns, rows = results_table(cases)
    by_row = [runs for case in cases for runs in zip(*case.seeds, strict=True)]
    if options.json:
        keys = [*_JSON_KEYS.split(), *COST_KEYS, "target_energy"]
        if "Parameters" in columns:
            keys.insert(columns.index("Parameters"), "parameters")
        records = [
            dict(zip(keys, row, strict=True))
            | {"stop_reason": runs[0].stop_reason, "stalled": any(run.stalled for run in runs)}
            for row, runs in zip(rows, by_row, strict=True)
        ]
        print(json_text(records), end="")
    else:
        print(aligned_text(columns, formatted(columns, rows)))
        print(f"\nThe tables, the curves and the performance profile are in {options.output}.")
    faults = {run.fault for runs in by_row for run in runs if run.fault}
    for fault in sorted(faults):
        complain(fault)
    return int(bool(faults))
