"""Dataclasses to and from versioned JSON, checked against their annotations."""

import dataclasses
import json
import math
import re
import types
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from ibdca.errors import InputError

Loaded = TypeVar("Loaded")
Migrations = tuple[Callable[[dict[str, Any]], None], ...]

_KINDS = {str: "text", bool: "true or false", int: "a whole number", float: "a number"}


def dump_record(kind: str, version: int, record: Any) -> str:
    document = {"format": kind, "version": version, **dataclasses.asdict(record)}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def load_record(
    kind: str,
    version: int,
    shape: type[Loaded],
    data: bytes,
    migrations: Migrations = (),
    mend: Callable[[Any], Any] = lambda document: document,
) -> Loaded:
    """Parse versioned JSON into the dataclass `shape`.

    `data` may be UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. The first of the
    `migrations` turns a document of version 1 into one of version 2, and so on. `mend` then
    corrects what a user typed.
    """
    try:
        document = json.loads(data, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError as error:
        raise InputError("the text is not Unicode; save it as UTF-8") from error
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON at {where}: {error.msg.lower()}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from error
    if not isinstance(document, dict) or document.pop("format", None) != kind:
        raise InputError(f'its "format" is not "{kind}"')
    found = require_version(document.pop("version", None), version)
    for migrate in migrations[found - 1 :]:
        migrate(document)
    return convert(shape, mend(document), "the file")


def require_version(stated: object, version: int) -> int:
    if isinstance(stated, str) and re.fullmatch(r"[0-9]{1,9}(\.0+)?", stated):
        stated = float(stated)
    found: int = convert(int, stated, "version")
    if found > version:
        raise InputError(
            f"it was written by a newer IBDCA (format version {found}, and this one reads up to"
            f" {version}); update IBDCA to open it"
        )
    if found < 1:
        raise InputError(f"there is no format version {found}")
    return found


def plain(record: Any, usual: Any = None) -> Any:
    """Return a record as plain data, the inverse of `convert`.

    A dataclass keeps only the fields that differ from those of `usual`, or from the defaults.
    """
    if dataclasses.is_dataclass(record):
        return {
            field.name: plain(value)
            for field in dataclasses.fields(record)
            if (value := getattr(record, field.name)) != getattr(usual, field.name, _default(field))
        }
    if isinstance(record, Mapping):
        return {key: plain(value) for key, value in record.items()}
    return list(map(plain, record)) if isinstance(record, tuple | list) else record


def _default(field: dataclasses.Field[Any]) -> Any:
    return (
        field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"{key!r} is given twice")
        entries[key] = value
    return entries


def convert(shape: Any, value: Any, name: str) -> Any:
    """Check plain data against the annotation `shape`, and return it as a value of that type."""
    origin, arguments = get_origin(shape), get_args(shape)
    if shape is Any:
        return value
    if origin is types.UnionType:
        return None if value is None else convert(arguments[0], value, name)
    if origin is tuple:
        shapes = arguments
        if isinstance(value, list) and arguments[-1] is Ellipsis:
            shapes = arguments[:1] * len(value)
        if not isinstance(value, list) or len(value) != len(shapes):
            raise InputError(f"{name} must be a list of the right length")
        return tuple(
            convert(*pair, f"an entry of {name}") for pair in zip(shapes, value, strict=True)
        )
    if origin is Mapping or dataclasses.is_dataclass(shape):
        if not isinstance(value, dict):
            raise InputError(f"{name} must be a table of names and values")
        if origin is Mapping:
            return {key: convert(arguments[1], entry, key) for key, entry in value.items()}
        return _build(shape, value, name)
    if shape is float and type(value) is int and abs(value) < 1e300:
        return float(value)
    if shape is int and type(value) is float and value.is_integer():
        return int(value)
    if type(value) is not shape or (shape is float and not math.isfinite(value)):
        raise InputError(
            f"{name} must be {_KINDS[shape]}, not"
            f" {json.dumps(value, default=str, ensure_ascii=False)[:40]}"
        )
    return value.encode(errors="replace").decode() if shape is str else value


def _build(shape: Any, entries: dict[str, Any], name: str) -> Any:
    hints = get_type_hints(shape)
    for key in entries.keys() - hints.keys():
        raise InputError(f"{name} has an unknown entry {key!r}; known are {', '.join(hints)}")
    for field in dataclasses.fields(shape):
        if _default(field) is dataclasses.MISSING and field.name not in entries:
            raise InputError(f"{name} lacks the entry {field.name!r}")
    return shape(**{key: convert(hints[key], value, key) for key, value in entries.items()})
