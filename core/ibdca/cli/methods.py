"""The flags that choose and tune methods."""

import argparse
from collections.abc import Iterable, Mapping
from typing import Any

from ibdca.algorithms.parameters import PARAMETERS
from ibdca.algorithms.registry import OWN_PARAMETERS, dc_methods, method_named
from ibdca.algorithms.tuning import SEARCH_NAMES, LineSearchParameters
from ibdca.errors import InputError
from ibdca.problems.image_model import ImageModel
from ibdca.problems.models import FORMULA, MODELS

_NAMES = (
    *SEARCH_NAMES,
    *(
        name
        for name, each in OWN_PARAMETERS.items()
        if not (each.images_only or isinstance(each.default, str))
    ),
)


def add_parameter_flags(group: Any, names: Iterable[str]) -> None:
    """Add a flag for each of these parameters, to a parser or to a group of its flags."""
    for each in map(PARAMETERS.__getitem__, names):
        flag, meaning = f"--{each.name.replace('_', '-')}", f"{each.title}. {each.effect}"
        if each.kind is bool:
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=meaning)
        else:
            words = "|".join(map(str, each.choices)) or "X"
            group.add_argument(flag, type=each.kind, metavar=words, help=meaning)


def add_set_flag(parser: argparse.ArgumentParser) -> None:
    meaning = "set a plug-in's or a model's own parameter, such as theta=0.3; may be repeated"
    parser.add_argument("--set", action="append", default=[], metavar="NAME=X", help=meaning)


def add_model_flag(parser: argparse.ArgumentParser) -> None:
    meaning = f"the solve alone on {', '.join(MODELS)}, a plug-in's model, or {FORMULA}TEXT"
    parser.add_argument("--model", metavar="NAME", help=meaning)


def plugin_values(
    options: argparse.Namespace, methods: Iterable[str], model: ImageModel | None = None
) -> dict[str, float]:
    """Return what --set gives, by key. A bare name goes to the model and to each of the methods
    that has it, and OWNER.NAME to that one alone."""
    known = {p.name: p for m in map(method_named, methods) if m.is_plugin for p in m.parameters}
    known |= {each.name: each for each in model.parameters} if model else {}
    values = {}
    for word in options.set:
        name, _, text = word.rpartition("=")
        try:
            value = float(text)
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"--set takes NAME=NUMBER, not {word!r}")
        if not (keys := [key for key in known if name in (key, key.rpartition(".")[2])]):
            nor = ", nor has the model" * bool(model)
            there = f"there are {', '.join(known)}" if known else "none has any"
            raise InputError(f"--set: no chosen plug-in has the parameter {name!r}{nor}; {there}")
        for key in keys:
            known[key].require(value)
            values[key] = value
    return values


def add_method_flags(parser: argparse.ArgumentParser, default: list[str]) -> None:
    names = f"{', '.join(dc_methods())}, or a plug-in's"
    parser.add_argument("--methods", nargs="+", default=default, metavar="NAME", help=names)
    add_parameter_flags(parser, _NAMES)
    add_set_flag(parser)


def tunings(
    options: argparse.Namespace, defaults: Mapping[str, float]
) -> dict[str, LineSearchParameters]:
    own = {name: value for name in _NAMES if (value := getattr(options, name)) is not None}
    search = {name: own.pop(name, defaults[name]) for name in SEARCH_NAMES}
    for name, value in own.items():
        OWN_PARAMETERS[name].require(value)
    own |= plugin_values(options, options.methods)
    return {
        method_named(name, dc_methods()).name: LineSearchParameters(**search, own=own)
        for name in options.methods
    }
