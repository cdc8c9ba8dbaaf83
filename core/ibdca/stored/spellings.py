"""Accepting what a user typed where its meaning is clear: IBDCA for ibdca, or 50.0 for 50."""

from collections.abc import Collection, Mapping
from typing import Any

from ibdca.algorithms.parameters import PARAMETERS
from ibdca.algorithms.registry import METHODS
from ibdca.imaging.data.mosaic import MOSAIC_CHOICES
from ibdca.imaging.data.validity import MISSING_MODES
from ibdca.imaging.restore.blur import WIDTHS
from ibdca.imaging.settings import PRESETS
from ibdca.problems.models import MODELS

# The names that each key of the settings may hold.
SETTINGS_NAMES: Mapping[str, Collection[Any]] = {
    "method": METHODS,
    "methods": METHODS,
    "per_method": METHODS,
    "model": MODELS,
    "preset": PRESETS,
    "missing": MISSING_MODES,
    "mosaic": MOSAIC_CHOICES,
    "kind": WIDTHS,
} | {name: each.choices for name, each in PARAMETERS.items() if each.kind is str}


def known_spelling(name: Any, known: Collection[str]) -> Any:
    """Return the known name that differs from `name` only in letter case, or else `name`."""
    if not isinstance(name, str) or name in known:
        return name
    return next((each for each in known if each.casefold() == name.casefold()), name)


def respelt(
    value: Any, names: Mapping[str, Collection[Any]] = SETTINGS_NAMES, key: str = ""
) -> Any:
    """Return plain data with the `names` under each key in their known spelling, at any depth."""
    known = names.get(key, ())
    if isinstance(value, dict):
        return {known_spelling(k, known): respelt(v, names, k) for k, v in value.items()}
    if isinstance(value, list):
        return [known_spelling(entry, known) for entry in value]
    is_whole = key in PARAMETERS and PARAMETERS[key].whole
    if is_whole and isinstance(value, float) and value.is_integer():
        return int(value)
    return known_spelling(value, known)
