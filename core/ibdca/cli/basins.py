"""Count where the methods end from many random starts on a 2D example."""

import argparse
from typing import Any

from ibdca.cli.methods import add_method_flags, tunings
from ibdca.cli.terminal import clear_progress, complain, show_progress
from ibdca.exports.tables import aligned_text, json_text
from ibdca.problems.catalogue import EXAMPLES
from ibdca.studies.plane.basins import MOST_SLOW_STARTS, Census, take_census
from ibdca.studies.plane.landscape import survey


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--example", choices=list(EXAMPLES), default="scad", help="default: scad, as in the paper")
    add(
        "--starts",
        type=int,
        metavar="N",
        help=f"default: a million, or {MOST_SLOW_STARTS} for a method that is not compiled",
    )
    add_method_flags(parser, ["dca", "nmbdca", "ibdca"])
    add("--seed", type=int, default=0)
    add("--json", action="store_true", help="print the counts as JSON")


def run(options: argparse.Namespace) -> int:
    example = EXAMPLES[options.example]
    chosen, land = tunings(options, example.search), survey(example.problem(), example.view)
    starts, most_slow = (
        (1_000_000, MOST_SLOW_STARTS) if options.starts is None else (options.starts,) * 2
    )
    for census in take_census(
        land, example.starts, chosen, starts, options.seed, most_slow=most_slow
    ):
        show_progress(census.starts / starts)
    clear_progress()
    print(json_text(_as_json(census)).rstrip() if options.json else aligned_text(*census.table()))
    for fault in census.faults.values():
        complain(fault)
    return int(bool(census.faults))


def _as_json(census: Census) -> dict[str, list[dict[str, Any]]]:
    """Return each method's counts by end point, for JSON.

    A point of null stands for runs that ended at no critical point.
    """
    points = [
        [int(t) if t.is_integer() else round(t, 6) for t in critical.point]
        for critical in census.land.critical
    ]
    return {
        method: [
            {"point": point, "count": int(count)}
            for point, count in zip([*points, None], counts, strict=True)
            if count
        ]
        for method, counts in census.counts.items()
    }
