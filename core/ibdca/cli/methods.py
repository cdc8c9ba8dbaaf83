"""The flags that choose and tune methods."""

import argparse
from collections.abc import Mapping
from typing import Any

from ibdca.algorithms.registry import OWN_PARAMETERS, dc_methods, method_named
from ibdca.algorithms.tuning import SEARCH_NAMES, LineSearchParameters

OWN_FLAGS: dict[str, tuple[Any, str]] = {
    name: (int if each.choices else float, each.effect) for name, each in OWN_PARAMETERS.items()
}
_NAMES = (*SEARCH_NAMES, *(n for n, p in OWN_PARAMETERS.items() if not isinstance(p.default, str)))


def add_method_flags(parser: argparse.ArgumentParser, default: list[str]) -> None:
    names = f"{', '.join(dc_methods())}, or a plug-in's"
    parser.add_argument("--methods", nargs="+", default=default, metavar="NAME", help=names)
    for name in _NAMES:
        kind = OWN_FLAGS[name][0] if name in OWN_FLAGS else float
        parser.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar="X")


def tunings(
    options: argparse.Namespace, defaults: Mapping[str, float]
) -> dict[str, LineSearchParameters]:
    own = {name: value for name in _NAMES if (value := getattr(options, name)) is not None}
    search = {name: own.pop(name, defaults[name]) for name in SEARCH_NAMES}
    for name, value in own.items():
        OWN_PARAMETERS[name].require(value)
    return {
        method_named(name, dc_methods()).name: LineSearchParameters(**search, own=own)
        for name in options.methods
    }
