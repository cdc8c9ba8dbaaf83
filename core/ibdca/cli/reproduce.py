"""Run the paper's experiment: four methods at two levels of noise."""

import argparse
from pathlib import Path

from ibdca.batch.planning import find_images
from ibdca.cli.terminal import clear_progress, show_progress
from ibdca.exports.tables import aligned_text, json_text
from ibdca.imaging.settings import PAPER_NOISE
from ibdca.studies.images.reproduce import (
    DEFAULT_IMAGES,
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
    add("--seeds", type=int, default=3, metavar="N", help="noise draws to average; default: 3")
    add("--overwrite", action="store_true", help="replace results that exist")
    add("--json", action="store_true", help="print the table as JSON")


def run(options: argparse.Namespace) -> int:
    images = find_images(options.images or DEFAULT_IMAGES)
    prepare_folder(options.output, case_names(images), options.overwrite)
    cases = []
    for case in filter(None, reproduce(images, options.seeds)):
        cases.append(case)
        show_progress(len(cases) / (len(images) * len(PAPER_NOISE)))
    save_results(options.output, cases)
    clear_progress()
    columns, rows = results_table(cases)
    if options.json:
        print(json_text([dict(zip(_JSON_KEYS.split(), row, strict=True)) for row in rows]), end="")
    else:
        print(aligned_text(columns, formatted(columns, rows)))
        print(f"\nThe table and the curves are in {options.output}.")
    return 0
