"""Count where the methods end from many random starts on a 2D example."""

import argparse
from typing import Any

from ibdca.algorithms import DC_METHODS
from ibdca.algorithms.line_search import LineSearch
from ibdca.cli.terminal import clear_progress, show_progress
from ibdca.files.tables import aligned_text, json_text
from ibdca.problems.catalogue import EXAMPLES
from ibdca.studies.basins import Census, take_census
from ibdca.studies.landscape import survey

_SEARCH = {"lambda_bar": float, "beta": float, "alpha": float, "nm_power": int}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--example", choices=list(EXAMPLES), default="scad", help="default: scad, as in the paper")
    add("--starts", type=int, default=1_000_000, metavar="N", help="default: 1000000")
    add("--methods", nargs="+", choices=list(DC_METHODS), default=["dca", "nmbdca", "ibdca"])
    add("--seed", type=int, default=0)
    for name, kind in _SEARCH.items():
        add(f"--{name.replace('_', '-')}", type=kind, metavar="X", help="default: the example's")
    add("--json", action="store_true", help="print the counts as JSON")


def run(options: argparse.Namespace) -> int:
    example = EXAMPLES[options.example]
    given = {name: value for name in _SEARCH if (value := getattr(options, name)) is not None}
    search = LineSearch(**example.search | given)
    land, methods = survey(example.problem(), example.view), list(dict.fromkeys(options.methods))
    for census in take_census(land, example.starts, methods, search, options.starts, options.seed):
        show_progress(census.starts / options.starts)
    clear_progress()
    print(json_text(_as_json(census)).rstrip() if options.json else aligned_text(*census.table()))
    return 0


def _as_json(census: Census) -> dict[str, list[dict[str, Any]]]:
    """A point of null stands for runs that ended at no critical point."""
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
