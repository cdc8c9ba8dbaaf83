"""Race the methods on a DC problem that a plug-in registers."""

import argparse
from dataclasses import replace
from pathlib import Path

from ibdca.algorithms.plugins import PROBLEMS
from ibdca.algorithms.registry import dc_methods
from ibdca.cli.methods import add_method_flags, tunings
from ibdca.cli.terminal import complain
from ibdca.errors import InputError, require_choice, require_number
from ibdca.exports.figure_export import save_figures
from ibdca.exports.tables import aligned_text, json_text
from ibdca.files.atomic import require_replaceable
from ibdca.stored.setups import PLUGIN, PlaneSetup
from ibdca.studies.costs import COST_COLUMNS, COST_KEYS, choose_target, costs_to_target
from ibdca.studies.curves import curve_figure
from ibdca.studies.plugin_race import STOPPING, race_problem
from ibdca.studies.results import RunLog, formatted, table, timing_note

_JSON_KEYS = ("method", "energy", "iterations", "seconds", "stop_reason")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--problem", metavar="NAME", help="default: the last that was registered")
    add_method_flags(parser, [])
    add("--max-iter", type=int, default=STOPPING.max_iter, metavar="N")
    add(
        "--target",
        type=float,
        metavar="ENERGY",
        help="for the costs; default: the lowest that all reach",
    )
    add("--plot", type=Path, metavar="FILE", help="write the curves as .pdf, .svg or .png")
    add("--overwrite", action="store_true", help="replace a plot that exists")
    add("--json", action="store_true", help="print the table as JSON")


def run(options: argparse.Namespace) -> int:
    if not PROBLEMS:
        raise InputError("--plugin must name a file that calls ibdca.register_problem")
    name = options.problem or list(PROBLEMS)[-1]
    require_choice("--problem", name, PROBLEMS)
    if options.target is not None:
        require_number("--target", options.target, -1e300, 1e300)
    if options.plot:
        require_replaceable(options.plot, options.overwrite)
    options.methods = options.methods or dc_methods()
    chosen = tunings(options, vars(PlaneSetup().with_example(PLUGIN + name)))
    logs = {method: RunLog(method) for method in chosen}
    for event in race_problem(PROBLEMS[name], chosen, replace(STOPPING, max_iter=options.max_iter)):
        logs[event.method].add(event)
    runs = [log.result() for log in logs.values() if log.samples]
    columns, rows = table(runs, has_reference=False)
    target = choose_target(runs, options.target) if runs else None
    columns += COST_COLUMNS
    rows = [[*a, *b] for a, b in zip(rows, costs_to_target(runs, target), strict=True)]
    if options.json:
        records = [
            dict(zip((*_JSON_KEYS, *COST_KEYS), row, strict=True))
            | {"stop_reason": run.stop_reason, "stalled": run.stalled}
            for row, run in zip(rows, runs, strict=True)
        ]
        print(json_text(records), end="")
    else:
        print(aligned_text(columns, formatted(columns, rows)))
    if options.plot and runs:
        save_figures(
            options.plot,
            [
                curve_figure(runs, "gap", cost, log_y=True, target=target)
                for cost in ("iterations", "time")
            ],
        )
    faults = {log.finish.fault for log in logs.values() if log.finish and log.finish.fault}
    for warning in filter(None, [*(run.warning for run in runs), timing_note(runs)]):
        complain(f"note: {warning}")
    for fault in faults:
        complain(fault)
    return int(bool(faults))
